"""Doing the runs that a result folder lacks, and storing them as they come."""

import logging
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from instances.errors import counted
from instances.formats.files import PathLike
from results import best_known
from results.holding import holding
from results.schema import FAILURES
from results.store import Store, open_store
from runner import cluster, machine, provenance
from runner.backlog import Backlog
from runner.crew import Crew
from runner.errand import Outcome
from runner.planning import Plan
from runner.resuming import Resumption
from runner.scheduler import Scheduler

_QUIET = 4.0  # seconds without a result, after which compiling may be the reason
log = logging.getLogger("wsn_bench")


class Tally(NamedTuple):
    """How far a suite has come."""

    done: int
    total: int
    failed: int
    workers: int
    seconds_left: float  # NaN until there is something to go by
    compiling: bool = False


OnProgress = Callable[[Tally], None] | None


def run(source: PathLike, plan: Plan, folder: Path, crew: Crew, retry_failed: bool, on_progress: OnProgress) -> None:
    with open_store(folder) as store:
        resumption = Resumption(store, plan, retry_failed)
        if resumption.jobs:
            store.commands.append(provenance.describe(source, plan, folder))
            _Campaign(store, resumption, crew, len(plan.jobs), on_progress).run()
        else:
            resumption.settle()
            log.info("%s done already.", "The run is" if len(plan.jobs) == 1 else f"All {len(plan.jobs)} runs are")


class _Campaign:
    def __init__(self, store: Store, resumption: Resumption, crew: Crew, total: int, on_progress: OnProgress) -> None:
        self.store = store
        self.resumption = resumption
        self.crew = crew
        self.total = total
        self.on_progress = on_progress
        self.done = total - len(resumption.jobs)
        self.failed = 0
        self.compiling = False
        self.look_due = 0.0  # when to look whether kernels are being compiled, by time.monotonic
        self.report_due = 0.0  # when to call `on_progress` next
        # Whether the runs with the most islands have begun. Before that, the time left cannot be estimated.
        self.is_last_turn = False

    def _share_done(self) -> str:
        return f"{self.done} of 1 run is" if self.total == 1 else f"{self.done} of {self.total} runs are"

    def run(self) -> None:
        store, crew = self.store, self.crew
        if self.done:
            log.info("Resuming: %s done.", self._share_done())
        with holding(active=True) as hold:
            crew.connect(self.total - self.done)
            store.write_provenance()
            store.hold_reserve()
            # Each count of islands has its turn, with workers that hold as many CPUs as its runs need.
            for islands in sorted({job.method.islands for job in self.resumption.jobs}):
                if hold.signalled:
                    break
                scheduler = self._scheduler(islands)
                for outcomes in scheduler.outcomes():
                    self._keep(outcomes)
                    if hold.signalled:
                        break
                    self._note_nodes()
                    self._report(scheduler)
            store.flush()  # before any word with Ray, which the same signal may have ended
            if self.done == self.total:
                self._note_nodes()
                store.commands[-1]["finished_at"] = provenance.now()
                store.write_provenance()
        if hold.signalled:
            log.info("%s saved in %s. The same command resumes.", self._share_done(), store.folder)
            raise KeyboardInterrupt

    def _scheduler(self, islands: int) -> Scheduler:
        """Start workers for the runs that have so many islands, and return a scheduler of those runs."""
        jobs = [job for job in self.resumption.jobs if job.method.islands == islands]
        self.is_last_turn = self.done + len(jobs) == self.total
        self.crew.start(len(jobs), islands)
        self._tell_of_scarce_cpus()
        self.look_due = time.monotonic() + _QUIET
        return Scheduler(Backlog(jobs), self.crew)

    def _tell_of_scarce_cpus(self) -> None:
        crew = self.crew
        nodes = list(cluster.node_cpus().values()) if crew.address else [machine.usable_cpus()]
        room = max(1, sum(cpus // crew.cpus_each for cpus in nodes))
        if crew.most and crew.most > room:
            place = "the cluster has" if crew.address else "this process may use"
            log.info("Using %s, not %d: %s %s.", counted(room, "worker"), crew.most, place, counted(sum(nodes), "CPU"))
        if crew.islands > max(nodes, default=0) > 0:
            cpus = counted(max(nodes), "CPU")
            log.warning("%d islands share %s, so their times show no true speed-up.", crew.islands, cpus)

    def _keep(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            row = outcome.columns
            self.resumption.settle()
            self.resumption.store_network(row["network_id"])
            known = self.resumption.plan.best_known.get(row["problem_id"])
            self.store.add(row | best_known.columns_of(row, known), outcome.tables)
            self.done += 1
            self.failed += row["status"] in FAILURES
            self.compiling = False
            self.look_due = time.monotonic() + _QUIET
        self.store.flush_if_due()

    def _note_nodes(self) -> None:
        command, hosts = self.store.commands[-1], self.crew.hosts
        if len(hosts) > len(command["nodes"]):
            cpus = cluster.node_cpus()
            command["nodes"] = [{**about, "cpus": cpus.get(node)} for node, about in hosts.items()]
            self.store.write_provenance()

    def _report(self, scheduler: Scheduler) -> None:
        if (now := time.monotonic()) >= self.look_due:
            from solver.kernels import compiler  # slow, but nothing is arriving

            self.compiling = compiler.is_compiling()
            self.look_due = now + _QUIET
            if self.compiling:
                compiler.announce()
        if self.on_progress and ((now := time.monotonic()) >= self.report_due or self.done == self.total):
            left = scheduler.backlog.seconds_left() / max(1, scheduler.busy) if self.is_last_turn else math.nan
            self.on_progress(Tally(self.done, self.total, self.failed, scheduler.busy, left, self.compiling))
            self.report_due = now + max(0.2, 50 * (time.monotonic() - now))
