"""The operators that several of the published genetic algorithms (GAs) use to build a new cover, the *child*.

"GCG" is the GA of Carrabs, Cerulli, D'Ambrosio and Raiconi (2015) for partial coverage, whose paper is cited here.
"""

from instances.ragged import Array
from solver.kernels.bits import random_below
from solver.kernels.compiler import inlined, part
from solver.kernels.partial_cover import (
    add,
    is_redundant,
    random_watcher,
    recount,
    remove_at,
    reward_beyond,
    unwatched_item,
)
from solver.kernels.structures import SOURCES, Costs, Coverage, PartialCover


@inlined
def holds(modes: Array, mode: int) -> bool:
    """Return whether `mode` is among `modes`. The loop has no early exit, so that the compiler can vectorise it."""
    found = False
    for place in range(len(modes)):
        found |= modes[place] == mode
    return found


@part
def add_common_sources(coverage: Coverage, child: PartialCover, mother: Array, father: Array) -> None:
    """Add the sources that both parents have to an empty child. This is the AND crossover of GCG, section 4.2."""
    source_mode_count = len(coverage.bits)  # in a cover, lower indices stand for sources and the others for relays
    for mode in mother:
        if mode < source_mode_count and holds(father, mode):
            add(coverage, child, mode)


@part
def flip(coverage: Coverage, child: PartialCover, mode: int) -> None:
    """Switch the source with index `mode` off if it is on in the cover `child`, and on if not."""
    source_count = child.size[SOURCES]
    for place in range(source_count):
        if child.modes[place] == mode:
            switch_off(coverage, child, place)
            return
    add(coverage, child, mode)


@inlined
def switch_off(coverage: Coverage, child: PartialCover, place: int) -> None:
    """Remove the source `child.modes[place]`, and work out afresh which targets the child watches."""
    remove_at(coverage, child, place)
    recount(coverage, child)


@part
def fill_at_random(coverage: Coverage, child: PartialCover, layer: int, avoided: int, random: Array) -> None:
    """Add sources until the child meets the coverage requirement `layer`: GCG's feasibility operator (Algorithm 1).

    A requirement is a number of targets to be watched, by any sensors or by those of one family. Each iteration draws
    an unwatched target, and adds a random sensor that watches it. The source `avoided` is added only for a target that
    no other sensor watches; pass NO_MODE to avoid none.
    """
    while child.lack[layer] > 0:
        item = unwatched_item(coverage, child, layer, random)
        watcher_count = coverage.watcher_starts[item + 1] - coverage.watcher_starts[item]
        mode = random_watcher(coverage, item, random)
        while mode == avoided and watcher_count > 1:
            mode = random_watcher(coverage, item, random)
        add(coverage, child, mode)


@part
def prune_at_random(
    coverage: Coverage, costs: Costs, child: PartialCover, spared: int, keep_profitable: bool, random: Array
) -> None:
    """Switch off random redundant sources until none is left: the redundancy operator of GCG, Algorithm 2.

    A source is redundant if the child watches enough targets without it. The source `spared` is switched off only when
    no other source can be; pass NO_MODE to spare none. With `keep_profitable`, a source stays on if the dual rewards
    for the targets that it alone watches exceed its cost.
    """
    while True:
        chosen_place = -1
        spared_place = -1
        candidate_count = 0
        source_count = child.size[SOURCES]
        for place in range(source_count):
            mode = child.modes[place]
            if not is_redundant(coverage, child, mode):
                continue
            if keep_profitable and reward_beyond(coverage, costs, mode, child.spare) > costs.mode[mode]:
                continue
            if mode == spared:
                spared_place = place
                continue
            # Reservoir sampling: in the end, each candidate is the chosen one with the same probability.
            candidate_count += 1
            if random_below(random, candidate_count) == 0:
                chosen_place = place
        if chosen_place < 0:
            chosen_place = spared_place
        if chosen_place < 0:
            return
        switch_off(coverage, child, chosen_place)
