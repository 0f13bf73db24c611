"""A first schedule without any LP: run a cover that spares the weakest targets until a battery is empty."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import NONE, bit
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.draft import load
from solver.kernels.evolve import Effort, Walk, evolve
from solver.kernels.routing import Router
from solver.kernels.structures import Coverage, Draft, Shelf, Tariff

_STALE = 1 / 32  # the share of a supply that may be used up before the tariff is set again
_EMPTY = 1e3  # the cost of a mode whose battery is empty; a live one costs a few units at most


class Reserves(NamedTuple):
    left: Array  # [sensor]: battery
    drain: Array  # [mode]
    guide: Array  # [mode]: its cost in the proof of the bound, at most 1
    source: Array  # [sensor]: one of its source modes, or -1
    owed: Array  # [item]: the watch time that it still needs
    horizon: Array  # the lifetime that may remain
    supply: Array  # [item]: scratch
    durations: Array  # [cover]


@kernel
def drain(
    coverage: Coverage,
    tariff: Tariff,
    draft: Draft,
    router: Router | None,
    covers: Shelf,
    kept: Array,
    effort: Effort,
    still: Walk,
    reserves: Reserves,
    count: int,
    random: Array,
) -> bool:
    """Append up to `count` covers. Returns whether there may be more."""
    fresh = 0.0  # the time for which the tariff is still good
    for _ in range(count):
        if fresh <= 0:
            fresh = _set_tariff(coverage, tariff, reserves)
        _mark_empty(coverage, tariff, reserves)
        cover = covers.length[0]
        evolve(coverage, tariff, draft, router, covers, kept, effort, still, random)
        if covers.length[0] == cover:
            return False
        modes = covers.modes[covers.starts[cover] : covers.starts[cover + 1]]
        duration = np.inf
        for mode in modes:
            if reserves.drain[mode] > 0:
                duration = min(duration, reserves.left[coverage.sensor[mode]] / reserves.drain[mode])
        reserves.durations[cover] = duration
        if duration <= 0:
            return False
        reserves.horizon[0] -= duration
        fresh -= duration
        if tariff.has_rewards:
            load(coverage, draft, modes, 0, len(modes))
            for item in range(len(reserves.owed)):
                if draft.watched[item >> 6] & bit(item):
                    reserves.owed[item] -= duration
        for mode in modes:
            sensor, used = coverage.sensor[mode], duration * reserves.drain[mode]
            reserves.left[sensor] = reserves.left[sensor] - used if used < reserves.left[sensor] * (1 - 1e-12) else 0
    return True


@inlined
def _scarcity(ratio: float) -> float:
    """From the least supply over a target's own. The steep term makes the very weakest stand out among thousands."""
    return ratio**32 + 0.1 * ratio**4


@part
def _set_tariff(coverage: Coverage, tariff: Tariff, reserves: Reserves) -> float:
    """A mode costs the scarcity of its targets. An item that is still owed time pays more than that back.

    Returns a time within which no supply changes much, and no debt is paid off.
    """
    weakest, total, life = np.inf, 1e-9, tariff.cost
    for mode in range(len(coverage.bits)):
        life[mode] = reserves.left[coverage.sensor[mode]] / reserves.drain[mode]
    for item in range(len(reserves.owed) if tariff.has_rewards else coverage.targets):
        supply = 0.0
        if item < coverage.targets or reserves.owed[item] > 0:
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                supply += life[mode]
        reserves.supply[item] = supply
        weakest = min(weakest, supply) if supply > 0 and item < coverage.targets else weakest
    fresh = weakest * _STALE
    for target in range(coverage.targets):
        total += _scarcity(weakest / reserves.supply[target]) if reserves.supply[target] else 0.0
    for mode in range(len(tariff.cost)):
        tariff.cost[mode] = 1e-4
    for word in range(len(tariff.rewarded)):
        tariff.rewarded[word] = NONE
    for item in range(len(reserves.owed) if tariff.has_rewards else coverage.targets):
        supply = reserves.supply[item]
        if not supply:
            continue
        weight = _scarcity(weakest / supply) / total if item < coverage.targets else 0.0
        if reserves.owed[item] > 1e-12 * supply:
            scarce = min(1.0, reserves.owed[item] / supply) ** 4
            pressing = min(1.0, reserves.owed[item] / max(reserves.horizon[0], 1e-300))
            weight += 0.02 * scarce
            fresh = min(fresh, reserves.owed[item], supply * _STALE)
            tariff.reward[item] = 0.03 * scarce + 0.1 * pressing**2
            if tariff.reward[item] > 1e-3:
                tariff.rewarded[item >> 6] |= bit(item)
        if weight > 1e-7:
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                tariff.cost[mode] += weight
    for mode in range(len(tariff.cost) - 1, -1, -1):  # relays first, while their sources' costs are plain
        source = mode if mode < len(coverage.bits) else reserves.source[mode - len(coverage.bits)]
        scarcity = tariff.cost[source] if source >= 0 else 1e-4
        tariff.cost[mode] = scarcity + reserves.guide[mode]
    return fresh


@inlined
def _mark_empty(coverage: Coverage, tariff: Tariff, reserves: Reserves) -> None:
    for mode in range(len(tariff.cost)):
        alive = (reserves.left[coverage.sensor[mode]] > 0) | (reserves.drain[mode] == 0)
        tariff.cost[mode] = tariff.cost[mode] if alive else _EMPTY
