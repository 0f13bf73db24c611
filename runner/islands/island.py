"""What runs inside the actors: an island, or the master's linear programs."""

import os
from typing import NamedTuple

from instances import Network, Rules
from instances.ragged import EMPTY, Array, Ragged
from runner import machine
from runner.islands.program import Changes, changed
from solver.algorithms.warm_up import warm_up_island
from solver.cbc import Program
from solver.model.building import model_of
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.team import PricerType, Team
from solver.stop import Stop

Identity = tuple[str, str, int]  # the host, its code's digest and the process id


class Order(NamedTuple):
    """A request as it travels: without the model, which the island builds for itself."""

    kind: PricerType
    rules: Rules  # of the current stage
    token: int  # the same token means the same prices, so that a paused search can resume
    amounts: tuple[Array, Array]  # the prices and rewards
    request: PricingRequest

    @staticmethod
    def of(kind: PricerType, request: PricingRequest, token: int) -> "Order":
        prices = request.prices
        bare = request._replace(prices=None, stop=None, bound=None, columns=EMPTY)  # type: ignore[arg-type]
        return Order(kind, prices.model.rules, token, (prices.battery, prices.reward), bare)


class Island:
    def __init__(self, index: int) -> None:
        self.index = index

    def load(self, problem: tuple[Network, Rules], *seed: int) -> Identity:
        self.token = -1
        self.team, self.model = Team(*seed, self.index, island=self.index), model_of(*problem)
        warm_up_island(self.team, self.model)
        return _identity()

    def price(self, order: Order, part: object) -> PricingResult:
        return self.team.price(order.kind, self._request(order)._replace(part=part))._replace(prices=None)

    def aside(self, order: Order) -> tuple[PricingResult, tuple[Array, Array] | None]:
        """The answer's own prices travel without their model."""
        answer = self.team.price(order.kind, self._request(order))
        return answer._replace(prices=None), (answer.prices.battery, answer.prices.reward) if answer.prices else None

    def breed(self, order: Order, wanted: int, migrants: Ragged) -> PricingResult:
        return self.team.breed(order.kind, self._request(order)._replace(part=migrants), wanted)

    def _request(self, order: Order) -> PricingRequest:
        if order.rules != self.model.rules:
            self.model = model_of(self.model.network, order.rules)
        if order.token != self.token:
            self.token, self.prices = order.token, Prices(self.model, *order.amounts)
        return order.request._replace(prices=self.prices, stop=Stop())


class MasterProcess:
    """Apart from the driver, so that a crash inside CBC takes nothing with it."""

    def __init__(self) -> None:
        self.programs: dict[int, Program] = {}

    def load(self, *seed: int) -> Identity:
        return _identity()

    def relax(self, number: int, alive: list[int], changes: Changes, seconds: float) -> tuple[Array, Array] | None:
        self.programs = {other: program for other, program in self.programs.items() if other in alive}
        self.programs[number] = changed(self.programs.get(number), changes)
        return self.programs[number].resolve(seconds)


def _identity() -> Identity:
    return machine.description()["host"], machine.code_digest(), os.getpid()
