"""Local search over the order of a schedule's pieces, to shorten the outages of its targets.

A *piece* is a cover that runs for a part of its duration. An *outage* of a target is a run of consecutive pieces that
all miss it. The search swaps two pieces whenever that does not raise the *penalty*, which is the sum of the eighth
powers of all outages. So high a power lets the longest outage dominate, and still rewards progress on the others.
"""

from typing import NamedTuple

from instances.ragged import Array
from solver.kernels.bits import random_below
from solver.kernels.compiler import inlined, kernel, part


class Pieces(NamedTuple):
    """A schedule as a sequence of pieces. The search permutes `covers` and `lengths` together."""

    misses: Array  # [cover, target]: whether the cover leaves the target unwatched
    covers: Array  # [position]: the cover of the piece at that position
    lengths: Array  # [position]: how long the piece lasts
    first_free: int  # the pieces before this position stay where they are


@kernel
def measure_outages(pieces: Pieces, current: Array, longest: Array) -> float:
    """Write each target's longest outage into `longest`, and return the penalty. `current` is scratch space."""
    penalty = 0.0
    for target in range(len(longest)):
        current[target] = 0.0
        longest[target] = 0.0
    for position in range(len(pieces.covers)):
        cover = pieces.covers[position]
        for target in range(len(longest)):
            if pieces.misses[cover, target]:
                current[target] += pieces.lengths[position]
                longest[target] = max(longest[target], current[target])
            else:
                penalty += _penalty(current[target])
                current[target] = 0.0
    for target in range(len(longest)):
        penalty += _penalty(current[target])
    return penalty


@kernel
def break_outage(pieces: Pieces, target: int, tries: int, watching: Array, random: Array) -> int:
    """Try swaps that move a piece which watches `target` into its longest outage, and return the work that was done.

    A swap that raises the penalty is undone. The call ends at the first swap that does not, or after `tries` swaps. The
    work is counted in look-ups of `pieces.misses`. `watching` is scratch space with an entry for each position.
    """
    count = len(pieces.covers)
    watching_count = 0
    start, outage = pieces.first_free, 0.0
    longest_start, longest_end, longest = 0, 0, 0.0
    for position in range(count):
        if not pieces.misses[pieces.covers[position], target]:
            start, outage = max(position + 1, pieces.first_free), 0.0
            if position >= pieces.first_free:
                watching[watching_count] = position
                watching_count += 1
            continue
        outage += pieces.lengths[position]
        if position >= pieces.first_free and outage > longest:
            longest_start, longest_end, longest = start, position + 1, outage

    work = count
    for _ in range(tries if watching_count and longest else 0):
        inside = longest_start + random_below(random, longest_end - longest_start)
        outside = watching[random_below(random, watching_count)]
        first, second = min(inside, outside), max(inside, outside)
        before, look_ups = _penalty_near(pieces, first, second)
        _swap(pieces, first, second)
        after, _ = _penalty_near(pieces, first, second)
        work += 2 * look_ups
        if after <= before:
            break
        _swap(pieces, first, second)
    return work


@part
def _penalty_near(pieces: Pieces, first: int, second: int) -> tuple[float, int]:
    """The penalty of the outages that a swap of positions `first` < `second` can change, and the work to find it."""
    misses, covers, lengths = pieces.misses, pieces.covers, pieces.lengths
    equally_long = lengths[first] == lengths[second]
    penalty = 0.0
    look_ups = misses.shape[1]
    for target in range(misses.shape[1]):
        missed = misses[covers[first], target]
        if missed == misses[covers[second], target] and (equally_long or not missed):
            continue
        position = _start_of_outage_before(pieces, target, first)
        outage = 0.0
        while position < len(covers):
            look_ups += 1
            if misses[covers[position], target]:
                outage += lengths[position]
            else:
                penalty += _penalty(outage)
                outage = 0.0
                if position > second:
                    break
                if first < position < second:  # the outages between the two positions do not change
                    position = _start_of_outage_before(pieces, target, second) - 1
            position += 1
        penalty += _penalty(outage)
    return penalty, look_ups


@inlined
def _start_of_outage_before(pieces: Pieces, target: int, position: int) -> int:
    """The first position after the last piece before `position` that watches the target, or 0 if there is none."""
    while position and pieces.misses[pieces.covers[position - 1], target]:
        position -= 1
    return position


@inlined
def _penalty(outage: float) -> float:
    square = outage * outage
    fourth_power = square * square
    return fourth_power * fourth_power


@inlined
def _swap(pieces: Pieces, first: int, second: int) -> None:
    pieces.covers[first], pieces.covers[second] = pieces.covers[second], pieces.covers[first]
    pieces.lengths[first], pieces.lengths[second] = pieces.lengths[second], pieces.lengths[first]
