"""Which of a plan's runs a result folder still lacks."""

import logging
from collections.abc import Mapping
from typing import Any

import pandas as pd

from instances.suites.suite import is_plugin
from results.schema import FAILURES
from results.store import SUPERSEDED, Store
from runner import machine
from runner.job import Job

log = logging.getLogger("wsn_bench")
_COLUMNS = ["run_id", "status", "suite", "instance", "scenario", "algorithm", "code", "network_id"]


def remaining(store: Store, jobs: list[Job], retry_failed: bool) -> list[Job]:
    stored = store.read(_COLUMNS)
    stale = _stale(stored, jobs)
    if stale.any():
        store.supersede(stored[stale])
        where = store.folder / SUPERSEDED
        log.info(
            "%d results are of other code or of a network that has changed. They are now in %s.", stale.sum(), where
        )
    stored = stored[~stale & stored.run_id.isin({job.run_id for job in jobs})]
    failed = stored.status.isin(FAILURES)
    if retry_failed:
        store.remove(set(stored.run_id[failed]))
        stored = stored[~failed]
    elif failed.any():
        log.info("%d runs failed before, and are kept; --retry-failed does them again.", failed.sum())
    done = set(stored.run_id)
    return [job for job in jobs if job.run_id not in done]


def _stale(stored: pd.DataFrame, jobs: list[Job]) -> pd.Series:
    files = {job.method.label.split(":")[0]: job.method.code for job in jobs if job.method.plugin}
    networks = {_place(job.columns): job.columns["network_id"] for job in jobs}
    planned = {job.run_id for job in jobs}

    def is_stale(run: dict) -> bool:
        algorithm, code = run["algorithm"], run["code"]
        current = files.get(algorithm.split(":")[0], code) if is_plugin(algorithm) else machine.code_digest()
        changed = code != current or networks.get(_place(run), run["network_id"]) != run["network_id"]
        return changed and run["run_id"] not in planned

    runs = (dict(zip(_COLUMNS, row, strict=True)) for row in zip(*(stored[c].tolist() for c in _COLUMNS), strict=True))
    return pd.Series(map(is_stale, runs), stored.index, bool)


def _place(columns: Mapping[str, Any]) -> tuple[str, str, str]:
    return columns["suite"], columns["instance"], columns["scenario"]
