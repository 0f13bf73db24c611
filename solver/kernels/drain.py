"""A first schedule without any LP: run a cover that spares the weakest targets until a battery is empty."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, lowest
from solver.kernels.compiler import kernel, part
from solver.kernels.evolve import Effort, Walk, evolve
from solver.kernels.routing import Router
from solver.kernels.structures import Coverage, Draft, Shelf, Tariff

_EMPTY = 1e3  # the cost of a mode whose battery is empty; a live one costs 2 at the most


class Reserves(NamedTuple):
    left: Array  # [sensor]: battery
    drain: Array  # [mode]
    guide: Array  # [mode]: its cost in the proof of the bound, at most 1
    source: Array  # [sensor]: one of its source modes, or -1
    weight: Array  # [target]: scratch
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
    for _ in range(count):
        _set_costs(coverage, tariff.cost, reserves)
        cover = covers.count[0]
        evolve(coverage, tariff, draft, router, covers, kept, effort, still, random)
        if covers.count[0] == cover:
            return False
        modes = covers.modes[covers.starts[cover] : covers.starts[cover + 1]]
        duration = np.inf
        for mode in modes:
            if reserves.drain[mode] > 0:
                duration = min(duration, reserves.left[coverage.sensor[mode]] / reserves.drain[mode])
        reserves.durations[cover] = duration
        if duration <= 0:
            return False
        for mode in modes:
            sensor, used = coverage.sensor[mode], duration * reserves.drain[mode]
            reserves.left[sensor] = reserves.left[sensor] - used if used < reserves.left[sensor] * (1 - 1e-12) else 0
    return True


@part
def _set_costs(coverage: Coverage, cost: Array, reserves: Reserves) -> None:
    """A mode costs the scarcity of its targets."""
    weakest = np.inf
    for target in range(coverage.targets):
        supply = 0.0
        for at in range(coverage.watcher_starts[target], coverage.watcher_starts[target + 1]):
            supply += reserves.left[coverage.sensor[coverage.watchers[at]]]
        reserves.weight[target] = supply
        if supply > 0:
            weakest = min(weakest, supply)
    total = 1e-9
    for target in range(coverage.targets):
        reserves.weight[target] = (weakest / reserves.weight[target]) ** 4 if reserves.weight[target] else 0.0
        total += reserves.weight[target]
    for mode in range(len(cost)):
        source = mode if mode < len(coverage.bits) else reserves.source[mode - len(coverage.bits)]
        scarcity = 1e-4
        for word in range(coverage.bits.shape[1] if source >= 0 else 0):
            bits = coverage.bits[source, word]
            while bits:
                scarcity += reserves.weight[64 * word + lowest(bits)] / total
                bits &= bits - ONE
        alive = reserves.left[coverage.sensor[mode]] > 0 or reserves.drain[mode] == 0
        cost[mode] = scarcity + reserves.guide[mode] if alive else _EMPTY
