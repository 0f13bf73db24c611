"""The Lagrangian bound of one node of the branch and bound.

Each open item gets a multiplier. A mode is then worth taking if its items' multipliers exceed its cost, and
each layer pays the smallest multipliers that make up its lack. Any multipliers give a valid bound, so the
subgradient search may stop anywhere.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.compiler import inlined, part

_MOMENTUM = 0.4  # deflects each step by the last, against zigzagging
_SLOWING = 0.6  # shortens the steps once the bound has stalled
_PATIENCE, _PATIENT_ROUNDS = 2, 20  # it may stall for 2 rounds, and one more for each 20 that it is given
_LARGEST = 100  # covers' prices: keeps a multiplier finite where the node is infeasible
_OVERSHOOT = 0.005  # steps aim this share of a cover's price beyond the goal


class Residual(NamedTuple):
    """What is left to decide at a node, with items and modes numbered afresh."""

    cost: Array  # [candidate]
    sensor: Array  # [candidate]; a sensor's candidates are adjacent
    starts: Array  # with `entries`: each candidate's open items
    entries: Array
    layer_starts: Array  # each layer's open items
    lack: Array  # [layer]
    reward: Array  # [open item]
    demand: Array  # [open item]: the sources that it lacks
    multiplier: Array  # [open item]: the best found
    reduced: Array  # [candidate]: its cost less its multipliers
    share: Array  # [candidate]: how often the relaxation took it
    trial: Array  # the rest is scratch space, by open item
    slope: Array
    direction: Array
    spare: Array

    @staticmethod
    def sized(modes: int, entries: int, layers: int, items: int) -> "Residual":
        return Residual(
            np.empty(modes),
            np.empty(modes + 1, np.int64),
            np.zeros(modes + 1, np.int64),
            np.empty(entries, np.uint32),
            np.zeros(layers + 1, np.int64),
            np.empty(layers, np.int64),
            *(np.empty(size) for size in (items, items, items, modes, modes, items, items, items, items)),
        )


@part
def lower_bound(node: Residual, candidates: int, goal: float, unit: float, rounds: int) -> float:
    """Raise the bound towards `goal`. `unit` is the size of a cover's price."""
    items = node.layer_starts[-1]
    for item in range(items):
        node.trial[item] = node.multiplier[item]
        node.direction[item] = 0.0
    for candidate in range(candidates):
        node.share[candidate] = 0.0
    best, length, stalled = -np.inf, 1.0, 0
    for _ in range(rounds):
        value = _evaluate(node, candidates)
        stalled += 1
        if value > best:
            best, stalled = value, 0
            if best >= goal:
                return best
            for item in range(items):
                node.multiplier[item] = node.trial[item]
        elif stalled > _PATIENCE + rounds // _PATIENT_ROUNDS:
            length, stalled = length * _SLOWING, 0
        norm = 1e-9
        for item in range(items):
            heading = node.slope[item] + _MOMENTUM * node.direction[item]
            node.direction[item] = heading if heading > 0 or node.trial[item] > 0 else 0.0
            norm += node.direction[item] ** 2
        step = length * (goal + _OVERSHOOT * unit - value) / norm
        for item in range(items):
            node.trial[item] = min(max(0.0, node.trial[item] + step * node.direction[item]), _LARGEST * unit)
    for item in range(items):
        node.trial[item] = node.multiplier[item]
    return _evaluate(node, candidates)


@inlined
def _evaluate(node: Residual, candidates: int) -> float:
    """The bound at the trial multipliers. Leaves its subgradient in `slope`."""
    value = 0.0
    for layer in range(len(node.lack)):
        value += _choose_items(node, node.layer_starts[layer], node.layer_starts[layer + 1], node.lack[layer])
    best, least = -1, 0.0
    for candidate in range(candidates):
        reduced = node.cost[candidate]
        for at in range(node.starts[candidate], node.starts[candidate + 1]):
            reduced -= node.trial[node.entries[np.uint64(at)]]
        node.reduced[candidate] = reduced
        if reduced < least:
            best, least = candidate, reduced
        if best >= 0 and node.sensor[candidate + 1] != node.sensor[candidate]:
            value += least
            node.share[best] += 1
            for at in range(node.starts[best], node.starts[best + 1]):
                node.slope[node.entries[np.uint64(at)]] -= 1
            best, least = -1, 0.0
    return value


@inlined
def _choose_items(node: Residual, first: int, last: int, lack: int) -> float:
    """Take the `lack` items of least multiplier less reward, and all for which that is negative."""
    level = np.inf
    if lack < last - first:
        for item in range(first, last):
            node.spare[item - first] = node.demand[item] * node.trial[item] - node.reward[item]
        level = max(0.0, _select(node.spare, last - first, lack - 1)) if lack > 0 else 0.0
    value, under, tied = 0.0, 0, 0
    for item in range(first, last):
        net = node.slope[item] = node.demand[item] * node.trial[item] - node.reward[item]
        value += net if net < level else 0.0
        under += net < level
        tied += net == level
    missing = max(0, lack - under)
    part_taken = missing / max(tied, 1)
    for item in range(first, last):
        net = node.slope[item]
        node.slope[item] = node.demand[item] * (1.0 if net < level else part_taken if net == level else 0.0)
    return value + missing * level if missing else value


@inlined
def _select(values: Array, count: int, rank: int) -> float:
    """Quickselect, with a partition that does not branch."""
    low, high = 0, count
    while True:
        pivot = values[(low + high) >> 1]
        split = low
        for at in range(low, high):
            value = values[np.uint64(at)]
            values[np.uint64(at)] = values[np.uint64(split)]
            values[np.uint64(split)] = value
            split += value < pivot
        if rank < split:
            high = split
            continue
        low = split
        for at in range(split, high):
            value = values[np.uint64(at)]
            values[np.uint64(at)] = values[np.uint64(low)]
            values[np.uint64(low)] = value
            low += value <= pivot
        if rank < low:
            return pivot
