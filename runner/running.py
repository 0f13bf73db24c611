"""Running a suite."""

import logging
import threading
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import results
from instances import InputError, Rules, limits
from instances.errors import number, whole
from instances.formats.files import PathLike
from instances.suites.lookup import find_suite
from instances.suites.suite import Algorithm
from results.schema import FAILURES
from results.store import Store, open_store
from runner import cluster, machine, planning, provenance, resuming
from runner.backlog import Backlog
from runner.islands.solving import MOST_ISLANDS
from runner.job import Job
from solver.generation.signals import interrupts_calling
from solver.kernels import compiler

_LEAST_MEMORY = 2**20
log = logging.getLogger("wsn_bench")


class Tally(NamedTuple):
    """How far a suite has come."""

    done: int
    total: int
    failed: int
    workers: int
    seconds_left: float  # NaN until there is something to go by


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
    on_progress: Callable[[Tally], None] | None = None,
) -> pd.DataFrame:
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
    plan = planning.plan(replace(found, **changes), islands, where)
    if dry_run:
        return plan.frame()

    folder = Path(out if out is not None else Path("runs", found.name)).absolute()
    with open_store(folder) as store:
        if jobs := resuming.remaining(store, plan.jobs, retry_failed):
            store.commands.append(provenance.describe(suite, plan))
            campaign = _Campaign(store, jobs, len(plan.jobs), on_progress)
            campaign.run(cluster.chosen_address(address), workers, max(islands, 1))
        else:
            log.info("All %d runs are done already.", len(plan.jobs))
    rows = results.load(folder).runs
    return rows[rows.run_id.isin({job.run_id for job in plan.jobs})].reset_index(drop=True)


class _Campaign:
    def __init__(self, store: Store, jobs: list[Job], total: int, on_progress: Callable[[Tally], None] | None) -> None:
        self.store, self.jobs, self.total, self.on_progress = store, jobs, total, on_progress
        self.networks = {job.columns["network_id"]: job.network for job in jobs}
        self.done, self.failed = total - len(jobs), 0

    def run(self, address: str | None, workers: int | None, cpus_each: int) -> None:
        if self.done:
            log.info("Resuming: %d of %d runs are done.", self.done, self.total)
        compiler.announce_if_cold()
        local_cpus = min(machine.usable_cpus(), cpus_each * min(workers or len(self.jobs), len(self.jobs)))
        interrupted = threading.Event()
        with interrupts_calling(interrupted.set), cluster.connected(address, local_cpus):
            from runner.scheduler import Scheduler

            cpus = sum(cluster.node_cpus().values()) if address else machine.usable_cpus()
            if workers and workers > (room := max(1, cpus // cpus_each)):
                place = "the cluster has" if address else "this process may use"
                log.info("Using %d workers, not %d: %s %d CPUs.", room, workers, place, cpus)
            self.store.write_provenance()
            self.store.hold_reserve()
            self._collect(Scheduler(Backlog(self.jobs), workers, cpus_each), interrupted)
            if self.done == self.total:
                self.store.commands[-1]["finished_at"] = provenance.now()
                self.store.write_provenance()
        if interrupted.is_set():
            log.info(
                "%d of %d runs are saved in %s. The same command resumes.", self.done, self.total, self.store.folder
            )
            raise KeyboardInterrupt

    def _collect(self, scheduler: Any, interrupted: threading.Event) -> None:
        store, due = self.store, 0.0
        with closing(scheduler.records()) as batches:
            for records in batches:
                for record in records:
                    if not store.has_network(network_id := record.run["network_id"]):
                        store.add_network(network_id, zlib.decompress(self.networks[network_id]).decode())
                    store.add(record)
                    self.done += 1
                    self.failed += record.run["status"] in FAILURES
                store.flush_if_due()
                if len(scheduler.hosts) > len(store.commands[-1]["nodes"]):
                    cpus = cluster.node_cpus()
                    store.commands[-1]["nodes"] = [
                        {**about, "cpus": cpus.get(n)} for n, about in scheduler.hosts.items()
                    ]
                    store.write_provenance()
                if self.on_progress and (time.monotonic() >= due or self.done == self.total):
                    started, left = time.monotonic(), scheduler.backlog.seconds_left() / max(1, scheduler.busy)
                    self.on_progress(Tally(self.done, self.total, self.failed, scheduler.busy, left))
                    due = started + max(0.2, 50 * (time.monotonic() - started))
                if interrupted.is_set():
                    break
        store.flush()
