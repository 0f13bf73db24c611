"""Estimates the work of the GA's operators on a model, so that a kernel can be told when to return to Python."""

from instances.ragged import Ragged
from solver.kernels.genetic import Breeding
from solver.model.model import Model


def steps_per_child(model: Model, parents: Ragged) -> float:
    """Estimate the work of breeding one child, in steps of a nanosecond or two. The formula was fitted to timings."""
    cover_size = len(parents.values) / parents.length if parents.length else model.target_count
    # Repairing a child reads its own sensors' modes, and about half of the modes that can watch one target.
    modes_read = cover_size + len(model.watchers.values) / model.target_count / 2
    steps = 500 + modes_read * (24 + 4 * model.word_count)
    if model.links is not None:
        # Routing visits every sensor once, and then searches for a path from each source to those joined before it.
        steps += 15 * model.sensor_count + cover_size**2 * model.sensor_count / 200
    return steps


def steps_per_swap(model: Model) -> float:
    """Estimate the work of one move of the local search, in steps of a nanosecond or two."""
    if model.links is None:
        return 100 + 20 * model.word_count
    # A move looks at the radio neighbours of one sensor, and at the targets of some of them.
    neighbours = len(model.links.values) / model.links.length
    return 100 + neighbours * (6 + len(model.items_of.values) / model.sensor_count / 3)


def steps_per_cover(model: Model, parents: Ragged, breeding: Breeding) -> float:
    return steps_per_child(model, parents) * breeding.children + steps_per_swap(model) * breeding.swaps
