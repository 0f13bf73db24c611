"""Does a schedule keep every rule? One function for each."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from instances import Activity, InputError, Network, Solution, settings, tolerances
from instances.errors import counted, listing, quote
from instances.geometry import DEGREE
from instances.ragged import Array, Ragged, blocks
from instances.solution import relative_gap
from results.verification.drains import at_levels
from results.verification.routes import CoverRoutes, Parents
from results.verification.sight import Sight, Sources

_AT_ONCE = 2**15  # activities and targets, of several covers; their arrays fit in the cache


class Watch(NamedTuple):
    counts: Array  # [cover]: how many targets it watches
    required: Array  # [cover]: how many of the required ones
    times: Array  # [target]: for how long it is watched


class Replay:
    """A schedule played on its network. Its arrays have an entry for each distinct activity."""

    must_state_routes = False  # if not, a cover without any parent need only have some routes

    def __init__(self, network: Network, solution: Solution) -> None:
        self.network, self.solution, self.rules = network, solution, solution.rules
        self.rules.check(network)
        self.sight = Sight(network, self.rules)
        self.durations = np.array([cover.duration for cover in solution.schedule], float)
        self.activities, self.covers = solution.roster
        index = network.sensor_index
        self.sensors = np.array([index.get(activity.sensor, -1) for activity in self.activities], int)
        for number, activity in self.uses(self.sensors < 0):
            raise InputError(f"{self.name(number)}: unknown sensor {quote(activity.sensor)}")
        self.sources = np.array([activity.role == "source" for activity in self.activities], bool)
        self.directions = np.array([np.nan if a.direction is None else a.direction for a in self.activities], float)
        self.stated_ranges = np.array([a[-1] if len(a) > len(a._fields) else np.nan for a in self.activities], float)
        self.ranges, self.drains = at_levels(network, self.rules, self.sensors, self.stated_ranges)
        self._depths = settings.redundancies(network, self.rules)
        self._watches: dict[str | None, Watch] = {}

    @cached_property
    def _seen(self) -> Ragged:
        return self.sight.targets(Sources(self.sensors, self.directions, self.ranges, self.drains))

    def name(self, number: int | np.integer) -> str:
        """What a message calls the cover with that number."""
        return f"schedule[{number}]"

    def battery_allowance(self) -> Array | float:
        """By how much each battery may seem overdrawn because the durations were rounded."""
        return 0.0

    def watch_allowance(self) -> Array | float:
        """By how much each target's watch time may seem short because the durations were rounded."""
        return 0.0

    def routes(self) -> Iterator[CoverRoutes]:
        """The routes in each cover, or nothing if the rules ask for none."""
        if self.rules.connected(self.network):
            parents = Parents(self.network, self.rules, self.activities, self.sensors)
            for number in range(self.covers.length):
                yield parents.routes(self.covers.row(number).astype(np.intp), self.must_state_routes)

    def uses(self, marked: Array) -> Iterator[tuple[int, Activity]]:
        """Each use of a marked activity, with the number of its cover."""
        for place in np.flatnonzero(marked[self.covers.values]) if marked.any() else ():
            yield (
                int(np.searchsorted(self.covers.starts, place, "right")) - 1,
                self.activities[self.covers.values[place]],
            )

    def watched(self, covers: slice, family: str | None = None) -> Array:
        """[cover, target]: whether the cover watches the target with its redundancy, or that family in it at all."""
        starts = self.covers.starts[covers.start : covers.stop + 1]
        active = Ragged(starts - starts[0], self.covers.values[starts[0] : starts[-1]].astype(np.intp))
        counted = self.sources[active.values]
        if family is not None:
            counted &= self.network.family_of[self.sensors[active.values]] == self.network.family_names.index(family)
        active = active if counted.all() else active.where(counted)
        seen = self._seen.take(active.values)
        flags = np.zeros((active.length, len(self.network.targets)), bool)
        rows = (np.arange(active.length) * flags.shape[1]).repeat(np.diff(seen.starts[active.starts]))
        if family is None and self._depths.max() > 1:
            return np.bincount(rows + seen.values, minlength=flags.size).reshape(flags.shape) >= self._depths
        flags.ravel()[rows + seen.values] = True
        return flags

    def watch(self, family: str | None = None) -> Watch:
        if family not in self._watches:
            targets = len(self.network.targets)
            (counts, required), times = np.zeros((2, self.covers.length), int), np.zeros(targets)
            for covers in blocks(self.covers.sizes + targets, _AT_ONCE):
                flags = self.watched(covers, family)
                counts[covers] = flags.sum(axis=1)
                if self.network.required is not None:
                    required[covers] = flags[:, self.network.required].sum(axis=1)
                times += np.einsum("c,ct->t", self.durations[covers], flags)
            self._watches[family] = Watch(counts, required, times)
        return self._watches[family]

    @property
    def watch_times(self) -> Array:
        return self.watch().times

    @cached_property
    def w_min(self) -> float:
        return min(float(self.watch(name).times.min()) for name in self.network.family_names)

    @cached_property
    def used(self) -> Array:
        """How much of each battery the schedule drains."""
        rules = self.rules
        times = np.bincount(self.covers.values, self.durations.repeat(self.covers.sizes), len(self.activities))
        extra = np.where(self.sources, np.nan_to_num(self.drains, nan=1), rules.relay_drain) - rules.idle_drain
        used = np.bincount(self.sensors, times * extra, len(self.network.sensors))
        return (used + rules.idle_drain * self.durations.sum()) * rules.rates(self.network)

    def faults(self, most: int = 10) -> list[str]:
        """The first `most` ways in which the schedule breaks a rule, or the solution misstates it."""
        return list(islice(chain.from_iterable(check(self) for check in CHECKS), most))


