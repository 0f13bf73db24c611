"""Thinning: dropping the shortest covers of a schedule, for as long as the schedule stays good enough.

A degenerate master has many optimal solutions, and some of them use needlessly many covers, or covers that last only an
instant. `thin` is the procedure that removes such covers. The restricted master applies it to a solution from the
first-order method, and `without_short_covers` applies it to the final schedule of a solve.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from instances.ragged import Ragged
from solver.master.parameters import MasterParameters
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.stop import Stop, Stopped
from solver.tolerances import FLOOR_ROUNDING


class ExactMaster(Protocol):
    """The part of `RestrictedMaster` that `without_short_covers` uses."""

    model: Model
    stop: Stop
    parameters: MasterParameters

    def solve_over(self, covers: Ragged) -> Schedule:
        """Return the best schedule over `covers`, or raise Stopped when the time is up."""


def thin(
    schedule: Schedule,
    count_to_drop: Callable[[Schedule], int],
    reoptimise: Callable[[Schedule], Schedule | None],
    accepts: Callable[[Schedule], bool],
    *,
    most_trials: float = math.inf,
    most_rejections: float = math.inf,
    few_enough: int = 0,
) -> Schedule:
    """Drop the shortest covers of `schedule` in a series of trials, and return the last schedule that was accepted.

    A trial drops the `count_to_drop(schedule)` shortest covers. It calls `reoptimise` on the rest, which returns them
    with new durations, or None if it fails. If `accepts` passes the result, the next trial starts from that result.
    Otherwise the trial is rejected, and every later trial drops half as many covers as it would have.

    Thinning ends when the next trial would drop no cover or all covers, after `most_trials` trials, or after
    `most_rejections` rejections. Once the schedule has at most `few_enough` covers, the next rejection also ends it.
    If no trial is accepted, the result is `schedule` itself.
    """
    trials = 0
    rejections = 0
    while trials < most_trials and rejections < most_rejections:
        trials += 1
        cover_count = schedule.covers.length
        dropped = count_to_drop(schedule) // 2**rejections
        if not 0 < dropped < cover_count:
            break
        thinner = reoptimise(schedule.longest(cover_count - dropped))
        if thinner is not None and accepts(thinner):
            schedule = thinner
        elif cover_count <= few_enough:
            break
        else:
            rejections += 1
    return schedule


def without_short_covers(
    schedule: Schedule, objective: Objective, least_lifetime: float, master: ExactMaster
) -> Schedule:
    """Drop the shortest covers from the final schedule of a solve, which must have at least one cover.

    The result is either `schedule` itself, or a schedule over fewer of its covers that lasts at least `least_lifetime`
    and meets the minimum watch times of `objective`. `master` solves the LPs, and its pool and prices do not change.
    When the time is up, the function returns what it has, and does not raise Stopped.
    """
    parameters = master.parameters
    short_duration = parameters.short_cover_share * least_lifetime
    spare_time = schedule.lifetime - least_lifetime
    if schedule.durations.min() > max(short_duration, parameters.dropped_time_factor * spare_time):
        return schedule  # no cover is short enough to be worth a trial

    def is_good_enough(trial: Schedule) -> bool:
        return trial.lifetime >= least_lifetime and _meets_floors(master.model, objective, trial)

    def count_to_drop_outright(current: Schedule) -> int:
        return _count_shortest_within(current, current.lifetime - least_lifetime)

    def count_to_drop_with_lp(current: Schedule) -> int:
        if not _has_quick_lp(current, parameters):
            return 0
        dropped_time = parameters.dropped_time_factor * (current.lifetime - least_lifetime)
        short_covers = int(np.count_nonzero(current.durations < short_duration))
        return max(_count_shortest_within(current, dropped_time), short_covers)

    def solve_lp(rest: Schedule) -> Schedule | None:
        if master.stop.is_due:
            return None
        try:
            return master.solve_over(rest.covers)
        except Stopped:
            return None

    # First drop as many short covers as leaves `least_lifetime`. This needs no LP, so it suits a schedule of any size.
    schedule = thin(schedule, count_to_drop_outright, lambda rest: rest, is_good_enough, most_trials=1)
    # Then drop more covers, and let the LP give their time to the covers that are left.
    return thin(schedule, count_to_drop_with_lp, solve_lp, is_good_enough, most_trials=parameters.thinning_most_lps)


def _count_shortest_within(schedule: Schedule, time: float) -> int:
    """How many of the schedule's shortest covers together last less than `time`."""
    return int(np.searchsorted(np.sort(schedule.durations).cumsum(), time))


def _has_quick_lp(schedule: Schedule, parameters: MasterParameters) -> bool:
    """Whether the LP over the schedule's covers is small enough to be solved several times."""
    covers = schedule.covers
    return covers.length <= parameters.thinning_most_covers and len(covers.values) <= parameters.thinning_most_entries


def _meets_floors(model: Model, objective: Objective, schedule: Schedule) -> bool:
    """Whether every target is watched for its required minimum time (floor), up to rounding.

    This is stricter than `Objective.value`, which allows a small shortfall. The best lifetime can be very sensitive to
    the floors, so dropping covers must not give up any watch time.
    """
    if not objective.has_floors:
        return True
    least_watch_times = model.watch_times(*schedule).min(axis=1)
    return bool((least_watch_times >= objective.floors * (1 - FLOOR_ROUNDING)).all())
