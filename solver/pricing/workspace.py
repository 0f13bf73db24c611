"""The scratch space that the compiled operators need for one model."""

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import genetic, operators
from solver.kernels.genetic import Breeding, WeightUpdate
from solver.kernels.routing import Router
from solver.kernels.structures import Costs, CoverBuffer, PartialCover
from solver.model.model import Model

SLICE = 3 * 10**7  # steps between looks at the clock
NOISE = 0.3  # on the repair's choices; with less, children repeat each other
FIXED_WEIGHTS = WeightUpdate(0.0, np.zeros(0), np.zeros(0, np.int64), np.zeros(0), 0.0)
# Measured steps: for a child, for a mode that it looks at, for each word of that mode, and to route past a sensor.
_CHILD, _MODE, _WORD, _ROUTING = 500, 24, 4, 15


class Workspace:
    def __init__(self, model: Model, random: Array, island: int = 0) -> None:
        self.model, self.random, self.island = model, random, island
        self.partial = PartialCover.empty(model.coverage, model.sensors)
        self.router = Router.over(model.graph)
        self.kept = np.zeros((2, model.sensors + 1), np.uint32)

    def buffer(self, covers: Ragged, more: int) -> CoverBuffer:
        return CoverBuffer.holding(covers, more, self.model.longest_cover)

    def child_work(self, parents: Ragged) -> float:
        """Roughly the steps that one child takes."""
        model = self.model
        size = len(parents.values) / parents.length if parents.length else model.targets
        routing = 0 if model.links is None else _ROUTING * model.sensors
        looked_at = size + len(model.watchers.values) / model.targets / 2
        return _CHILD + looked_at * (_MODE + _WORD * model.words) + routing

    def covers_at_once(self, parents: Ragged, children: int) -> int:
        """How many covers to breed between looks at the clock."""
        return max(1, int(SLICE / (self.child_work(parents) * children)))

    def evolve(
        self, costs: Costs, population: CoverBuffer, breeding: Breeding, update: WeightUpdate = FIXED_WEIGHTS
    ) -> None:
        scratch = self.partial, self.router, population, self.kept
        genetic.evolve(self.model.coverage, costs, *scratch, breeding, update, self.random)

    def tidy(self, costs: Costs, covers: Ragged) -> Ragged:
        """The covers without their redundant sources, and connected afresh."""
        if not covers.length:
            return covers
        given, out = self.buffer(covers, 0), self.buffer(EMPTY, covers.length)
        operators.tidy(self.model.coverage, costs, self.partial, self.router, given, out, self.random)
        return out.since(0)
