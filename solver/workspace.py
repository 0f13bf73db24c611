"""The scratch space that the compiled operators need for one model."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import genetic, operators
from solver.kernels.bits import gumbel_noise
from solver.kernels.genetic import Breeding, WeightUpdate
from solver.kernels.routing import Router
from solver.kernels.structures import Costs, CoverBuffer, PartialCover
from solver.kernels.swaps import FARTHEST, NEIGHBOURS, Swaps
from solver.model.model import Model

Resident = TypeVar("Resident")
STEPS_BETWEEN_POLLS = 3 * 10**7  # steps between looks at the clock
_LONGEST = 10 * STEPS_BETWEEN_POLLS  # for one cover
NOISE = 0.3  # on the repair's choices; with less, children repeat each other
FIXED_WEIGHTS = WeightUpdate(0.0, np.zeros(0), np.zeros(0, np.int64), np.zeros(0), 0.0)
# Measured steps: for a child, for a mode that it looks at, for each word of that mode, and to route past a sensor.
_CHILD, _MODE, _WORD, _ROUTING = 500, 24, 4, 15
_NODES_IN_A_STEP = 200  # a search for each source goes through the links of those joined before it
_SWAP, _SWAP_WORD = 100, 20  # likewise for a swap, and for each word of a mode
_SWAP_BYTES = 2**29  # for the neighbours' bits; beyond this the cache misses cost more than swaps gain
_NEIGHBOUR_WORDS = 10 * STEPS_BETWEEN_POLLS  # each is compared in a fraction of a step
_TEMPERATURE = 0.5  # of swaps; it stays level, since the moving prices do the cooling
_WEIGHTING = 0.002  # slow enough for the items' weights to average over many covers
_VALID = 0.2  # the cheapest covers lie along the edge of validity
_PENALTY = 2.0  # for a lacking target at first, which is about where it settles


class Workspace:
    def __init__(self, model: Model, random: Array, island: int = 0) -> None:
        self.model, self.random, self.island = model, random, island
        self.kept = np.zeros((2, model.sensor_count + 1), np.uint32)
        self._residents: dict[Callable[[Workspace], object], object] = {}

    def resident(self, kind: Callable[["Workspace"], Resident]) -> Resident:
        """This workspace's one instance of a class. It is made on first use, and lasts as long as the workspace."""
        if kind not in self._residents:
            self._residents[kind] = kind(self)
        return cast(Resident, self._residents[kind])

    @cached_property
    def partial(self) -> PartialCover:
        return PartialCover.empty(self.model.coverage, self.model.sensor_count)

    @cached_property
    def router(self) -> Router | None:
        return Router.over(self.model.graph)

    @property
    def can_swap(self) -> bool:
        model = self.model
        return model.links is None and 8 * NEIGHBOURS * model.source_count * model.word_count <= _SWAP_BYTES

    @cached_property
    def swaps(self) -> Swaps | None:
        """None with connectivity, which has kernels of its own anyway. Pages that stay unused take no memory."""
        model = self.model
        if model.links is not None:
            return None
        modes, words = model.source_count * self.can_swap, model.word_count
        return Swaps(
            temperature=_TEMPERATURE,
            weighting=_WEIGHTING,
            valid=_VALID,
            table=np.ascontiguousarray(model.coverage.bits[:modes].T),
            neighbours=np.empty((modes, NEIGHBOURS), np.uint32),
            bits=np.empty((modes, words, NEIGHBOURS), np.uint64),
            reach=np.zeros((modes, words), np.uint64),
            known=np.zeros(modes, bool),
            allowance=np.zeros(1, np.int64),
            penalty=np.full(len(model.layers), _PENALTY),
            weight=np.ones(model.item_count),
            noise=gumbel_noise(),
            distance=np.empty(modes, np.int64),
            histogram=np.empty(FARTHEST + 1, np.int64),
            gain=np.empty(NEIGHBOURS, np.int64),
            score=np.empty(NEIGHBOURS, np.float32),
            met=np.empty(len(model.layers), np.int64),
        )

    def buffer(self, covers: Ragged, more: int) -> CoverBuffer:
        return CoverBuffer.holding(covers, more, self.model.longest_cover)

    def child_work(self, parents: Ragged) -> float:
        """Roughly the steps that one child takes."""
        model = self.model
        size = len(parents.values) / parents.length if parents.length else model.target_count
        routing = (
            0
            if model.links is None
            else _ROUTING * model.sensor_count + size**2 * model.sensor_count / _NODES_IN_A_STEP
        )
        looked_at = size + len(model.watchers.values) / model.target_count / 2
        return _CHILD + looked_at * (_MODE + _WORD * model.word_count) + routing

    def affordable(self, parents: Ragged, children: int) -> int:
        """No more of `children` than one cover may take between looks at the clock."""
        return max(1, min(children, int(_LONGEST / self.child_work(parents))))

    def covers_at_once(self, parents: Ragged, children: int, swaps: int = 0) -> int:
        """How many covers to breed between looks at the clock."""
        return max(
            1,
            int(
                STEPS_BETWEEN_POLLS
                / (self.child_work(parents) * children + (_SWAP + _SWAP_WORD * self.model.word_count) * swaps)
            ),
        )

    def evolve(
        self, costs: Costs, population: CoverBuffer, breeding: Breeding, update: WeightUpdate = FIXED_WEIGHTS
    ) -> None:
        if self.swaps is not None:
            self.swaps.allowance[0] = _NEIGHBOUR_WORDS
        scratch = self.partial, self.router, self.swaps, population, self.kept
        genetic.evolve(self.model.coverage, costs, *scratch, breeding, update, self.random)

    def tidy(self, costs: Costs, covers: Ragged) -> Ragged:
        """The covers without their redundant sources, and connected afresh."""
        if not covers.length:
            return covers
        given, out = self.buffer(covers, 0), self.buffer(EMPTY, covers.length)
        operators.tidy(self.model.coverage, costs, self.partial, self.router, given, out, self.random)
        return out.since(0)
