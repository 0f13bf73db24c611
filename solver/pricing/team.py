"""Who runs a pricer's work: this process, or islands. Both run the same pricers through the same contract."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, cast

from instances.ragged import Ragged
from solver.cbc import LinearProgram, Program
from solver.kernels.bits import random_state
from solver.model.model import Model
from solver.pricing.contract import Pricer, PricingRequest, PricingResult
from solver.workspace import Workspace

PricerType = Callable[[Workspace], Pricer]  # a class, so that it can travel
Kind = TypeVar("Kind", bound=Pricer)


class Team:
    """This process alone. Each island is one of these, and runner/islands/ has the team of all of them."""

    islands = 0

    def __init__(self, *seed: int, island: int = 0) -> None:
        self.random, self.island = random_state(*seed), island
        self._workspace: Workspace | None = None
        self._pricers: dict[PricerType, Pricer] = {}

    @property
    def ready(self) -> int:
        """How many islands can take work now."""
        return 0

    @property
    def restarts(self) -> int:
        return 0

    @property
    def traffic(self) -> int:
        """Bytes sent to and from the islands."""
        return 0

    def workspace(self, model: Model) -> Workspace:
        if self._workspace is None or self._workspace.model is not model:
            self._workspace, self._pricers = Workspace(model, self.random, self.island), {}
        return self._workspace

    def pricer(self, kind: Callable[[Workspace], Kind], model: Model) -> Kind:
        """This process's own pricer of that kind."""
        workspace = self.workspace(model)
        if kind not in self._pricers:
            self._pricers[kind] = kind(workspace)
        return cast(Kind, self._pricers[kind])

    def price(self, kind: PricerType, request: PricingRequest) -> PricingResult:
        return self.pricer(kind, request.prices.model).price(request)

    def breed(self, kind: PricerType, request: PricingRequest, wanted: int) -> PricingResult:
        """Have every member answer the same request again and again, until there are `wanted` covers.

        Only the first answer sees the request's part.
        """
        batches = []
        while wanted > 0:
            batches.append(self.price(kind, request._replace(wanted=wanted)).covers)
            wanted, request = wanted - (batches[-1].length or wanted), request._replace(part=None)
            request.stop.poll()
        return PricingResult(Ragged.join(batches))

    def share(
        self, kind: PricerType, request: PricingRequest, parts: Sequence[object], until_found: bool = False
    ) -> Iterator[tuple[int, PricingResult]]:
        """Yield each part's index and answer as they come. With `until_found`, start none after the first cover."""
        for index, part in enumerate(parts):
            yield index, (answer := self.price(kind, request._replace(part=part)))
            if until_found and answer.covers.length:
                return

    def aside(self, kind: PricerType, request: PricingRequest) -> PricingResult:
        """As `price`, but a team need not wait: until the answer for this task is in, it gives an incomplete one."""
        return self.price(kind, request)

    def new_program(self) -> LinearProgram:
        """For the master."""
        return Program.linear()