def _one_mode_each(replay: Replay) -> Iterator[str]:
    for number in range(replay.covers.length):
        sensors = np.sort(replay.sensors.take(replay.covers.row(number)))
        if len(twice := sensors[1:][sensors[1:] == sensors[:-1]]):
            yield f"{replay.name(number)} names sensor {replay.network.sensors[twice[0]]} twice"


def _batteries(replay: Replay) -> Iterator[str]:
    network, used = replay.network, replay.used
    for i in np.flatnonzero(~(used <= network.batteries * (1 + tolerances.BATTERY) + replay.battery_allowance())):
        yield f"sensor {network.sensors[i]} overdraws its battery: {used[i]:.12g} of {network.batteries[i]:.12g}"


def _coverage(replay: Replay) -> Iterator[str]:
    need = replay.rules.needed(replay.network)
    counts = replay.watch().counts
    for number in np.flatnonzero(counts < need):
        missed = [replay.network.targets[i] for i in np.flatnonzero(~replay.watched(slice(number, number + 1)))]
        watched = counted(counts[number], "target")
        yield f"{replay.name(number)} watches {watched}, not {need}: it misses {listing(missed)}"


def _required(replay: Replay) -> Iterator[str]:
    if (required := replay.network.required) is not None:
        for number in np.flatnonzero(replay.watch().required < required.sum()):
            missed = np.flatnonzero(required & ~replay.watched(slice(number, number + 1)))
            yield f"{replay.name(number)} misses the required {listing([replay.network.targets[i] for i in missed])}"


def _slots(replay: Replay) -> Iterator[str]:
    if slot := replay.rules.slot:
        counts = replay.durations / slot
        for number in np.flatnonzero(~(abs(counts - counts.round()) <= tolerances.SLOT * counts)):
            duration = replay.durations[number]
            yield f"{replay.name(number)} lasts {duration:.12g}, which is not whole slots of {slot:.12g}"


def _levels(replay: Replay) -> Iterator[str]:
    for number, activity in replay.uses(np.isnan(replay.drains) | ~(replay.sources | np.isnan(replay.stated_ranges))):
        yield f"in {replay.name(number)}, {activity.role} {activity.sensor} has no level of range {activity.range:.12g}"


def _quotas(replay: Replay) -> Iterator[str]:
    for family, quota in replay.rules.quotas.items():
        counts = replay.watch(family).counts
        for number in np.flatnonzero(counts < quota):
            targets = counted(counts[number], "target")
            yield f"in {replay.name(number)}, {family} watches {targets}, below its quota of {quota}"


def _directions(replay: Replay) -> Iterator[str]:
    sight, sensors = replay.sight, replay.sensors
    if not sight.widths.any():
        return
    for number, activity in replay.uses(replay.sources & sight.directed[sensors] & ~np.isfinite(replay.directions)):
        yield f"in {replay.name(number)}, source {activity.sensor} has no direction"
    for number, (sensor, _, direction, *_) in replay.uses(~sight.may_face(sensors, replay.directions)):
        start = sight.headings[replay.network.sensor_index[sensor]]
        why = (
            "which is not a fixed direction"
            if start == settings.TURNING
            else f"but its heading fixes {start / DEGREE:g}"
        )
        yield f"in {replay.name(number)}, {sensor} faces {direction:g}, {why}"


