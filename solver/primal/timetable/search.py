"""Timetable annealing as a primal heuristic. It cuts time into equal periods, and anneals all their covers at once.

An annealing starts from an empty timetable. The main thing that it takes from earlier calls is the *efficiency*: the
share of the upper bound on the lifetime that annealing reaches. The efficiency decides how many periods to try.

With radio links, these annealings only allow routes in which every hop leads nearer the base station. That is quick,
but costs lifetime. So a call with a large budget instead lengthens the best schedule so far by *negotiation*: it
anneals covers with routes of any shape, which may overdraw batteries for a rising fine (see negotiation.py).
"""

from collections.abc import Iterator
from functools import cached_property

from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.primal.contract import PrimalRequest, PrimalResult
from solver.primal.timetable.annealing import TimetableAnnealer
from solver.primal.timetable.filling import LEAST_SWEEPS
from solver.primal.timetable.lengths import Ambition
from solver.primal.timetable.negotiation import Negotiation, can_negotiate
from solver.primal.timetable.parameters import DEFAULT, TimetableParameters
from solver.primal.timetable.task import TimetableSetup
from solver.primal.timetable.tiers import TierBuilder
from solver.tasks.team import Team
from solver.tolerances import ROUNDING
from solver.workspace import Workspace

# A result's `work` counts evaluations of the gain from one sensor watching one target. One annealing move on a
# connected cover (negotiation.py) takes about as long as this many of them.
_WORK_PER_MOVE = 15


class TimetableAnnealing:
    """A primal heuristic for networks whose covers have many sensors. It supports every model, however large.

    The islands (worker processes) of `team` that have finished starting up anneal regions of the network at the same
    time. The constructor does no work: the data structures are built by the first call of `schedules`.
    """

    name = "timetable"

    def __init__(self, model: Model, team: Team, parameters: TimetableParameters = DEFAULT) -> None:
        self._model = model
        self._team = team
        self._parameters = parameters
        self._efficiency = 1.0  # the share of the upper bound on the lifetime that the next call is expected to reach
        self._call_count = 0
        self._last_budget: int | None = None
        self._longest = Schedule()  # the longest schedule that any call has found
        self._negotiation: Negotiation | None = None
        self._prefers_negotiating = True

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def schedules(self, request: PrimalRequest) -> Iterator[PrimalResult]:
        """Anneal once, and yield one result, whose columns are the covers of its schedule.

        `request.budget` is the number of sweeps, in each of which every sensor chooses afresh the periods in which it
        is on. Shorter follow-up annealings come on top of that. The result's `work` counts how often the gain from one
        sensor watching one target was evaluated, for up to 64 periods at a time.
        Without islands, the same seed and requests give the same schedules. With radio links and a large budget, the
        schedule may be empty, if it would not have beaten the incumbent.

        If the rules ask for whole slots, every duration is a multiple of the slot, up to rounding errors. The caller
        must then merge equal covers and round the durations. Sensors may also use energy while off, which is only
        estimated here. If that overdraws a battery, the caller must drop slots from the end of the schedule.
        """
        if request.lifetime_bound == 0:  # no cover exists
            yield PrimalResult(Schedule())
            return
        may_negotiate = self._may_negotiate(request)
        result = self._negotiate(request) if may_negotiate and self._prefers_negotiating else self._anneal(request)
        # `_negotiate` lengthens the best schedule with routes of any shape. `_anneal` starts afresh with restricted
        # routes, and does better if relaying costs little lifetime. Each is used until it fails to beat the incumbent,
        # and then the other takes over.
        if may_negotiate and result.schedule.lifetime <= request.incumbent_value * (1 + ROUNDING):
            self._prefers_negotiating = not self._prefers_negotiating
        if result.schedule.lifetime > self._longest.lifetime:
            self._longest = result.schedule
        yield result

    def _may_negotiate(self, request: PrimalRequest) -> bool:
        """Whether `_negotiate` suits the model and objective, has a schedule to lengthen, and has enough sweeps.

        The budget assumes that all running islands share the work, but `_negotiate` runs in one process. So the least
        budget grows with the number of islands.
        """
        has_schedule = self._longest.lifetime > 0 and request.incumbent_value > 0
        is_long = request.budget >= self._parameters.negotiating_sweeps * max(self._team.ready, 1)
        return has_schedule and is_long and can_negotiate(self._model, request.objective)

    def _negotiate(self, request: PrimalRequest) -> PrimalResult:
        """Try to beat the incumbent with covers whose routes may take any shape. Islands take no part in this."""
        if self._negotiation is None or self._negotiation.objective is not request.objective:
            random = self._team.workspace(self._model).random
            self._negotiation = Negotiation(self._model, request.objective, self._parameters, random)
        periods = self._negotiation.periods
        moves_before = periods.moves
        sweeps = request.budget // (self._parameters.sweeps_per_negotiated_sweep * max(self._team.ready, 1))
        schedule = self._negotiation.lengthen(self._longest, max(sweeps, LEAST_SWEEPS), request)
        return self._result(schedule, _WORK_PER_MOVE * (periods.moves - moves_before))

    def _anneal(self, request: PrimalRequest) -> PrimalResult:
        """Build a schedule from an empty timetable."""
        self._call_count += 1
        self._extrapolate_efficiency(request.budget)
        self._last_budget = request.budget
        ambition = Ambition(
            sweeps=request.budget,
            efficiency=self._efficiency,
            lifetime_to_beat=max(request.incumbent_value, 0.0) if request.objective.is_lifetime else 0.0,
            is_bold=self._call_count % 2 == 1,
        )
        annealer = self._annealer
        annealer.islands.clear()
        work_before = annealer.work
        builder = TierBuilder(annealer, request, ambition)
        schedule = builder.build()
        self._efficiency = builder.efficiency
        return self._result(schedule, annealer.work - work_before, tuple(sorted(annealer.islands)))

    def _result(self, schedule: Schedule, work: int, islands: tuple[int, ...] = ()) -> PrimalResult:
        if not self._model.rules.slot:
            schedule = Schedule.fitted(self._model, schedule.covers, schedule.durations)
        return PrimalResult(schedule, schedule.covers, work, islands)

    @cached_property
    def _annealer(self) -> TimetableAnnealer:
        return TimetableAnnealer(self._model, self._team, self._parameters)

    def _extrapolate_efficiency(self, budget: int) -> None:
        """Raise the expected efficiency if the budget has more than doubled since the last annealing.

        Beyond twice the last budget, the loss (1 - efficiency) is assumed to fall like sweeps ** -learning_exponent.
        """
        if self._last_budget is not None and budget > 2 * self._last_budget:
            loss_factor = (2 * self._last_budget / budget) ** self._parameters.learning_exponent
            self._efficiency = 1 - (1 - self._efficiency) * loss_factor


def prepare_timetable(workspace: Workspace) -> None:
    """Build this process's data structures for timetable annealing in advance, so that its first task is quick."""
    workspace.resident(TimetableSetup)
