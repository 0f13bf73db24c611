"""What a new plan keeps of the plan that a network has been running."""

from typing import NamedTuple


class Changes(NamedTuple):
    """What a new plan keeps of the previous one.

    A plan's *sensor-time* is the sum of the times for which its sensors are on. It is *kept* while a sensor has the
    same role, direction, range and parent in both plans. The shares are those of the previous plan's sensor-time, dead
    sensors included, over the time in which both plans run.
    """

    at: float  # the moment of the previous plan at which the new one begins
    kept: float  # the share that is kept
    kept_in_first_quarter: float  # the same, over the first quarter of that time
    # The sensors that need a new timetable, since the old one is wrong at some moment of the new plan. In the order of
    # the network. The others may run on as they are.
    sensors: tuple[str, ...]
