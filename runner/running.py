"""Running a suite."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import results
from instances import InputError, Rules, limits
from instances.errors import number, whole
from instances.formats.files import PathLike
from instances.suites.lookup import find_suite
from instances.suites.suite import Algorithm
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
    rules: Rules | Mapping[str, Any] | None = None,
    where: str | None = None,
    seeds: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    islands: int | None = None,
    address: str | None = None,
    retry_failed: bool = False,
    dry_run: bool = False,
    reading: Mapping[str, Any] | None = None,
    on_progress: "Callable[[Tally], None] | None" = None,
) -> "pd.DataFrame":
    """Do those runs of `suite` that the folder `out` lacks, and return the rows of all of them.

    Arguments that are given override the suite's own. Limits are in seconds and bytes. `reading` holds
    options of `instances.read`. With `dry_run`, nothing is solved or written, and the rows have no outcome.
    Ctrl-C and SIGTERM save what has finished, and then raise KeyboardInterrupt.
    """
    found = find_suite(suite, **(reading or {}))
    changes: dict[str, Any] = {}
    if overrides := rules.to_dict() if isinstance(rules, Rules) else rules:
        changes["cases"] = [replace(case, rules=case.rules.overridden(overrides)) for case in found.cases]
    if algorithms:
        changes["algorithms"] = tuple(map(Algorithm.parse, [algorithms] if isinstance(algorithms, str) else algorithms))
    if seeds is not None:
        changes["seeds"] = tuple(range(whole("--seeds", seeds, 1, limits.RUNS)))
    for name, limit in (("time_limit", time_limit), ("memory_limit", memory_limit)):
        if limit is not None:
            changes[name] = number(name, limit, 0, above=True)
    if changes.get("memory_limit", _LEAST_MEMORY) < _LEAST_MEMORY:
        raise InputError(f"--memory-limit {memory_limit:g} is in bytes, and too little for any run; try 4G")
    workers = None if workers is None else whole("--workers", workers, 1)
    islands = 0 if islands is None else whole("--islands", islands, 1, MOST_ISLANDS)
    found = replace(found, **changes)
    folder = Path(out if out is not None else Path("runs", found.name)).absolute()
    runs = len(found.cases) * len(found.algorithms) * len(found.seeds)
    limits.at_most("runs", runs, limits.RUNS)
    if not dry_run:
        cluster.check_system()

    with ExitStack() as stack:
        crew = Crew(stack, cluster.chosen_address(address), workers, max(islands, 1))
        if not dry_run and not crew.address and not os.path.exists(folder / "runs.parquet"):
            crew.start(runs)  # there will be work, so the workers load while this process imports and plans
        from runner import campaign, planning

        plan = planning.plan(found, islands, where, folder)
        if dry_run:
            return plan.frame()
        campaign.run(suite, plan, folder, crew, retry_failed, on_progress)
    rows = results.load(folder).runs
    return rows[rows.run_id.isin({job.run_id for job in plan.jobs})].reset_index(drop=True)
