"""A first schedule without any LP: run a cover that spares the weakest targets until a battery is empty."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, bit
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.genetic import Breeding, WeightUpdate, evolve
from solver.kernels.partial_cover import load
from solver.kernels.routing import Router
from solver.kernels.structures import Costs, Coverage, CoverBuffer, PartialCover
from solver.kernels.swaps import Swaps

_STALE = 1 / 32  # the share of a supply that may be used up before the costs are set again
_EMPTY = 1e3  # the cost of a mode whose battery is empty; a live one costs a few units at most
_PLAIN = 1e-4  # the cost of a mode that watches nothing scarce, so that short covers still win
_STEEP, _BROAD = 32, 4  # powers of scarcity: one singles out the very weakest among thousands, the other ranks the rest
_BROAD_WEIGHT = 0.1  # small, so that it only breaks ties among modes that spare the weakest
_OWED_COST, _OWED_REWARD = 0.02, 0.03  # for an item that is owed time: watching it once pays, and twice does not
_PRESSING_REWARD = 0.1  # outweighs those once the debt nears the lifetime that is left
_LEAST_REWARD, _LEAST_WEIGHT = 1e-3, 1e-7  # smaller ones change no choice, and cost time


class Remaining(NamedTuple):
    left: Array  # [sensor]: battery
    drain: Array  # [mode]
    bound_cost: Array  # [mode]: its cost in the proof of the bound, at most 1
    source: Array  # [sensor]: one of its source modes, or -1
    owed: Array  # [item]: the watch time that it still needs
    horizon: Array  # the lifetime that may remain
    supply: Array  # [item]: scratch
    durations: Array  # [cover]


@kernel
def exhaust(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    router: Router | None,
    swaps: Swaps | None,
    covers: CoverBuffer,
    kept: Array,
    breeding: Breeding,
    fixed: WeightUpdate,
    remaining: Remaining,
    count: int,
    random: Array,
) -> bool:
    """Append up to `count` covers. Returns whether there may be more."""
    fresh = 0.0  # the time for which the costs are still good
    for _ in range(count):
        if fresh <= 0:
            fresh = _set_costs(coverage, costs, remaining)
        _mark_empty(coverage, costs, remaining)
        cover = covers.length[0]
        evolve(coverage, costs, partial, router, swaps, covers, kept, breeding, fixed, random)
        if covers.length[0] == cover:
            return False
        modes = covers.modes[covers.starts[cover] : covers.starts[cover + 1]]
        duration = np.inf
        for mode in modes:
            if remaining.drain[mode] > 0:
                duration = min(duration, remaining.left[coverage.sensor[mode]] / remaining.drain[mode])
        remaining.durations[cover] = duration
        if duration <= 0:
            return False
        remaining.horizon[0] -= duration
        fresh -= duration
        if costs.has_rewards:
            load(coverage, partial, modes, 0, len(modes))
            for item in range(len(remaining.owed)):
                if partial.watched[item >> 6] & bit(item):
                    remaining.owed[item] -= duration
        for mode in modes:
            sensor, used = coverage.sensor[mode], duration * remaining.drain[mode]
            remaining.left[sensor] = remaining.left[sensor] - used if used < remaining.left[sensor] * (1 - 1e-12) else 0
    return True


@inlined
def _scarcity(ratio: float) -> float:
    """From the least supply over a target's own."""
    return ratio**_STEEP + _BROAD_WEIGHT * ratio**_BROAD


@part
def _set_costs(coverage: Coverage, costs: Costs, remaining: Remaining) -> float:
    """A mode costs the scarcity of its targets. An item that is still owed time pays more than that back.

    Returns a time within which no supply changes much, and no debt is paid off.
    """
    weakest, total, life = np.inf, 1e-9, costs.mode
    for mode in range(len(coverage.bits)):
        life[mode] = remaining.left[coverage.sensor[mode]] / remaining.drain[mode]
    for item in range(len(remaining.owed) if costs.has_rewards else coverage.targets):
        supply = 0.0
        if item < coverage.targets or remaining.owed[item] > 0:
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                supply += life[mode]
        remaining.supply[item] = supply
        weakest = min(weakest, supply) if supply > 0 and item < coverage.targets else weakest
    fresh = weakest * _STALE
    for target in range(coverage.targets):
        total += _scarcity(weakest / remaining.supply[target]) if remaining.supply[target] else 0.0
    for mode in range(len(costs.mode)):
        costs.mode[mode] = _PLAIN
    for word in range(len(costs.rewarded)):
        costs.rewarded[word] = NONE
    for item in range(len(remaining.owed) if costs.has_rewards else coverage.targets):
        supply = remaining.supply[item]
        if not supply:
            continue
        weight = _scarcity(weakest / supply) / total if item < coverage.targets else 0.0
        if remaining.owed[item] > 1e-12 * supply:
            scarce = min(1.0, remaining.owed[item] / supply) ** _BROAD
            pressing = min(1.0, remaining.owed[item] / max(remaining.horizon[0], 1e-300))
            weight += _OWED_COST * scarce
            fresh = min(fresh, remaining.owed[item], supply * _STALE)
            costs.reward[item] = _OWED_REWARD * scarce + _PRESSING_REWARD * pressing**2
            if costs.reward[item] > _LEAST_REWARD:
                costs.rewarded[item >> 6] |= bit(item)
        if weight > _LEAST_WEIGHT:
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                costs.mode[mode] += weight
    for mode in range(len(costs.mode) - 1, -1, -1):  # relays first, while their sources' costs are plain
        source = mode if mode < len(coverage.bits) else remaining.source[mode - len(coverage.bits)]
        scarcity = costs.mode[source] if source >= 0 else _PLAIN
        costs.mode[mode] = scarcity + remaining.bound_cost[mode]
    return fresh


@inlined
def _mark_empty(coverage: Coverage, costs: Costs, remaining: Remaining) -> None:
    for mode in range(len(costs.mode)):
        alive = (remaining.left[coverage.sensor[mode]] > 0) | (remaining.drain[mode] == 0)
        costs.mode[mode] = costs.mode[mode] if alive else _EMPTY
