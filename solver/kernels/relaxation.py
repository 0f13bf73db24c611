"""The Lagrangian bound of one node of the branch and bound, raised by subgradient optimisation.

A *mode* is a sensor with its power and direction. At a node some modes are already on. A *layer* is one coverage
requirement, and an *item* is a target as counted in one layer. An *open item* is an unwatched item that has a reward,
or whose layer is not met yet. A *candidate* is a mode that may still be added and that watches an open item.
With x_m = 1 if candidate m is added, and y_i = 1 if open item i becomes watched, the node's *residual problem* is

    minimise    sum_m cost_m x_m - sum_i reward_i y_i
    subject to  sum of x_m over the candidates that watch i >= demand_i y_i    for each open item i    (1)
                sum of y_i over the layer's open items >= lack                 for each layer
                sum of x_m over the sensor's candidates <= 1                   for each sensor.

Moving the rows (1) into the objective, with multipliers u_i >= 0, leaves a problem that falls apart (Fisher, 1981):

    reduced_m = cost_m - sum of u_i over the open items that m watches
    net_i     = demand_i u_i - reward_i
    L(u)      = sum over sensors of min(0, the least reduced_m of its candidates)
              + sum over layers of (its `lack` smallest net_i, and any other net_i that is negative).

L(u) is a lower bound for every u >= 0, so the optimisation of u may stop at any iteration. The subgradient is
g_i = demand_i y_i - (the number of chosen candidates that watch i). One iteration sets

    d = g + _MOMENTUM d
    u = max(0, u + step_factor (aim - L(u)) / |d|^2 d),

which is Polyak's step size along a deflected subgradient. The aim is slightly above the bound that prunes the node.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.compiler import inlined, part
from solver.tolerances import ROUNDING

# The share of the previous direction that is added to each subgradient, which damps zigzagging.
_MOMENTUM = 0.4

# The step size is multiplied by this factor whenever the bound has stalled.
_STEP_SHRINKAGE = 0.6

# The bound has stalled once it has not risen for more than this many iterations plus a twentieth of those allowed.
_PATIENCE = 2

# No multiplier exceeds this many times a typical cover's cost. At an infeasible node they would otherwise grow without
# limit.
_LARGEST_MULTIPLIER = 100

# Polyak's step size needs a value to aim at. That is the bound which would prune the node, plus this share of a typical
# cover's cost, so that the iterations can reach that bound and not just approach it.
_OVERSHOOT = 0.005


class ResidualProblem(NamedTuple):
    """The covering problem that is left at one node of the branch and bound.

    A *candidate* is a mode (a sensor with its power and direction) that may still be added. A *layer* is one coverage
    requirement, such as a family's quota. An *open item* is an unwatched target of a layer that is not met yet, or one
    that has a reward. Candidates and open items are each numbered from 0.

    The arrays are allocated once for a whole search, so a node uses only the beginning of each.
    """

    # The problem, which the branch and bound fills in at each node.
    cost: Array  # [candidate]: the cost of its mode
    sensor: Array  # [candidate]: its sensor; one sensor's candidates are adjacent, and -1 follows the last candidate
    starts: Array  # [candidate]: where its open items begin in `entries`; they end where the next candidate's begin
    entries: Array  # the open items that each candidate watches, one candidate after another
    layer_starts: Array  # [layer]: its first open item; the last entry is the number of open items
    lack: Array  # [layer]: how many more targets must be watched to meet it; 0 or less if it is met
    reward: Array  # [open item]: what a cover earns by watching it
    demand: Array  # [open item]: how many more sensors must watch it

    # The results of `lower_bound`.
    multiplier: Array  # [open item]: the multiplier to start from, and afterwards the one that gave the best bound
    reduced_cost: Array  # [candidate]: its cost minus the multipliers of its open items
    times_chosen: Array  # [candidate]: in how many iterations the relaxed solution contained it

    # The working space of `lower_bound`.
    trial: Array  # [open item]: its multiplier in the current iteration
    subgradient: Array  # [open item]: the subgradient of the bound at the trial multipliers
    direction: Array  # [open item]: the direction in which the trial multipliers last moved
    selection: Array  # demand * multiplier - reward for the targets of one coverage requirement, in any order

    @staticmethod
    def allocate(modes: int, entries: int, layers: int, items: int) -> "ResidualProblem":
        """Allocate the arrays, with room for the largest problem that any node can have.

        That problem has `modes` candidates (ways to switch a sensor on), `layers` coverage requirements, `items`
        targets summed over all requirements, and `entries` pairs of a candidate and a target that it watches.
        """
        return ResidualProblem(
            cost=np.empty(modes),
            sensor=np.empty(modes + 1, np.int64),
            starts=np.zeros(modes + 1, np.int64),
            entries=np.empty(entries, np.uint32),
            layer_starts=np.zeros(layers + 1, np.int64),
            lack=np.empty(layers, np.int64),
            reward=np.empty(items),
            demand=np.empty(items),
            multiplier=np.empty(items),
            reduced_cost=np.empty(modes),
            times_chosen=np.empty(modes),
            trial=np.empty(items),
            subgradient=np.empty(items),
            direction=np.empty(items),
            selection=np.empty(items),
        )


@part
def lower_bound(node: ResidualProblem, candidate_count: int, goal: float, cost_scale: float, iterations: int) -> float:
    """Return a Lagrangian lower bound on the cost of completing the cover at a node of the branch and bound.

    The subgradient method runs for at most `iterations` iterations, and stops as soon as the bound reaches `goal`. If
    the bound stays below `goal`, then `node.multiplier` and `node.reduced_cost` belong to the bound that is returned.
    `cost_scale` is the order of magnitude of a cover's cost.
    """
    item_count = node.layer_starts[-1]
    for item in range(item_count):
        node.trial[item] = node.multiplier[item]
        node.direction[item] = 0.0
    for candidate in range(candidate_count):
        node.times_chosen[candidate] = 0.0
    best = -np.inf
    step_factor = 1.0
    stalled = 0
    for _ in range(iterations):
        bound = _evaluate(node, candidate_count)
        stalled += 1
        if bound > best:
            best = bound
            stalled = 0
            if best >= goal:
                return best
            for item in range(item_count):
                node.multiplier[item] = node.trial[item]
        elif stalled > _PATIENCE + iterations // 20:
            step_factor *= _STEP_SHRINKAGE
            stalled = 0
        _move_multipliers(node, step_factor * (goal + _OVERSHOOT * cost_scale - bound), cost_scale)
    for item in range(item_count):
        node.trial[item] = node.multiplier[item]
    return _evaluate(node, candidate_count)


@inlined
def _move_multipliers(node: ResidualProblem, wanted_rise: float, cost_scale: float) -> None:
    """Move the trial multipliers along the deflected subgradient d, with the step size `wanted_rise` / |d|^2."""
    item_count = node.layer_starts[-1]
    squared_norm = ROUNDING  # starting above 0 limits the step size when the direction all but vanishes
    for item in range(item_count):
        direction = node.subgradient[item] + _MOMENTUM * node.direction[item]
        # A multiplier of 0 cannot fall, so a negative direction for it is dropped.
        node.direction[item] = direction if direction > 0 or node.trial[item] > 0 else 0.0
        squared_norm += node.direction[item] ** 2
    step_size = wanted_rise / squared_norm
    for item in range(item_count):
        moved = node.trial[item] + step_size * node.direction[item]
        node.trial[item] = min(max(0.0, moved), _LARGEST_MULTIPLIER * cost_scale)


@inlined
def _evaluate(node: ResidualProblem, candidate_count: int) -> float:
    """Return the Lagrangian bound at the trial multipliers, and store its subgradient and the reduced costs."""
    bound = 0.0
    for layer in range(len(node.lack)):
        bound += _choose_items(node, node.layer_starts[layer], node.layer_starts[layer + 1], node.lack[layer])
    # A candidate is a sensor with one choice of power and direction. The relaxed solution takes each sensor's candidate
    # of least reduced cost, if that reduced cost is negative.
    best = -1
    least = 0.0
    for candidate in range(candidate_count):
        reduced_cost = node.cost[candidate]
        for entry in range(node.starts[candidate], node.starts[candidate + 1]):
            reduced_cost -= node.trial[node.entries[np.uint64(entry)]]
        node.reduced_cost[candidate] = reduced_cost
        if reduced_cost < least:
            best = candidate
            least = reduced_cost
        if best >= 0 and node.sensor[candidate + 1] != node.sensor[candidate]:
            bound += least
            node.times_chosen[best] += 1
            for entry in range(node.starts[best], node.starts[best + 1]):
                node.subgradient[node.entries[np.uint64(entry)]] -= 1
            best = -1
            least = 0.0
    return bound


@inlined
def _choose_items(node: ResidualProblem, first: int, end: int, lack: int) -> float:
    """Choose the relaxed solution's targets for one coverage requirement, and return their part of the bound.

    The requirement needs `lack` more of the unwatched targets (*items*) in `range(first, end)`. An item's *demand* is
    how many more sensors must watch it, and its net value is demand * multiplier - reward. The relaxed solution takes
    the `lack` items of least net value, and every item whose net value is negative. Each item's subgradient is set to
    its demand times the share of the item that is taken.
    """
    threshold = np.inf  # every item with a net value below this is taken
    if lack < end - first:
        for item in range(first, end):
            node.selection[item - first] = node.demand[item] * node.trial[item] - node.reward[item]
        threshold = max(0.0, _quickselect(node.selection, end - first, lack - 1)) if lack > 0 else 0.0
    total = 0.0
    below = 0
    tied = 0
    for item in range(first, end):
        net = node.demand[item] * node.trial[item] - node.reward[item]
        node.subgradient[item] = net  # stored only until the next loop reads it
        total += net if net < threshold else 0.0
        below += net < threshold
        tied += net == threshold
    # If fewer than `lack` items are below the threshold, those exactly at it make up the number in equal shares.
    missing = max(0, lack - below)
    tied_share = missing / max(tied, 1)
    for item in range(first, end):
        net = node.subgradient[item]
        share = 1.0 if net < threshold else tied_share if net == threshold else 0.0
        node.subgradient[item] = node.demand[item] * share
    return total + missing * threshold if missing else total


@inlined
def _quickselect(values: Array, count: int, rank: int) -> float:
    """Return `sorted(values[:count])[rank]`, and leave those values in another order.

    The partitioning loops swap every element, because an `if` in them would often be mispredicted by the processor.
    """
    low = 0
    high = count
    while True:
        pivot = values[(low + high) >> 1]
        # Move the values that are below the pivot to the front, where they end at `split`.
        split = low
        for index in range(low, high):
            value = values[np.uint64(index)]
            values[np.uint64(index)] = values[np.uint64(split)]
            values[np.uint64(split)] = value
            split += value < pivot
        if rank < split:
            high = split
            continue
        # Move the values that equal the pivot to the positions from `split` up to `low`.
        low = split
        for index in range(split, high):
            value = values[np.uint64(index)]
            values[np.uint64(index)] = values[np.uint64(low)]
            values[np.uint64(low)] = value
            low += value <= pivot
        if rank < low:
            return pivot
