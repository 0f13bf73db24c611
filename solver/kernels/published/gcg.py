"""The genetic algorithm of GCG, which prices covers for full and partial coverage.

The source is Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), section 4. `population.py` defines the terms
chromosome, member, child and seeding.
"""

from instances.ragged import Array
from solver.kernels.bits import random_below
from solver.kernels.compiler import inlined, kernel
from solver.kernels.partial_cover import clear
from solver.kernels.published.operators import add_common_sources, fill_at_random, flip, holds, prune_at_random
from solver.kernels.published.population import NO_MEMBER, SEEDED, Population, is_finished, offer, tournament
from solver.kernels.structures import NO_MODE, SOURCES, Costs, Coverage, PartialCover


@kernel
def breed(
    coverage: Coverage, costs: Costs, child: PartialCover, population: Population, count: int, random: Array
) -> bool:
    """Go on with a run of the GA (the paper's Algorithm 3) for up to `count` chromosomes. Return whether it is over.

    Each chromosome is built in the scratch cover `child`, and offered to `population`. While the first population is
    being built, there are no parents, and the two repair operators start from an empty cover (section 4.5).
    """
    for _ in range(count):
        clear(coverage, child)
        mutated = NO_MODE
        if population.state[SEEDED]:
            mutated = _cross_and_mutate(coverage, child, population, random)
        # The feasibility and redundancy operators (section 4.4) undo the mutation only if they have no other choice.
        fill_at_random(coverage, child, layer=0, avoided=mutated, random=random)
        prune_at_random(coverage, costs, child, spared=mutated, keep_profitable=False, random=random)
        offer(population, costs, child, size_penalty=0.0, random=random)
        if is_finished(population):
            return True
    return False


@inlined
def _cross_and_mutate(coverage: Coverage, child: PartialCover, population: Population, random: Array) -> int:
    """Give an empty child the sources that two parents share (section 4.2), and flip one sensor (section 4.3).

    The sensor is a random one that is on in both parents or off in both, so that the child differs from each of them.
    Return the index by which covers list that sensor (its *mode*). If the parents agree on no sensor, flip nothing and
    return NO_MODE.
    """
    first_parent = tournament(population, barred=NO_MEMBER, fitter_wins=1.0, random=random)
    second_parent = tournament(population, barred=first_parent, fitter_wins=1.0, random=random)
    mother = population.modes[first_parent, : population.sizes[first_parent]]
    father = population.modes[second_parent, : population.sizes[second_parent]]
    add_common_sources(coverage, child, mother, father)

    mode_count = len(coverage.bits)
    common_count = child.size[SOURCES]
    differing_count = len(mother) + len(father) - 2 * common_count
    if differing_count >= mode_count:
        return NO_MODE
    mutated = random_below(random, mode_count)
    while holds(mother, mutated) != holds(father, mutated):
        mutated = random_below(random, mode_count)
    flip(coverage, child, mutated)
    return mutated
