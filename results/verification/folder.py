"""Checking every run of a result folder again, from what the folder holds."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from instances import InputError
from instances.identity import problem_id
from results.loading import Results
from results.schema import FAILURES
from results.verification.proof import Verdict, verify


class Tally(NamedTuple):
    counts: Counter[str]  # of the rejected runs, and of the others by the standing of their bound
    rejected: list[tuple[Any, str]]  # each such run, with its first fault


def tally_runs(results: Results, time_limit: float, on_progress: Callable[[int], None]) -> Tally:
    """`on_progress` is told how many runs have been checked."""
    tally = Tally(Counter(), [])
    for run, verdict in verify_runs(results, time_limit):
        tally.counts[verdict.bound if verdict.ok else "rejected"] += 1
        if not verdict.ok:
            tally.rejected.append((run, verdict.faults[0]))
        on_progress(tally.counts.total())
    return tally


def verify_runs(results: Results, time_limit: float) -> Iterator[tuple[Any, Verdict]]:
    """Each run that has a solution, with its verdict. `time_limit` is for each."""
    network = lru_cache(maxsize=1)(results.network)
    runs = results.runs[~results.runs.status.isin(FAILURES)]
    for run in runs.sort_values("network_id").itertuples():
        try:
            solution = results.solution(run.run_id)
            asked = solution.rules, replace(solution.rules, min_target_time="auto")
            if run.problem_id not in (problem_id(run.network_id, network(run.network_id), rules) for rules in asked):
                raise InputError("its solution is of another problem")
            if differing := [name for name in ("status", "lifetime", "upper_bound") if not _same(run, solution, name)]:
                raise InputError(f"the {differing[0]} in runs.parquet is not that of its solution")
            yield run, verify(network(run.network_id), solution, time_limit=time_limit)
        except InputError as error:
            yield run, Verdict((str(error),), "unconfirmed")


def _same(run: Any, solution: Any, name: str) -> bool:
    row, stored = getattr(run, name), getattr(solution, name)
    return row == stored or (stored is None and math.isnan(row))
