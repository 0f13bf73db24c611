"""From a finished solve to the solution that users see."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from instances import Activity, Cover, Solution
from instances.identity import stamp
from instances.ragged import Array
from instances.solution import Proof, Status
from solver.generation.stages import StagedSolve
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound
from solver.model.routes import spanning_tree
from solver.model.rules.levels import stand_ins


def solution_of(solve: StagedSolve) -> Solution:
    solution, reference = _own_solution(solve), solve.reference
    if reference and reference.schedule.lifetime == solve.rules.min_target_time:  # or it has since found a longer one
        solution = replace(solution, threshold=_own_solution(reference))
    return replace(solution, **stamp(solve.model.network, solve.rules))


def _own_solution(solve: StagedSolve) -> Solution:
    model, best, counters, team = solve.model, solve.schedule, solve.context.statistics, solve.context.team
    status: Status = "infeasible" if solve.reason else "optimal"
    if solve.stopped_by:
        status = "feasible" if best.lifetime > 0 else "unknown"
    times = model.watch_times(*best)
    fair = solve.rules.fair and best.lifetime > 0
    bound, fairness = solve.bound, solve.fairness_bound if fair else None
    if fair and bound.prices.costs.has_rewards and not solve.rules.slot:  # the proof must hold for the reported w_min
        floors = np.where(model.families, np.minimum(solve.floors, solve.w_min), solve.floors)
        bound = Objective(floors, np.zeros(len(floors), bool)).bound(bound.prices, bound.least, solve.cap)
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
    owed += rewards[model.families].sum() * solve.w_min if solve.rules.fair else 0
    return float(bound.prices.battery @ model.network.batteries - owed) / bound.least if bound.least > 0 else None


def _covers(model: Model, schedule: Schedule) -> tuple[Cover, ...]:
    """Covers share their equal activities, of which there may be millions."""
    names, used = model.network.sensors, np.bincount(schedule.covers.values, minlength=len(model.sensor)).nonzero()[0]
    activities: list[Any] = [None] * len(model.sensor)
    planned = np.append(model.kept, stand_ins(model))[used]
    directions, ranges = (_or_none(values, planned) for values in (model.plan.direction, model.plan.range))
    for mode, sensor, source, direction, reach in zip(
        used.tolist(), model.sensor[used].tolist(), (planned >= 0).tolist(), directions, ranges, strict=True
    ):
        fields = (names[sensor], "source", direction, None) if source else (names[sensor], "relay", None, None)
        activities[mode] = tuple.__new__(Activity, (*fields, reach) if source and reach is not None else fields)
    routed = cache(lambda mode, parent: activities[mode]._replace(parent=names[parent]))
    covers, starts, ordered = [], schedule.covers.starts.tolist(), schedule.covers.values.copy()
    for index, duration in enumerate(schedule.durations.tolist()):
        modes = ordered[starts[index] : starts[index + 1]]
        modes.sort()
        if model.links is None:
            active = tuple(map(activities.__getitem__, modes.tolist()))
        else:
            on = np.zeros(model.sensors, bool)
            on[model.sensor[modes]] = True
            pairs = zip(modes.tolist(), spanning_tree(model.links, on)[model.sensor[modes]].tolist(), strict=True)
            active = tuple(
                routed(mode, parent) if parent < model.sensors else activities[mode] for mode, parent in pairs
            )
        if duration > 0:
            covers.append(Cover(duration, active))
    return tuple(covers)


def _or_none(values: Array | None, places: Array) -> list[float | None]:
    return [None] * len(places) if values is None else [None if v != v else v for v in values[places].tolist()]


def _proof(bound: Bound) -> Proof:
    model = bound.prices.model
    first, *others = (_named(model.network.targets, row) for row in model.by_layer(bound.prices.reward))
    families = {layer.family or "": row for layer, row in zip(model.layers[1:], others, strict=True) if row}
    return Proof(float(bound.least), _named(model.network.sensors, bound.prices.battery), first, families)


def _named(names: tuple[str, ...], values: Array) -> dict[str, float]:
    present = np.flatnonzero(values)
    return dict(zip([names[i] for i in present.tolist()], values[present].tolist(), strict=True))
