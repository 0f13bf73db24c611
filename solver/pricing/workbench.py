"""The scratch space that the compiled operators need for one model."""

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import evolve, operators
from solver.kernels.routing import Router
from solver.kernels.structures import Draft, Shelf, Tariff
from solver.model import Model

_SLICE = 3 * 10**7  # nanoseconds
STILL = evolve.Walk(0.0, np.zeros(0), np.zeros(0, np.int64), np.zeros(0), 0.0)


class Workbench:
    def __init__(self, model: Model, random: Array) -> None:
        self.model, self.random = model, random
        self.draft = Draft.empty(model.coverage, model.sensors)
        self.router = Router.over(model.graph)
        self.kept = np.zeros((2, model.sensors + 1), np.uint32)

    def shelf(self, covers: Ragged, more: int) -> Shelf:
        return Shelf.holding(covers, more, self.model.longest_cover)

    def child_work(self, parents: Ragged) -> float:
        """Roughly the nanoseconds that one child takes."""
        model = self.model
        size = len(parents.values) / parents.length if parents.length else model.targets
        routing = 0 if model.links is None else 15 * model.sensors
        return (size + len(model.watchers.values) / model.targets / 2) * (model.words + 6) * 4 + routing + 500

    def covers_at_once(self, parents: Ragged, children: int) -> int:
        """How many covers to breed between looks at the clock."""
        return max(1, int(_SLICE / (self.child_work(parents) * children)))

    def evolve(self, tariff: Tariff, population: Shelf, effort: evolve.Effort, walk: evolve.Walk = STILL) -> None:
        coverage = self.model.coverage
        evolve.evolve(coverage, tariff, self.draft, self.router, population, self.kept, effort, walk, self.random)

    def tidy(self, tariff: Tariff, covers: Ragged) -> Ragged:
        """The covers without their redundant sources, and connected afresh."""
        if not covers.length:
            return covers
        out = self.shelf(EMPTY, covers.length)
        operators.tidy(self.model.coverage, tariff, self.draft, self.router, self.shelf(covers, 0), out, self.random)
        return out.since(0)
