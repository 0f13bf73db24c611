"""Makes a finished schedule fit to deploy, without changing its lifetime.

The search switches on any sensor whose battery has no price, and takes any route that costs nothing. So its covers may
hold sensors that do no good, and routes that are far longer than they need be. Tidying does three things:

1. A source that no rule needs stops watching. It stays on as a relay only if it forwards data.
2. A relay that carries nothing is switched off.
3. Routes are shortened through sensors that have battery to spare, in the covers with the longest detours first.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels import tidying
from solver.kernels.structures import NO_ROUTE
from solver.model.covers import keys_of
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.routes import parents_in
from solver.model.rules.levels import stand_ins, without_stand_ins
from solver.tolerances import BATTERY_SLACK, FLOOR_ROUNDING, TINY


def tidied(model: Model, schedule: Schedule, floors: Array) -> Schedule:
    """Return a schedule of the same lifetime in which no sensor is on without need, and routes are short.

    `floors` gives, for each coverage requirement (layer), the time for which each target must stay watched. Covers that
    have become equal are merged, and each lists its modes (the ways in which its sensors are on) in ascending order.
    """
    if not schedule.covers.length:
        return schedule
    covers = schedule.covers
    if model.power is not None:  # of two sources that do the same job, the one that drains more should go
        schedule = _sorted_by(schedule, -model.total_drain[covers.values])
    schedule = _without_needless_sources(model, schedule, floors)
    if model.links is not None:
        schedule = _with_short_routes(model, schedule)
        if (stand_ins(model) >= 0).any():
            schedule = _with_watching_relays(model, schedule, floors)
    return _merged(schedule)


def _sorted_by(schedule: Schedule, keys: Array) -> Schedule:
    """Sort the modes of each cover by `keys`, which has one number for each of `schedule.covers.values`."""
    covers = schedule.covers
    return schedule._replace(covers=Ragged(covers.starts, covers.values[np.lexsort((keys, covers.owners))]))


def _with_watching_relays(model: Model, schedule: Schedule, floors: Array) -> Schedule:
    """Tidy a schedule in which relays run at a low power level, because that drains less than relaying does.

    Such a relay watches targets as well, and may make a source needless. Removing that source may free further relays.
    """
    schedule = without_stand_ins(model, schedule)
    while True:
        covers = schedule.covers
        rows = map(covers.row, range(covers.length))
        forwards = np.concatenate([np.isin(model.sensor_of[modes], parents_in(model, modes)) for modes in rows])
        # The sensors that forward data stay on anyway, so they are tried last.
        schedule = _sorted_by(schedule, np.where(forwards, -model.total_drain[covers.values], -np.inf))
        schedule = _without_needless_sources(model, schedule, floors)
        schedule = without_stand_ins(model, _Rerouting(model, schedule).schedule)
        if len(schedule.covers.values) == len(covers.values):
            return schedule


def _without_needless_sources(model: Model, schedule: Schedule, floors: Array) -> Schedule:
    """Switch off the sources that no rule needs, in each cover's own order. With radio links they become relays."""
    covers = schedule.covers
    spare_time = np.full(model.item_count, np.inf)
    if floors.any():
        required = model.over_items(floors[:, None]) * (1 - FLOOR_ROUNDING)
        watch_times, _ = model.tally(covers, schedule.durations)
        spare_time[required > 0] = (watch_times - required)[required > 0]
    layer_of = np.arange(model.item_count) // model.items_per_layer
    demands = tidying.Demands(model.items_of, model.redundancy, layer_of, model.needs, spare_time)
    is_needless = np.zeros(len(covers.values), bool)
    watchers = np.zeros(model.item_count, np.int32)
    tidying.mark_needless(demands, covers, schedule.durations, watchers, np.zeros_like(model.needs), is_needless)
    if model.links is None:
        return schedule._replace(covers=covers.where(~is_needless))
    modes = np.where(is_needless, model.source_count + model.sensor_of[covers.values], covers.values)
    return schedule._replace(covers=Ragged(covers.starts, modes.astype(np.uint32)))


def _with_short_routes(model: Model, schedule: Schedule) -> Schedule:
    rerouting = _Rerouting(model, schedule)
    for cover in np.argsort(-rerouting.longest_detour, kind="stable")[: np.count_nonzero(rerouting.longest_detour)]:
        rerouting.reroute(cover, may_add_relays=True)
    return rerouting.schedule


class _Rerouting:
    """A schedule whose relays are chosen anew, one cover at a time. It starts without relays that carry nothing."""

    def __init__(self, model: Model, schedule: Schedule) -> None:
        assert model.links is not None and model.can_relay is not None
        self._model = model
        self._durations = schedule.durations
        self._covers = [schedule.covers.row(cover) for cover in range(schedule.covers.length)]
        spare_charge = np.maximum(model.batteries * (1 + BATTERY_SLACK) - model.drained(*schedule), 0)
        relay_drain = model.extra_drain[model.source_count :]
        spare_time = np.where(relay_drain > 0, spare_charge / np.maximum(relay_drain, TINY), np.inf)
        self._routing = tidying.Routing(
            links=model.links,
            state=np.zeros(model.links.length, np.int8),
            spare_time=np.append(np.where(model.can_relay, spare_time, -np.inf), 0.0),
            hops=np.zeros(model.links.length, np.int32),
            queue=np.zeros(model.links.length, np.int64),
        )
        # [cover]: the most links of any source whose route is longer than the network makes necessary, or 0
        self.longest_detour = np.zeros(len(self._covers), int)
        for cover in range(len(self._covers)):
            self.reroute(cover, may_add_relays=False)

    def reroute(self, cover: int, may_add_relays: bool) -> None:
        """Give the cover's sources routes of the fewest links, and switch off the relays that these do not use.

        The routes pass through the cover's own sensors. With `may_add_relays`, they may also use any sensor that has
        the battery to relay for as long as the cover runs.
        """
        model = self._model
        assert model.least_hops is not None
        routing = self._routing
        duration = self._durations[cover]
        modes = self._covers[cover]
        is_source = modes < model.source_count
        sources = model.sensor_of[modes[is_source]]
        old_relays = model.sensor_of[modes[~is_source]]

        routing.state[:] = tidying.OFF
        if may_add_relays:
            routing.state[routing.spare_time >= duration] = tidying.MAY_RELAY
        routing.state[old_relays] = tidying.WAS_RELAY
        routing.state[sources] = tidying.SOURCE
        routing.state[model.sensor_count] = tidying.SOURCE
        routing.hops[:] = NO_ROUTE
        tidying.choose_relays(routing, len(sources))

        relays = np.flatnonzero(routing.state == tidying.RELAY)
        routing.spare_time[old_relays] += duration
        routing.spare_time[relays] -= duration
        self._covers[cover] = np.append(modes[is_source], model.source_count + relays)
        hops = routing.hops[sources]
        self.longest_detour[cover] = hops[hops > model.least_hops[sources]].max(initial=0)

    @property
    def schedule(self) -> Schedule:
        sizes = np.array([len(modes) for modes in self._covers])
        return Schedule(Ragged.from_sizes(sizes, np.concatenate(self._covers)), self._durations)


def _merged(schedule: Schedule) -> Schedule:
    """Run equal covers as one, in the place of the first, and sort each cover's modes."""
    _, firsts, kinds = np.unique(keys_of(schedule.covers), return_index=True, return_inverse=True)
    kept = np.sort(firsts)
    covers = schedule.covers.take(kept)
    for cover in range(covers.length):
        covers.row(cover).sort()
    return Schedule(covers, np.bincount(kinds, schedule.durations)[kinds[kept]])
