"""The solver's entry point."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property

from instances import InputError, Network, Rules, Solution
from instances.errors import number, whole
from instances.formats.files import PathLike
from instances.solution import Progress
from instances.suites.suite import Algorithm
from solver.algorithms import ALGORITHMS, check_suits, configure
from solver.algorithms.base import BuiltIn
from solver.generation.context import Context
from solver.generation.ledger import Ledger
from solver.stages.checkpoint import Checkpoint
from solver.stages.export import solution_of, solution_without_model
from solver.stages.outcome import Outcome
from solver.stages.problem import StagedSolve
from solver.stages.progress import Recorder
from solver.stages.signals import interrupts_calling
from solver.stop import Stop, Stopped
from solver.tasks.team import Team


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
) -> Solution:
    """Find the longest schedule of a network, and prove that none is longer.

    Args:
        network: The sensors and the targets.
        rules: What a cover and a schedule must keep to. By default, every cover watches every target.
        algorithm: A name from `bench list`, with any parameters after commas, as in "gcg,population=100".
        heuristic: A pricing heuristic of your own, in place of the algorithm's. It is a function
            `price(network, rules, request)` that returns covers, or the name of one as "FILE.py:FUNCTION".
        seed: The same seed gives the same schedule, unless the time limit cuts some part of the solve short.
        time_limit: Seconds after which the solve stops.
        gap: The solve stops once the lifetime is proved to be within this share of the optimum.
        checkpoint: A folder in which the search is saved now and then, and from which it resumes.
        on_progress: Is called several times a second with the time, the lifetime and the bound.

    Returns:
        The best schedule, and an upper bound with its proof. The status is "optimal" only if the two meet. Otherwise
        `stopped_by` says why the solve ended. Ctrl-C and SIGTERM raise nothing: they stop the solve as the limit does.

    Raises:
        InputError: An argument is wrong, or your heuristic raised an exception or returned an invalid cover.
        RuntimeError: The result contradicts its own proof, which is a bug in wsn-bench.
    """
    rules = rules or Rules()
    settings = SolveSettings(Algorithm.parse(algorithm, heuristic), seed, time_limit, gap, checkpoint, on_progress)
    settings.check(network, rules)
    settings.configured.warm_up_heuristic(network, rules)
    return solve_with(network, rules, settings)


def solve_with(network: Network, rules: Rules, settings: SolveSettings, team: Team | None = None) -> Solution:
    """Start the clock and solve. `settings.check` must have been called already.

    `team` runs work in parallel on islands. Without it, all work is done in this process.
    """
    algorithm = settings.configured
    team = team or Team(int(settings.seed))
    stop = Stop(settings.time_limit)
    ledger = Ledger(team.islands)
    with interrupts_calling(stop.interrupt), ExitStack() as stack:
        try:
            start = Outcome.before_solving(network, rules, algorithm.strategy, stop)
        except Stopped as stopped:
            return _with_settings(solution_without_model(network, rules, str(stopped)), settings, stop)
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
    return _with_settings(solution, settings, stop)


def _with_settings(solution: Solution, settings: SolveSettings, stop: Stop) -> Solution:
    return replace(solution, seconds=stop.elapsed, algorithm=str(settings.algorithm), seed=int(settings.seed))
