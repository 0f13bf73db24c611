"""The solver's entry point."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from instances import Network, Rules, Solution
from instances.errors import number, whole
from instances.formats.files import PathLike
from instances.solution import Progress
from instances.suites.suite import Algorithm
from solver.algorithms import ALGORITHMS, check_suits, configure
from solver.generation.checkpoint import Checkpoint
from solver.generation.context import Context
from solver.generation.export import solution_of
from solver.generation.progress import Recorder
from solver.generation.signals import interrupts_calling
from solver.generation.stages import StagedSolve
from solver.pricing.team import Team
from solver.stop import Stop


@dataclass(frozen=True)
class Settings:
    algorithm: Algorithm
    seed: int = 0
    time_limit: float | None = None
    gap: float = 0.0
    checkpoint: PathLike | None = None
    on_progress: Callable[[Progress], None] | None = None

    def check(self, network: Network, rules: Rules, islands: bool = False) -> None:
        whole("--seed", self.seed)
        number("--gap", self.gap, 0, 0.999)
        if self.time_limit is not None:
            number("--time-limit", self.time_limit, 0, above=True)
        configure(self.algorithm)
        rules.check(network)
        check_suits(self.algorithm.name, network, rules, islands)


def solve(
    network: Network,
    rules: Rules | None = None,
    *,
    algorithm: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 0.0,
    checkpoint: PathLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Find the longest schedule, and prove it.

    Stopped by `time_limit` (seconds), `gap`, Ctrl-C or SIGTERM, it returns its best schedule with a proved
    upper bound, and `stopped_by` says which. When no clock stops it, the same `seed` gives the same schedule.
    """
    settings = Settings(Algorithm.parse(algorithm), seed, time_limit, gap, checkpoint, on_progress)
    settings.check(network, rules := rules or Rules())
    return solve_with(network, rules, settings)


def solve_with(network: Network, rules: Rules, settings: Settings, team: Team | None = None) -> Solution:
    """`settings` must have passed their check."""
    team, stop = team or Team(int(settings.seed)), Stop(settings.time_limit)
    context = Context(configure(settings.algorithm).plan, team, stop)
    with interrupts_calling(stop.interrupt), ExitStack() as stack:
        staged, checkpoint = StagedSolve(network, rules, context, settings.gap), None
        if settings.checkpoint is not None:
            checkpoint = stack.enter_context(closing(Checkpoint(settings.checkpoint, staged)))
            checkpoint.restore()
        recorder = Recorder(staged, settings.on_progress, checkpoint)
        stop.heartbeat, context.statistics.setup_seconds = recorder.look, stop.elapsed
        staged.run()
        if staged.stopped_by == "precision" and not ALGORITHMS[settings.algorithm.name].exact:
            staged.stopped_by = "heuristic"
        if checkpoint:
            checkpoint.save(staged.schedule, staged.bound, now=True)
        solution = solution_of(staged)
        recorder.record(solution.lifetime, solution.upper_bound or 0.0, last=True)
    details = {"algorithm": str(settings.algorithm), "seed": int(settings.seed), "trace": tuple(recorder.trace)}
    return replace(solution, seconds=stop.elapsed, **details)  # type: ignore[arg-type]
