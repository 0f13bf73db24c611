"""What a new plan may claim. Its bounds and proofs are those of the fresh solve, which are about the whole problem."""

import math
from dataclasses import replace

import numpy as np

from instances import Cover, Network, Solution, settings, tolerances
from instances.ragged import Array
from instances.solution import OPTIMAL_GAP, relative_gap
from instances.watching import watched_by_covers
from solver.stages.export import checked_bound


def with_schedule(network: Network, fresh: Solution, schedule: tuple[Cover, ...]) -> Solution:
    """Return the fresh solution with another valid schedule in place of its own, and with figures that are true of it.

    The status is "optimal" only if the schedule meets the fresh solve's bounds.

    Raises InternalError if it is above one of them.
    """
    lifetime = math.fsum(cover.duration for cover in schedule)
    plan = replace(fresh, schedule=schedule, lifetime=lifetime)
    times = _watch_times(network, plan)
    plan = replace(plan, least_watched=float(times.min()), most_watched=float(times.max()))
    is_fairest = True
    if fresh.w_min is not None:
        w_min = min(float(_watch_times(network, plan, family).min()) for family in network.family_names)
        bound = None if fresh.w_min_bound is None else checked_bound("w_min", w_min, fresh.w_min_bound, network)
        is_fairest = bound is not None and bound - w_min <= OPTIMAL_GAP * tolerances.scale(bound, network)
        plan = replace(plan, w_min=w_min, w_min_bound=bound)
        if w_min < fresh.w_min * (1 - tolerances.SLOT):
            plan = _with_bound_for_less_fairness(network, plan)
    if plan.upper_bound is not None:
        plan = replace(plan, upper_bound=checked_bound("lifetime", lifetime, plan.upper_bound, network))
    meets_bound = plan.upper_bound is not None and relative_gap(lifetime, plan.upper_bound) <= OPTIMAL_GAP
    if meets_bound and is_fairest and fresh.threshold_proved is not False:
        return replace(plan, status="optimal", stopped_by=None)
    is_as_good = lifetime >= fresh.lifetime and (plan.w_min or 0.0) >= (fresh.w_min or 0.0)
    if fresh.stopped_by is None or (fresh.stopped_by == "gap" and not is_as_good):
        return replace(plan, status="feasible", stopped_by="max loss")
    return replace(plan, status="feasible")


def _watch_times(network: Network, plan: Solution, family: str | None = None) -> Array:
    times = np.zeros(len(network.targets))
    for cover, watched in zip(plan.schedule, watched_by_covers(network, plan, family), strict=True):
        times += cover.duration * watched
    return times


def _with_bound_for_less_fairness(network: Network, plan: Solution) -> Solution:
    """Derive the bound on the lifetime from the proof again, for the plan's own `w_min`.

    The fresh bound holds only for schedules that are as fair as the fresh one, and a less fair one may last longer.
    """
    proof, slot = plan.proof, plan.rules.slot
    if proof is None or proof.least_price <= 0:
        return replace(plan, upper_bound=None, fractional_bound=None, proof=None)
    prices = np.array([proof.prices.get(sensor, 0.0) for sensor in network.sensors])
    family_rewards = sum(sum(rewards.values()) for rewards in proof.family_rewards.values())

    def bound(batteries: Array, watch_time: float) -> float:
        earnings = watch_time * sum(proof.rewards.values()) + (plan.w_min or 0.0) * family_rewards
        return float(prices @ batteries - earnings) / proof.least_price

    upper_bound = bound(settings.usable_batteries(network, plan.rules), settings.watch_time(plan.rules))
    if slot is None:
        return replace(plan, upper_bound=upper_bound)
    return replace(
        plan,
        upper_bound=settings.slots_within(upper_bound * (1 + OPTIMAL_GAP), slot) * slot,
        fractional_bound=bound(network.batteries, settings.watch_time(replace(plan.rules, slot=None))),
    )
