"""The GA of Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), section 4."""

from instances.ragged import Array
from solver.kernels.bits import below
from solver.kernels.compiler import kernel
from solver.kernels.draft import clear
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
from solver.kernels.structures import Coverage, Draft, Tariff


@kernel
def breed(coverage: Coverage, tariff: Tariff, draft: Draft, population: Population, count: int, random: Array) -> bool:
    """Make up to `count` chromosomes. Returns whether the run is over."""
    modes, sizes = population.modes, population.sizes
    for _ in range(count):
        clear(coverage, draft)
        mutant = -1
        if population.state[SEEDED]:
            first = tournament(population, -1, 1.0, random)
            second = tournament(population, first, 1.0, random)
            mother, father = modes[first, : sizes[first]], modes[second, : sizes[second]]
            add_common(coverage, draft, mother, father)
            differing = len(mother) + len(father) - 2 * draft.size[0]
            if differing < len(coverage.bits):
                mutant = below(random, len(coverage.bits))
                while holds(mother, mutant) != holds(father, mutant):
                    mutant = below(random, len(coverage.bits))
                flip(coverage, draft, mutant)
        fill_at_random(coverage, draft, 0, mutant, random)
        prune_at_random(coverage, tariff, draft, mutant, False, random)
        offer(population, tariff, draft, 0.0, random)
        if is_finished(population):
            return True
    return False
