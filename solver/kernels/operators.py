"""Operators that use the prices: repair by price per new target, and prune the dearest first."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import ONE, below, lowest, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.draft import (
    add,
    count_beyond,
    force,
    is_redundant,
    lacking_layer,
    load,
    random_watcher,
    recount,
    reward_beyond,
    shelve,
    take_out,
    unwatched_item,
)
from solver.kernels.routing import Router, connect
from solver.kernels.structures import Coverage, Draft, Shelf, Tariff

_FREE = 1e-13  # added to every cost, so that the free modes are ranked by what they watch
_TURNS = 50  # how often one repair may turn a sensor that is on already


class Repair(NamedTuple):
    shunned: int  # a mode to take only when nothing else will do, or -1
    noise: float  # on the comparison of modes
    budget: float  # for the modes that are added; the repair gives up rather than exceed it


@part
def repair(coverage: Coverage, tariff: Tariff, draft: Draft, how: Repair, random: Array) -> bool:
    """Add sources until every layer has its targets."""
    turns, budget = 0, how.budget
    while True:
        layer = lacking_layer(draft)
        if layer < 0:
            return True
        best, rate, item = -1, np.inf, -1
        # Where some targets may be left out, compare a few, so as not to be led to a dear one.
        for _ in range(1 if coverage.need[layer] == coverage.targets else 1 + below(random, 3)):
            item = unwatched_item(coverage, draft, layer, random)
            if item < 0:
                return False
            best, rate = _best_watcher(
                coverage, tariff, draft, item, Repair(how.shunned, how.noise, budget), random, best, rate
            )
        if best < 0:
            best = np.int64(random_watcher(coverage, item, random))  # type: ignore[assignment]
            turns += draft.on[coverage.sensor[best]]
            if turns > _TURNS or (tariff.cost[best] > budget and not draft.on[coverage.sensor[best]]):
                return False
        if not draft.on[coverage.sensor[best]]:
            budget -= tariff.cost[best]
        force(coverage, draft, best)


@inlined
def _best_watcher(
    coverage: Coverage, tariff: Tariff, draft: Draft, item: int, how: Repair, random: Array, best: int, best_rate: float
) -> tuple[int, float]:
    plain = coverage.layers.shape[1] == 1 and not tariff.has_rewards
    for at in range(coverage.watcher_starts[item], coverage.watcher_starts[item + 1]):
        mode = coverage.watchers[np.uint64(at)]
        cost = tariff.cost[mode] + _FREE
        if cost > min(how.budget, best_rate * draft.lack[0] if plain else np.inf):
            continue
        gain = max(0, min(count_beyond(coverage, mode, 0, draft.watched), draft.lack[0]))
        if not plain:
            for i in range(1, coverage.layers.shape[1]):
                layer = coverage.layers[mode, i]
                if draft.lack[layer] > 0:
                    gain += min(count_beyond(coverage, mode, layer, draft.watched), draft.lack[layer])
            if tariff.has_rewards:
                cost -= reward_beyond(coverage, tariff, mode, draft.watched)
        if cost < best_rate * gain and mode != how.shunned and not draft.on[coverage.sensor[mode]]:
            rate = (cost + abs(cost) * how.noise * uniform(random)) / gain
            if rate < best_rate:
                best, best_rate = np.int64(mode), rate  # type: ignore[assignment]
    return best, best_rate


@part
def enrich(coverage: Coverage, tariff: Tariff, draft: Draft, shunned: int, random: Array) -> None:
    """Add the sources that earn more than they cost."""
    words = len(draft.watched)
    shift = below(random, words)
    for i in range(words):
        word = (i + shift) % words
        bits = tariff.rewarded[word] & ~draft.watched[word]
        while bits:
            item = 64 * word + lowest(bits)
            best, best_profit = -1, 0.0
            for mode in coverage.watchers[coverage.watcher_starts[item] : coverage.watcher_starts[item + 1]]:
                profit = reward_beyond(coverage, tariff, mode, draft.watched) - tariff.cost[mode]
                if profit > best_profit and mode != shunned and not draft.on[coverage.sensor[mode]]:
                    best, best_profit = np.int64(mode), profit  # type: ignore[assignment]
            if best >= 0:
                add(coverage, draft, best)
            bits &= (bits - ONE) & ~draft.watched[word]


@part
def prune(coverage: Coverage, tariff: Tariff, draft: Draft) -> None:
    """Switch off the redundant sources, the dearest first, but none that pays for itself."""
    while True:
        dearest, most = -1, -_FREE
        for at in range(draft.size[0]):
            mode = draft.modes[at]
            if tariff.cost[mode] > most and is_redundant(coverage, draft, mode):
                saving = tariff.cost[mode]
                if tariff.has_rewards:
                    saving -= reward_beyond(coverage, tariff, mode, draft.twice)
                if saving > most:
                    dearest, most = at, saving
        if dearest < 0:
            return
        take_out(coverage, draft, dearest)
        recount(coverage, draft)


@kernel
def tidy(
    coverage: Coverage, tariff: Tariff, draft: Draft, router: Router | None, covers: Shelf, out: Shelf, random: Array
) -> None:
    """Prune each of `covers`, and connect it afresh."""
    for cover in range(covers.length[0]):
        load(coverage, draft, covers.modes, covers.starts[cover], covers.starts[cover + 1])
        prune(coverage, tariff, draft)
        if router is not None:  # noqa: SIM102 (numba drops this branch only if the test stands alone)
            if not connect(coverage, tariff.cost, draft, router, np.inf, random):
                continue
        shelve(out, draft.modes, draft.size[1])
