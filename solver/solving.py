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
from solver.checkpoint import Checkpoint
from solver.export import solution_of
from solver.kernels.bits import random_state
from solver.pricing.source import Plan, Team
from solver.recorder import Recorder
from solver.search import Context, Search
from solver.signals import interrupts_calling
from solver.stop import Stop
from solver.study import Study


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
    parameters = configure(settings.algorithm)

    def plan(search: Search) -> Plan:
        own = parameters.plan(search)
        # `auto` places the islands itself; for a published algorithm they are one more source.
        return own._replace(sources=[team.source(), *own.sources]) if team and not own.shortcuts else own

    context = Context(Stop(settings.time_limit), random_state(int(settings.seed)), team)
    with interrupts_calling(context.stop.interrupt), ExitStack() as stack:
        study = Study(network, rules, plan, context, settings.gap)
        checkpoint = None
        if settings.checkpoint is not None:
            checkpoint = stack.enter_context(closing(Checkpoint(settings.checkpoint, study)))
            checkpoint.restore()
        context.observe = recorder = Recorder(study, settings.on_progress, checkpoint)
        context.statistics.setup_seconds = context.stop.elapsed
        study.run()
        if study.stopped_by == "precision" and not ALGORITHMS[settings.algorithm.name].exact:
            study.stopped_by = "heuristic"
        context.statistics.restarts += team.restarts if team else 0
        if checkpoint:
            checkpoint.save(study.best, study.bound, now=True)
        solution = solution_of(study)
        recorder.record(solution.lifetime, solution.upper_bound or 0.0, last=True)
    details = {"algorithm": str(settings.algorithm), "seed": int(settings.seed), "trace": tuple(recorder.trace)}
    return replace(solution, seconds=context.stop.elapsed, **details)  # type: ignore[arg-type]
