"""A schedule as a CSV timetable that can be deployed."""

import csv
import io
import re
from collections import deque

import numpy as np

from instances.solution import Activity, Cover, Solution

_MOST_IMPROVED = 3000  # covers; beyond this only the greedy order is used


def dumps(solution: Solution) -> str:
    """One row for each stretch of time in which a sensor keeps its role, direction and parent."""
    stretches: list[list] = []
    running: dict[Activity, list] = {}
    now = 0.0
    for cover in calm_order(solution.schedule):
        end = now + cover.duration
        before, running = running, {}
        for activity in cover.active:
            if activity not in before:
                stretches.append([now, end, activity])
            running[activity] = before.get(activity, stretches[-1])
            running[activity][1] = end
        now = end
    routed = solution.rules.comm_range is not None
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["start", "end", "sensor", "role", "direction", *(["parent"] if routed else [])])
    for start, end, (sensor, role, direction, parent) in stretches:
        writer.writerow([start, end, inert(sensor), role, direction, *([inert(parent or "")] if routed else [])])
    return out.getvalue()


def inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) and not re.fullmatch(r"-[0-9.]+", text) else text


def calm_order(schedule: tuple[Cover, ...]) -> list[Cover]:
    """The covers in an order in which sensors switch seldom: nearest neighbour, then 2-opt."""
    if len(schedule) < 3:
        return list(schedule)
    from scipy.sparse import csr_array

    states: dict[tuple, int] = {}
    columns = [states.setdefault(activity[:3], len(states)) for cover in schedule for activity in cover.active]
    sizes = np.array([len(cover.active) for cover in schedule])
    members = csr_array((np.ones(len(columns), np.int32), columns, np.append(0, sizes.cumsum())))
    transposed = members.T.tocsr()
    placed = np.zeros(len(schedule))

    def switches(cover: int) -> np.ndarray:
        """From this cover to each other."""
        placed[cover] = np.inf
        return sizes[cover] + sizes - 2 * (members[[cover]] @ transposed).toarray()[0]

    path, ends = deque([0]), [switches(0)] * 2
    for _ in schedule[1:]:  # grow the path at whichever end has the nearest cover
        end, cover = divmod(int((np.array(ends) + placed).argmin()), len(schedule))
        path.append(cover) if end else path.appendleft(cover)
        ends[end] = switches(cover)
    order = list(path)
    if len(schedule) <= _MOST_IMPROVED:
        order = _two_opt(order, (members @ transposed).toarray())
    return [schedule[i] for i in order]


def _two_opt(order: list[int], shared: np.ndarray) -> list[int]:
    """Reverse stretches of the order while that lets more sensors stay on."""
    shared = np.pad(shared, (0, 1))  # a cover of nobody closes the tour
    tour = np.array([len(order), *order, len(order)])
    improved = True
    while improved:
        improved = False
        for i in range(1, len(order)):
            ends, after = tour[i + 1 : -1], tour[i + 2 :]
            gains = shared[tour[i - 1], ends] + shared[tour[i], after] - shared[ends, after]
            if gains.max() > shared[tour[i - 1], tour[i]]:
                last = i + 1 + gains.argmax()
                tour[i : last + 1] = tour[i : last + 1][::-1]
                improved = True
    return tour[1:-1].tolist()
