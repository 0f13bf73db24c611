"""The genetic algorithm of ECG-MR, which prices covers whose sensors must be connected to the base station.

The source is the report on roles by Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), section 3.1. The GA breeds only a
cover's sources, and `connecting.py` then adds the relays. `population.py` defines the terms chromosome, member, child
and seeding.
"""

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import random_below
from solver.kernels.compiler import inlined, kernel
from solver.kernels.partial_cover import add, clear, count_beyond
from solver.kernels.published.connecting import Paths, connect, is_connected
from solver.kernels.published.operators import add_common_sources, prune_at_random, switch_off
from solver.kernels.published.population import NO_MEMBER, SEEDED, Population, is_finished, offer, tournament
from solver.kernels.structures import NO_MODE, SOURCES, Costs, Coverage, PartialCover


@kernel
def floyd_warshall(distance: Array, next_hop: Array, via: int) -> None:
    """Do one iteration of the Floyd–Warshall algorithm: shorten every path that is shorter through the node `via`.

    `distance` and `next_hop` are the matrices of `Paths`, and are changed in place. They start from the direct links,
    and hold all shortest paths once this has been called for each node.
    """
    from_via = distance[via]
    for start in range(len(distance)):
        from_start = distance[start]
        hops = next_hop[start]
        to_via = from_start[via]
        hop_to_via = hops[via]
        if start != via and to_via < np.inf:
            for end in range(len(from_start)):
                # Both entries are written even if they stay the same, so that the compiler can vectorise this loop.
                through_via = to_via + from_via[end]
                is_shorter = through_via < from_start[end]
                hops[end] = hop_to_via if is_shorter else hops[end]
                from_start[end] = through_via if is_shorter else from_start[end]


@kernel
def breed(
    coverage: Coverage,
    costs: Costs,
    child: PartialCover,
    population: Population,
    count: int,
    random: Array,
    paths: Paths,
) -> bool:
    """Go on with a run of the GA (the paper's Algorithm 1) for up to `count` chromosomes. Return whether it is over.

    Each chromosome is built in the scratch cover `child`, and offered to `population`. While the first population is
    being built, there are no parents, and the operators that make a chromosome feasible start from an empty cover
    (section 3.1.5).
    """
    for _ in range(count):
        clear(coverage, child)
        if population.state[SEEDED]:
            _cross_and_mutate(coverage, child, population, random)
        _watch_all_targets(coverage, costs, child, random)
        if not is_connected(coverage, child, paths):
            connect(coverage, costs, child, paths, random)
        offer(population, costs, child, size_penalty=0.0, random=random)
        if is_finished(population):
            return True
    return False


@inlined
def _cross_and_mutate(coverage: Coverage, child: PartialCover, population: Population, random: Array) -> None:
    """Give an empty child the sources that two parents share, and switch a random one off (section 3.1.3)."""
    mother = tournament(population, barred=NO_MEMBER, fitter_wins=1.0, random=random)
    father = tournament(population, barred=NO_MEMBER, fitter_wins=1.0, random=random)
    mother_modes = population.modes[mother, : population.sizes[mother]]
    father_modes = population.modes[father, : population.sizes[father]]
    add_common_sources(coverage, child, mother_modes, father_modes)
    source_count = child.size[SOURCES]
    if source_count > 0:
        switch_off(coverage, child, random_below(random, source_count))


@inlined
def _watch_all_targets(coverage: Coverage, costs: Costs, child: PartialCover, random: Array) -> None:
    """Add random sources that watch new targets, then remove redundant ones (section 3.1.4, cover feasibility)."""
    source_mode_count = len(coverage.bits)
    while child.lack[0] > 0:
        mode = random_below(random, source_mode_count)
        new_target_count = count_beyond(coverage, mode, 0, child.watched)
        if new_target_count > 0:
            add(coverage, child, mode)
    prune_at_random(coverage, costs, child, spared=NO_MODE, keep_profitable=False, random=random)
