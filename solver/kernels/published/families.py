"""The genetic algorithm that prices covers for sensor families, with quotas and fairness.

The source is section 5.4 of the thesis that docs/algorithms.md lists as reference 3. `population.py` defines the terms
chromosome, member, child and seeding.
"""

from typing import NamedTuple

from instances.ragged import Array
from solver.kernels.bits import random_below, uniform
from solver.kernels.compiler import inlined, kernel
from solver.kernels.partial_cover import add, clear
from solver.kernels.published.operators import fill_at_random, flip, prune_at_random
from solver.kernels.published.population import NO_MEMBER, SEEDED, Population, is_finished, offer, tournament
from solver.kernels.structures import NO_MODE, Costs, Coverage, PartialCover


class FamilyMembers(NamedTuple):
    """The sensors of each family, and a setting of the GA. A *mode* is the index by which covers list a sensor."""

    family: Array  # [mode]: the index of its sensor's family
    starts: Array  # [family]: the modes of family f are `modes[starts[f] : starts[f + 1]]`
    modes: Array  # the modes of all sensors that can watch a target, grouped by family
    # The probability that all redundant sources are removed from a child. With the remaining probability, those whose
    # targets earn more in dual rewards than the source costs are kept. It matters only if targets have such rewards.
    redundancy_probability: float


@kernel
def breed(
    coverage: Coverage,
    costs: Costs,
    child: PartialCover,
    population: Population,
    count: int,
    random: Array,
    members_of: FamilyMembers,
) -> bool:
    """Go on with a run of the GA (the thesis' Algorithm 5) for up to `count` chromosomes. Return whether it is over.

    Each chromosome is built in the scratch cover `child`, and offered to `population`. While the first population is
    being built, there are no parents, and the fixing and redundancy operators start from an empty cover (section
    5.4.7).
    """
    for _ in range(count):
        clear(coverage, child)
        if population.state[SEEDED]:
            _cross(coverage, child, population, members_of, random)
            _mutate(coverage, child, members_of, random)
        _fix(coverage, child, random)
        # Section 5.4.6 has two redundancy operators. The first removes all the sources that the cover can do without.
        # The second keeps those that earn more in rewards than they cost. A reward is the dual price of a constraint on
        # a target's watch time, as when the families must share the watching fairly.
        keep_profitable = costs.has_rewards and uniform(random) >= members_of.redundancy_probability
        prune_at_random(coverage, costs, child, spared=NO_MODE, keep_profitable=keep_profitable, random=random)
        offer(population, costs, child, size_penalty=0.0, random=random)
        if is_finished(population):
            return True
    return False


@inlined
def _cross(
    coverage: Coverage, child: PartialCover, population: Population, members_of: FamilyMembers, random: Array
) -> None:
    """Choose two parents (section 5.4.3), and copy each family's sources from a random one of them (section 5.4.4)."""
    mother = tournament(population, barred=NO_MEMBER, fitter_wins=1.0, random=random)
    father = tournament(population, barred=mother, fitter_wins=1.0, random=random)
    family_count = len(members_of.starts) - 1
    for family in range(family_count):
        parent = mother if uniform(random) < 0.5 else father
        for mode in population.modes[parent, : population.sizes[parent]]:
            if members_of.family[mode] == family:
                add(coverage, child, mode)


@inlined
def _mutate(coverage: Coverage, child: PartialCover, members_of: FamilyMembers, random: Array) -> None:
    """Draw a family and then one of its sensors, and flip that sensor between on and off (section 5.4.5)."""
    family_count = len(members_of.starts) - 1
    family = random_below(random, family_count)
    modes = members_of.modes[members_of.starts[family] : members_of.starts[family + 1]]
    flip(coverage, child, modes[random_below(random, len(modes))])


@inlined
def _fix(coverage: Coverage, child: PartialCover, random: Array) -> None:
    """Add random sources until the child is a cover: the fixing operator (section 5.4.6, Algorithm 6).

    A *layer* is one coverage requirement. Layers 1 and up are met first: each is a family's quota of targets to watch.
    Layer 0 is met last: it asks that every target is watched by a sensor of any family.
    """
    layer_count = len(child.lack)
    for layer in range(1, layer_count):
        fill_at_random(coverage, child, layer=layer, avoided=NO_MODE, random=random)
    fill_at_random(coverage, child, layer=0, avoided=NO_MODE, random=random)
