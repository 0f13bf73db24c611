"""The pricing contract: a read-only request goes in, and an answer comes out."""

import math
from typing import Any, NamedTuple, Protocol

from instances.ragged import EMPTY, Array, Ragged
from instances.solution import relative_gap
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.stop import Stop


class Standing(NamedTuple):
    """How far a stage has come. It steers a pricer's effort, and proves nothing."""

    bound: float = math.inf  # the best so far
    cap: float = math.inf  # the cheap bound on the lifetime
    value: float = 0.0  # of the incumbent, or minus infinity if that misses a floor
    level: float = 0.0  # the value as far as the master can tell
    lifetime: float = 0.0  # likewise
    wanted_gap: float = 0.0
    rounds: int = 0  # solves of the master
    binding: int = 0  # batteries that seem to limit the objective; a simplex solve's cost grows with them
    estimated: bool = False  # whether the prices come from a first-order estimate of the master
    exact_work: int = 0  # steps that the last resort took when it was last asked

    @property
    def gap(self) -> float:
        return relative_gap(self.level, self.bound)


class PricingRequest(NamedTuple):
    """Find covers that cost less than `cutoff` under `prices`. Nothing in here may be changed."""

    prices: Prices
    cutoff: float
    objective: Objective
    stop: Stop  # call its `check` every few hundredths of a second
    standing: Standing = Standing()
    bound: Bound | None = None  # the proof of the best bound so far
    solution: Schedule = Schedule()  # the master's last, as covers to start from
    columns: Ragged = EMPTY  # all the covers that the master has
    budget: float = math.inf  # steps, of a nanosecond or two each; work is never measured by a clock
    wanted: int = 1  # covers, for a pricer that could go on for ever
    task: Any = None  # what a pricer that hands work to others tells them all
    part: Any = None  # and each one's share of it

    def attractive(self, covers: Ragged) -> Ragged:
        """Those with a negative reduced cost."""
        return covers.take((self.prices.cost_of(covers) < self.cutoff).nonzero()[0])


class PricingResult(NamedTuple):
    covers: Ragged = EMPTY  # each is a list of modes that keeps every rule, with its relays last
    least_cost: float = -math.inf  # it is proved that no cover costs less
    complete: bool = True  # if not, and no cover is attractive, the pricer wants to be asked again
    work: int = 0  # steps of exact search
    prices: Prices | None = None  # those under which `least` holds, if they are not the request's
    schedule: Schedule | None = None  # one within the batteries, if the pricer came by one
    wants_exact_prices: bool = False  # it has nothing more to offer for an estimate
    origins: Array | None = None  # [cover]: the island that found it
    helpers: tuple[int, ...] = ()  # the islands that had a hand in every cover of the schedule
    piece: Any = None  # what it made of its part of the request's task, if that is not covers


class Pricer(Protocol):
    """It may keep a population or a cache of its own, and touches nothing else."""

    @property
    def kind(self) -> str:
        """For the statistics: "ga", "heuristic" or "exact"."""

    def price(self, request: PricingRequest) -> PricingResult: ...


class Limited:
    """A pricer that is asked only so many times in a row."""

    def __init__(self, pricer: Pricer, times: int) -> None:
        self.pricer, self.kind, self.times, self.asked = pricer, pricer.kind, times, 0

    def price(self, request: PricingRequest) -> PricingResult:
        answer = self.pricer.price(request)
        self.asked = 0 if answer.complete else (self.asked + 1) % self.times
        return answer._replace(complete=not self.asked)
