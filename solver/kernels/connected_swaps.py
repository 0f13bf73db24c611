"""The GA's local search with radio links: simulated annealing on one cover, which stays connected in every move.

A *swap* takes a random sensor out of the cover. What is left falls into one or more connected parts. The candidates to
take its place are the sensor itself, in any of its modes, and the nearby sensors that have a link into every part. If
there is only one part, the sensor may also be left without a replacement. So no route ever has to be found.

An *addition* switches on a neighbour of a random node of the cover. That can close a cycle, which a later swap opens
elsewhere, and so the tree can change its shape.

Under a hop limit, a candidate must also leave every sensor with a route that is short enough (see hop_counts.py).

On its way the search may watch too few targets, and pays a penalty for each that it lacks. solver/kernels/penalties.py
adapts the penalties.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import random_below, signed
from solver.kernels.compiler import inlined, part
from solver.kernels.connected_cover import (
    MOST_NEIGHBOURS_ON,
    ConnectedCover,
    LinkedModel,
    Parts,
    Split,
    count_mode,
    joins_all_parts,
    split_at,
    store,
    switch_all_off,
    switch_on,
    unlink,
)
from solver.kernels.hop_counts import NOBODY, HopCounts, count_afresh, forget_behind, keeps_limit, recount
from solver.kernels.penalties import Penalties, adapt_penalties
from solver.kernels.structures import NO_HOP_LIMIT, NO_MODE, Costs, Coverage
from solver.tolerances import COST_TIE, TINY

# While the cover watches too few targets, or targets have rewards, one move in this many tries to add a sensor instead
# of swapping one. Few additions are accepted.
_ADDITION_INTERVAL = 8

# A move draws which sensor to switch on, and may have the option of switching on none. This is that option's score, in
# units of the annealing temperature. Without this bonus, the many sensors that cost next to nothing would outdraw that
# single option, and fill up the covers.
_NOBODY_SCORE = 2.0

# A target may need several watchers. If covers may skip such a target, a new watcher that still leaves it short is
# credited with only this share of the penalty for a missing target. It is small, so sensors gather on the same targets.
_PARTIAL_CREDIT = 0.3


class ConnectedSwaps(NamedTuple):
    """The data, the state and the scratch space of the local search."""

    temperature: float  # for annealing, in units of (cost of the starting cover) / (number of targets to be watched)
    penalties: Penalties
    model: LinkedModel
    cover: ConnectedCover  # it is empty between two searches
    split: Split
    hop_counts: HopCounts  # they are kept up to date only under a hop limit
    has_redundancy: bool  # whether some target must be watched by several sensors at once
    candidates: Array  # [node]: scratch; the sensors among which one move draws
    gain: Array  # [coverage requirement]: scratch; the weighted count of the targets that one more sensor would add
    noise: Array  # standard Gumbel random numbers, read consecutively from a random start; the length is a power of 2


class Scoring(NamedTuple):
    """How a move of the local search scores a mode, which is one way to switch a sensor on.

    score = unit_cost * (penalties for unwatched targets that it saves) + (dual rewards that it earns) - its cost
    """

    costs: Costs
    unit_cost: float  # the cost that a penalty of 1 stands for
    temperature: float  # in the unit of the costs


class _Draw(NamedTuple):
    """The best option so far in a random choice of which sensor to switch on, and how.

    The option with the highest score + temperature * Gumbel noise wins. So each wins with a probability proportional to
    exp(score / temperature): this is the Gumbel-max trick.
    """

    mode: int  # the best option so far, or NO_MODE for switching no sensor on
    score: float  # its noisy score
    noise_index: np.uint64  # the last entry of `ConnectedSwaps.noise` that was used


@part
def anneal_connected(
    coverage: Coverage, costs: Costs, swaps: ConnectedSwaps, best: Array, size: int, moves: int, random: Array
) -> int:
    """Run `moves` moves of simulated annealing, starting from the connected cover `best[:size]`.

    The search may watch too few targets on its way, at a penalty, and adapts the penalties at its end for the next run.
    The cheapest valid cover that the search has met is written back into `best`, and its size is returned.
    """
    cover = swaps.cover
    penalties = swaps.penalties
    load_cover(swaps, costs, best[:size])
    total = TINY
    for position in range(size):
        total += costs.mode[best[position]]
    unit_cost = total / coverage.need[0]
    scoring = Scoring(costs, unit_cost, swaps.temperature * unit_cost)
    best_cost = cover.cost[0]

    for move in range(moves):
        make_move(swaps, scoring, move, random)
        is_valid = True
        for layer in range(len(cover.lack)):
            penalties.met[layer] += cover.lack[layer] <= 0
            is_valid &= cover.lack[layer] <= 0
        if is_valid and cover.cost[0] < best_cost - COST_TIE * total:
            best_cost = cover.cost[0]
            size = store(swaps.model, cover, best)
        if not is_valid and move % _ADDITION_INTERVAL == 0:
            _weigh_unwatched(coverage, swaps)

    switch_all_off(swaps.model, costs, cover)
    adapt_penalties(coverage, penalties, moves)
    return size


@inlined
def load_cover(swaps: ConnectedSwaps, costs: Costs, modes: Array) -> None:
    """Switch on `modes` in `swaps.cover`, which must be empty. They must be connected, and within any hop limit."""
    for mode in modes:
        switch_on(swaps.model, costs, swaps.cover, mode)
    if _has_hop_limit(swaps):
        count_afresh(swaps.model, swaps.cover, swaps.hop_counts)


@inlined
def _has_hop_limit(swaps: ConnectedSwaps) -> bool:
    return swaps.hop_counts.limit != NO_HOP_LIMIT


@inlined
def _weigh_unwatched(coverage: Coverage, swaps: ConnectedSwaps) -> None:
    """Raise the penalty of each unwatched target that every cover must watch."""
    items_per_layer = 64 * coverage.bits.shape[1]
    growth = _ADDITION_INTERVAL * swaps.penalties.weighting
    for layer in range(len(swaps.cover.lack)):
        if swaps.model.needs_all[layer] and swaps.cover.lack[layer] > 0:
            first = layer * items_per_layer
            for item in range(np.uint64(first), np.uint64(first + coverage.targets)):
                swaps.penalties.weight[item] += growth if swaps.cover.missing[item] > 0 else 0.0


@inlined
def make_move(swaps: ConnectedSwaps, scoring: Scoring, move: int, random: Array) -> None:
    """Make one move in `swaps.cover` that keeps it connected: replace or drop a random sensor, or try to add one.

    `move` is the number of this move. An addition is tried at regular intervals, and whenever the cover is empty.
    """
    model = swaps.model
    cover = swaps.cover
    size = cover.size[0]
    noise_index = np.uint64(random_below(random, len(swaps.noise)))
    nobody = _Draw(NO_MODE, scoring.temperature * (_NOBODY_SCORE + swaps.noise[noise_index]), noise_index)

    if not size or (move % _ADDITION_INTERVAL == 0 and _may_gain(cover, scoring.costs)):
        position = random_below(random, size + 1)
        base = len(cover.mode) - 1
        node = signed(cover.sensors[position]) if position < size else base
        added = _draw_near(swaps, scoring, Parts(1, base, node, 0), nobody).mode
        if added != NO_MODE:
            switch_on(model, scoring.costs, cover, added)
            _recount_hops(swaps, added)
        return

    position = random_below(random, size)
    leaving = signed(cover.sensors[position])
    if cover.degree[leaving] > MOST_NEIGHBOURS_ON:
        return
    parts = split_at(model, cover, swaps.split, leaving)
    count_mode(model, scoring.costs, cover, cover.mode[leaving], -1)
    may_drop = parts.number == 1
    if _has_hop_limit(swaps):
        forget_behind(model, cover, swaps.hop_counts, leaving)
        if may_drop and not keeps_limit(model, cover, swaps.hop_counts, NOBODY):
            # Without this sensor the cover would stay connected, but a route would break the hop limit. A replacement
            # is sought next to a node whose route has grown.
            may_drop = False
            parts = Parts(1, leaving, swaps.hop_counts.listed[0], parts.unfinished)
    draw = nobody if may_drop else _Draw(NO_MODE, -np.inf, noise_index)
    draw = _draw_among_modes(swaps, scoring, leaving, draw)
    chosen = _draw_near(swaps, scoring, parts, draw).mode

    if chosen == NO_MODE or model.sensor_of[chosen] != leaving:
        cover.mode[leaving] = NO_MODE
        unlink(model, cover, leaving)
        cover.size[0] -= 1
        cover.sensors[position] = cover.sensors[size - 1]
        if chosen != NO_MODE:
            switch_on(model, scoring.costs, cover, chosen)
    else:
        cover.mode[leaving] = chosen
        count_mode(model, scoring.costs, cover, chosen, 1)
    _recount_hops(swaps, chosen)


@inlined
def _recount_hops(swaps: ConnectedSwaps, mode: int) -> None:
    """Under a hop limit, bring the hop counts up to date after a move that has switched on `mode`, or NO_MODE."""
    if _has_hop_limit(swaps):
        newcomer = NOBODY if mode == NO_MODE else signed(swaps.model.sensor_of[mode])
        recount(swaps.model, swaps.cover, swaps.hop_counts, newcomer)


@inlined
def _may_gain(cover: ConnectedCover, costs: Costs) -> bool:
    """Whether a further sensor could save a penalty or earn a reward."""
    may_gain = costs.has_rewards
    for layer in range(len(cover.lack)):
        may_gain |= cover.lack[layer] > 0
    return may_gain


@inlined
def _draw_near(swaps: ConnectedSwaps, scoring: Scoring, parts: Parts, draw: _Draw) -> _Draw:
    """Let more sensors compete in `draw`, the random choice of a sensor to switch on, and return the winner so far.

    They are the radio neighbours of `parts.anchor` that are off, and that have a link into every connected component
    (part) of the cover. Under a hop limit, they must also keep every route short enough.
    """
    model = swaps.model
    cover = swaps.cover
    # Both filters write every candidate and advance only past those that pass, which avoids unpredictable branches.
    count = 0
    for index in range(np.uint64(model.links.starts[parts.anchor]), np.uint64(model.links.starts[parts.anchor + 1])):
        sensor = model.links.values[index]
        swaps.candidates[np.uint64(count)] = sensor
        count += (cover.mode[sensor] == NO_MODE) & (cover.degree[sensor] >= parts.number)
    if parts.number > 1:
        unchecked = count
        count = 0
        for index in range(np.uint64(unchecked)):
            sensor = swaps.candidates[index]
            swaps.candidates[np.uint64(count)] = sensor
            count += joins_all_parts(model, cover, swaps.split, parts, sensor)
    for index in range(np.uint64(count)):
        sensor = swaps.candidates[index]
        rival = _draw_among_modes(swaps, scoring, sensor, draw)
        # The test of the hop limit takes longer than scoring, so only a sensor that takes the lead is tested.
        needs_test = _has_hop_limit(swaps) and rival.mode != draw.mode
        if needs_test and not keeps_limit(model, cover, swaps.hop_counts, signed(sensor)):
            rival = _Draw(draw.mode, draw.score, rival.noise_index)
        draw = rival
    return draw


@inlined
def _draw_among_modes(swaps: ConnectedSwaps, scoring: Scoring, sensor: int, draw: _Draw) -> _Draw:
    """Score each way in which `sensor` can be on (each mode), with random noise added to the score.

    Return the best of them, or `draw`, the best option so far, if none beats it.
    """
    modes_of = swaps.model.modes_of
    best_mode, best_score, noise_index = draw
    for index in range(np.uint64(modes_of.starts[sensor]), np.uint64(modes_of.starts[sensor + 1])):
        mode = modes_of.values[index]
        noise_index = (noise_index + np.uint64(1)) & np.uint64(len(swaps.noise) - 1)
        score = _worth(swaps, scoring, mode) - scoring.costs.mode[mode] + scoring.temperature * swaps.noise[noise_index]
        if score > best_score:
            best_mode = signed(mode)
            best_score = score
    return _Draw(best_mode, best_score, noise_index)


@inlined
def _worth(swaps: ConnectedSwaps, scoring: Scoring, mode: int) -> float:
    """The gain from switching a sensor on in `mode`: penalties saved on unwatched targets, plus dual rewards earned."""
    model = swaps.model
    cover = swaps.cover
    penalties = swaps.penalties
    first = np.uint64(model.items_of.starts[mode])
    last = np.uint64(model.items_of.starts[mode + 1])
    is_plain = len(cover.lack) == 1 and not (model.needs_all[0] or swaps.has_redundancy or scoring.costs.has_rewards)
    if is_plain:
        gained = 0
        for index in range(first, last):
            gained += cover.missing[model.items_of.values[index]] > 0
        return scoring.unit_cost * penalties.penalty[0] * min(gained, max(cover.lack[0], 0))

    worth = 0.0
    for index in range(first, last):
        item = model.items_of.values[index]
        missing = cover.missing[item]
        if missing > 0:
            layer = model.layer_of[item]
            is_full_credit = missing == 1 or model.needs_all[layer]
            swaps.gain[layer] += penalties.weight[item] if is_full_credit else _PARTIAL_CREDIT
            worth += scoring.costs.reward[item] if missing == 1 else 0.0
    for layer in range(len(cover.lack)):
        # If a coverage requirement (layer) asks only for a number of targets, those beyond that number earn nothing.
        useful = swaps.gain[layer] if model.needs_all[layer] else min(swaps.gain[layer], max(cover.lack[layer], 0))
        worth += scoring.unit_cost * penalties.penalty[layer] * useful
        swaps.gain[layer] = 0.0
    return worth
