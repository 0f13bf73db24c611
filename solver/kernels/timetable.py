"""Simulated annealing on a whole timetable of equal slots. It works on sparse lists, and never overdraws a battery.

A move lifts one sensor out of a block of 64 slots, scores all of them in one vectorised pass over its items, and
puts it back into the best, after adding Gumbel noise. Slots that lack targets pull harder.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.bits import NONE, ONE, bit, lowest, random_below
from solver.kernels.compiler import inlined, kernel

SLOTS = 64  # in a block, so that a word says in which of them a mode is on
_RESOLUTION = 256.0  # of scores, which are counted in targets
_HIGHEST = 6e4  # score; with the resolution, and a slot's number, it must fit 31 bits
_USELESS, _NOISE = 1e-3, 6.0  # a score below this, or below so many temperatures, may be noise alone
_PASSED = 4  # slots that a sensor cannot take, after which no better one is likely
_ADAPTING = 0.05  # how far one move takes the worth of a sensor's token; with more it swings


class Layout(NamedTuple):
    modes: Ragged  # [sensor]
    items: Ragged  # [mode]
    sensor: Array  # [mode]
    drain: Array  # [mode]: the tokens that a slot takes, of which a source at full power takes one
    layer: Array  # [item]
    depth: Array  # [item]
    outer: Ragged  # [sensor]: those that it may forward for, which are its neighbours further from the base
    rooted: Array  # [sensor]: whether it needs no other to reach the base


class Block(NamedTuple):
    slots: Array  # [mode]: where it is on, as bits
    sources: Array  # [item, slot]: the sources that watch it
    lack: Array  # [layer, slot]
    pull: Array  # [layer, slot]: added to the weight of its targets
    closed: Array  # [slot]: a forbidding score, beyond the block's last slot
    on: Array  # [sensor], as bits; this and the next two serve connectivity
    inner: Array  # [sensor, slot]: how many that are on could forward for it
    served: Array  # [sensor]: where any could, as bits


class Shared(NamedTuple):
    """What all blocks have in common."""

    left: Array  # [sensor]: tokens
    worth: Array  # [sensor]: of a token, if its modes drain at different rates
    concern: Array  # [sensor]: its own factor on the penalty for being stranded
    short: Array  # [item]: the slots that it still needs
    bonus: Array  # [item]: for watching it while it is short
    waste: Array  # [item]: the penalty for watching it twice, if it has little time to spare
    weight: Array  # [layer]: of a target
    stiffness: Array  # [layer]: how much that grows with each target that a slot lacks
    early: Array  # [layer]: the share of a target's weight for a source that leaves it short of its depth
    noise: Array
    force: Array  # the rest is scratch space, by slot
    base: Array
    score: Array
    best: Array
    utmost: Array  # the best score, and its mode, if tokens were worth nothing
    choice: Array
    strongest: Array
    rank: Array


class Heat(NamedTuple):
    temperature: float
    stranding: float  # the penalty for a sensor that no other forwards for
    least_lack: float  # lacks below this count as this
    share: float  # of its spare tokens that a sensor may spend in this block


@inlined
def _switch(layout: Layout, block: Block, shared: Shared, mode: int, slot: np.uint64, step: int) -> None:
    for at in range(layout.items.starts[mode], layout.items.starts[mode + 1]):
        item = layout.items.values[np.uint64(at)]
        count = block.sources[item, slot]
        block.sources[item, slot] = count + step
        change = step * (count + (step > 0) == layout.depth[item])
        block.lack[layout.layer[item], slot] -= change
        shared.short[item] -= change
    block.slots[mode] ^= ONE << slot
    if len(block.on):
        sensor = layout.sensor[mode]
        block.on[sensor] ^= ONE << slot
        for at in range(layout.outer.starts[sensor], layout.outer.starts[sensor + 1]):
            other = layout.outer.values[np.uint64(at)]
            count = block.inner[other, slot]
            block.inner[other, slot] = count + step
            block.served[other] ^= np.uint64(count == (step < 0)) << slot


@kernel
def load(layout: Layout, block: Block, shared: Shared, words: Array) -> None:
    for mode in range(len(words)):
        bits = words[mode]
        while bits:
            _switch(layout, block, shared, mode, np.uint64(lowest(bits)), 1)
            shared.left[layout.sensor[mode]] -= layout.drain[mode]
            bits &= bits - ONE


@kernel
def rearrange(words: Array, places: Ragged, out: Array) -> None:
    """Copy each slot of `words` to its `places` in `out`, which count a block's bits and then the next block's."""
    for block in range(len(words)):
        for mode in range(words.shape[1]):
            bits = words[block, mode]
            while bits:
                slot = lowest(bits) * len(words) + block
                for at in range(places.starts[slot], places.starts[slot + 1]):
                    place = places.values[np.uint64(at)]
                    out[place // SLOTS, mode] |= bit(place)
                bits &= bits - ONE


@kernel
def unload(words: Array, ends: Array, out: Array) -> None:
    """List the modes that are on, for each slot from its entry in `ends`. With no room, only count them."""
    for block in range(len(words)):
        for mode in range(words.shape[1]):
            bits = words[block, mode]
            while bits:
                slot = lowest(bits) * len(words) + block
                if len(out):
                    out[ends[slot]] = mode
                ends[slot] += 1
                bits &= bits - ONE


@kernel
def sweep(layout: Layout, block: Block, shared: Shared, sensors: Array, heat: Heat, random: Array) -> None:
    """Move each of `sensors` once."""
    for sensor in sensors:
        first, last = layout.modes.starts[sensor], layout.modes.starts[sensor + 1]
        lifted, cheapest = 0.0, 1.0
        for at in range(first, last):
            mode = layout.modes.values[np.uint64(at)]
            cheapest = min(cheapest, layout.drain[mode])
            while block.slots[mode]:
                _switch(layout, block, shared, mode, np.uint64(lowest(block.slots[mode])), -1)
                lifted += layout.drain[mode]
        allowed = lifted + heat.share * shared.left[sensor]
        shared.left[sensor] += lifted
        if shared.left[sensor] >= cheapest:
            _score(layout, block, shared, sensor, heat, cheapest < 1, random)
            allowed = _place(layout, block, shared, sensor, allowed, cheapest, heat.temperature)
            if cheapest < 1:
                _upgrade(layout, block, shared, sensor, allowed)


@inlined
def _score(layout: Layout, block: Block, shared: Shared, sensor: int, heat: Heat, mixed: bool, random: Array) -> None:
    """For each slot, the sensor's best mode and its score."""
    force, base, score, best, choice = shared.force, shared.base, shared.score, shared.best, shared.choice
    temperature, least = np.float32(heat.temperature), np.float32(heat.least_lack)
    for layer in range(len(force)):
        weight, stiffness = shared.weight[layer], shared.stiffness[layer]
        for slot in range(SLOTS):
            pull = weight + block.pull[layer, slot] + stiffness * max(np.float32(block.lack[layer, slot]), least)
            force[layer, slot] = max(pull, np.float32(0))
    for slot in range(SLOTS):
        base[slot], best[slot], shared.utmost[slot] = block.closed[slot], -_HIGHEST, -_HIGHEST
    if len(block.on):
        _score_routes(layout, block, shared, sensor, heat.stranding)
    for at in range(layout.modes.starts[sensor], layout.modes.starts[sensor + 1]):
        mode = layout.modes.values[np.uint64(at)]
        draws = np.uint64(random_below(random, len(shared.noise) - SLOTS))
        cost = np.float32(shared.worth[sensor] * layout.drain[mode])
        for slot in range(SLOTS):
            score[slot] = base[slot] - cost + temperature * shared.noise[draws + np.uint64(slot)]
        for entry in range(layout.items.starts[mode], layout.items.starts[mode + 1]):
            item = layout.items.values[np.uint64(entry)]
            layer, bonus = layout.layer[item], shared.bonus[item] * np.float32(shared.short[item] > 0)
            loss = -shared.waste[item]
            last = np.uint8(layout.depth[item] - 1)
            for slot in range(SLOTS):
                score[slot] += force[layer, slot] + bonus if block.sources[item, slot] == last else loss
            if last:
                for slot in range(SLOTS):
                    early = shared.early[layer] * (force[layer, slot] + bonus) - loss
                    score[slot] += early if block.sources[item, slot] < last else np.float32(0)
        for slot in range(SLOTS):
            choice[slot] = np.int32(mode) if score[slot] > best[slot] else choice[slot]
            best[slot] = max(best[slot], score[slot])
        for slot in range(SLOTS if mixed else 0):
            better = score[slot] + cost > shared.utmost[slot]
            shared.strongest[slot] = np.int32(mode) if better else shared.strongest[slot]
            shared.utmost[slot] = max(shared.utmost[slot], score[slot] + cost)


