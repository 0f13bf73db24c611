"""Solving a problem, and writing its last master and the pricing problem at that master's duals."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances import InputError, Network, Rules, Solution
from instances.formats.files import PathLike, check_outputs, write_file
from instances.solution import OPTIMAL_GAP, Progress, relative_gap
from instances.suites.suite import Algorithm
from solver.cbc import Program, SolverFailure
from solver.exporting import formulations
from solver.exporting.program import COMMENT_MARKS, NamedProgram
from solver.master.pool import ColumnPool
from solver.master.restricted import RestrictedMaster
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.solving import SolveSettings, solution_and_outcome
from solver.stages.outcome import Outcome
from solver.stages.signals import interrupts_calling
from solver.stop import Stop, Stopped

log = logging.getLogger("wsn_bench")


class ProgramFile(NamedTuple):
    """A file that `export` wrote."""

    path: Path
    variables: int
    rows: int
    optimum: float | None  # None if the solve did not find it out


class Export(NamedTuple):
    """The outcome of `export`. A file is None if it was not asked for, or if the solve found no schedule."""

    solution: Solution
    master: ProgramFile | None = None
    pricing: ProgramFile | None = None


class _Duals(NamedTuple):
    prices: Prices
    relaxation: float | None  # the optimum of the master's LP, if it is known
    least_cost: float | None  # of any cover at these prices, if it is known


def export(
    network: Network,
    rules: Rules | None = None,
    *,
    master: PathLike | None = None,
    pricing: PathLike | None = None,
    algorithm: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 0.0,
    on_progress: Callable[[Progress], None] | None = None,
) -> Export:
    """Solve a problem, and write its last master and the pricing problem at that master's duals, for other solvers.

    Args:
        network: The sensors and the targets.
        rules: What a cover and a schedule must keep to. By default, every cover watches every target.
        master: A file that ends in .lp or .mps, for the restricted master of the last stage, which maximises the
            lifetime. With whole slots it is an integer program.
        pricing: A file that ends in .lp or .mps, for the complete integer program of the cheapest cover. Its prices are
            optimal duals of the master's LP.
        algorithm: As in `solve`.
        seed: As in `solve`.
        time_limit: Seconds for the solve. If that ends without a proof, the master's LP gets as long again.
        gap: As in `solve`.
        on_progress: As in `solve`.

    Returns:
        The solution, and each file with its size and its optimum. Nothing is written if no schedule is found.

    Raises:
        InputError: An argument is wrong, neither file is named, or a file cannot be written.
    """
    rules = rules or Rules()
    paths = _checked_paths(master, pricing)
    settings = SolveSettings(Algorithm.parse(algorithm), seed, time_limit, gap, on_progress=on_progress)
    settings.check(network, rules)
    settings.configured.warm_up_heuristic(network, rules)
    solution, outcome = solution_and_outcome(network, rules, settings)
    if outcome is None or not solution.schedule:
        return Export(solution)

    pool = outcome.pool.copy()
    pool.set_solution(outcome.schedule)
    # The schedule may miss a required watch time by a rounding error, which must not make the master infeasible.
    floors = np.minimum(outcome.floors, outcome.model.watch_times(*outcome.schedule).min(axis=1))
    duals = _duals(outcome, pool, Objective.lifetime(outcome.model, floors), time_limit)
    files = {}
    if "master" in paths:
        optimum = None if rules.slot else duals.relaxation  # with slots, the file holds an integer program
        if solution.status == "optimal":
            optimum = solution.lifetime
        files["master"] = _write(formulations.master(outcome.model, pool.covers, floors), paths["master"], optimum)
    if "pricing" in paths:
        files["pricing"] = _write(formulations.pricing(duals.prices), paths["pricing"], duals.least_cost)
    return Export(solution, **files)


def _checked_paths(master: PathLike | None, pricing: PathLike | None) -> dict[str, Path]:
    paths = {name: Path(path) for name, path in (("master", master), ("pricing", pricing)) if path is not None}
    if not paths:
        raise InputError("give --master FILE, --pricing FILE or both")
    for name, path in paths.items():
        if path.suffix.lower() not in COMMENT_MARKS:
            raise InputError(f"--{name} {path}: the name must end in {' or '.join(COMMENT_MARKS)}")
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputError(f"--master and --pricing both name {master}")
    check_outputs(paths.values())
    return paths


def _duals(outcome: Outcome, pool: ColumnPool, objective: Objective, time_limit: float | None) -> _Duals:
    """Return optimal duals of the master's LP over `pool`.

    The master is degenerate, so it has many. Those of the solve's proof are preferred, scaled so that the cheapest
    cover costs 1, because with them the pricing problem shows that the master is optimal over all covers.
    """
    bound = outcome.bound if outcome.bound.least_cost > 0 else outcome.cheap_bound
    proof = bound.prices.scaled(1 / bound.least_cost)

    def is_proved(lifetime: float) -> bool:
        return relative_gap(lifetime, objective.dual_value(proof)) <= OPTIMAL_GAP

    if is_proved(outcome.schedule.lifetime):
        return _Duals(proof, outcome.schedule.lifetime, 1.0)
    stop = Stop(time_limit)
    master = RestrictedMaster(pool.copy(), objective, outcome.cheap_bound, Program.linear, stop)
    try:
        with interrupts_calling(stop.interrupt):
            stop.wait_for_abandoned_calls()
            stop.raise_if_due()
            lifetime = master.solve().lifetime
    except (Stopped, SolverFailure) as cause:
        log.warning("The last master was not solved (%s), so the prices are those of the best bound.", cause)
        return _Duals(proof, None, None)
    return _Duals(proof, lifetime, 1.0) if is_proved(lifetime) else _Duals(master.prices, lifetime, None)


def _write(program: NamedProgram, path: Path, optimum: float | None) -> ProgramFile:
    write_file(path, program.text(path.suffix.lower()))
    return ProgramFile(path, len(program.variable_names), len(program.row_names), optimum)
