"""The GA of Rossi, Singh and Sevaux (2013), section 3."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import bit, random_below, uniform
from solver.kernels.compiler import inlined, kernel, part
from solver.kernels.partial_cover import add, clear, force, unwatched_item
from solver.kernels.published.population import (
    SEEDED,
    STALE,
    Population,
    is_finished,
    offer,
    prune_at_random,
    tournament,
)
from solver.kernels.structures import Costs, Coverage, PartialCover

_MOTHER, _FATHER = 0.9, 0.8  # the paper's chances that the fitter of two wins each tournament
_SMALLER_IS_FITTER = 1e-12  # the secondary fitness


class Genome(NamedTuple):
    mode_starts: Array  # [sensor]
    chromosome: Array  # [sensor]: scratch, its mode or -1
    mutation: float


@kernel
def breed(
    coverage: Coverage,
    costs: Costs,
    partial: PartialCover,
    population: Population,
    count: int,
    random: Array,
    genome: Genome,
) -> bool:
    """Make up to `count` chromosomes. Returns whether the run is over."""
    for _ in range(count):
        clear(coverage, partial)
        if population.state[SEEDED]:
            _cross_and_mutate(coverage, partial, population, genome, random)
            valid = _repair(coverage, costs, partial, genome, 1.0, random)
        else:
            valid = _repair(coverage, costs, partial, genome, 0.4 if uniform(random) < 0.34 else 0.0, random)
            if not valid:
                return True
        if valid:
            prune_at_random(coverage, costs, partial, -1, False, random)
            offer(population, costs, partial, _SMALLER_IS_FITTER, random)
        else:
            population.state[STALE] += 1
        if is_finished(population):
            return True
    return False


@part
def _cross_and_mutate(
    coverage: Coverage, partial: PartialCover, population: Population, genome: Genome, random: Array
) -> None:
    mother, father = tournament(population, -1, _MOTHER, random), tournament(population, -1, _FATHER, random)
    chromosome = genome.chromosome
    for sensor in range(len(chromosome)):
        chromosome[sensor] = -1
    for mode in population.modes[mother, : population.sizes[mother]]:  # -2 marks a gene that is to come from the father
        chromosome[coverage.sensor[mode]] = np.int64(mode) if uniform(random) < 0.5 else -2
    for mode in population.modes[father, : population.sizes[father]]:
        gene = chromosome[coverage.sensor[mode]]
        if gene == -2 or (gene == -1 and uniform(random) < 0.5):
            chromosome[coverage.sensor[mode]] = mode
    sensor = _next_mutant(genome, -1, random)
    while sensor < len(chromosome):
        first, directions = (genome.mode_starts[sensor], genome.mode_starts[sensor + 1] - genome.mode_starts[sensor])
        drawn = random_below(random, directions + 1)
        chromosome[sensor] = first + drawn - 1 if chromosome[sensor] < 0 and drawn else -1
        sensor = _next_mutant(genome, sensor, random)
    for mode in chromosome:
        if mode >= 0:
            add(coverage, partial, mode)


@inlined
def _next_mutant(genome: Genome, sensor: int, random: Array) -> int:
    """Each gene mutates with the same chance, so the gaps between those that do are geometric."""
    return sensor + 1 + int(math.log(1 - uniform(random)) / math.log(1 - genome.mutation))


@part
def _repair(
    coverage: Coverage, costs: Costs, partial: PartialCover, genome: Genome, greed: float, random: Array
) -> bool:
    """Watch each target in random order by an idle sensor, or else by turning one that is on."""
    turns = 0
    while partial.lack[0] > 0:
        target = unwatched_item(coverage, partial, 0, random)
        sensor = _watcher(coverage, costs, partial, target, False, uniform(random) < greed, random)
        if sensor < 0:
            turns += 1
            if turns > 2 * coverage.targets:
                return False
            sensor = _watcher(coverage, costs, partial, target, True, False, random)
        chosen, seen = -1, 0
        for mode in range(genome.mode_starts[sensor], genome.mode_starts[sensor + 1]):
            if coverage.bits[mode, target >> 6] & bit(target):
                seen += 1
                chosen = mode if random_below(random, seen) == 0 else chosen
        force(coverage, partial, chosen)
    return True


@inlined
def _watcher(
    coverage: Coverage, costs: Costs, partial: PartialCover, target: int, on: bool, cheapest: bool, random: Array
) -> int:
    """The cheapest sensor in the given state that reaches the target, or a random one."""
    chosen, last, seen, least = -1, -1, 0, np.inf
    for mode in coverage.watchers[coverage.watcher_starts[target] : coverage.watcher_starts[target + 1]]:
        sensor = np.int64(coverage.sensor[mode])
        cost = costs.mode[mode] if cheapest else 0.0
        if cost <= least and sensor != last and partial.on[sensor] == on:
            seen = seen + 1 if cost == least else 1
            last, least = sensor, cost  # type: ignore[assignment]
            chosen = last if random_below(random, seen) == 0 else chosen
    return chosen
