"""From a finished study to the solution that users see."""

import numpy as np

from instances import Activity, Cover, Solution
from instances.ragged import Array
from instances.solution import Proof, Status
from solver.goal import Bound, Goal, Schedule
from solver.model import Model
from solver.routes import spanning_tree
from solver.study import Study


def solution_of(study: Study) -> Solution:
    model, best = study.model, study.best
    status: Status = "infeasible" if study.reason else "optimal"
    if study.stopped_by:
        status = "feasible" if best.lifetime > 0 else "unknown"
    times = model.watch_times(*best)
    fair = study.rules.fair and best.lifetime > 0
    bound, fairness = study.bound, study.fairness_bound if fair else None
    if fair and bound.prices.tariff.has_rewards:  # the proof must hold for the w_min that is reported
        floors = np.append(study.floors[0], np.minimum(study.floors[1:], study.w_min))
        bound = Goal(floors, np.zeros(len(floors), bool)).bound(bound.prices, bound.least, study.cap)
    return Solution(
        status=status,
        lifetime=best.lifetime,
        upper_bound=max(bound.value, best.lifetime),
        schedule=_covers(model, best),
        rules=study.rules,
        proof=_proof(bound),
        w_min=study.w_min if fair else None,
        w_min_bound=max(fairness.value, study.w_min) if fairness else None,
        w_min_proof=_proof(fairness) if fairness else None,
        least_watched=float(times[0].min()),
        most_watched=float(times[0].max()),
        stopped_by=study.stopped_by,
        reason=study.reason,
        statistics=study.context.statistics,
    )


def _covers(model: Model, schedule: Schedule) -> tuple[Cover, ...]:
    names, modes = model.network.sensors, np.unique(schedule.covers.values)
    directions = [None] * model.sources if model.direction is None else model.direction.tolist()
    activities = {
        mode: Activity(names[sensor], "source", directions[mode])
        if mode < model.sources
        else Activity(names[sensor], "relay")
        for mode, sensor in zip(modes.tolist(), model.sensor[modes].tolist(), strict=True)
    }
    covers = []
    for duration, cover in zip(schedule.durations.tolist(), schedule.covers.rows(), strict=True):
        cover.sort()
        active = [activities[mode] for mode in cover]
        if model.links is not None:
            on = np.zeros(model.sensors, bool)
            on[model.sensor[cover]] = True
            parents = spanning_tree(model.links, on)[model.sensor[cover]].tolist()
            active = [
                a._replace(parent=names[p]) if p < model.sensors else a for a, p in zip(active, parents, strict=True)
            ]
        if duration > 0:
            covers.append(Cover(duration, tuple(active)))
    return tuple(covers)


def _proof(bound: Bound) -> Proof:
    model = bound.prices.model
    first, *others = (_named(model.network.targets, row) for row in model.by_layer(bound.prices.reward))
    families = {layer.family or "": row for layer, row in zip(model.layers[1:], others, strict=True) if row}
    return Proof(float(bound.least), _named(model.network.sensors, bound.prices.battery), first, families)


def _named(names: tuple[str, ...], values: Array) -> dict[str, float]:
    present = np.flatnonzero(values)
    return dict(zip([names[i] for i in present.tolist()], values[present].tolist(), strict=True))
