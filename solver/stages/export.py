"""Turns the outcome of a solve into the `Solution` that users get, with ids in place of indices."""

from dataclasses import replace

import numpy as np

from instances import Cover, Network, Rules, Solution, tolerances
from instances.errors import InternalError
from instances.identity import stamp
from instances.ragged import Array
from instances.settings import watch_time
from instances.solution import OPTIMAL_GAP, Proof, Statistics, Status
from solver.activities import activity_lists
from solver.kernels.garbage import garbage_collection_paused
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.prices import Bound
from solver.stages.outcome import Outcome
from solver.stages.tidying import tidied
from solver.tolerances import BATTERY_SLACK


@garbage_collection_paused()
def solution_of(outcome: Outcome, statistics: Statistics) -> Solution:
    """Build the user's `Solution`. Its running time, algorithm, seed and history of progress are left unset."""
    solution = _solution(outcome, statistics)
    threshold = None if outcome.full_coverage is None else _solution(outcome.full_coverage, statistics)
    return replace(solution, threshold=threshold, **stamp(outcome.model.network, solution.rules))


def solution_without_model(network: Network, rules: Rules, stopped_by: str) -> Solution:
    """The `Solution` of a solve that was stopped while it built its model. It has no schedule and no bound."""
    return Solution(status="unknown", lifetime=0.0, rules=rules, stopped_by=stopped_by, **stamp(network, rules))


def _solution(outcome: Outcome, statistics: Statistics) -> Solution:
    model = outcome.model
    rules = outcome.rules
    schedule = _with_round_durations(tidied(model, outcome.schedule, _floors_to_keep(outcome)))
    lifetime = schedule.lifetime
    watch_times = model.watch_times(*schedule)
    w_min = float(watch_times[model.is_family_layer].min()) if rules.fair and lifetime > 0 else None
    fairness_bound = None if w_min is None else outcome.fairness_bound
    bound = outcome.bound
    if w_min is not None and bound.prices.costs.has_rewards:
        # `w_min` is the least time for which any family watches any target. It may be a rounding error below the time
        # that the master required. The lifetime's bound must hold for the reported `w_min`, so it is computed again.
        floors = np.where(model.is_family_layer, np.minimum(outcome.floors, w_min), outcome.floors)
        bound = outcome.stage_solver.bound_under_floors(bound, floors, outcome.cheap_bound)
    threshold = rules.min_target_time if isinstance(rules.min_target_time, float) else 0.0
    return Solution(
        status=_status(outcome),
        lifetime=lifetime,
        upper_bound=checked_bound("lifetime", lifetime, bound.value, model.network),
        fractional_bound=outcome.stage_solver.fractional_bound(bound, threshold, w_min or 0.0) if lifetime else None,
        schedule=_covers(model, schedule),
        rules=rules,
        proof=_proof(bound),
        w_min=w_min,
        w_min_bound=checked_bound("w_min", w_min or 0.0, fairness_bound.value, model.network)
        if fairness_bound
        else None,
        w_min_proof=_proof(fairness_bound) if fairness_bound else None,
        least_watched=float(watch_times[0].min()),
        most_watched=float(watch_times[0].max()),
        threshold_proved=outcome.threshold_proved,
        stopped_by=outcome.stopped_by,
        reason=outcome.infeasible_because,
        statistics=statistics,
    )


def checked_bound(name: str, value: float, bound: float, network: Network) -> float:
    """Return max(bound, value). Raises InternalError if `value` exceeds `bound` by more than a rounding error."""
    if value - bound > OPTIMAL_GAP * tolerances.scale(value, network):
        raise InternalError(f"the schedule's {name} of {value:.9g} is above its proved bound of {bound:.9g}")
    return max(bound, value)


def _status(outcome: Outcome) -> Status:
    if outcome.stopped_by:
        return "feasible" if outcome.schedule.lifetime > 0 else "unknown"
    return "infeasible" if outcome.infeasible_because else "optimal"


def _floors_to_keep(outcome: Outcome) -> Array:
    """For each coverage requirement (layer), the time for which the schedule has to watch each of its targets."""
    model = outcome.model
    floors = np.zeros(len(model.layers))
    floors[0] = watch_time(outcome.rules)
    if model.rules.fair:
        floors[model.is_family_layer] = np.maximum(floors[model.is_family_layer], outcome.w_min)
    return floors


def _with_round_durations(schedule: Schedule) -> Schedule:
    """Round each duration that is within a rounding error of a short decimal: 0.4999999999997 becomes 0.5."""
    durations = schedule.durations
    short = np.array([float(f"{duration:.6g}") for duration in durations.tolist()])
    return schedule._replace(durations=np.where(abs(short - durations) <= BATTERY_SLACK * durations, short, durations))


def _covers(model: Model, schedule: Schedule) -> tuple[Cover, ...]:
    active = activity_lists(model, schedule.covers)
    pairs = zip(schedule.durations.tolist(), active, strict=True)
    return tuple(Cover(duration, activities) for duration, activities in pairs if duration > 0)


def _proof(bound: Bound) -> Proof:
    model = bound.prices.model
    network = model.network
    rewards, *other_layers = (_by_id(network.targets, row) for row in model.by_layer(bound.prices.reward))
    family_rewards = {layer.family or "": row for layer, row in zip(model.layers[1:], other_layers, strict=True) if row}
    return Proof(float(bound.least_cost), _by_id(network.sensors, bound.prices.battery), rewards, family_rewards)


def _by_id(ids: tuple[str, ...], values: Array) -> dict[str, float]:
    """Map each sensor's or target's id to its value, leaving out the values that are 0."""
    present = np.flatnonzero(values)
    return dict(zip([ids[index] for index in present.tolist()], values[present].tolist(), strict=True))
