"""Outages: the stretches of a schedule's time in which a target is not watched."""

from typing import NamedTuple

import numpy as np

from instances.network import Network
from instances.solution import Solution
from instances.watching import watched_by_covers

# Two outages that differ by less than this share of their length are equally long, but for rounding errors.
_ROUNDING = 1e-12


class Outage(NamedTuple):
    """The longest outage among the targets that a schedule watches at some time."""

    duration: float  # 0 if each of those targets is watched all the time
    target: str | None  # None if the duration is 0
    start: float  # the time at which the outage begins
    # The targets that no cover watches. They are listed apart, since no order of the covers can shorten their outage,
    # which is the whole lifetime.
    never_watched: tuple[str, ...]


def longest_outage(network: Network, solution: Solution) -> Outage:
    """Return the longest time for which a target goes unwatched, with the covers in the order of the schedule.

    A target is watched while as many sources as its redundancy asks for see it, each in its direction and at its power
    level. The waits before a target's first watch and after its last one are outages too. Of targets with equally long
    outages, the first in the network is named. Raises InputError if the schedule names an unknown sensor.
    """
    target_count = len(network.targets)
    current = np.zeros(target_count)  # [target]: how long its present outage has lasted
    longest = np.zeros(target_count)
    ends = np.zeros(target_count)  # [target]: when its longest outage ends
    ever_watched = np.zeros(target_count, bool)
    now = 0.0
    for cover, watched in zip(solution.schedule, watched_by_covers(network, solution), strict=True):
        if cover.duration <= 0:
            continue
        now += cover.duration
        ever_watched |= watched
        current = np.where(watched, 0.0, current + cover.duration)
        is_longer = current > longest * (1 + _ROUNDING)
        longest[is_longer] = current[is_longer]
        ends[is_longer] = now

    never_watched = tuple(network.targets[target] for target in np.flatnonzero(~ever_watched))
    longest[~ever_watched] = 0
    if not longest.any():
        return Outage(0.0, None, 0.0, never_watched)
    worst = int(np.argmax(longest >= longest.max() * (1 - _ROUNDING)))
    start = max(0.0, float(ends[worst] - longest[worst]))
    return Outage(float(longest[worst]), network.targets[worst], start, never_watched)
