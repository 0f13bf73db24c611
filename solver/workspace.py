"""What one process keeps for one model: its random state, scratch arrays, and objects such as a GA's population."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import operators
from solver.kernels.bits import gumbel_noise, random_state
from solver.kernels.connected_swaps import ConnectedSwaps
from solver.kernels.penalties import Penalties
from solver.kernels.routing import Router
from solver.kernels.structures import NO_MODE, Costs, CoverBuffer, PartialCover
from solver.kernels.swaps import FARTHEST, NEIGHBOURS, Swaps
from solver.model.linked import connected_swaps
from solver.model.model import Model

Resident = TypeVar("Resident")

# Compiled loops (kernels) cannot see the clock, so they count their work in steps, each of which takes 1 to 2 ns. They
# return to Python after this many steps, so that the time limit can be checked.
STEPS_BETWEEN_POLLS = 3 * 10**7
# The GA's local search swaps a sensor for one that watches similar targets. This is the most bytes for its table of
# such neighbours. With a larger table, cache misses cost more time than swaps gain.
_SWAP_TABLE_BYTES = 2**29


class Workspace:
    """One process's random state, scratch arrays and long-lived objects (such as a GA's population) for one model.

    The main process and each island have one. Its arrays are allocated when they are first used.
    """

    def __init__(self, model: Model, random: Array, island: int | None = None) -> None:
        self.model = model
        self.random = random  # the state of the kernels' random number generator
        self.island = island  # the index of the island that this process is, or None in the main process
        self.parent_and_best = np.zeros((2, model.sensor_count + 1), np.uint32)  # the GA's parent cover and best child
        self._residents: dict[Callable[[Workspace], object], object] = {}

    def resident(self, make: Callable[["Workspace"], Resident]) -> Resident:
        """The object that `make` builds for this workspace. It is built once, and lasts as long as the workspace."""
        if make not in self._residents:
            self._residents[make] = make(self)
        return cast(Resident, self._residents[make])

    def new_seed(self) -> int:
        """A seed for one of NumPy's generators, taken from the kernels' random state."""
        return int(self.random[0]) % 2**32

    def new_generator_seed(self) -> int:
        """A seed that differs from call to call, since taking it moves the kernels' random state on."""
        seed = int(self.random[0])
        self.random[:] = random_state(seed)
        return seed

    @cached_property
    def partial(self) -> PartialCover:
        return PartialCover.empty(self.model.coverage, self.model.sensor_count)

    @cached_property
    def router(self) -> Router | None:
        return Router.over(self.model.graph)

    @property
    def can_swap(self) -> bool:
        """Whether the GA may use its local search, which swaps a sensor for one that watches similar targets.

        Without radio links, its table of similar sensors must not be too large. With radio links, a sensor that only
        relays must drain more than one that is off, or the search would have no reason to switch relays off.
        """
        model = self.model
        if model.links is not None:
            return not model.has_free_relays
        return 8 * NEIGHBOURS * model.source_count * model.word_count <= _SWAP_TABLE_BYTES

    @cached_property
    def connected_swaps(self) -> ConnectedSwaps | None:
        """The arrays of the GA's local search that keeps covers connected, or None without radio links."""
        return None if self.model.links is None else connected_swaps(self.model)

    @cached_property
    def swaps(self) -> Swaps | None:
        """The arrays of the GA's local search by swaps, or None with radio links.

        The GA later sets the annealing temperature, and the parameters of the penalty for watching too few targets.
        """
        model = self.model
        if model.links is not None:
            return None
        # If the table of similar sensors would be too large, swaps are off and the arrays are empty. Returning None
        # instead would change an argument's type, and make numba compile the GA a second time.
        modes = model.source_count if self.can_swap else 0
        return Swaps(
            temperature=0.0,
            penalties=Penalties.initial(len(model.layers), model.item_count),
            neighbours=np.empty((modes, NEIGHBOURS), np.uint32),
            bits=np.empty((modes, model.word_count, NEIGHBOURS), np.uint64),
            reach=np.zeros((modes, model.word_count), np.uint64),
            known=np.zeros(modes, bool),
            allowance=np.zeros(1, np.int64),
            noise=gumbel_noise(),
            candidates=np.empty(modes, np.uint32),
            distance=np.empty(modes, np.int64),
            listed_for=np.full(modes, NO_MODE, np.int32),
            histogram=np.empty(FARTHEST + 1, np.int64),
            gain=np.empty(NEIGHBOURS, np.int64),
            score=np.empty(NEIGHBOURS, np.float32),
        )

    def buffer(self, covers: Ragged, more: int) -> CoverBuffer:
        """A buffer that holds `covers`, and has room for a kernel to append `more` covers."""
        return CoverBuffer.holding(covers, more, self.model.longest_cover)

    def tidy(self, costs: Costs, covers: Ragged) -> Ragged:
        """Return the covers with redundant sensors removed. With radio links, relays are chosen afresh."""
        if not covers.length:
            return covers
        given = self.buffer(covers, 0)
        tidied = self.buffer(EMPTY, covers.length)
        operators.tidy(self.model.coverage, costs, self.partial, self.router, given, tidied, self.random)
        return tidied.since(0)
