"""What the loop asks of a column source, and of a team of islands."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from instances.ragged import Array, Ragged
from solver.cbc import LinearProgram
from solver.goal import Prices
from solver.search import Search

if TYPE_CHECKING:
    from solver.pricing.exact.subproblem import Outcome, Subproblem


class Batch(NamedTuple):
    covers: Ragged
    origins: Array | None = None  # the island of each


class Source(Protocol):
    @property
    def kind(self) -> str:
        """For the statistics: "ga", "heuristic", "bound" or "exact"."""

    def price(self, search: Search) -> Batch:
        """Find covers for the master's prices, and tell `search` of any bound proved on the way."""


class Plan(NamedTuple):
    """An algorithm, as the parts that it gives the loop."""

    start: Callable[[Search], Ragged]
    sources: Sequence[Source]  # from cheap to exact
    openers: Sequence[Source] = ()  # asked once, before the master is first solved
    shortcuts: bool = False  # stop on any proved bound, and estimate big masters; no paper does either


class Team(Protocol):
    """Other processes that share the work of one solve."""

    size: int
    restarts: int
    useful: Array  # [island]: how many of its covers the master has used

    def source(self) -> Source: ...

    def new_program(self) -> LinearProgram: ...

    def attempt(
        self, search: Search, prices: Prices, parts: Sequence["Subproblem"], budget: float
    ) -> Iterator[tuple[int, "Outcome"]]:
        """Give each part `budget`, and yield its index and outcome as they come.

        Once a part has a cover, those that have not started are skipped, unless they are stripes of a sweep.
        """
