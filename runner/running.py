"""Running a suite."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import results
from instances import InputError, Rules, limits
from instances.errors import number, whole
from instances.formats.files import PathLike
from instances.suites.lookup import find_suite
from instances.suites.suite import HEURISTIC, Algorithm, is_plugin, island_counts, wanted_gaps
from runner import cluster
from runner.crew import Crew
from runner.islands.transport import MOST_ISLANDS

if TYPE_CHECKING:
    import pandas as pd

    from runner.campaign import Tally

_LEAST_MEMORY = 2**20


def run(
    suite: PathLike,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    algorithms: Sequence[str] = (),
    heuristic: Callable[..., object] | str | None = None,
    rules: Rules | Mapping[str, Any] | None = None,
    where: str | None = None,
    seeds: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    islands: int | Sequence[int] | None = None,
    gap: float | Sequence[float] | None = None,
    address: str | None = None,
    retry_failed: bool = False,
    dry_run: bool = False,
    reading: Mapping[str, Any] | None = None,
    on_progress: "Callable[[Tally], None] | None" = None,
    best_known: PathLike | None = None,
) -> "pd.DataFrame":
    """Do those runs of `suite` that the folder `out` lacks, and return the rows of all of them.

    Arguments that are given override the suite's own. Limits are in seconds and bytes. `reading` holds
    options of `instances.read`. With `dry_run`, nothing is solved or written, and the rows have no outcome.
    `heuristic` is a pricing heuristic for each of the algorithms, as a callable or as "FILE.py:FUNCTION".
    `islands` and `gap` are each a number or a list, and every run is done with every combination of the two.
    `best_known` is a CSV file of your own best known values. They take the place of the shipped ones in the columns
    `best_known` and `best_known_bound`, and `results.best_known.findings` names the runs that beat or contradict them.
    Ctrl-C and SIGTERM save what has finished, and then raise KeyboardInterrupt.
    """
    found = find_suite(suite, **(reading or {}))
    changes: dict[str, Any] = {}
    if overrides := rules.to_dict() if isinstance(rules, Rules) else rules:
        changes["cases"] = [replace(case, rules=case.rules.overridden(overrides)) for case in found.cases]
    if algorithms:
        texts = [algorithms] if isinstance(algorithms, str) else algorithms
        changes["algorithms"] = tuple(Algorithm.parse(text, heuristic) for text in texts)
    if heuristic is not None:
        chosen = changes.get("algorithms", found.algorithms)
        changes["algorithms"] = tuple(_with_heuristic(algorithm, heuristic) for algorithm in chosen)
    if seeds is not None:
        changes["seeds"] = tuple(range(whole("--seeds", seeds, 1, limits.RUNS)))
    for name, limit in (("time_limit", time_limit), ("memory_limit", memory_limit)):
        if limit is not None:
            changes[name] = number(name, limit, 0, above=True)
    if changes.get("memory_limit", _LEAST_MEMORY) < _LEAST_MEMORY:
        raise InputError(f"--memory-limit {memory_limit:g} is in bytes, and too little for any run; try 4G")
    workers = None if workers is None else whole("--workers", workers, 1)
    if islands is None:
        changes["islands"] = island_counts("the suite's islands", found.islands, MOST_ISLANDS)
    else:
        changes["islands"] = island_counts("--islands", islands, MOST_ISLANDS)
    if gap is not None:
        changes["gaps"] = wanted_gaps("--gap", gap)
    found = replace(found, **changes)
    folder = Path(out if out is not None else Path("runs", found.name)).absolute()
    limits.at_most("runs", found.most_runs, limits.RUNS)
    if not dry_run:
        cluster.check_system()

    with ExitStack() as stack:
        crew = Crew(stack, cluster.chosen_address(address), workers, max(found.islands))
        if not dry_run and not crew.address and not os.path.exists(folder / "runs.parquet"):
            # There will be work, so the workers load while this process imports and plans.
            crew.connect(found.most_runs)
            crew.start(found.most_runs // len(found.islands), min(found.islands))
        from results.best_known import look_up
        from runner import campaign, planning

        plan = planning.plan(found, where, folder)
        plan = replace(plan, best_known=look_up((job.columns for job in plan.jobs), best_known))
        if dry_run:
            return plan.frame()
        campaign.run(suite, plan, folder, crew, retry_failed, on_progress)
    rows = results.load(folder).runs
    return rows[rows.run_id.isin({job.run_id for job in plan.jobs})].reset_index(drop=True)


def _with_heuristic(algorithm: Algorithm, heuristic: object) -> Algorithm:
    """Numbers and text that a `partial` binds become parameters, so that runs which differ in them have two names."""
    if is_plugin(algorithm.name):
        raise InputError(f"{algorithm.name} is a whole solver, so it has no GA for `heuristic` to replace")
    bound = {}
    if isinstance(heuristic, partial):
        bound = {name: value for name, value in heuristic.keywords.items() if isinstance(value, int | float | str)}
        others = {name: value for name, value in heuristic.keywords.items() if name not in bound}
        heuristic = partial(heuristic.func, *heuristic.args, **others)
    keywords = {f"{HEURISTIC}.{name}": value for name, value in bound.items()}
    return Algorithm(algorithm.name, {**keywords, **algorithm.parameters, HEURISTIC: heuristic})
