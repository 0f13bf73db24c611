"""From a finished solve to the solution that users see."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import pairwise, repeat

import numpy as np

from instances import Activity, Cover, Solution
from instances.identity import stamp
from instances.ragged import Array, Ragged
from instances.solution import Proof, Status
from solver.generation.stages import StagedSolve
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound
from solver.model.routes import spanning_tree
from solver.model.rules.levels import stand_ins


@contextmanager
def _not_collecting() -> Iterator[None]:
    """Making an object for each sensor would set off searches for garbage that take longer than all the rest."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_not_collecting()
def solution_of(solve: StagedSolve) -> Solution:
    solution, reference = _own_solution(solve), solve.reference
    if reference and reference.schedule.lifetime == solve.rules.min_target_time:  # or it has since found a longer one
        solution = replace(solution, threshold=_own_solution(reference))
    return replace(solution, **stamp(solve.model.network, solve.rules))


def _own_solution(solve: StagedSolve) -> Solution:
    model, best, counters, team = solve.model, _sorted(solve.schedule), solve.context.statistics, solve.context.team
    status: Status = "infeasible" if solve.reason else "optimal"
    if solve.stopped_by:
        status = "feasible" if best.lifetime > 0 else "unknown"
    times = model.watch_times(*best)
    fair = solve.rules.fair and best.lifetime > 0
    bound, fairness = solve.bound, solve.fairness_bound if fair else None
    if fair and bound.prices.costs.has_rewards and not solve.rules.slot:  # the proof must hold for the reported w_min
        floors = np.where(model.is_family_layer, np.minimum(solve.floors, solve.w_min), solve.floors)
        bound = Objective(floors, np.zeros(len(floors), bool)).bound(bound.prices, bound.least_cost, solve.cap)
    return Solution(
        status=status,
        lifetime=best.lifetime,
        upper_bound=max(bound.value, best.lifetime),
        fractional_bound=_fractional_bound(solve, bound) if solve.rules.slot and best.lifetime > 0 else None,
        schedule=_covers(model, best),
        rules=solve.rules,
        proof=_proof(bound),
        w_min=solve.w_min if fair else None,
        w_min_bound=max(fairness.value, solve.w_min) if fairness else None,
        w_min_proof=_proof(fairness) if fairness else None,
        least_watched=float(times[0].min()),
        most_watched=float(times[0].max()),
        threshold_proved=solve.threshold_proved,
        stopped_by=solve.stopped_by,
        reason=solve.reason,
        statistics=replace(counters, restarts=counters.restarts + team.restarts, island_bytes=team.traffic),
    )


def _fractional_bound(solve: StagedSolve, bound: Bound) -> float | None:
    """What the same prices prove without slots: from whole batteries, and watch times that are not rounded up."""
    model, time = solve.model, solve.rules.min_target_time
    rewards = model.by_layer(bound.prices.reward).sum(axis=1)
    owed = rewards[0] * (time if isinstance(time, float) else 0)
    owed += rewards[model.is_family_layer].sum() * solve.w_min if solve.rules.fair else 0
    return (
        float(bound.prices.battery @ model.network.batteries - owed) / bound.least_cost
        if bound.least_cost > 0
        else None
    )


def _sorted(schedule: Schedule) -> Schedule:
    """With each cover's modes in order."""
    starts, modes = schedule.covers.starts, schedule.covers.values.copy()
    for first, last in pairwise(starts.tolist()):
        modes[first:last].sort()
    return Schedule(Ragged(starts, modes), schedule.durations)


def _covers(model: Model, schedule: Schedule) -> tuple[Cover, ...]:
    """Covers share their equal activities, of which there may be millions."""
    (starts, modes), names = schedule.covers, model.network.sensors
    activities = _activities(model, np.bincount(modes, minlength=len(model.sensor_of)).nonzero()[0])
    if model.links is None:
        active = activities[modes].tolist()
    else:
        routed = cache(lambda mode, parent: activities.item(mode)._replace(parent=names[parent]))
        active = []
        for cover in map(schedule.covers.row, range(schedule.covers.length)):
            on = np.zeros(model.sensor_count, bool)
            on[model.sensor_of[cover]] = True
            pairs = zip(cover.tolist(), spanning_tree(model.links, on)[model.sensor_of[cover]].tolist(), strict=True)
            active += [
                routed(mode, parent) if parent < model.sensor_count else activities[mode] for mode, parent in pairs
            ]
    spans = zip(schedule.durations.tolist(), pairwise(starts.tolist()), strict=True)
    return tuple(Cover(duration, tuple(active[first:last])) for duration, (first, last) in spans if duration > 0)


def _activities(model: Model, used: Array) -> Array:
    """[mode]: its activity, if it is `used`."""
    names, planned = model.network.sensors, np.append(model.blueprint_mode, stand_ins(model))[used]
    roles = ["source" if source else "relay" for source in (planned >= 0).tolist()]
    sensors = map(names.__getitem__, model.sensor_of[used].tolist())
    fields: Iterable[tuple] = zip(sensors, roles, _or_none(model.blueprint.direction, planned), repeat(None))
    if model.blueprint.range is not None:
        ranges = zip(fields, _or_none(model.blueprint.range, planned), strict=True)
        fields = [each if reach is None else (*each, reach) for each, reach in ranges]
    activities = np.empty(len(model.sensor_of), object)
    activities[used] = np.fromiter(map(tuple.__new__, repeat(Activity), fields), object, len(used))
    return activities


def _or_none(values: Array | None, places: Array) -> list[float | None]:
    """None stands for NaN, and for the place -1."""
    if values is None:
        return [None] * len(places)
    return [None if v != v else v for v in np.append(values, np.nan)[places].tolist()]


def _proof(bound: Bound) -> Proof:
    model = bound.prices.model
    first, *others = (_named(model.network.targets, row) for row in model.by_layer(bound.prices.reward))
    families = {layer.family or "": row for layer, row in zip(model.layers[1:], others, strict=True) if row}
    return Proof(float(bound.least_cost), _named(model.network.sensors, bound.prices.battery), first, families)


def _named(names: tuple[str, ...], values: Array) -> dict[str, float]:
    present = np.flatnonzero(values)
    return dict(zip([names[i] for i in present.tolist()], values[present].tolist(), strict=True))