def _connectivity(replay: Replay) -> Iterator[str]:
    """The sensors that are on must reach a base within the hop limit, by their routing tree if the cover gives one."""
    network, limit = replay.network, replay.rules.max_hops
    base = "a base" if network.bases and len(network.bases.ids) > 1 else "the base"
    for number, (sensors, hops, are_stated) in enumerate(replay.routes()):
        route = "route by the given parents" if are_stated else "route"
        is_joined = np.isfinite(hops)
        if not is_joined.all():
            loose = listing([network.sensors[sensor] for sensor in np.unique(sensors[~is_joined])])
            yield f"in {replay.name(number)}, no {route} joins {loose} to {base}"
        if limit is not None and len(far := np.flatnonzero(is_joined & (hops > limit))):
            farthest_first = far[np.argsort(-hops[far], kind="stable")]
            names = listing([f"{network.sensors[sensors[i]]} ({hops[i]:.0f} hops)" for i in farthest_first])
            yield f"in {replay.name(number)}, no {route} joins {names} to {base} within --max-hops {limit}"


def _regularity(replay: Replay) -> Iterator[str]:
    wanted = replay.rules.min_target_time
    if replay.solution.status == "optimal" and replay.solution.threshold_proved is False:
        yield "the status is optimal, but the threshold of min_target_time is not proved"
    if wanted and replay.solution.schedule:
        if wanted == "auto":
            yield "min_target_time must be the number that 'auto' stood for"
            return
        least = settings.watch_time(replay.rules) * (1 - tolerances.WATCH_TIME)
        for target in np.flatnonzero(replay.watch_times + replay.watch_allowance() < least):
            name, time = replay.network.targets[target], replay.watch_times[target]
            yield f"target {name} is watched for {time:.9g}, not {wanted:.9g}"


def _fairness(replay: Replay) -> Iterator[str]:
    solution = replay.solution
    bound = solution.w_min_bound
    allowed = tolerances.GAP * tolerances.scale(bound or 0.0, replay.network)
    if bound is not None and bound < replay.w_min - allowed:
        yield f"the bound {bound:.9g} on w_min does not follow from its proof: w_min is {replay.w_min:.9g}"
    if replay.rules.fair and solution.status == "optimal" and (bound is None or bound - replay.w_min > allowed):
        yield "the status is optimal, but no bound shows that w_min is"


def _figures(replay: Replay) -> Iterator[str]:
    solution, times = replay.solution, replay.watch_times
    actual = {"least_watched": times.min(), "most_watched": times.max()}
    for name, value in (actual if solution.w_min is None else actual | {"w_min": replay.w_min}).items():
        if (stated := getattr(solution, name)) is not None and not tolerances.close(stated, value):
            yield f"{name} is given as {stated:.9g}, but is {value:.9g}"
    if solution.misstated_gap is not None:
        true = "there is no upper bound" if solution.gap is None else f"is {solution.gap:.9g}"
        yield f"the gap is given as {solution.misstated_gap:.9g}, but {true}"


def _claims(replay: Replay) -> Iterator[str]:
    solution, total = replay.solution, float(replay.durations.sum())
    if (replay.durations < 0).any() or not tolerances.close(solution.lifetime, total):
        yield f"the lifetime is given as {solution.lifetime:.12g}, but the schedule lasts {total:.12g}"
    if (total > 0) != (solution.status in ("optimal", "feasible")):
        yield f"the status is {solution.status}, but the schedule lasts {total:.9g}"
    bound = solution.upper_bound
    if bound is not None and bound < total * (1 - tolerances.FIGURE):
        yield f"the upper bound {bound:.12g} is below the lifetime {total:.12g}"
    elif solution.status == "optimal" and (bound is None or relative_gap(total, bound) > tolerances.GAP):
        yield f"the status is optimal, but the upper bound is {bound} and the lifetime {total:.12g}"


CHECKS: tuple[Callable[[Replay], Iterator[str]], ...] = (
    _one_mode_each,
    _levels,
    _slots,
    _batteries,
    _coverage,
    _required,
    _quotas,
    _directions,
    _connectivity,
    _regularity,
    _fairness,
    _claims,
    _figures,
)
