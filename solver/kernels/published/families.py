"""The GA of the thesis on sensor families, section 5.4."""

from typing import NamedTuple

from instances.ragged import Array
from solver.kernels.bits import random_below, uniform
from solver.kernels.compiler import inlined, kernel
from solver.kernels.partial_cover import add, clear
from solver.kernels.published.population import (
    SEEDED,
    Population,
    fill_at_random,
    flip,
    is_finished,
    offer,
    prune_at_random,
    tournament,
)
from solver.kernels.structures import Costs, Coverage, PartialCover


class Kin(NamedTuple):
    family: Array  # [mode]
    starts: Array  # with `modes`: the modes of each family
    modes: Array
    careless: float  # how often redundant sources go whatever they earn


@kernel
def breed(
    coverage: Coverage, costs: Costs, partial: PartialCover, population: Population, count: int, random: Array, kin: Kin
) -> bool:
    """Make up to `count` chromosomes. Returns whether the run is over."""
    for _ in range(count):
        clear(coverage, partial)
        if population.state[SEEDED]:
            _cross_and_mutate(coverage, partial, population, kin, random)
        for layer in range(1, len(partial.lack)):
            fill_at_random(coverage, partial, layer, -1, random)
        fill_at_random(coverage, partial, 0, -1, random)
        prune_at_random(coverage, costs, partial, -1, costs.has_rewards and uniform(random) >= kin.careless, random)
        offer(population, costs, partial, 0.0, random)
        if is_finished(population):
            return True
    return False


@inlined
def _cross_and_mutate(
    coverage: Coverage, partial: PartialCover, population: Population, kin: Kin, random: Array
) -> None:
    """Each family comes whole from one parent; then one sensor of one family is flipped."""
    mother = tournament(population, -1, 1.0, random)
    father = tournament(population, mother, 1.0, random)
    families = len(kin.starts) - 1
    for family in range(families):
        parent = mother if uniform(random) < 0.5 else father
        for mode in population.modes[parent, : population.sizes[parent]]:
            if kin.family[mode] == family:
                add(coverage, partial, mode)
    family = random_below(random, families)
    flip(
        coverage,
        partial,
        kin.modes[kin.starts[family] + random_below(random, kin.starts[family + 1] - kin.starts[family])],
    )
