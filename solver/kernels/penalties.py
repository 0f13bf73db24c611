"""The penalties with which the GA's local searches may pass through sets of sensors that watch too few targets.

Each coverage requirement, or *layer*, has a penalty for every target that is lacking. The penalties adapt so that a
given share of the search's moves ends on a valid cover. If a requirement asks for all targets, each of them also has a
weight, which multiplies its penalty and grows while the target is unwatched.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.compiler import part
from solver.kernels.structures import Coverage

# The initial penalty for each target that a cover is short of, in units of (the cover's cost / the number of targets
# that it must watch). The penalty usually settles near this value.
_FIRST_PENALTY = 2.0

# After each local search, the penalty for a lacking target is multiplied or divided by at most exp(this). The rate is
# low, so that the penalty reflects many searches.
_ADAPTATION_RATE = 0.02

# The least penalty for a lacking target, in units of (the cover's cost / the number of targets that it must watch).
_MIN_PENALTY = 0.01

# The greatest penalty for a lacking target, in the same units as _MIN_PENALTY.
_MAX_PENALTY = 1000.0


class Penalties(NamedTuple):
    """What a local search charges for unwatched targets. The values carry over from one search to the next.

    A requirement is a number of targets that a cover must watch: overall, or with one family of sensors, for example.
    """

    penalty: Array  # [requirement]: for each lacking target, as a multiple of a cover's cost per needed target
    weight: Array  # [target in a requirement]: multiplies its penalty; it stays 1 unless all targets are needed
    met: Array  # [requirement]: after how many of the present search's moves it was met
    weighting: float = 0.0  # what is added to a target's `weight` for each move that leaves it unwatched
    valid: float = 0.0  # the share of the moves that should end on a valid cover

    @staticmethod
    def initial(layer_count: int, item_count: int) -> "Penalties":
        return Penalties(np.full(layer_count, _FIRST_PENALTY), np.ones(item_count), np.zeros(layer_count, np.int64))


@part
def adapt_penalties(coverage: Coverage, penalties: Penalties, moves: int) -> None:
    """After a search of `moves` moves, raise the penalty of each requirement that was met too seldom, or else lower it:

        penalty *= exp(_ADAPTATION_RATE * max(-1, 1 - met share / wanted share))

    The met share is the share of the moves after which the requirement was met. With L requirements the wanted share is
    valid ** (1 / L), so that independent ones would all be met together in the share `valid` of the moves. If a
    requirement asks for all targets, their weights are also scaled back to a mean of 1. `penalties.met` is reset.
    """
    layers = len(penalties.met)
    wanted_share = penalties.valid ** (1 / layers)
    for layer in range(layers):
        shortfall = max(-1.0, 1 - penalties.met[layer] / (moves * wanted_share))
        penalty = penalties.penalty[layer] * math.exp(_ADAPTATION_RATE * shortfall)
        penalties.penalty[layer] = min(max(penalty, _MIN_PENALTY), _MAX_PENALTY)
        penalties.met[layer] = 0
        if coverage.need[layer] == coverage.targets:
            first_item = 64 * layer * coverage.bits.shape[1]
            total_weight = 0.0
            for item in range(first_item, first_item + coverage.targets):
                total_weight += penalties.weight[item]
            for item in range(first_item, first_item + coverage.targets):
                penalties.weight[item] *= coverage.targets / total_weight
