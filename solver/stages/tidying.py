"""Makes a finished schedule fit to deploy, without changing its lifetime.

The search switches on any sensor whose battery has no price, and takes any route that costs nothing. So its covers may
hold sensors that do no good, and routes that are far longer than they need be. Tidying does three things:

1. A source (a sensor that watches targets) stops watching if no rule needs it. If it forwards data, it becomes a relay.
2. A relay that carries nothing is switched off.
3. Routes are shortened through sensors that have battery to spare, in the covers with the longest detours first.
"""

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.structures import CoverBuffer
from solver.kernels.tidying import Demands, RoutedCovers, Routing, mark_needless, reroute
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
        schedule = _with_short_routes(model, schedule, may_add_relays=True)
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
        schedule = without_stand_ins(model, _with_short_routes(model, schedule, may_add_relays=False))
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
    demands = Demands(model.items_of, model.redundancy, layer_of, model.needs, spare_time)
    is_needless = np.zeros(len(covers.values), bool)
    watchers = np.zeros(model.item_count, np.int32)
    mark_needless(demands, covers, schedule.durations, watchers, np.zeros_like(model.needs), is_needless)
    if model.links is None:
        return schedule._replace(covers=covers.where(~is_needless))
    modes = np.where(is_needless, model.source_count + model.sensor_of[covers.values], covers.values)
    return schedule._replace(covers=Ragged(covers.starts, modes.astype(np.uint32)))


def _with_short_routes(model: Model, schedule: Schedule, may_add_relays: bool) -> Schedule:
    """Switch off the relays that carry nothing. With `may_add_relays`, then spend spare battery on shorter routes."""
    covers, durations = schedule
    is_source = covers.values < model.source_count
    sensors = Ragged(covers.starts, model.sensor_of[covers.values].astype(np.uint32))
    sources = sensors.where(is_source)
    routing = _routing(model, schedule)
    relays, detours = _rerouted(routing, RoutedCovers(sources, sensors.where(~is_source), durations), False)
    if may_add_relays and detours.any():
        chosen = np.argsort(-detours, kind="stable")[: np.count_nonzero(detours)]
        with_detours = RoutedCovers(sources.take(chosen), relays.take(chosen), durations[chosen])
        rows = np.arange(covers.length)
        rows[chosen] = covers.length + np.arange(len(chosen))
        relays = Ragged.join([relays, _rerouted(routing, with_detours, True)[0]]).take(rows)
    owners = np.append(sources.owners, relays.owners)
    modes = np.append(covers.values[is_source], model.source_count + relays.values)
    return Schedule(Ragged.from_pairs(owners, modes, covers.length), durations)


def _routing(model: Model, schedule: Schedule) -> Routing:
    assert model.links is not None and model.can_relay is not None and model.least_hops is not None
    spare_charge = np.maximum(model.batteries * (1 + BATTERY_SLACK) - model.drained(*schedule), 0)
    relay_drain = model.extra_drain[model.source_count :]
    spare_time = np.where(relay_drain > 0, spare_charge / np.maximum(relay_drain, TINY), np.inf)
    return Routing(
        links=model.links,
        state=np.zeros(model.links.length, np.int8),
        spare_time=np.append(np.where(model.can_relay, spare_time, -np.inf), 0.0),
        least_hops=model.least_hops,
        hops=np.zeros(model.links.length, np.int32),
        queue=np.zeros(model.links.length, np.int64),
    )


def _rerouted(routing: Routing, covers: RoutedCovers, may_add_relays: bool) -> tuple[Ragged, Array]:
    """Return each cover's new relays and its longest detour.

    A detour is a source's route that has more links than it would with all sensors on. Its length is the number of all
    its links. A cover without a detour gets 0.
    """
    count = len(covers.durations)
    detours = np.zeros(count, np.int64)
    parts = []
    done = 0
    while done < count:
        rest = RoutedCovers(covers.sources.since(done), covers.relays.since(done), covers.durations[done:])
        relays = CoverBuffer.holding(EMPTY, count - done, routing.links.length)
        reroute(routing, rest, may_add_relays, relays, detours[done:])
        parts.append(relays.since(0))
        done += parts[-1].length
    return Ragged.join(parts), detours


def _merged(schedule: Schedule) -> Schedule:
    """Run equal covers as one, in the place of the first, and sort each cover's modes."""
    _, firsts, kinds = np.unique(keys_of(schedule.covers), return_index=True, return_inverse=True)
    kept = np.sort(firsts)
    covers = schedule.covers.take(kept)
    for cover in range(covers.length):
        covers.row(cover).sort()
    return Schedule(covers, np.bincount(kinds, schedule.durations)[kinds[kept]])
