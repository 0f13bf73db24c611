"""The GA of Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), section 4."""

from instances.ragged import Array
from solver.kernels.bits import random_below
from solver.kernels.compiler import kernel
from solver.kernels.partial_cover import clear
from solver.kernels.published.population import (
    SEEDED,
    Population,
    add_common,
    fill_at_random,
    flip,
    holds,
    is_finished,
    offer,
    prune_at_random,
    tournament,
)
from solver.kernels.structures import Costs, Coverage, PartialCover


@kernel
def breed(
    coverage: Coverage, costs: Costs, partial: PartialCover, population: Population, count: int, random: Array
) -> bool:
    """Make up to `count` chromosomes. Returns whether the run is over."""
    modes, sizes = population.modes, population.sizes
    for _ in range(count):
        clear(coverage, partial)
        mutant = -1
        if population.state[SEEDED]:
            first = tournament(population, -1, 1.0, random)
            second = tournament(population, first, 1.0, random)
            mother, father = modes[first, : sizes[first]], modes[second, : sizes[second]]
            add_common(coverage, partial, mother, father)
            differing = len(mother) + len(father) - 2 * partial.size[0]
            if differing < len(coverage.bits):
                mutant = random_below(random, len(coverage.bits))
                while holds(mother, mutant) != holds(father, mutant):
                    mutant = random_below(random, len(coverage.bits))
                flip(coverage, partial, mutant)
        fill_at_random(coverage, partial, 0, mutant, random)
        prune_at_random(coverage, costs, partial, mutant, False, random)
        offer(population, costs, partial, 0.0, random)
        if is_finished(population):
            return True
    return False
