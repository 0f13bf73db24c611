"""A schedule as a CSV timetable that can be deployed."""

import re
from itertools import accumulate

import numpy as np

from instances.solution import Activity, Solution

_FORMULA_STARTS = tuple("=+-@\t\r")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def dumps(solution: Solution) -> str:
    """One row for each stretch of time in which a sensor keeps its role, direction, parent and range.

    The covers run in the order of the schedule.
    """
    routed = solution.is_routed
    activities, covers = solution.roster
    levelled = bool(solution.rules.levels) or any(activity.range is not None for activity in activities)
    moments = list(accumulate((cover.duration for cover in solution.schedule), initial=0.0))
    if slot := solution.rules.slot:  # three slots of 0.1 end at 0.3, and not at 0.30000000000000004
        moments = [float(f"{round(moment / slot) * slot:.15g}") for moment in moments]
    times = np.array([f"{moment}," for moment in moments], object)
    tails = np.array([_tail(activity, routed, levelled) for activity in activities], object)
    # Going backwards in time, each activity's stretch is known to end when its start is reached.
    latest, ends = np.full((2, len(activities)), -1)
    earlier = np.full(len(activities), -1)
    parts = []
    for step in reversed(range(covers.length)):
        active = covers.row(step).astype(np.intp)
        ends[active[latest[active] != step + 1]] = step + 1
        latest[active] = step
        if step:
            earlier[covers.row(step - 1)] = step
            active = active[earlier[active] != step]
        cells = [times[step]] * (3 * len(active))
        cells[1::3], cells[2::3] = times[ends[active]].tolist(), tails[active].tolist()
        parts.append("".join(cells))
    return "".join([f"start,end,sensor,role,direction{',parent' * routed}{',range' * levelled}\n", *reversed(parts)])


def _tail(activity: Activity, routed: bool, levelled: bool) -> str:
    """A row without its start and its end."""
    sensor, role, direction, parent = activity[:4]
    text = f"{_cell(sensor)},{role},{'' if direction is None else direction}"
    if routed:
        text += f",{_cell(parent or '')}"
    return f"{text},{'' if activity.range is None else activity.range}\n" if levelled else f"{text}\n"


def _cell(name: str) -> str:
    if name.isalnum():
        return name
    return '"' + inert(name).replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else inert(name)


def inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and not re.fullmatch(r"-[0-9.]+", text) else text
