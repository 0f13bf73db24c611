"""Keeping every worker busy, while nodes come and go."""

import logging
import os
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import ray
from ray.exceptions import RayError

from results.schema import Record
from runner import cluster
from runner.backlog import Backlog
from runner.job import Job, failure
from runner.planning import planned_columns
from runner.worker import Worker

_POLL = 0.1  # seconds
_OVERHEAD = 0.002  # seconds that a run takes beyond its solve
_SURVEY = 1.0  # seconds between looks at the cluster
_PATIENCE = 30.0  # seconds for the first worker to start
_LOSSES = 4  # of a worker on a live node, after which its run is taken to be the cause
log = logging.getLogger("wsn_bench")


@dataclass
class _Seat:
    actor: Any
    about: dict[str, str] = field(default_factory=dict)  # empty until the worker has started
    jobs: list[Job] = field(default_factory=list)


class Scheduler:
    def __init__(self, backlog: Backlog, workers: int | None, cpus_each: int) -> None:
        self.backlog, self.most, self.cpus_each = backlog, workers, cpus_each
        self.calls: dict[Any, _Seat] = {}
        self.idle: list[_Seat] = []
        self.losses: Counter[str] = Counter()
        self.false_starts, self.started = 0, time.monotonic()
        self.hosts: dict[str, dict[str, str]] = {}

    @property
    def busy(self) -> int:
        return sum(bool(seat.jobs) for seat in self.calls.values())

    def records(self) -> Iterator[list[Record]]:
        """The runs as they finish, and an empty list now and then while none does."""
        due, warned = 0.0, False
        try:
            while self.backlog.waiting or self.busy:
                if (now := time.monotonic()) >= due:
                    due = now + _SURVEY
                    self._staff()
                    if not self.hosts and not warned and now > self.started + _PATIENCE:
                        log.info("Still waiting for a worker; are the cluster's CPUs in use?")
                        warned = True
                if not self.calls:  # the cluster has no CPUs yet
                    time.sleep(_POLL)
                ready, _ = ray.wait(list(self.calls), timeout=_POLL)
                records = self._receive(ready[0]) if ready else []
                self._dispatch()  # before the records are written, so that no worker waits for the disk
                yield records
        finally:
            for seat in (*self.calls.values(), *self.idle):
                ray.kill(seat.actor)

    def _staff(self) -> None:
        """An actor is given runs only once it has started, so one that never gets a CPU holds nothing up."""
        nodes = cluster.node_cpus().values()
        each = max(1, min(self.cpus_each, max(nodes, default=1)))
        wanted = min(sum(cpus // each for cpus in nodes), self.backlog.waiting + self.busy, self.most or 2**30)
        for _ in range(wanted - len(self.calls) - len(self.idle)):
            actor: Any = ray.remote(Worker).options(num_cpus=each, scheduling_strategy="SPREAD").remote(os.getcwd())
            self.calls[actor.describe.remote()] = _Seat(actor)

    def _dispatch(self) -> None:
        while self.idle and self.backlog.waiting:
            seat = self.idle.pop()
            seat.jobs = self.backlog.take()
            self.calls[seat.actor.run.remote(seat.jobs)] = seat

    def _receive(self, call: Any) -> list[Record]:
        seat = self.calls.pop(call)
        try:
            result = ray.get(call)
        except RayError as error:
            ray.kill(seat.actor)
            return self._lost(seat, error)
        self.idle.append(seat)
        if not seat.jobs:
            cluster.check_same_code(result["host"], result["code"])
            seat.about = self.hosts[result["node"]] = result
            self.false_starts = 0
            return []
        return [self._completed(seat, job, record) for job, record in zip(seat.jobs, result, strict=True)]

    def _lost(self, seat: _Seat, error: RayError) -> list[Record]:
        if not seat.jobs:
            self.false_starts += 1
            # A node that dies also takes starting workers with it, but not for long, and with no traceback.
            hopeless = not self.hosts and time.monotonic() > self.started + _PATIENCE
            if self.false_starts >= _LOSSES and ("Traceback" in str(error) or hopeless):
                raise cluster.start_failure(error)
            return []
        job = seat.jobs[0]
        self.losses[job.run_id] += seat.about["node"] in cluster.node_cpus()
        if self.losses[job.run_id] < _LOSSES:
            log.info("A worker on %s was lost; its run will be done again.", seat.about["host"])
            for lost in seat.jobs:
                self.backlog.put_back(lost)
            return []
        status = "out_of_memory" if isinstance(error, ray.exceptions.OutOfMemoryError) else "crashed"
        return [self._completed(seat, job, Record(failure(status, f"{_LOSSES} workers died with this run: {error}")))]

    def _completed(self, seat: _Seat, job: Job, record: Record) -> Record:
        self.backlog.finish(job, (record.run.get("seconds") or 0) + _OVERHEAD)
        where = {key: seat.about[key] for key in ("host", "cpu", "versions")}
        return record._replace(run={**planned_columns(job), **record.run, **where, "finished_at": datetime.now(UTC)})
