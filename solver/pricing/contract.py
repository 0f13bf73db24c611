"""The contract of a pricer: it is given dual prices and a budget, and it returns covers and perhaps a proof."""

import math
from typing import Literal, NamedTuple, Protocol

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from instances.solution import Note, relative_gap
from solver.method import Method
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.stop import Stop
from solver.tasks.contract import DRIVER

# The category under which a solution's statistics count a pricer's time and calls.
Kind = Literal["ga", "heuristic", "exact"]


class StageState(NamedTuple):
    """How far column generation has come. Pricers tune their effort by these figures; no proof uses them."""

    bound: Bound  # the best proved bound on the objective
    lifetime_bound: float  # a quick upper bound on the lifetime, from the batteries of the worst covered targets
    master_value: float = 0.0  # the best objective value that the master or the incumbent has reached
    lifetime: float = 0.0  # the longest lifetime that the master or the incumbent has reached
    rounds: int = 0  # how often the master has been solved
    covers_in_use: int = 0  # the number of covers in the master's solution
    binding: int = 0  # about how many batteries limit the objective; the time to solve the master grows with this
    estimated: bool = False  # whether the prices are a first-order estimate, and not the master's exact duals

    @property
    def gap(self) -> float:
        """The relative gap between the master's value and the bound."""
        return relative_gap(self.master_value, self.bound.value)


class Budget(NamedTuple):
    """The effort that a pricer may spend on one call. It never counts seconds, so that a solve can be repeated."""

    steps: float = math.inf  # the most work for a search; a step is a unit of work that takes a nanosecond or two
    covers: int = 1  # how many covers to breed, for a GA that returns many in one call


UNLIMITED = Budget()


class PricingRequest(NamedTuple):
    """Find covers that cost less than `cutoff` under `prices`. A pricer must not change anything in here."""

    prices: Prices
    cutoff: float  # a cover that costs less than this has a negative reduced cost, and is called attractive
    objective: Objective
    state: StageState
    stop: Stop  # a pricer calls `stop.poll()` every few hundredths of a second
    budget: Budget = UNLIMITED
    # a proof that no cover costs less than this would reach the optimality gap that the user asked for
    sufficient_cost: float = math.inf
    solution: Schedule = Schedule()  # the master's last solution, whose covers are good ones to start from
    # [cover of `solution`]: the island that found it, or DRIVER for the main process
    found_by: Array = np.zeros(0, int)
    columns: Ragged = EMPTY  # all the covers that the master has
    migrants: Ragged = EMPTY  # on an island: the covers that the other islands returned in the last round

    def attractive(self, covers: Ragged) -> Ragged:
        """Those of `covers` that cost less than the cutoff."""
        return covers.take((self.prices.cost_of(covers) < self.cutoff).nonzero()[0])


class PricingResult(NamedTuple):
    """What a pricer has found, and what it has proved."""

    covers: Ragged = EMPTY  # valid covers, each with its relays last; their reduced costs need not be negative
    least_cost: float = -math.inf  # it is proved that no cover costs less than this under the request's prices
    complete: bool = True  # False if the budget ran out before the search did, so that a larger one could tell more
    work: int = 0  # the work that it took, if it counts any, in the unit of `Budget.steps`
    needed_work: float = 0.0  # if the search is not complete: the steps that it would take, where that is known
    found_by: Array | None = None  # [cover]: the island that found it; None if the main process found them all
    runs: int = 1  # how many separate runs of the method gave these covers, such as one on each island
    failed_runs: int = 0  # if there were several runs: how many found no cover with a negative reduced cost
    notes: tuple[Note, ...] = ()  # the values that a user's heuristic has logged

    @property
    def finders(self) -> Array:
        """[cover]: the island that found it, or DRIVER if the main process did."""
        return np.full(self.covers.length, DRIVER) if self.found_by is None else self.found_by


class Pricer(Method, Protocol):
    """A method that solves the pricing problem, exactly or heuristically."""

    @property
    def kind(self) -> Kind:
        """The category under which a solution's statistics count this pricer's time and calls."""

    def price(self, request: PricingRequest) -> PricingResult:
        """Search within the request's budget.

        A heuristic leaves `least_cost` at minus infinity. Only a `least_cost` can end a solve as optimal: returning no
        cover proves nothing.
        """
