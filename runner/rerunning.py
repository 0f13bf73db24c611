"""Repeating the runs of a result folder from that folder alone."""

import logging
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import results
from instances import InputError, tolerances
from instances.errors import counted, listing, whole
from instances.formats.files import PathLike
from instances.suites.suite import Suite
from results import best_known
from results.differences import Differences
from results.schema import FAILURES
from results.store import SUPERSEDED
from runner import campaign, cluster, machine, planning, stored_code, versions
from runner.crew import Crew
from runner.job import Job
from runner.restoring import restore

log = logging.getLogger("wsn_bench")


class Rerun(NamedTuple):
    """The outcome of `rerun`."""

    # The rows of the new runs. They also have `status_before` and `lifetime_before` from the run that each repeats,
    # and `same_result`, which says whether those two are unchanged, to the tolerance of the status `optimal`.
    runs: pd.DataFrame
    differences: Differences  # as `results.compare` gives them, with the old folder first
    left_out: Mapping[str, int]  # how many runs could not be repeated, for each reason

    @property
    def ok(self) -> bool:
        """Whether every run was repeated, none fails that did not fail before, and no result contradicts another."""
        new_failures = self.runs.status.isin(FAILURES) & ~self.runs.status_before.isin(FAILURES)
        return not (self.left_out or new_failures.any() or len(self.differences.contradictions))


def rerun(
    folder: PathLike,
    *,
    out: PathLike,
    trust_code: bool = False,
    where: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    on_progress: campaign.OnProgress = None,
) -> Rerun:
    """Do the runs of a result folder again, and compare the two folders. The same call again resumes.

    Each run gets the network, rules, algorithm, parameters, seed, limits, islands and gap that it had. Built-in
    algorithms are those of this release. A run for which the folder lacks something is left out, with a warning.

    Args:
        folder: The result folder, of any release. It is not changed.
        out: The result folder for the new runs.
        trust_code: Whether the users' solvers and heuristics that the folder holds may run, with all your rights.
        where: A pandas query on the old folder's runs. Only those that match are repeated.
        workers: How many runs are done at a time. By default, one for each CPU.
        address: A Ray cluster to join. By default that of RAY_ADDRESS, or a private one.
        on_progress: Is called now and then with how many runs are done.

    Raises:
        InputError: The runs need users' code and `trust_code` is false, or no run can be repeated. Nothing has been run
            or written then.
    """
    workers = None if workers is None else whole("--workers", workers, 1)
    before = results.load(folder)
    old_folder = before.folders[0]
    new_folder = Path(out).absolute()
    if old_folder.resolve() in (new_folder.resolve(), new_folder.resolve() / SUPERSEDED):
        raise InputError(f"--out {out} would change the folder that is to be repeated; choose another")
    if before.runs.empty:
        raise InputError(f"{old_folder}: no finished runs to repeat")
    chosen = before.where(where).runs if where else before.runs
    jobs, left_out = restore(before, chosen, new_folder)
    reasons = [f"{counted(count, 'run')} cannot be repeated: {reason}" for reason, count in left_out.items()]
    if not jobs:
        raise InputError(f"{old_folder}: {'. '.join(reasons)}")
    for reason in reasons:
        log.warning("%s.", reason)
    repeated = chosen[chosen.run_id.isin(jobs)]
    plan = _plan(repeated, jobs.values())
    _admit_users_code(plan.jobs, old_folder, trust_code)
    _tell_of_other_code(repeated, jobs)

    cluster.check_system()
    with ExitStack() as stack:
        crew = Crew(stack, cluster.chosen_address(address), workers, max(plan.suite.islands))
        campaign.run(old_folder, plan, new_folder, crew, retry_failed=False, on_progress=on_progress)
    after = results.load(new_folder)
    after = after.with_runs(after.runs[after.runs.run_id.isin([job.run_id for job in plan.jobs])])
    differences = results.compare(before.with_runs(repeated), after)
    return Rerun(_beside_earlier(after.runs, repeated, jobs), differences, dict(left_out))


def _plan(runs: pd.DataFrame, jobs: Collection[Job]) -> planning.Plan:
    """The plan of the `jobs` that repeat `runs`. Its suite has no cases: it serves only to fill provenance.json."""
    methods = [job.method for job in jobs]
    time_limits = {method.time_limit for method in methods}
    memory_limits = {method.memory_limit for method in methods}
    suite = Suite(
        ", ".join(runs.suite.dropna().unique()),
        cases=[],
        time_limit=time_limits.pop() if len(time_limits) == 1 else None,
        memory_limit=memory_limits.pop() if len(memory_limits) == 1 else None,
        islands=tuple(sorted({method.islands for method in methods})),
        gaps=tuple(sorted({method.gap for method in methods})),
    )
    return planning.Plan(suite, list({job.run_id: job for job in jobs}.values()), best_known.known_to(runs))


def _admit_users_code(jobs: list[Job], folder: Path, trust_code: bool) -> None:
    """Name the users' files that the jobs would run. Write them out if they are trusted, and refuse them if not."""
    codes = list(dict.fromkeys(job.method.user_code for job in jobs if job.method.user_code))
    if not codes:
        return
    files = list(dict.fromkeys(name for code in codes for name in stored_code.file_names(code)))
    names = listing([name if name.isprintable() else repr(name) for name in files], len(files))
    if not trust_code:
        raise InputError(
            f"{folder} holds users' code, which would run with all your rights: {names}. "
            f"Read it in {folder / 'provenance.json'}, and give --trust-code to run it"
        )
    log.info("Running the folder's own code: %s.", names)
    for code in codes:
        stored_code.unpack(code)


def _tell_of_other_code(runs: pd.DataFrame, jobs: Mapping[str, Job]) -> None:
    codes = runs.code[[not jobs[run_id].method.is_users_solver for run_id in runs.run_id]]
    if count := sum(versions.without_heuristic(code) != machine.code_digest() for code in codes):
        advice = "provenance.json has the commit and the packages' versions"
        log.info("For %s, the built-in algorithms had other code than now; %s.", counted(count, "run"), advice)


def _beside_earlier(runs: pd.DataFrame, earlier: pd.DataFrame, jobs: Mapping[str, Job]) -> pd.DataFrame:
    new_ids = [jobs[run_id].run_id for run_id in earlier.run_id]
    before = earlier[["status", "lifetime"]].add_suffix("_before").assign(run_id=new_ids)
    runs = runs.merge(before.drop_duplicates("run_id"), on="run_id")
    as_long = np.isclose(runs.lifetime, runs.lifetime_before, rtol=tolerances.GAP, atol=0, equal_nan=True)
    return runs.assign(same_result=(runs.status == runs.status_before) & as_long)
