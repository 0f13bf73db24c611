"""Compares a new plan with the plan that a network has been running."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

from instances.changes import Changes
from instances.network import Network
from instances.rules import Rules
from instances.solution import Activity, Cover, Solution

# Two moments of a plan are the same if they differ by less than this share of its lifetime.
_SAME_MOMENT = 1e-12


def rules_of(plan: Solution) -> Rules:
    """The rules that were asked of a plan. Its `rules` have the number that a `min_target_time` of "auto" stood for."""
    return plan.rules if plan.threshold_proved is None else replace(plan.rules, min_target_time="auto")


def covers_after(plan: Solution, at: float) -> list[Cover]:
    """The schedule from the moment `at` on. The cover that is running then is shortened."""
    ends = accumulate(cover.duration for cover in plan.schedule)
    return [
        cover._replace(duration=min(cover.duration, end - at))
        for cover, end in zip(plan.schedule, ends, strict=True)
        if min(cover.duration, end - at) > _SAME_MOMENT * plan.lifetime
    ]


def changes_between(network: Network, previous: Solution, at: float, new: Solution) -> Changes:
    """Compare the plan `new` for `network` with the plan `previous`, whose moment `at` is the new plan's time 0."""
    old_covers = covers_after(previous, at)
    shared_time = min(sum(cover.duration for cover in old_covers), new.lifetime)
    planned = kept = planned_early = kept_early = 0.0
    changed: set[str] = set()
    for start, end, old_active, new_active in _side_by_side(old_covers, list(new.schedule)):
        if end - start <= _SAME_MOMENT * max(previous.lifetime, new.lifetime):
            continue
        old_set = set(old_active)
        common = old_set.intersection(new_active)
        changed.update(activity.sensor for activity in old_set.symmetric_difference(new_active))
        early = max(0.0, min(end, shared_time / 4) - start)
        planned += (end - start) * len(old_set)
        kept += (end - start) * len(common)
        planned_early += early * len(old_set)
        kept_early += early * len(common)
    return Changes(
        at=float(at),
        kept=kept / planned if planned else 0.0,
        kept_in_first_quarter=kept_early / planned_early if planned_early else 0.0,
        sensors=tuple(sensor for sensor in network.sensors if sensor in changed),
    )


def _side_by_side(
    old: list[Cover], new: list[Cover]
) -> Iterator[tuple[float, float, tuple[Activity, ...], tuple[Activity, ...]]]:
    """Cut the time of `new` wherever either schedule changes its cover. Yield each start, end, and both covers."""
    old = [*old, Cover(math.inf, ())]  # after its end, the old schedule has every sensor off
    old_ends = list(accumulate(cover.duration for cover in old))
    index = 0
    start = 0.0
    for cover, new_end in zip(new, accumulate(cover.duration for cover in new), strict=True):
        while start < new_end:
            end = min(old_ends[index], new_end)
            yield start, end, old[index].active, cover.active
            if old_ends[index] <= new_end:
                index += 1
            start = end
