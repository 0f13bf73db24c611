"""Crossover and mutation for the GA of `auto`: the "ruin" half of ruin and recreate (Schrimpf and others, 2000).

A *mode* is a sensor with its power and direction, and a cover's *sources* are its modes that watch targets. Both
operators choose a mode, the *guide*, which marks the part of the network in which the child will differ from its
parent. Crossover takes the guide from a cover of the population. Mutation takes a mode that shares a target with one of
the parent's sources. A few sources whose targets overlap the guide's are then removed, and the guide may be added. The
result usually watches too few targets, so the GA repairs it next.
"""

from instances.ragged import Array
from solver.kernels.bits import bit, popcount, random_below, uniform
from solver.kernels.compiler import inlined, part
from solver.kernels.partial_cover import force, nth_bit, random_watcher, recount, remove_at
from solver.kernels.structures import NO_MODE, SOURCES, Costs, Coverage, CoverBuffer, PartialCover

# Crossover and mutation remove a random number of sources from a child: at least 1, and at most this many. If more are
# removed, the repair seldom finds replacements that are as cheap.
_MAX_SOURCES_REMOVED = 3

# Crossover and mutation choose a sensor, the *guide*, and remove sources that share targets with it from the child.
# This is the probability that they then add the guide. Otherwise the repair alone chooses what replaces those sources.
_GUIDE_PROBABILITY = 0.5

# To choose where a cover of n sources changes, mutation draws up to 1 + n * n / (n + this) of them at random, and takes
# the most costly. So in a cover of far fewer sources than this the choice is nearly uniform, and in a longer one it
# favours high costs.
_LONG_COVER_SOURCES = 100


@part
def vary(
    coverage: Coverage,
    costs: Costs,
    child: PartialCover,
    population: CoverBuffer,
    crossover_probability: float,
    random: Array,
) -> int:
    """Apply crossover or mutation to `child`, which holds its parent's cover without relays, and recount its targets.

    Returns the first source (a sensor with its power and direction) that was removed, which the repair should avoid so
    that it does not just rebuild the parent. A child with no sources stays empty, and the result is then NO_MODE.
    """
    if not child.size[SOURCES]:
        recount(coverage, child)
        return NO_MODE

    # The guide is a mode (a sensor with its power and direction). The child loses sources that share targets with it.
    guide = NO_MODE
    if uniform(random) < crossover_probability and population.length[0]:
        guide = _crossover_guide(coverage, population, random)
    if guide == NO_MODE:
        guide = _mutation_guide(coverage, costs, child, random)

    first_removed = NO_MODE
    removals = min(1 + random_below(random, _MAX_SOURCES_REMOVED), child.size[SOURCES])
    for _ in range(removals):
        position = _overlapping_source(coverage, child, guide, random)
        if first_removed == NO_MODE:
            first_removed = child.modes[position]
        remove_at(coverage, child, position)
    recount(coverage, child)
    if uniform(random) < _GUIDE_PROBABILITY and guide != first_removed:
        force(coverage, child, guide)
    return first_removed


@inlined
def _crossover_guide(coverage: Coverage, population: CoverBuffer, random: Array) -> int:
    """Draw a sensor, with its power and direction, from all the population's covers. A relay gives NO_MODE."""
    mode_count = population.starts[population.length[0]]
    mode = population.modes[random_below(random, mode_count)]
    is_source = mode < len(coverage.bits)
    return mode if is_source else NO_MODE


@inlined
def _mutation_guide(coverage: Coverage, costs: Costs, child: PartialCover, random: Array) -> int:
    """Choose where to mutate the child, and return a mode (a sensor with its power and direction) at that place.

    A tournament picks a costly sensor of the child. The result is a random watcher of one of that sensor's targets.
    """
    sources = child.size[SOURCES]
    costliest = child.modes[random_below(random, sources)]
    max_rivals = sources**2 // (sources + _LONG_COVER_SOURCES)
    for _ in range(random_below(random, 1 + max_rivals)):
        rival = child.modes[random_below(random, sources)]
        costliest = rival if costs.mode[rival] > costs.mode[costliest] else costliest
    target = _random_target(coverage, costliest, random)
    # A target that is in range of fewer sensors than it requires has no list of watchers to draw from.
    if not coverage.reachable[target >> 6] & bit(target):
        return costliest
    return random_watcher(coverage, target, random)


@inlined
def _random_target(coverage: Coverage, mode: int, random: Array) -> int:
    """Draw a target from the bitset `coverage.bits[mode]`: go from a random word to a non-empty one, and draw a bit."""
    words = coverage.bits.shape[1]
    word = random_below(random, words)
    while not coverage.bits[mode, word]:
        word = (word + 1) % words
    targets = coverage.bits[mode, word]
    return 64 * word + nth_bit(targets, random_below(random, popcount(targets)))


@inlined
def _overlapping_source(coverage: Coverage, child: PartialCover, guide: int, random: Array) -> int:
    """The position in `child.modes` of a sensor that tends to share many targets with the sensor of `guide`.

    The sensor maximises (number of shared targets) * U, where U is uniform in [0, 1) and drawn anew for each sensor.
    If no sensor shares a target with the guide, the position is uniformly random.
    """
    best_position = random_below(random, child.size[SOURCES])
    best_score = 0.0
    for position in range(child.size[SOURCES]):
        mode = child.modes[position]
        shared = 0
        for word in range(coverage.bits.shape[1]):
            shared += popcount(coverage.bits[mode, word] & coverage.bits[guide, word])
        if shared > best_score:
            score = shared * uniform(random)
            if score > best_score:
                best_position = position
                best_score = score
    return best_position
