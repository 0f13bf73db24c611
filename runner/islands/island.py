"""What runs inside the actors: an island, or the master's linear programs."""

import copy
import os
from typing import NamedTuple

import numpy as np

from instances import Network, Rules
from instances.ragged import Array, Ragged
from runner import machine
from solver.algorithms.warm_up import warm_up
from solver.cbc import Program
from solver.model.building import model_of
from solver.model.model import Model
from solver.model.prices import Prices
from solver.pricing.contract import Answer, Request
from solver.pricing.team import PricerType, Team
from solver.stop import Stop


class Order(NamedTuple):
    """A request as it travels: without the model, which the island builds for itself."""

    kind: PricerType
    rules: Rules  # of the current stage
    token: int  # the same token means the same prices, so that a paused search can resume
    battery: Array
    reward: Array
    request: Request

    @staticmethod
    def of(kind: PricerType, request: Request, token: int) -> "Order":
        prices = request.prices
        bare = request._replace(prices=None, stop=None, bound=None, columns=Ragged.of([]))  # type: ignore[arg-type]
        return Order(kind, prices.model.rules, token, prices.battery, prices.reward, bare)


class Island:
    def __init__(self, index: int) -> None:
        self.index = index

    def load(self, network: Network, rules: Rules, seed: tuple[int, ...]) -> tuple[str, str, int]:
        """Returns the host, its code's digest and the process id."""
        # Arrays from the object store are read-only, and numba would compile everything again for them.
        self.network, self.team = copy.deepcopy(network), Team(*seed, self.index, island=self.index)
        self.model: Model = model_of(self.network, rules)
        self.prices: tuple[int, Prices] | None = None
        warm_up("auto", rules)
        return machine.description()["host"], machine.code_digest(), os.getpid()

    def price(self, order: Order) -> Answer:
        return self.team.price(order.kind, self._request(order))._replace(prices=None)

    def breed(self, order: Order | None, wanted: int) -> Answer:
        """Without an order, it goes on with the last."""
        if order:
            self.breeding = order.kind, self._request(order)
        return self.team.breed(*self.breeding, wanted)

    def _request(self, order: Order) -> Request:
        order = copy.deepcopy(order)
        if order.rules != self.model.rules:
            self.model = model_of(self.network, order.rules)
        if not self.prices or self.prices[0] != order.token:
            self.prices = order.token, Prices(self.model, order.battery, order.reward)
        return order.request._replace(prices=self.prices[1], stop=Stop())


class MasterProcess:
    """Apart from the driver, so that a crash inside CBC takes nothing with it."""

    def __init__(self, index: int) -> None:
        self.programs: dict[int, Program] = {}

    def load(self) -> tuple[str, str, int]:
        return machine.description()["host"], machine.code_digest(), os.getpid()

    def relax(
        self, number: int, alive: list[int], changes: list[tuple[str, tuple]], seconds: float
    ) -> tuple[Array, Array] | None:
        self.programs = {other: program for other, program in self.programs.items() if other in alive}
        program = self.programs[number] = self.programs.get(number) or Program.linear()
        for method, arguments in changes:
            getattr(program, method)(*arguments)
        result = program.resolve(seconds)
        return result and (np.array(result[0]), np.array(result[1]))
