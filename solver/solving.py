"""The solver's entry point."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property

from instances import InputError, Network, Rules, Solution
from instances.errors import number, whole
from instances.formats.files import PathLike
from instances.ordering import Order
from instances.plans import changes_between
from instances.solution import Progress
from instances.suites.suite import Algorithm
from solver.algorithms import ALGORITHMS, check_suits, configure
from solver.algorithms.base import BuiltIn
from solver.deployment import Deployment
from solver.generation.context import Context
from solver.generation.ledger import Ledger
from solver.replanning.search import Rest, replan
from solver.stages.checkpoint import Checkpoint
from solver.stages.export import solution_of, solution_without_model
from solver.stages.order import in_order
from solver.stages.outcome import Outcome
from solver.stages.problem import StagedSolve
from solver.stages.progress import Recorder
from solver.stages.signals import interrupts_calling
from solver.stop import Stop, Stopped
from solver.tasks.team import Team

# The share of a time limit that the search for short outages gets. It follows the search for the lifetime.
_ORDERING_TIME_SHARE = 0.1
# In re-planning, the fresh solve gets this share of the other time. Keeping the previous plan gets what it leaves.
_FRESH_TIME_SHARE = 1 / 3

# Takes on a problem, and returns the team that is to work on it
TeamMaker = Callable[[Network, Rules], Team]


@dataclass(frozen=True)
class SolveSettings:
    """The arguments of `solve`, other than the problem. An instance serves one solve."""

    algorithm: Algorithm
    seed: int = 0
    time_limit: float | None = None
    gap: float = 0.0
    checkpoint: PathLike | None = None
    on_progress: Callable[[Progress], None] | None = None

    @cached_property
    def configured(self) -> BuiltIn:
        return configure(self.algorithm)

    def check(self, network: Network, rules: Rules) -> None:
        """Raise InputError if a setting is wrong, or if the algorithm cannot solve this problem."""
        whole("--seed", self.seed)
        number("--gap", self.gap, 0, 0.999)
        if self.time_limit is not None:
            number("--time-limit", self.time_limit, 0, above=True)
        _ = self.configured
        rules.check(network)
        check_suits(self.algorithm, network, rules)


def solve(
    network: Network,
    rules: Rules | None = None,
    *,
    algorithm: str = "auto",
    heuristic: Callable[..., object] | str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 0.0,
    checkpoint: PathLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    order: Order = "switches",
    previous: Solution | None = None,
    at: float | None = None,
    max_loss: float | None = None,
) -> Solution:
    """Find the longest schedule of a network, and prove that none is longer.

    Args:
        network: The sensors and the targets.
        rules: What a cover and a schedule must keep to. By default, every cover watches every target, and a new plan
            has the rules of the `previous` one.
        algorithm: A name from `bench list`, with any parameters after commas, as in "gcg,population=100".
        heuristic: A pricing heuristic of your own, in place of the algorithm's. It is a function
            `price(network, rules, request)` that returns covers, or the name of one as "FILE.py:FUNCTION".
        seed: The same seed gives the same schedule, unless the time limit cuts some part of the solve short.
        time_limit: Seconds after which the solve stops.
        gap: The solve stops once the lifetime is proved to be within this share of the optimum.
        checkpoint: A folder in which the search is saved now and then, and from which it resumes.
        on_progress: Is called several times a second with the time, the lifetime and the bound.
        order: The order of the schedule's covers. With "switches", sensors switch seldom. With "outage", the covers
            are cut up and interleaved, so that no target goes unwatched for long.
        previous: The plan that the network has been running. `network` then has today's sensors and batteries, and the
            new plan keeps as much of the previous one as it can, the nearest future first.
        at: The moment of the previous plan that is the new plan's time 0.
        max_loss: The share of a fresh solve's lifetime that a new plan may give up in order to keep the previous one.
            The default is 0.02. Under fairness, it may give up the same share of `w_min`.

    Returns:
        The best schedule, and an upper bound with its proof. The status is "optimal" only if the two meet. Otherwise
        `stopped_by` says why the solve ended. Ctrl-C and SIGTERM raise nothing: they stop the solve as the limit does.

    Raises:
        InputError: An argument is wrong, or your heuristic raised an exception or returned an invalid cover.
        RuntimeError: The result contradicts its own proof, which is a bug in wsn-bench.
    """
    deployment = Deployment(order, previous, at, max_loss)
    rules = deployment.rules(rules)
    settings = SolveSettings(Algorithm.parse(algorithm, heuristic), seed, time_limit, gap, checkpoint, on_progress)
    settings.check(network, rules)
    deployment.check(network, rules)
    settings.configured.warm_up_heuristic(network, rules)
    return plan_with(network, rules, settings, deployment)


def plan_with(
    network: Network, rules: Rules, settings: SolveSettings, deployment: Deployment, team_for: TeamMaker | None = None
) -> Solution:
    """Solve, keep what can be kept of a previous plan, and put the covers in order, all within the time limit.

    The `check` of both `settings` and `deployment` must have been called already. `team_for` is called before each
    search. Without it, all work is done in this process.
    """
    stop = Stop(settings.time_limit)
    searching = stop.after_share(1 - _ORDERING_TIME_SHARE) if deployment.order == "outage" else stop

    def search(network: Network, rules: Rules, settings: SolveSettings, own_stop: Stop) -> Solution:
        solution = solve_with(network, rules, settings, team_for(network, rules) if team_for else None, own_stop)
        if own_stop.reason() == "interrupt":
            stop.interrupt()
        return solution

    def solve_rest(rest: Rest) -> Solution:
        searching.wait_for_abandoned_calls()
        if searching.is_due:
            return solution_without_model(rest.network, rest.rules, "time limit")
        own_stop = Stop(min(rest.seconds, searching.remaining))

        def end_once_decided(progress: Progress) -> None:
            if progress.upper_bound < rest.needed or progress.lifetime >= rest.enough:
                own_stop.time_limit = 0.0

        own_settings = replace(settings, gap=0.0, checkpoint=None, on_progress=end_once_decided)
        return search(rest.network, rest.rules, own_settings, own_stop)

    solution = search(network, rules, settings, searching.after_share(_FRESH_TIME_SHARE if deployment.previous else 1))
    with interrupts_calling(stop.interrupt):
        head_length = 0
        if deployment.previous is not None and deployment.at is not None:
            solution, head_length = replan(
                network, solution, deployment.previous, deployment.at, deployment.allowed_loss, solve_rest, searching
            )
        solution = in_order(network, solution, deployment.order, stop, head_length)
        if deployment.previous is not None and deployment.at is not None and solution.schedule:
            solution = replace(solution, changes=changes_between(network, deployment.previous, deployment.at, solution))
    if stop.reason() == "interrupt" and solution.status == "feasible":
        solution = replace(solution, stopped_by="interrupt")
    # The order of few switches is quick to find. Like writing the solution, it is not counted as solving.
    return solution if deployment == Deployment() else replace(solution, seconds=stop.elapsed)


def solve_with(
    network: Network, rules: Rules, settings: SolveSettings, team: Team | None = None, stop: Stop | None = None
) -> Solution:
    """Search for the longest schedule, whose covers come in no particular order. Call `settings.check` first.

    `team` runs work in parallel on islands. Without it, all work is done in this process. `stop` takes the place of a
    clock that starts now and has the settings' time limit.
    """
    return solution_and_outcome(network, rules, settings, team, stop)[0]


def solution_and_outcome(
    network: Network, rules: Rules, settings: SolveSettings, team: Team | None = None, stop: Stop | None = None
) -> tuple[Solution, Outcome | None]:
    """As `solve_with`, and also return the solver's last state. That is None if it stopped while building its model."""
    algorithm = settings.configured
    team = team or Team(int(settings.seed))
    stop = stop or Stop(settings.time_limit)
    ledger = Ledger(team.islands)
    with interrupts_calling(stop.interrupt), ExitStack() as stack:
        try:
            start = Outcome.before_solving(network, rules, algorithm.strategy, stop)
        except Stopped as stopped:
            return _with_settings(solution_without_model(network, rules, str(stopped)), settings, stop), None
        checkpoint = None
        if settings.checkpoint is not None:
            checkpoint = stack.enter_context(closing(Checkpoint(settings.checkpoint, start)))
            start = checkpoint.restore()
        recorder = Recorder(stop, ledger, settings.on_progress, checkpoint)
        recorder.update(start.schedule, start.bound, start.pool)
        stop.chores = [recorder.show_progress, lambda: team.attend(stop.elapsed)]
        ledger.statistics.setup_seconds = stop.elapsed

        context = Context(team, stop, ledger, algorithm.excluded_methods)
        try:
            outcome = StagedSolve(context, recorder.update, settings.gap).solve(start)
        except InputError:
            recorder.save_latest()  # so that a mistake in a user's heuristic loses none of the search
            raise
        if outcome.stopped_by == "precision" and not (ALGORITHMS[settings.algorithm.name].exact and algorithm.proves):
            outcome = replace(outcome, stopped_by="heuristic")
        if checkpoint:
            checkpoint.save(outcome.schedule, outcome.bound, outcome.pool)
        restarts = ledger.statistics.restarts + team.restarts
        solution = solution_of(outcome, replace(ledger.statistics, restarts=restarts, island_bytes=team.traffic))
        recorder.finish(solution.lifetime, solution.upper_bound or 0.0)
    solution = replace(solution, trace=recorder.trace, methods=ledger.methods(team, algorithm.method_settings))
    return _with_settings(solution, settings, stop), outcome


def _with_settings(solution: Solution, settings: SolveSettings, stop: Stop) -> Solution:
    return replace(solution, seconds=stop.elapsed, algorithm=str(settings.algorithm), seed=int(settings.seed))
