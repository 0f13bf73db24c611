"""One island: a long-lived actor that breeds covers all the time, and hands them over when asked."""

import copy
import os
import threading
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from instances import Network, Rules
from instances.ragged import EMPTY, Array, Ragged
from runner import machine
from solver.goal import Prices
from solver.kernels.bits import random_state
from solver.pricing.exact.proving import Prover
from solver.pricing.exact.subproblem import Outcome, Subproblem
from solver.pricing.heuristic.walking import Brief, Walker, temper_of
from solver.pricing.workbench import Workbench
from solver.stop import Stop
from solver.study import model_of
from solver.warm_up import warm_up

_LONGEST_WAIT = 0.2  # seconds for which the master's call may wait for fresh covers


class Parcel(NamedTuple):
    """Covers packed for the wire, in the smallest integers that hold them."""

    sizes: Array
    modes: Array

    @staticmethod
    def of(covers: Ragged) -> "Parcel":
        return Parcel(*(a.astype(np.min_scalar_type(a.max(initial=0))) for a in (covers.sizes, covers.values)))

    def covers(self) -> Ragged:
        return Ragged.from_sizes(self.sizes, self.modes)


class Orders(NamedTuple):
    """What the master sends in each round."""

    round: int
    rules: Rules  # of the current stage
    brief: Brief
    share: int  # how many covers the master wants from each island


class Island:
    def __init__(self, index: int) -> None:
        self.index = index
        self.changed = threading.Condition()
        self.orders: Orders | None = None
        self.outbox: deque[tuple[int, Ragged]] = deque()  # batches, each with the round of its prices
        self.failure: Exception | None = None
        threading.Thread(target=self._breed, daemon=True).start()

    def load(self, network: Network, rules: Rules, seed: tuple[int, ...]) -> tuple[str, str, int]:
        """Returns the host, its code's digest and the process id."""
        self.rest()
        # Arrays from the object store are read-only, and numba would compile everything again for them.
        self.network, self.seed = copy.deepcopy(network), seed
        self.rules: Rules | None = None
        self.prices: tuple[int, Prices] | None = None
        warm_up("auto", rules)
        self._enter(rules)
        return machine.description()["host"], machine.code_digest(), os.getpid()

    def _enter(self, rules: Rules) -> None:
        if rules != self.rules:
            self.rules, self.model = rules, model_of(self.network, rules)
            self.prover = Prover(Workbench(self.model, random_state(*self.seed, self.index, 1)))
            with self.changed:
                self.bench = Workbench(self.model, random_state(*self.seed, self.index, 2))
                self.orders = None
                self.outbox.clear()

    def exchange(self, orders: Orders | None) -> tuple[int, int, Parcel]:
        """Take new orders, if any. Returns their round, how many covers were bred under them, and the covers."""
        if orders:
            self._enter(orders.rules)
        with self.changed:
            self.orders = copy.deepcopy(orders) or self.orders
            if not (current := self.orders):
                return -1, 0, Parcel.of(EMPTY)
            self.changed.notify_all()

            def fresh() -> int:
                return sum(covers.length for made, covers in self.outbox if made == current.round)

            self.changed.wait_for(lambda: self.failure or fresh() >= max(1, current.share // 2), _LONGEST_WAIT)
            if self.failure:
                raise self.failure
            result = (current.round, fresh(), Parcel.of(Ragged.join([EMPTY, *(covers for _, covers in self.outbox)])))
            self.outbox.clear()
            return result

    def rest(self) -> None:
        with self.changed:
            self.orders = None
            self.outbox.clear()

    def attempt(
        self, rules: Rules, token: int, battery: Array, reward: Array, part: Subproblem, budget: float
    ) -> Outcome:
        """Exact pricing on one part. The same `token` means the same prices, so that a search can resume."""
        self.rest()
        self._enter(rules)
        if not self.prices or self.prices[0] != token:
            self.prices = token, Prices(self.model, battery.copy(), reward.copy())
        return self.prover.attempt(self.prices[1], part, budget, Stop())

    def _breed(self) -> None:
        with suppress(OSError):  # where they share a CPU, the master goes first
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 19)
        walker: Walker | None = None
        following = -1
        try:
            while True:
                with self.changed:
                    orders, bench = self.changed.wait_for(lambda: self.orders), self.bench
                assert orders is not None
                if walker is None or orders.round != following:
                    own = walker.recent if walker and walker.bench is bench else EMPTY
                    walker, following = Walker(bench, temper_of(self.index), orders.brief, own), orders.round
                covers = walker.some(max(1, orders.share // 2))
                with self.changed:
                    if bench is self.bench and self.orders:
                        self.outbox.append((following, covers))
                    # However slow the master is, an island keeps only its latest covers for it.
                    while len(self.outbox) > 1 and sum(c.length for _, c in self.outbox) > 2 * orders.share:
                        self.outbox.popleft()
                    self.changed.notify_all()
        except Exception as error:
            self.failure = error
