"""The runs still to do, longest first, so that the suite does not end with one worker busy."""

import heapq
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from runner.errand import BATCH_SECONDS
from runner.job import Job

_OVERHEAD = 0.002  # seconds that a run takes beyond its solve


@dataclass
class _Group:
    """The runs of one scenario, algorithm and gap, which take about as long as each other."""

    size: float
    jobs: deque[Job] = field(default_factory=deque)
    started: int = 0
    finished: int = 0
    seconds: float = 0.0
    alone: int = 0  # how many of the first were lost before
    stamp: int = 0  # of its one valid entry in the heap

    @property
    def mean(self) -> float:
        return self.seconds / self.finished


class Backlog:
    """Tries one run of each group, the largest first; then takes from the group that has been slowest."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self.groups: dict[tuple[str, str, float], _Group] = {}
        self.heap: list[tuple[int, float, int, _Group]] = []
        self.waiting = self.stamps = 0
        for job in jobs:
            self._group(job).jobs.append(job)
            self.waiting += 1
        for group in self.groups.values():
            self._rank(group)

    def _group(self, job: Job) -> _Group:
        columns = job.columns
        if (key := (columns["scenario"], job.method.label, job.method.gap)) not in self.groups:
            harder = 1 + 10 * (columns["min_covered"] < columns["targets"] or columns["angle"] is not None)
            self.groups[key] = _Group(columns["sensors"] * columns["targets"] * harder)
        return self.groups[key]

    def _rank(self, group: _Group) -> None:
        self.stamps += 1
        group.stamp = self.stamps
        if group.jobs:
            # A group whose first run has not come back yet is slower than those whose runs have.
            rank = (2, -group.mean) if group.finished else (min(group.started, 1), -group.size)
            heapq.heappush(self.heap, (*rank, group.stamp, group))

    def take(self, most: int = 1) -> list[Job]:
        """Brief runs go in batches, because a call costs the driver more than a run's result does."""
        while (entry := heapq.heappop(self.heap))[2] != entry[3].stamp:
            pass
        group = entry[3]
        size = min(most, int(BATCH_SECONDS / group.mean)) if group.finished and not group.alone else 1
        jobs = [group.jobs.popleft() for _ in range(min(max(size, 1), len(group.jobs)))]
        group.alone = max(0, group.alone - 1)
        group.started += len(jobs)
        self.waiting -= len(jobs)
        self._rank(group)
        return jobs

    def put_back(self, job: Job, *, lost: bool) -> None:
        (group := self._group(job)).jobs.appendleft(job)
        group.started -= 1
        group.alone += lost or group.alone > 0  # should a run be what kills its worker, it must do so alone
        self.waiting += 1
        self._rank(group)

    def finish(self, job: Job, seconds: float) -> None:
        group = self._group(job)
        group.finished += 1
        group.seconds += seconds + _OVERHEAD
        self._rank(group)

    def seconds_left(self) -> float:
        """The work that remains, with untried groups taken to be average, or NaN while most are untried."""
        tried = [group for group in self.groups.values() if group.finished]
        if len(tried) <= len(self.groups) / 2:
            return math.nan
        usual = sum(group.mean for group in tried) / len(tried)
        return sum(
            (len(group.jobs) + (group.started - group.finished) / 2) * (group.mean if group.finished else usual)
            for group in self.groups.values()
        )
