"""The genetic algorithm that prices covers of directional sensors.

The source is Rossi, Singh and Sevaux (2013): section 3 for the operators, and section 4 for the probabilities. Each
direction of a sensor is one mode. A chromosome has one *gene* for each sensor, which is the sensor's mode or says that
the sensor is off. To *turn* a sensor that is on is to give it another of its directions. `population.py` defines the
terms member, child and seeding.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import bit, random_below, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import add, clear, force, unwatched_item
from solver.kernels.published.operators import prune_at_random
from solver.kernels.published.population import (
    NO_MEMBER,
    SEEDED,
    STALE_CHILDREN,
    Population,
    is_finished,
    offer,
    tournament,
)
from solver.kernels.structures import NO_MODE, Costs, Coverage, PartialCover
from solver.tolerances import NEGLIGIBLE

# The probability that the fitter of two covers wins the tournament for the first parent (the paper's pi_bt).
_FITTER_WINS_FOR_MOTHER = 0.9

# The probability that the fitter of two covers wins the tournament for the second parent (the paper's pi_bt).
_FITTER_WINS_FOR_FATHER = 0.8

# The probability that a member of the first population is built partly greedily, and not wholly at random (the paper's
# pi_alpha).
_PARTLY_GREEDY_SHARE = 0.34

# While a cover is built partly greedily, the probability that an unwatched target is given the cheapest sensor that
# reaches it, and not a random one (the paper's pi_beta).
_PARTLY_GREEDY_PROBABILITY = 0.4

# While a cover is built, a sensor that is on may be turned to another direction. Building fails after more turns than
# this number times the number of targets (the paper's MAX_ATM).
_TURNS_PER_TARGET = 2

# The gene of a sensor that is off. The gene of a sensor that is on is its *mode*: a number from 0 up that stands for
# the sensor and its direction.
_OFF = -1


class Genome(NamedTuple):
    """What the crossover and the mutation need to treat a cover as one gene for each sensor."""

    mode_starts: Array  # [sensor]: the modes of sensor s are `range(mode_starts[s], mode_starts[s + 1])`
    genes: Array  # [sensor]: scratch space for the child's genes
    mutation_probability: float  # the probability with which each gene mutates (the paper's pi_m)


@kernel
def breed(
    coverage: Coverage,
    costs: Costs,
    child: PartialCover,
    population: Population,
    count: int,
    random: Array,
    genome: Genome,
) -> bool:
    """Go on with a run of the GA (the paper's Algorithm 6) for up to `count` chromosomes. Return whether it is over.

    Each chromosome is built in the scratch cover `child`, and offered to `population`. If a cover for the first
    population cannot be built, the run ends at once, because there may be no cover at all.
    """
    for _ in range(count):
        clear(coverage, child)
        if population.state[SEEDED]:
            is_cover = _build_child(coverage, costs, child, population, genome, random)
        else:
            is_cover = _build_first_member(coverage, costs, child, genome, random)
            if not is_cover:
                return True
        if is_cover:
            prune_at_random(coverage, costs, child, spared=NO_MODE, keep_profitable=False, random=random)
            # The tiny penalty is the paper's secondary fitness: at equal cost, the cover with fewer sensors is fitter.
            offer(population, costs, child, size_penalty=NEGLIGIBLE, random=random)
        else:
            population.state[STALE_CHILDREN] += 1
        if is_finished(population):
            return True
    return False


@inlined
def _build_first_member(coverage: Coverage, costs: Costs, child: PartialCover, genome: Genome, random: Array) -> bool:
    """Build a random cover for the first population (the paper's Algorithm 5). Return whether that succeeded."""
    greedy_probability = 0.0
    if uniform(random) < _PARTLY_GREEDY_SHARE:
        greedy_probability = _PARTLY_GREEDY_PROBABILITY
    return _repair(coverage, costs, child, genome, greedy_probability, random)


@inlined
def _build_child(
    coverage: Coverage, costs: Costs, child: PartialCover, population: Population, genome: Genome, random: Array
) -> bool:
    """Breed a child by selection, crossover, mutation and repair. Return whether the repair made it a cover."""
    mother = tournament(population, barred=NO_MEMBER, fitter_wins=_FITTER_WINS_FOR_MOTHER, random=random)
    father = tournament(population, barred=NO_MEMBER, fitter_wins=_FITTER_WINS_FOR_FATHER, random=random)
    mother_modes = population.modes[mother, : population.sizes[mother]]
    father_modes = population.modes[father, : population.sizes[father]]
    _cross(coverage, mother_modes, father_modes, genome.genes, random)
    _mutate(genome, random)
    for gene in genome.genes:
        if gene != _OFF:
            add(coverage, child, gene)
    return _repair(coverage, costs, child, genome, greedy_probability=1.0, random=random)


@inlined
def _cross(coverage: Coverage, mother: Array, father: Array, genes: Array, random: Array) -> None:
    """Set each of `genes` to that of a random parent: the uniform crossover of the paper's Algorithm 2.

    The parents are lists of modes, each a sensor with its direction. A sensor that is off in both is off in the child,
    so no parent is drawn for it.
    """
    from_father = _OFF - 1  # a temporary gene: the sensor is on in the mother, but the father was drawn for it
    for sensor in range(len(genes)):
        genes[sensor] = _OFF
    for mode in mother:
        genes[coverage.sensor[mode]] = mode if uniform(random) < 0.5 else from_father
    for mode in father:
        sensor = coverage.sensor[mode]
        # A gene that is still _OFF is of a sensor that is off in the mother, so its parent has yet to be drawn.
        if genes[sensor] == from_father or (genes[sensor] == _OFF and uniform(random) < 0.5):
            genes[sensor] = mode
    for mode in mother:
        sensor = coverage.sensor[mode]
        if genes[sensor] == from_father:  # the father was drawn for this sensor, and does not use it
            genes[sensor] = _OFF


@inlined
def _mutate(genome: Genome, random: Array) -> None:
    """Mutate each of `genome.genes` with the mutation probability (the paper's Algorithm 3).

    A mutation switches off a sensor that is on. For a sensor that is off, it draws uniformly among the sensor's
    directions and staying off.
    """
    genes = genome.genes
    sensor = _genes_until_mutation(genome, random)
    while sensor < len(genes):
        first_mode = genome.mode_starts[sensor]
        direction_count = genome.mode_starts[sensor + 1] - first_mode
        direction = random_below(random, direction_count + 1)  # directions count from 1, and 0 means "off"
        if genes[sensor] == _OFF and direction > 0:
            genes[sensor] = first_mode + direction - 1
        else:
            genes[sensor] = _OFF
        sensor += 1 + _genes_until_mutation(genome, random)


@inlined
def _genes_until_mutation(genome: Genome, random: Array) -> int:
    """Draw how many genes stay unchanged before the next one mutates.

    Genes mutate independently with the same probability, so this number has a geometric distribution. Drawing it
    saves a draw for each gene.
    """
    return int(math.log(1 - uniform(random)) / math.log(1 - genome.mutation_probability))


@part
def _repair(
    coverage: Coverage, costs: Costs, child: PartialCover, genome: Genome, greedy_probability: float, random: Array
) -> bool:
    """Add and turn sensors until the child watches every target (the paper's Algorithm 4, without its pruning).

    Each iteration draws an unwatched target, and switches on a sensor that reaches it: the cheapest one with the
    probability `greedy_probability`, and else a random one. If all those sensors are on already, a random one is turned
    to the target, which may leave other targets unwatched. Return False after too many turns, and True on success.
    """
    turn_count = 0
    while child.lack[0] > 0:
        target = unwatched_item(coverage, child, 0, random)
        is_greedy = uniform(random) < greedy_probability
        sensor = _draw_sensor(coverage, costs, child, target, on=False, cheapest=is_greedy, random=random)
        if sensor < 0:
            turn_count += 1
            if turn_count > _TURNS_PER_TARGET * coverage.targets:
                return False
            sensor = _draw_sensor(coverage, costs, child, target, on=True, cheapest=False, random=random)
        force(coverage, child, _draw_direction(coverage, genome, sensor, target, random))
    return True


@inlined
def _draw_sensor(
    coverage: Coverage, costs: Costs, child: PartialCover, target: int, on: bool, cheapest: bool, random: Array
) -> int:
    """Draw a sensor that can watch the target in some direction, or return -1 if there is no candidate.

    The candidates are the sensors that are on in `child` if `on` is true, and otherwise those that are off. With
    `cheapest`, the draw is only among the candidates of the least cost.
    """
    chosen = -1
    previous_sensor = -1
    least_cost = np.inf
    tie_count = 0
    for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
        sensor = coverage.sensor[mode]
        cost = costs.mode[mode] if cheapest else 0.0
        # Several directions of one sensor may watch the target. They are listed together, and only the first counts.
        if cost > least_cost or sensor == previous_sensor or child.on[sensor] != on:
            continue
        previous_sensor = sensor
        tie_count = tie_count + 1 if cost == least_cost else 1
        least_cost = cost
        # Reservoir sampling: in the end, each sensor of the least cost is the chosen one with the same probability.
        if random_below(random, tie_count) == 0:
            chosen = sensor
    return chosen


@inlined
def _draw_direction(coverage: Coverage, genome: Genome, sensor: int, target: int, random: Array) -> int:
    """Draw uniformly, by reservoir sampling, one of the sensor's directions (modes) that watch the target."""
    chosen = NO_MODE
    candidate_count = 0
    for mode in range(genome.mode_starts[sensor], genome.mode_starts[sensor + 1]):
        if coverage.bits[mode, target >> 6] & bit(target):
            candidate_count += 1
            if random_below(random, candidate_count) == 0:
                chosen = mode
    return chosen
