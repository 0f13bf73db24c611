"""Puts the covers of a solution in the order in which the network is to run them. The lifetime does not depend on it.

The order "switches" keeps each cover whole, and makes sensors switch seldom. The order "outage" cuts the covers into
*pieces*, and interleaves those to shorten the *outages*: the stretches of time in which a target is not watched. A
local search then swaps pieces to lower the *penalty*, which is the sum of the eighth powers of all outages.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np

from instances import Cover, Network, Solution, limits
from instances.ordering import Order, calm_order
from instances.ragged import Array
from instances.watching import watched_by_covers
from solver.kernels.bits import random_state
from solver.kernels.outages import Pieces, break_outage, measure_outages
from solver.stop import Stop

# Without slots, ever shorter pieces would give ever shorter outages. So covers are only cut until no piece is longer
# than the lifetime divided by this. A user who wants another length of piece sets a slot.
_PIECES_WITHOUT_SLOTS = 100
# If the lifetime has more slots than this, a piece lasts several slots. Nobody could load more pieces into a sensor.
_MOST_PIECES = 50_000
# An activity is one sensor's entry in one cover. Cutting adds at most this many, so that the file can still be read.
_MOST_ADDED_ACTIVITIES = limits.ACTIVITIES // 4
# A round of the search draws _ATTACKS targets, and tries up to _TRIES swaps to shorten the longest outage of each.
_ATTACKS = 64
_TRIES = 32
# The search ends after _PATIENCE rounds in which the penalty has not fallen by the share _PROGRESS.
_PATIENCE = 30
_PROGRESS = 0.01
# It also ends after this many look-ups of whether a cover watches a target, which take a few seconds.
_MOST_WORK = 2 * 10**9


def in_order(network: Network, solution: Solution, order: Order, stop: Stop, fixed: int = 0) -> Solution:
    """Return the solution with its schedule in this order. Its first `fixed` covers stay as they are.

    The search for short outages returns the best order so far once `stop` is due.
    """
    head, tail = solution.schedule[:fixed], solution.schedule[fixed:]
    calm = calm_order(replace(solution, schedule=tail) if fixed else solution)
    solution = replace(solution, schedule=head + tuple(tail[cover] for cover in calm))
    if order == "switches" or len(tail) < 2 or solution.rules.needed(network) == len(network.targets):
        return solution
    return replace(solution, schedule=_with_short_outages(network, solution, stop, fixed))


def _with_short_outages(network: Network, solution: Solution, stop: Stop, fixed: int) -> tuple[Cover, ...]:
    """The interleaved schedule, or the given one if interleaving does not shorten its outages."""
    schedule, slot = solution.schedule, solution.rules.slot
    misses = ~np.array(list(watched_by_covers(network, solution)))
    # No order changes the outage of a target that is watched always or never.
    misses = np.ascontiguousarray(misses[:, misses.any(axis=0) & ~misses.all(axis=0)])
    if not misses.size:
        return schedule
    unit = slot or solution.lifetime / _PIECES_WITHOUT_SLOTS  # of the pieces' lengths
    lengths = np.array([cover.duration for cover in schedule]) / unit
    whole = Pieces(misses, np.arange(len(schedule)), lengths.round() if slot else lengths, fixed)
    sizes = np.array([len(cover.active) for cover in schedule])

    random = np.random.RandomState((solution.seed or 0) % 2**32)
    pieces = _searched(_spread(whole, _piece_counts(whole, sizes), bool(slot), random), bool(slot), stop, random)
    if _score(pieces)[:2] >= _score(whole)[:2]:
        return schedule
    interleaved = list(schedule[:fixed])
    in_sequence = zip(pieces.covers[fixed:].tolist(), pieces.lengths[fixed:].tolist(), strict=True)
    for cover, run in groupby(in_sequence, key=lambda piece: piece[0]):
        duration = sum(length for _, length in run) * unit
        # Three slots of 0.1 last 0.3, and not 0.30000000000000004.
        interleaved.append(Cover(float(f"{duration:.15g}"), schedule[cover].active))
    return tuple(interleaved)


def _piece_counts(whole: Pieces, sizes: Array) -> Array:
    """[cover]: into how many pieces to cut it. A piece lasts one unit at most, unless that would make too many.

    The unit is that of `whole.lengths`: a slot, if the rules have one. `sizes` has each cover's number of activities.
    """
    lengths = whole.lengths.copy()
    lengths[: whole.first_free] = 0
    longest_piece = max(1.0, lengths.sum() / _MOST_PIECES, lengths @ sizes / _MOST_ADDED_ACTIVITIES)
    return np.ceil(lengths / longest_piece).astype(int).clip(1)


def _spread(whole: Pieces, counts: Array, in_slots: bool, random: np.random.RandomState) -> Pieces:
    """Cut cover c into `counts[c]` about equal pieces, and space those evenly over the lifetime at a random offset."""
    covers = whole.covers.repeat(counts)
    ranks = np.arange(len(covers)) - (counts.cumsum() - counts)[covers]  # [piece]: its index within its cover
    lengths = (whole.lengths / counts)[covers]
    if in_slots:
        quotients, remainders = np.divmod(whole.lengths, counts)
        lengths = quotients[covers] + (ranks < remainders[covers])
    moments = (ranks + random.random_sample(len(counts))[covers]) / counts[covers]
    moments[: whole.first_free] = -1
    sequence = np.argsort(moments, kind="stable")
    return whole._replace(covers=covers[sequence], lengths=lengths[sequence])


def _searched(pieces: Pieces, in_slots: bool, stop: Stop, random: np.random.RandomState) -> Pieces:
    """Improve the order of `pieces` in place, and return a copy of the order that had the shortest longest outage."""
    least = _least_outages(pieces, in_slots)
    state = random_state(random.randint(2**31))
    scratch = np.zeros(len(pieces.covers), np.int64)
    best, best_score = pieces, (np.inf, np.inf)
    penalty_to_beat, idle_rounds, work = np.inf, 0, 0
    while True:
        longest, penalty, outages = _score(pieces)
        if (longest, penalty) < best_score:
            best = pieces._replace(covers=pieces.covers.copy(), lengths=pieces.lengths.copy())
            best_score = longest, penalty
        idle_rounds += 1
        if penalty < penalty_to_beat:
            penalty_to_beat, idle_rounds = penalty * (1 - _PROGRESS), 0
        improvable = np.flatnonzero(outages > least)
        if not len(improvable) or idle_rounds > _PATIENCE or work > _MOST_WORK or stop.is_due:
            return best
        # The target with the k-th longest outage is attacked with a chance in proportion to 1 / k. So the others get
        # their turns even if the longest outage cannot be shortened.
        improvable = improvable[np.argsort(-outages[improvable], kind="stable")]
        weights = 1 / np.arange(1, len(improvable) + 1)
        work += len(pieces.covers) * len(outages)
        for target in random.choice(improvable, _ATTACKS, p=weights / weights.sum()).tolist():
            if not stop.is_due:
                work += break_outage(pieces, target, _TRIES, scratch, state)


def _least_outages(pieces: Pieces, in_slots: bool) -> Array:
    """[target]: a lower bound on its longest outage. If k pieces watch it, it has at most k + 1 outages."""
    cover_count = len(pieces.misses)
    missed_time = np.einsum("c,ct->t", np.bincount(pieces.covers, pieces.lengths, cover_count), pieces.misses)
    missing_pieces = np.einsum("c,ct->t", np.bincount(pieces.covers, minlength=cover_count), pieces.misses)
    least = missed_time / (len(pieces.covers) - missing_pieces + 1)
    return np.ceil(least) if in_slots else least


def _score(pieces: Pieces) -> tuple[float, float, Array]:
    """The longest outage, the penalty that the search lowers, and the longest outage of each target."""
    current, outages = np.zeros((2, pieces.misses.shape[1]))
    penalty = measure_outages(pieces, current, outages)
    return float(outages.max()), penalty, outages
