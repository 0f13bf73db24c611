"""Exact pricing by an enumeration of all cheap covers, which can be paused and resumed.

The search is depth-first. Suppose that a node lacks `lack` targets, and may spend `allowance` before it reaches the
cutoff. Then any completion below the cutoff contains a source with

    cost / (the lacking targets that it watches) < allowance / lack,

so the node branches only on those sources, which are called its *leaders*. A *narrowed* search makes this test
stricter, and is then a heuristic. A *stripe* is one share of the tree. The size of the tree can be estimated beforehand
by random probes (Knuth, 1975). This module sets the search up and runs it in slices; solver/kernels/enumeration.py
gives the method in full.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels import enumeration
from solver.kernels.leaders import BLOCK, FEW_WORDS, NOT_LISTED, NOT_PACKED, WORDS_PER_PASS, Candidates, EnumerationPath
from solver.kernels.structures import CoverBuffer
from solver.model.model import Model
from solver.model.objective import Objective
from solver.parameters import Parameters, parameter
from solver.pricing.contract import PricingResult
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop
from solver.tolerances import COST_RESOLUTION
from solver.workspace import STEPS_BETWEEN_POLLS

# Enumeration is not used if more sensors than this can watch targets, because each node of the search sorts the sensors
# that it branches on by insertion, in quadratic time.
_MOST_MODES = 5000

# The most entries, of 16 bytes each, on the stack of the sensors to branch on. It needs one for each sensor at each
# depth of the search.
_MOST_STACK_ENTRIES = 5 * 10**6

# The size of the processor's cache line, in bytes.
_CACHE_LINE = 64


@dataclass(frozen=True)
class EnumerationParameters(Parameters):
    """How many random probes estimate the work of an enumeration."""

    steps_per_probe: float = parameter(
        200_000.0,
        "One probe (a random path down the search tree) is made for this many steps of the search's budget, so probing "
        "adds a few percent of work.",
        least=1,
    )
    fewest_probes: int = parameter(50, "The fewest probes for an estimate, since single probes vary widely.", least=1)
    most_probes: int = parameter(10_000, "The most probes for an estimate, which limits its time.", least=1)


_DEFAULTS = EnumerationParameters()


class Scope(NamedTuple):
    """How much of its tree an enumeration searches, and how many covers it keeps."""

    most: int  # how many covers are kept; when more are found, the dearest are dropped
    narrowing: float = 1.0  # 1 for an exact search; a larger value makes it faster, but it may then miss covers
    stripe: int = 0  # which share of the tree is searched, from 0 to `stripes` - 1
    stripes: int = 1  # the number of shares into which the tree is divided


def can_enumerate(model: Model, objective: Objective) -> bool:
    """Whether `Enumeration` handles this problem. The caller must also check that no target has a dual reward.

    The objective must be the lifetime, and the only coverage requirement a count of watched targets. One sensor must be
    enough to watch a target, and no sensor may have a choice of directions or power levels. The model must have no
    radio links, and must not be too large.
    """
    is_plain = (
        len(model.layers) == 1 and model.max_redundancy == 1 and not model.has_mode_choices and model.links is None
    )
    is_small = model.source_count <= _MOST_MODES and model.source_count * model.layers[0].need <= _MOST_STACK_ENTRIES
    return is_plain and is_small and objective.is_lifetime


class Enumeration:
    """One search that lists the covers below the cost cutoff in `reduction`, the preprocessed pricing problem.

    The model must pass `can_enumerate`, and no target may have a dual reward for being watched. The covers may contain
    needless sensors. They never contain a sensor that `reduction` has left out as dominated.
    """

    def __init__(self, reduction: Reduction, parameters: EnumerationParameters = _DEFAULTS) -> None:
        assert not reduction.prices.costs.has_rewards, "the enumeration's bound does not hold with rewards"
        self.reduction = reduction
        self.parameters = parameters
        lack = reduction.prices.model.layers[0].need - int(np.bitwise_count(reduction.watched).sum())
        self._candidates, packed_bits = _candidate_tables(reduction)
        self._path = _root_path(reduction, self._candidates, packed_bits, lack)
        fixed_modes_suffice = lack <= 0 and reduction.fixed_cost < reduction.cutoff
        self._found = Ragged.of([reduction.fixed]) if fixed_modes_suffice else EMPTY

    def estimate(self, budget: float, random: Array, narrowing: float = 1.0) -> float:
        """Estimate the work of a whole search by random probes. Call it only before the first `resume`.

        `narrowing` is 1 for an exact search, and larger for one that skips poor branches. `budget` is the work that the
        caller might allow the search. It sets the number of probes, which end early once the estimate is sure to exceed
        it. `random` is the state of the kernels' random numbers. The estimate is more often too low than too high.
        """
        if self._is_complete:
            return 0.0
        wanted_probes = budget / self.parameters.steps_per_probe
        probe_count = int(min(max(wanted_probes, self.parameters.fewest_probes), self.parameters.most_probes))
        candidates = self._candidates._replace(narrowing=narrowing)
        return enumeration.estimate_work(candidates, self._path, probe_count, float(budget), random)

    def resume(self, scope: Scope, budget: float, stop: Stop) -> PricingResult:
        """Continue the search for about `budget` steps. Every call on one enumeration must give the same `scope`.

        The result holds the `scope.most` cheapest covers that this call and earlier ones have found. It is `complete`
        once the search has ended. Unless the search skips branches (`scope.narrowing` > 1), it then has a proved
        `least_cost` for the covers in the share of the tree that `scope.stripe` selects.
        """
        candidates = self._candidates._replace(narrowing=scope.narrowing, stripe=scope.stripe, stripes=scope.stripes)
        path = self._path
        work = 0
        while work < budget and not self._is_complete:
            stop.poll()
            buffer = CoverBuffer.holding(self._found, 2 * scope.most - self._found.length, len(path.chosen))
            work += enumeration.search(candidates, path, buffer, math.ceil(min(budget - work, STEPS_BETWEEN_POLLS)))
            self._found = buffer.since(0)
            if self._found.length > scope.most:
                self._keep_cheapest(scope.most)
        if not self._is_complete or scope.narrowing > 1:
            return PricingResult(self._found, complete=self._is_complete, work=work)
        cheapest = self._found.sums(self.reduction.prices.costs.mode).min(initial=np.inf)
        least_cost = self.reduction.proved_least_cost(min(cheapest - COST_RESOLUTION, path.cutoff[0]))
        return PricingResult(self._found, least_cost, complete=True, work=work)

    @property
    def _is_complete(self) -> bool:
        return bool(self._path.depth[0] < 0)

    def _keep_cheapest(self, count: int) -> None:
        """Keep the `count` cheapest covers found, and lower the cutoff to just below the dearest of those."""
        costs = self._found.sums(self.reduction.prices.costs.mode)
        kept = np.argpartition(costs, count)[:count]
        self._found = self._found.take(kept)
        self._path.cutoff[0] = min(self._path.cutoff[0], costs[kept].max() - COST_RESOLUTION)


def _candidate_tables(reduction: Reduction) -> tuple[Candidates, Array]:
    """Return the cost and targets of each sensor that the search may add, and a scratch table for the kernel.

    The targets are bitsets. They leave out any target that is already watched by a sensor that preprocessing has put
    into every cover. The kernel uses the scratch table for shortened copies of the bitsets.
    """
    model = reduction.prices.model
    modes = reduction.modes
    width = _rounded_up(len(modes) + 1, BLOCK)
    words = FEW_WORDS if model.word_count <= FEW_WORDS else _rounded_up(model.word_count, WORDS_PER_PASS)
    table = _aligned_zeros(words + WORDS_PER_PASS, width)
    table[: model.word_count, : len(modes)] = (model.coverage.bits[modes] & ~reduction.watched).T
    cost = np.full(width, np.inf)
    cost[: len(modes)] = reduction.prices.costs.mode[modes]
    return Candidates(bits=table[:words], cost=cost, mode=modes, narrowing=1.0, stripe=0, stripes=1), table[words:]


def _root_path(reduction: Reduction, candidates: Candidates, packed_bits: Array, lack: int) -> EnumerationPath:
    """Allocate the state of a search that must cover `lack` more targets. With none to cover, it starts complete."""
    words, width = candidates.bits.shape
    depth_count = max(0, min(len(reduction.modes), lack)) + 1
    flags = np.empty(width, np.uint8)
    path = EnumerationPath(
        depth=np.array([0 if lack > 0 else -1]),
        cutoff=np.array([reduction.cutoff]),
        fixed_count=len(reduction.fixed),
        chosen=np.concatenate([reduction.fixed, np.empty(depth_count, np.uint32)]),
        screening_cost=candidates.cost.astype(np.float32),
        unwatched=np.empty((depth_count, words), np.uint64),
        lack=np.full(depth_count, lack),
        cost=np.full(depth_count, reduction.fixed_cost),
        first_entry=np.zeros(depth_count + 1, np.int64),
        next_entry=np.full(depth_count, NOT_LISTED),
        leader=np.empty(depth_count * width, np.uint32),
        gain=np.empty(depth_count * width, np.int32),
        cost_per_target=np.empty(depth_count * width),
        counts=np.empty(width, np.int32),
        flags=flags,
        flag_words=flags.view(np.uint64),
        packed_bits=packed_bits,
        packed_depth=np.array([NOT_PACKED]),
    )
    path.unwatched[0] = np.bitwise_or.reduce(candidates.bits, axis=1)
    return path


def _rounded_up(count: int, multiple: int) -> int:
    return math.ceil(count / multiple) * multiple


def _aligned_zeros(rows: int, width: int) -> Array:
    """Return a table of zeroed 64-bit words that begins on a cache line, so that no vector load spans two lines."""
    words = np.zeros(rows * width + _CACHE_LINE // 8, np.uint64)
    address = words.__array_interface__["data"][0]
    skipped = -address % _CACHE_LINE // 8
    return words[skipped : skipped + rows * width].reshape(rows, width)
