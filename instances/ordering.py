"""An order of the covers in which sensors switch seldom."""

from collections import deque
from typing import Literal, get_args

import numpy as np

from instances.ragged import Array, Ragged
from instances.roster import roster_of
from instances.solution import Solution

# What the order of a schedule's covers can keep low: how often sensors switch, or how long a target goes unwatched.
Order = Literal["switches", "outage"]
ORDERS: tuple[Order, ...] = get_args(Order)

# Up to both of these, comparing every cover with every other takes a few tenths of a second.
_MOST_COVERS = 1500
_MOST_MEETINGS = 2 * 10**7  # of two covers in a state that they share
_GROUP = 200  # covers that are compared with each other in a longer schedule; the time grows with it
_DENSE = 10**8  # products, which take far less time than importing SciPy
_HASHES = 3  # further ones would seldom break a tie


def calm_order(solution: Solution) -> list[int]:
    """Nearest neighbour, then 2-opt. A long schedule is cut into groups of like covers, and skips the 2-opt."""
    activities, covers = solution.roster
    if covers.length < 3 or not activities:
        return list(range(covers.length))
    covers = Ragged(covers.starts, _states(solution)[covers.values])
    uses = np.bincount(covers.values)
    if covers.length <= _GROUP or (covers.length <= _MOST_COVERS and uses @ uses <= _MOST_MEETINGS):
        shared = _shared(covers)
        return _two_opt(_nearest_neighbour(shared), shared)
    groups = np.array_split(_by_likeness(covers, len(uses)), -(-covers.length // _GROUP))
    return np.concatenate([group[_nearest_neighbour(_shared(covers.take(group)))] for group in groups]).tolist()


def most_switches(solution: Solution) -> int:
    """The most times that any sensor switches between two covers: on, off, or to another role, direction or level."""
    activities, covers = solution.roster
    if not activities:
        return 0
    names, sensors = roster_of([[activity.sensor for activity in activities]])
    states = _states(solution).astype(np.int64)
    switches, state, latest = np.zeros((3, len(names)), np.int64)
    for step in range(1, covers.length + 1):
        active = covers.row(step - 1).astype(np.intp)
        on = sensors.values[active].astype(np.intp)
        if step > 1:  # one that was off has gone off before, unless this is its first use
            stayed = latest[on] == step - 1
            switches[on] += np.where(stayed, state[on] != states[active], 1 + (latest[on] > 0))
        state[on], latest[on] = states[active], step
    return int((switches + (latest < covers.length)).max())


def _states(solution: Solution) -> Array:
    """A number for each distinct activity. A new parent is no switch, so it gets no new number."""
    activities = solution.roster.distinct
    if not solution.is_routed:
        return np.arange(len(activities), dtype=np.uint32)
    return roster_of([[activity[:3] + activity[4:] for activity in activities]]).covers.values


def _by_likeness(covers: Ragged, states: int) -> Array:
    """Sort by min-hashes: two covers agree in one with a chance equal to their Jaccard similarity."""
    random = np.random.RandomState(0)
    filled = covers.sizes > 0
    hashes = np.zeros((_HASHES, covers.length), np.uint32)
    for row in hashes:
        ranks = random.permutation(states).astype(np.uint32)
        row[filled] = np.minimum.reduceat(ranks[covers.values], covers.starts[:-1][filled])
    return np.lexsort(hashes)


def _shared(covers: Ragged) -> Array:
    """[cover, cover]: how many states both have."""
    shape = covers.length, int(covers.values.max(initial=0)) + 1
    if shape[0] ** 2 * shape[1] <= _DENSE:
        dense = np.zeros(shape, np.float32)
        dense[covers.owners, covers.values] = 1
        # A product of 0/1 matrices has no NaN, but OpenBLAS on AVX-512 can warn of one in an unused vector lane.
        with np.errstate(invalid="ignore"):
            return (dense @ dense.T).astype(np.int32)
    from scipy.sparse import csr_array

    entries = np.ones(len(covers.values), np.int32), covers.values.astype(np.int32), covers.starts.astype(np.int32)
    members = csr_array(entries, shape)
    return (members @ members.T).toarray()


def _nearest_neighbour(shared: Array) -> list[int]:
    """Grow a path at whichever end has the nearest cover."""
    sizes = shared.diagonal()
    switches = sizes[:, None] + sizes - 2 * shared
    path, placed = deque([0]), np.zeros(len(shared))
    placed[0] = np.inf
    for _ in range(len(shared) - 1):
        end, cover = divmod(int((switches[[path[0], path[-1]]] + placed).argmin()), len(shared))
        path.append(cover) if end else path.appendleft(cover)
        placed[cover] = np.inf
    return list(path)


def _two_opt(order: list[int], shared: Array) -> list[int]:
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
