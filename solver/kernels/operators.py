"""Operators that use the prices: repair by price per new target, and prune the dearest first."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, lowest, random_below, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import (
    add,
    append_cover,
    count_beyond,
    force,
    is_redundant,
    lacking_layer,
    load,
    random_watcher,
    recount,
    reward_beyond,
    take_out,
    unwatched_item,
)
from solver.kernels.routing import Router, connect
from solver.kernels.structures import Costs, Coverage, CoverBuffer, PartialCover

_FREE = 1e-13  # added to every cost, so that the free modes are ranked by what they watch
_TURNS = 50  # how often one repair may turn a sensor that is on already
_COMPARED = 3  # where targets may be left out, up to this many are compared, so as not to be led to a dear one


class Repair(NamedTuple):
    shunned: int  # a mode to take only when nothing else will do, or -1
    noise: float  # on the comparison of modes
    budget: float  # for the modes that are added; the repair gives up rather than exceed it


@part
def repair(coverage: Coverage, costs: Costs, partial: PartialCover, how: Repair, random: Array) -> bool:
    """Add sources until every layer has its targets."""
    turns, budget = 0, how.budget
    while True:
        layer = lacking_layer(partial)
        if layer < 0:
            return True
        best, rate, item = -1, np.inf, -1
        for _ in range(1 if coverage.need[layer] == coverage.targets else 1 + random_below(random, _COMPARED)):
            item = unwatched_item(coverage, partial, layer, random)
            if item < 0:
                return False
            best, rate = _best_watcher(
                coverage, costs, partial, item, Repair(how.shunned, how.noise, budget), random, best, rate
            )
        if best < 0:
            best = np.int64(random_watcher(coverage, item, random))  # type: ignore[assignment]
            turns += partial.on[coverage.sensor[best]]
            if turns > _TURNS or (costs.mode[best] > budget and not partial.on[coverage.sensor[best]]):
                return False
        if not partial.on[coverage.sensor[best]]:
            budget -= costs.mode[best]
        force(coverage, partial, best)


@inlined
def _best_watcher(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    item: int,
    how: Repair,
    random: Array,
    best: int,
    best_rate: float,
) -> tuple[int, float]:
    plain = coverage.layers.shape[1] == 1 and not costs.has_rewards
    for at in range(coverage.watcher_starts[item], coverage.watcher_starts[item + 1]):
        mode = coverage.watchers[np.uint64(at)]
        cost = costs.mode[mode] + _FREE
        if cost > min(how.budget, best_rate * partial.lack[0] if plain else np.inf):
            continue
        gain = max(0, min(count_beyond(coverage, mode, 0, partial.watched), partial.lack[0]))
        if not plain:
            for i in range(1, coverage.layers.shape[1]):
                layer = coverage.layers[mode, i]
                if partial.lack[layer] > 0:
                    gain += min(count_beyond(coverage, mode, layer, partial.watched), partial.lack[layer])
            if costs.has_rewards:
                cost -= reward_beyond(coverage, costs, mode, partial.watched)
        if cost < best_rate * gain and mode != how.shunned and not partial.on[coverage.sensor[mode]]:
            rate = (cost + abs(cost) * how.noise * uniform(random)) / gain
            if rate < best_rate:
                best, best_rate = np.int64(mode), rate  # type: ignore[assignment]
    return best, best_rate


@part
def enrich(coverage: Coverage, costs: Costs, partial: PartialCover, shunned: int, random: Array) -> None:
    """Add the sources that earn more than they cost."""
    words = len(partial.watched)
    shift = random_below(random, words)
    for i in range(words):
        word = (i + shift) % words
        bits = costs.rewarded[word] & ~partial.watched[word]
        while bits:
            item = 64 * word + lowest(bits)
            best, best_profit = -1, 0.0
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                profit = reward_beyond(coverage, costs, mode, partial.watched) - costs.mode[mode]
                if profit > best_profit and mode != shunned and not partial.on[coverage.sensor[mode]]:
                    best, best_profit = np.int64(mode), profit  # type: ignore[assignment]
            if best >= 0:
                add(coverage, partial, best)
            bits &= (bits - ONE) & ~partial.watched[word]


@part
def prune(coverage: Coverage, costs: Costs, partial: PartialCover) -> None:
    """Switch off the redundant sources, the dearest first, but none that pays for itself."""
    while True:
        dearest, most = -1, -_FREE
        for at in range(partial.size[0]):
            mode = partial.modes[at]
            if costs.mode[mode] > most and is_redundant(coverage, partial, mode):
                saving = costs.mode[mode]
                if costs.has_rewards:
                    saving -= reward_beyond(coverage, costs, mode, partial.twice)
                if saving > most:
                    dearest, most = at, saving
        if dearest < 0:
            return
        take_out(coverage, partial, dearest)
        recount(coverage, partial)


@kernel
def tidy(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    router: Router | None,
    covers: CoverBuffer,
    out: CoverBuffer,
    random: Array,
) -> None:
    """Prune each of `covers`, and connect it afresh."""
    for cover in range(covers.length[0]):
        load(coverage, partial, covers.modes, covers.starts[cover], covers.starts[cover + 1])
        prune(coverage, costs, partial)
        if router is not None:  # noqa: SIM102 (numba drops this branch only if the test stands alone)
            if not connect(coverage, costs.mode, partial, router, np.inf, random):
                continue
        append_cover(out, partial.modes, partial.size[1])
