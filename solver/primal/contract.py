"""The contract of a primal heuristic: it is given the incumbent's value and a budget, and it yields schedules."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from instances.ragged import EMPTY, Ragged
from solver.method import Method
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound
from solver.stop import Stop


class PrimalRequest(NamedTuple):
    """Find a schedule whose objective value is above `incumbent_value`."""

    objective: Objective
    # the best schedule's value; minus infinity while none gives the targets their required watch times
    incumbent_value: float
    bound: Bound  # the best proved bound on the objective, with the prices that prove it
    lifetime_bound: float  # a bound on the lifetime, whatever the objective is
    stop: Stop
    budget: int = 1  # how many passes to make; each heuristic says what a pass is, such as a sweep or a dive
    lp_solution: Schedule = Schedule()  # the best solution of the LP, for a heuristic that rounds it
    columns: Ragged = EMPTY  # the covers that are columns of the master LP


class PrimalResult(NamedTuple):
    """A schedule that a heuristic has found."""

    schedule: Schedule  # within the batteries; it may miss a required watch time, or be worse than the incumbent
    columns: Ragged = EMPTY  # covers to add to the master LP, usually those of the schedule
    work: int = 0  # the work since the last result, in a unit that the heuristic states
    islands: tuple[int, ...] = ()  # the islands that took part in building it


class PrimalHeuristic(Method, Protocol):
    """A method that builds schedules. It proves nothing."""

    def schedules(self, request: PrimalRequest) -> Iterator[PrimalResult]:
        """Yield schedules as they are found, until the request's budget is spent.

        Every cover keeps all the rules. The caller may stop asking after any result. The heuristic calls
        `request.stop.poll()` every few hundredths of a second, which raises Stopped when the time is up.
        """
