"""Does a schedule keep every rule? One function for each."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import chain, islice

import numpy as np

from instances import InputError, Network, Solution
from instances.errors import listing, quote
from instances.ragged import Array
from instances.solution import OPTIMAL_GAP, relative_gap
from results.verification.sight import Sight

BATTERY_TOLERANCE = 1e-9
TIME_TOLERANCE = 1e-6
_MOST_FAULTS = 10


class Replay:
    """A schedule played on its network."""

    def __init__(self, network: Network, solution: Solution) -> None:
        self.network, self.solution, self.rules = network, solution, solution.rules
        self.rules.check(network)
        self.sight = Sight(network, self.rules)
        self.durations = np.array([cover.duration for cover in solution.schedule], float)
        self.sensors: list[list[int]] = []
        self.masks: list[int] = []
        self.family_masks: dict[str, list[int]] = {}
        for number, cover in enumerate(solution.schedule):
            try:
                self.sensors.append([network.sensor_index[activity.sensor] for activity in cover.active])
            except KeyError as error:
                raise InputError(f"schedule[{number}]: unknown sensor {quote(error.args[0])}") from None
            watched = 0
            for sensor, activity in zip(self.sensors[-1], cover.active, strict=True):
                if activity.role == "source":
                    watched |= (mask := self.sight.mask(sensor, activity.direction))
                    self.family_mask(network.families[sensor])[number] |= mask
            self.masks.append(watched)

    def family_mask(self, family: str) -> list[int]:
        if family not in self.family_masks:
            self.family_masks[family] = [0] * len(self.durations)
        return self.family_masks[family]

    @cached_property
    def watch_times(self) -> Array:
        return self.sight.times(self.masks, self.durations)

    @cached_property
    def w_min(self) -> float:
        families = self.network.family_names
        return min(float(self.sight.times(self.family_mask(name), self.durations).min()) for name in families)

    @cached_property
    def used(self) -> Array:
        """How much of each battery the schedule drains."""
        rules = self.rules
        extra = {"source": 1 - rules.idle_drain, "relay": rules.relay_drain - rules.idle_drain}
        drains = [cover.duration * extra[a.role] for cover in self.solution.schedule for a in cover.active]
        used = np.bincount(np.fromiter(chain(*self.sensors), int), drains, len(self.network.sensors))
        return (used + rules.idle_drain * self.durations.sum()) * rules.rates(self.network)

    def faults(self) -> list[str]:
        return list(islice(chain.from_iterable(check(self) for check in CHECKS), _MOST_FAULTS))


def _one_mode_each(replay: Replay) -> Iterator[str]:
    for number, sensors in enumerate(replay.sensors):
        if len(set(sensors)) < len(sensors):
            twice = next(sensor for sensor in sensors if sensors.count(sensor) > 1)
            yield f"schedule[{number}] names sensor {replay.network.sensors[twice]} twice"


def _batteries(replay: Replay) -> Iterator[str]:
    network, used = replay.network, replay.used
    for i in np.flatnonzero(~(used <= network.batteries * (1 + BATTERY_TOLERANCE))):
        yield f"sensor {network.sensors[i]} overdraws its battery: {used[i]:.12g} of {network.batteries[i]:.12g}"


def _coverage(replay: Replay) -> Iterator[str]:
    need = replay.rules.needed(replay.network)
    for number, mask in enumerate(replay.masks):
        if mask.bit_count() < need:
            missed = [name for i, name in enumerate(replay.network.targets) if not mask >> i & 1]
            yield f"schedule[{number}] watches {mask.bit_count()} targets, not {need}: it misses {listing(missed)}"


def _quotas(replay: Replay) -> Iterator[str]:
    for family, quota in replay.rules.quotas.items():
        for number, mask in enumerate(replay.family_mask(family)):
            if mask.bit_count() < quota:
                yield f"in schedule[{number}], {family} watches {mask.bit_count()} targets, below its quota of {quota}"


def _directions(replay: Replay) -> Iterator[str]:
    for number, cover in enumerate(replay.solution.schedule if replay.rules.angle is not None else ()):
        for sensor, role, direction, _ in cover.active:
            if role == "source" and direction is None:
                yield f"in schedule[{number}], source {sensor} has no direction"
            elif direction and replay.rules.directions == "fixed" and not replay.sight.is_fixed(direction):
                yield f"in schedule[{number}], {sensor} faces {direction:g}, which is not a fixed direction"


def _connectivity(replay: Replay) -> Iterator[str]:
    """The sensors that are on must be connected, by their routing tree if the cover gives one."""
    if replay.rules.comm_range is None:
        return
    network, base = replay.network, len(replay.network.sensors)
    links = network.links(replay.rules.comm_range)
    neighbours = cache(lambda node: frozenset(links.row(node).tolist()))
    for number, (cover, sensors) in enumerate(zip(replay.solution.schedule, replay.sensors, strict=True)):
        named = [base if a.parent is None else network.sensor_index.get(a.parent) for a in cover.active]
        parents = dict(zip(sensors, named, strict=True)) if set(named) != {base} else None
        loose, reached = set(sensors), [base]
        for node in reached:
            joined = [s for s in loose & neighbours(node) if parents is None or parents[s] == node]
            loose.difference_update(joined)
            reached += joined
        if loose:
            names = listing([network.sensors[sensor] for sensor in sorted(loose)])
            route = "route by the given parents" if parents else "route"
            yield f"in schedule[{number}], no {route} joins {names} to the base"


def _regularity(replay: Replay) -> Iterator[str]:
    wanted = replay.rules.min_target_time
    if wanted and replay.solution.schedule:
        if wanted == "auto":
            yield "min_target_time must be the number that 'auto' stood for"
            return
        for target in np.flatnonzero(replay.watch_times < wanted * (1 - TIME_TOLERANCE)):
            name, time = replay.network.targets[target], replay.watch_times[target]
            yield f"target {name} is watched for {time:.9g}, not {wanted:.9g}"


def _fairness(replay: Replay) -> Iterator[str]:
    solution = replay.solution
    if solution.w_min is not None and not _close(solution.w_min, replay.w_min):
        yield f"w_min is given as {solution.w_min:.9g}, but is {replay.w_min:.9g}"
    if replay.rules.fair and solution.status == "optimal":
        # When no time at all can be fair, there is nothing for the gap to be relative to.
        allowed = OPTIMAL_GAP * (solution.w_min_bound or 0 if replay.w_min else replay.network.least_battery)
        if solution.w_min_bound is None or solution.w_min_bound - replay.w_min > 1.001 * allowed:
            yield "the status is optimal, but no bound shows that w_min is"


def _claims(replay: Replay) -> Iterator[str]:
    solution, total = replay.solution, float(replay.durations.sum())
    if (replay.durations < 0).any() or not _close(solution.lifetime, total):
        yield f"the lifetime is given as {solution.lifetime:.12g}, but the schedule lasts {total:.12g}"
    if (total > 0) != (solution.status in ("optimal", "feasible")):
        yield f"the status is {solution.status}, but the schedule lasts {total:.9g}"
    bound = solution.upper_bound
    if bound is not None and bound < total * (1 - 1e-7):
        yield f"the upper bound {bound:.12g} is below the lifetime {total:.12g}"
    elif solution.status == "optimal" and (bound is None or relative_gap(total, bound) > 1.001 * OPTIMAL_GAP):
        yield f"the status is optimal, but the upper bound is {bound} and the lifetime {total:.12g}"


def _close(stated: float, actual: float) -> bool:
    return abs(stated - actual) <= 1e-7 * max(stated, actual)


CHECKS: tuple[Callable[[Replay], Iterator[str]], ...] = (
    _one_mode_each,
    _batteries,
    _coverage,
    _quotas,
    _directions,
    _connectivity,
    _regularity,
    _fairness,
    _claims,
)
