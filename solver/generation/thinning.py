"""Fewer covers, and no slivers, for as good a schedule."""

from contextlib import suppress

import numpy as np

from solver.generation.incumbent import CLOSED, Incumbent
from solver.master.restricted import RestrictedMaster
from solver.model.objective import Schedule
from solver.stop import Stopped

_SLIVER = 1e-4  # of the lifetime
_MOST_COVERS, _MOST_ENTRIES = 250, 50_000  # over which the simplex method takes a few hundredths of a second
_TRIALS = 3  # of the LP; after a failure, half as many covers are left out
_ROUNDING = 1e-10  # relative
_REGAINED = 10  # the LP wins back most of the time of the covers that are left out


def thinned(best: Incumbent, master: RestrictedMaster) -> Schedule:
    """It loses a tenth of the tolerance for `optimal` at most, or what is left of the gap that was asked for."""
    least = best.value * (1 - CLOSED)
    if best.value < best.bound.value * (1 - CLOSED):
        least = min(least, best.bound.value * (1 - best.wanted_gap) * (1 + CLOSED))

    def suffices(schedule: Schedule) -> bool:
        """Watch times give up nothing, since a bound can be very sensitive to them."""
        floors = best.objective.floors * (1 - _ROUNDING)
        timely = not floors.any() or bool((best.model.watch_times(*schedule).min(axis=1) >= floors).all())
        return timely and schedule.lifetime >= least

    def without(schedule: Schedule, count: int) -> Schedule:
        return schedule.longest(schedule.covers.length - count)

    def needless(schedule: Schedule, factor: float) -> int:
        return int(np.searchsorted(np.sort(schedule.durations).cumsum(), factor * (schedule.lifetime - least)))

    def doubtful(schedule: Schedule) -> int:
        return max(needless(schedule, _REGAINED), int(np.count_nonzero(schedule.durations < _SLIVER * least)))

    schedule = best.schedule
    if schedule.durations.min() > max(_SLIVER * least, _REGAINED * (best.value - least)):
        return schedule
    if (count := needless(schedule, 1)) and suffices(fewer := without(schedule, count)):
        schedule = fewer
    count = doubtful(schedule) if len(schedule.covers.values) <= _MOST_ENTRIES else 0
    with suppress(Stopped):
        for _ in range(_TRIALS):
            if not 0 < count < schedule.covers.length <= _MOST_COVERS or master.stop.is_due:
                break
            if suffices(fewer := master.solve_over(without(schedule, count).covers)):
                schedule, count = fewer, doubtful(fewer)
            else:
                count //= 2
    return schedule
