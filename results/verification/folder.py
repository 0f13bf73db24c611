"""Checking every run of a result folder again, from what the folder holds."""

import math
import os
import time
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import pandas as pd

from instances import InputError, Rules
from instances.errors import whole
from instances.identity import problem_id
from results import schema
from results.loading import Results
from results.verification.forking import forked_map
from results.verification.proof import Verdict, verify

_SINCE_FORMAT_2 = ("redundancy", "threshold_proved")  # empty in older folders, whatever their runs were


@dataclass
class Tally:
    """Of the runs that have a solution."""

    total: int
    workers: int
    counts: Counter[str] = field(default_factory=Counter)  # of the rejected, and the others by their bound's standing
    rejected: list[tuple[Any, str]] = field(default_factory=list)  # each such run, with its first fault
    doubtful: list[tuple[Any, str]] = field(default_factory=list)  # each run with an unconfirmed claim, and the first
    unproved_thresholds: int = 0
    seconds_left: float = math.nan
    ok: bool = True
    compiling: bool = False  # never, as checks use no kernels

    @property
    def done(self) -> int:
        return self.counts.total()

    @property
    def failed(self) -> int:
        return len(self.rejected)


def verify_folder(
    results: Results,
    *,
    time_limit: float = 60.0,
    strict: bool = False,
    rules: Rules | None = None,
    workers: int | None = None,
    on_progress: Callable[[Tally], None] | None = None,
) -> Tally:
    """`verify` each run, on all cores or on `workers`. The time limit is for each."""
    total, started = int((~results.runs.status.isin(schema.FAILURES)).sum()), time.monotonic()
    workers = _cores() if workers is None else whole("--workers", workers, 1)
    tally = Tally(total, min(workers, total))
    with closing(verify_runs(results, time_limit, strict, rules, tally.workers)) as verdicts:
        for run, verdict in verdicts:
            tally.counts["rejected" if verdict.faults else verdict.bound] += 1
            if texts := verdict.faults or verdict.doubts:
                (tally.rejected if verdict.faults else tally.doubtful).append((run, texts[0]))
            tally.unproved_thresholds += verdict.threshold == "unproved"
            tally.ok &= verdict.ok
            tally.seconds_left = (time.monotonic() - started) * (total / tally.done - 1)
            if on_progress:
                on_progress(tally)
    for runs in (tally.rejected, tally.doubtful):
        runs.sort(key=lambda entry: entry[0].Index)
    results.check_parts()
    tally.ok &= not results.is_damaged
    return tally


def verify_runs(
    results: Results, time_limit: float, strict: bool = False, rules: Rules | None = None, workers: int = 1
) -> Generator[tuple[Any, Verdict], None, None]:
    """Each run that has a solution, with its verdict, as they are reached."""
    network_of = lru_cache(maxsize=1)(results.network)
    runs: list[Any] = list(
        results.runs[~results.runs.status.isin(schema.FAILURES)].sort_values("network_id").itertuples()
    )

    def check(index: int) -> Verdict:
        run = runs[index]
        try:
            solution, network = results.solution(run.run_id), network_of(run.network_id)
            possible = solution.rules, replace(solution.rules, min_target_time="auto")
            asked = next((r for r in possible if problem_id(run.network_id, network, r) == run.problem_id), None)
            if asked is None:
                raise InputError("its solution is of another problem")
            for name, value in (schema.claim_columns(solution) | schema.rule_columns(network, solution.rules)).items():
                cell = getattr(run, name)
                if (value is not None and name not in _SINCE_FORMAT_2) if pd.isna(cell) else cell != value:
                    raise InputError(f"the {name} in runs.parquet is not that of its solution")
            return verify(network, solution, time_limit=time_limit, strict=strict, rules=rules or asked)
        except InputError as error:
            return Verdict((str(error),), "unconfirmed")

    for run in runs:  # read the tables here, so that the workers share them and their damage is noted
        with suppress(InputError):
            results.solution(run.run_id), network_of(run.network_id)
            break
    with closing(forked_map(check, len(runs), workers)) as verdicts:
        yield from ((runs[index], verdict) for index, verdict in verdicts)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