@inlined
def _score_routes(layout: Layout, block: Block, shared: Shared, sensor: int, penalty: float) -> None:
    base, own = shared.base, np.float32(penalty * shared.concern[sensor])
    stranded = NONE if layout.rooted[sensor] else ~block.served[sensor]
    for slot in range(SLOTS):
        base[slot] -= own if stranded >> np.uint64(slot) & ONE else np.float32(0)
    for at in range(layout.outer.starts[sensor], layout.outer.starts[sensor + 1]):
        other = layout.outer.values[np.uint64(at)]
        stranded = block.on[other] & ~block.served[other]
        while stranded:
            base[lowest(stranded)] += penalty * shared.concern[other]
            stranded &= stranded - ONE


@inlined
def _place(
    layout: Layout, block: Block, shared: Shared, sensor: int, allowed: float, cheapest: float, temperature: float
) -> float:
    """Take the best slots while the tokens last: those worth their tokens, then any that are of real use.

    Returns what is left of `allowed`.
    """
    rank, best, worth = shared.rank, shared.best, shared.worth[sensor]
    for slot in range(SLOTS):
        level = np.int32(min(best[slot], np.float32(_HIGHEST)) * np.float32(_RESOLUTION))
        rank[slot] = level << np.int32(6) | np.int32(slot)
    margin, passed = 0.0, 0  # by how much the first slot left out beats the worth of a token, or falls short
    while passed < _PASSED and (shared.left[sensor] >= cheapest or (cheapest < 1 and not margin)):
        top = np.int32(-(2**31))
        for slot in range(SLOTS):
            top = max(top, np.int32(rank[slot]))
        chosen = np.uint64(top & 63)
        mode, net, rank[chosen] = shared.choice[chosen], best[chosen], -(2**31) + chosen
        best[chosen], drain = -_HIGHEST, layout.drain[mode]
        if net + worth <= _USELESS:
            margin = margin or -worth
            break
        fits = drain <= shared.left[sensor] and (allowed > 0 or not drain)
        if not margin and drain and fits != (net > _USELESS):
            margin = net / drain
        if fits and (net > _USELESS or net + worth * drain > _USELESS + _NOISE * temperature):
            _switch(layout, block, shared, mode, chosen, 1)
            shared.left[sensor] -= drain
            allowed -= drain
        else:
            passed += 1
    if cheapest < 1:
        shared.worth[sensor] = max(worth + _ADAPTING * (1 + worth) * np.sign(margin), 0.0)
    return allowed


@inlined
def _upgrade(layout: Layout, block: Block, shared: Shared, sensor: int, allowed: float) -> None:
    """Spend what is too little for another slot on stronger modes."""
    for mode in layout.modes.values[layout.modes.starts[sensor] : layout.modes.starts[sensor + 1]]:
        bits = block.slots[mode]
        while bits:
            slot = np.uint64(lowest(bits))
            bits &= bits - ONE
            dearer = layout.drain[shared.strongest[slot]] - layout.drain[mode]
            if 0 < dearer <= shared.left[sensor] and allowed > 0:
                _switch(layout, block, shared, mode, slot, -1)
                _switch(layout, block, shared, shared.strongest[slot], slot, 1)
                shared.left[sensor] -= dearer
                allowed -= dearer
