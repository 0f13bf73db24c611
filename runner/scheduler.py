"""Keeping every worker busy, and doing again what is lost."""

import logging
import pickle
import time
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from runner import cluster
from runner.backlog import Backlog
from runner.crew import Crew, Seat
from runner.errand import Errand, Outcome, failure
from runner.job import Job
from runner.planning import planned_columns

_POLL = 0.1  # seconds
_SURVEY = 1.0  # seconds between looks at the cluster
_LOSSES = 4  # a run that is lost this often, on nodes that stay alive, is taken to be the cause and fails
# Ray says this of a worker that its memory monitor has killed, even if it raises no OutOfMemoryError for it.
_LOW_ON_MEMORY = "running low on memory"
log = logging.getLogger("wsn_bench")


class Scheduler:
    def __init__(self, backlog: Backlog, crew: Crew) -> None:
        self.backlog = backlog
        self.crew = crew
        self.ray = crew.ray
        self.losses: Counter[str] = Counter()
        self.busy_on: Counter[str] = Counter()  # by node: how many of its workers are at work
        # By node: the worker that has had it to itself since it got its runs, if there is one.
        self.sole_worker: dict[str, Seat | None] = {}
        self.warned: set[str] = set()  # the labels of the algorithms that the user has been warned of
        self.runs = backlog.waiting  # in all
        self.busy = 0  # workers that are at work
        self.survey_due = 0.0

    def outcomes(self) -> Iterator[list[Outcome]]:
        """The runs as they finish, with whole rows, and an empty list now and then while none does."""
        while self.backlog.waiting or self.busy:
            if (now := time.monotonic()) >= self.survey_due:
                self.survey_due = now + _SURVEY
                self.crew.staff(self.backlog.waiting + self.busy)
            if not self.crew.calls:  # the cluster has no CPUs yet
                time.sleep(_POLL)
            ready, _ = self.ray.wait(list(self.crew.calls), timeout=_POLL)
            outcomes = self._receive(ready[0]) if ready else []
            self._dispatch()  # before the runs are written, so that no worker waits for the disk
            yield outcomes

    def _dispatch(self) -> None:
        while self.crew.idle and self.backlog.waiting:
            seat = self.crew.idle.pop()
            seat.jobs = self.backlog.take(-(-self.runs // (len(self.crew) + 1)))  # no more than its share
            self.crew.calls[seat.actor.run.remote(pickle.dumps(list(map(_errand, seat.jobs))))] = seat
            self.busy += 1
            node = seat.about["node"]
            self.busy_on[node] += 1
            self.sole_worker[node] = seat if self.busy_on[node] == 1 else None

    def _receive(self, call: Any) -> list[Outcome]:
        seat = self.crew.calls.pop(call)
        if seat.jobs:
            self.busy -= 1
            self.busy_on[seat.about["node"]] -= 1
        try:
            result = self.ray.get(call)
        except self.ray.exceptions.RayError as error:
            self.ray.kill(seat.actor)
            if not seat.jobs:
                self.crew.note_false_start(error)
                return []
            self.survey_due = 0.0
            if isinstance(error, self.ray.exceptions.OutOfMemoryError) or _LOW_ON_MEMORY in str(error):
                return self._out_of_memory(seat)
            return self._lost(seat, seat.jobs, "A worker", failure("crashed", f"its worker died: {error}"))
        if not seat.jobs:
            self.crew.admit(seat, result)
            return []
        self.crew.idle.append(seat)
        outcomes = pickle.loads(result)
        done = []
        for job in reversed(seat.jobs[len(outcomes) :]):  # the batch took longer than it should
            self.backlog.put_back(job, lost=False)
        for job, outcome in zip(seat.jobs, outcomes, strict=False):
            done += self._lost(seat, [job], "A solver", outcome) if outcome.lost else [self._whole(seat, job, outcome)]
        return done

    def _out_of_memory(self, seat: Seat) -> list[Outcome]:
        """Ray's memory monitor has killed a worker. If others shared its node, one of them may have been the cause."""
        text = f"{seat.about['host']} ran low on memory, and Ray killed the run"
        was_alone = seat is self.sole_worker.get(seat.about["node"])
        return self._lost(seat, seat.jobs, "A worker", failure("out_of_memory", text), 1 if was_alone else 2)

    def _lost(self, seat: Seat, jobs: list[Job], victim: str, outcome: Outcome, tries: int = _LOSSES) -> list[Outcome]:
        """Put lost jobs back, and return no outcome. A run that has been lost `tries` times gets `outcome` instead."""
        if len(jobs) == 1 and seat.about["node"] in cluster.node_cpus():  # or another run, or the node, may be to blame
            self.losses[jobs[0].run_id] += 1
        if self.losses[jobs[0].run_id] >= tries:
            if tries > 1:
                outcome.columns["error"] = f"lost {tries} times; the last time, {outcome.columns['error']}"
            return [self._whole(seat, jobs[0], outcome)]
        log.info("%s on %s was lost; its run will be done again.", victim, seat.about["host"])
        for job in reversed(jobs):
            self.backlog.put_back(job, lost=True)
        return []

    def _whole(self, seat: Seat, job: Job, outcome: Outcome) -> Outcome:
        self.backlog.finish(job, outcome.columns.get("seconds") or 0)
        where = {key: seat.about[key] for key in ("host", "cpu", "versions")}
        if outcome.warnings and job.method.label not in self.warned:
            self.warned.add(job.method.label)
            log.warning("%s: %s.", job.method.label, "; ".join(outcome.warnings))
        planned = planned_columns(job, with_parameters="parameters" not in outcome.columns)
        row = {**planned, **outcome.columns, **where, "finished_at": datetime.now(UTC)}
        return Outcome(row, outcome.tables)


def _errand(job: Job) -> Errand:
    method = job.method
    code = method.user_code
    process = f"{code.path}:{code.function} {method.code}" if code else ""
    return Errand(pickle.dumps(job), process, method.is_users_solver, method.time_limit, method.memory_limit)
