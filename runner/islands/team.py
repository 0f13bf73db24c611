"""The islands as the solver sees them: one more column source, and hands for exact pricing."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from instances import InputError, Network, Rules
from instances.ragged import EMPTY, Ragged
from runner import cluster
from runner.islands.island import Island, Orders
from runner.islands.master import MasterProcess, RemoteProgram
from solver.goal import Prices
from solver.pricing.exact.subproblem import Outcome, Subproblem
from solver.pricing.heuristic.walking import Guide
from solver.pricing.source import Batch, Source
from solver.search import Search
from solver.stop import Stopped

_POLL = 0.05  # seconds
_STRAGGLERS = 20.0  # seconds to wait for the other islands once the first is ready
_DEATHS = 5  # in a row, after which the fault is not bad luck
log = logging.getLogger("wsn_bench")


@dataclass
class _Member:
    actor: Any
    call: Any = None  # its one outstanding call
    task: str = "load"
    briefed: int = -1  # the last round whose orders it was sent
    deaths: int = 0
    pid: int = 0

    def ask(self, task: str, *arguments: object) -> None:
        self.call, self.task = getattr(self.actor, task).remote(*arguments), task


class Islands:
    kind = "ga"

    def __init__(self, size: int, *, reserved: bool = False) -> None:
        """With `reserved`, the caller holds CPUs for the islands on its own node."""
        self.size, self.round = size, 0
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=not reserved)
        self.beside = {"num_cpus": 0, "scheduling_strategy": here}
        sharing = math.ceil(size / max(1, sum(cluster.node_cpus().values())))
        self.placing = (
            self.beside if reserved else {"num_cpus": int(1e4 / sharing) / 1e4, "scheduling_strategy": "SPREAD"}
        )
        self.members = [self._recruit(index) for index in range(size)]
        self.master = self._start(MasterProcess, self.beside)
        self.priced: tuple[object, int] = None, 0
        self.stage: tuple[object, int] = None, 0

    @staticmethod
    def _start(kind: type, options: dict[str, Any], *arguments: object) -> Any:
        return ray.remote(kind).options(**options).remote(*arguments)

    def _recruit(self, index: int) -> _Member:
        return _Member(self._start(Island, self.placing, index))

    def begin(self, network: Network, rules: Rules, seed: int) -> list[int]:
        """Load a problem and wait until the islands have compiled. Returns the processes' ids."""
        self.network, self.rules, self.seed = ray.put(network), rules, seed
        self.useful = np.zeros(self.size, int)
        self.restarts, self.searching = 0, False
        for member in self.members:
            self._load(member)
        started, deadline = time.monotonic(), math.inf
        while any(member.call for member in self.members) and time.monotonic() < deadline:
            list(self._finished())
            if deadline == math.inf and not all(member.call for member in self.members):
                deadline = time.monotonic() + _STRAGGLERS
            if time.monotonic() > started + 60:
                log.info("Still waiting for the islands to start; are the cluster's CPUs in use?")
                started = math.inf
        self.searching = True
        try:
            master = ray.get(self.master.pid.remote())
        except RayError:  # it died between two problems
            self._replace_master(self.master)
            master = ray.get(self.master.pid.remote())
        return [master, *(member.pid for member in self.members)]

    def end(self) -> None:
        """Leave the team fit for another problem."""
        for index, member in enumerate(self.members):
            if (member.call and member.task == "attempt") or member.deaths >= _DEATHS:
                ray.kill(member.actor)
                self.members[index] = self._recruit(index)
        self._rest()

    def _rest(self) -> None:
        for member in self.members:
            if member.briefed >= 0:
                member.actor.rest.remote()
                member.briefed = -1

    def close(self) -> None:
        for actor in (self.master, *(member.actor for member in self.members)):
            ray.kill(actor)

    def source(self) -> Source:
        self.guide = Guide()
        return self

    def new_program(self) -> RemoteProgram:
        return RemoteProgram(self.master, self._replace_master)

    def _replace_master(self, lost: Any) -> None:
        if lost is self.master and ray.is_initialized():
            ray.kill(lost)
            self.master = self._start(MasterProcess, self.beside)

    def price(self, search: Search) -> Batch:
        """Send out the prices, and gather covers until enough of them were bred under those."""
        if self.guide.is_spent(search):
            self._rest()
            return Batch(EMPTY)
        self.round += 1
        brief = self.guide.brief(search)
        orders = Orders(self.round, search.model.rules, brief, -(-brief.wanted // self.size))
        if search.model is not self.stage[0]:  # covers from before this round follow other rules
            self.stage = search.model, self.round
        shared, first = ray.put(orders), self.stage[1]
        batches, origins, fresh, empty = [EMPTY], [], 0, 0
        while fresh < brief.wanted and empty < 5 * self.size:
            for member in self._idle():
                search.statistics.island_bytes += brief.nbytes * (member.briefed != self.round)
                member.ask("exchange", shared if member.briefed != self.round else None)
                member.briefed = self.round
            for index, task, result in self._finished():
                if task == "exchange" and result is not None and result[0] >= first:
                    made, count, parcel = result
                    batches.append(parcel.covers())
                    origins += [index] * batches[-1].length
                    fresh += count * (made == self.round)
                    empty = 0 if batches[-1].length else empty + 1
                    search.statistics.island_bytes += parcel.sizes.nbytes + parcel.modes.nbytes
            search.pause()
        self.guide.review(search, covers := Ragged.join(batches))
        return Batch(covers, np.array(origins, int))

    def attempt(
        self, search: Search, prices: Prices, parts: Sequence[Subproblem], budget: float
    ) -> Iterator[tuple[int, Outcome]]:
        if self.priced[0] is not prices:
            self.priced = prices, self.priced[1] + 1
        waiting = list(range(len(parts)))
        working: dict[int, int] = {}  # the part that each island has
        while waiting or working:
            for index, member in enumerate(self.members):
                if waiting and not member.call:
                    working[index] = waiting.pop(0)
                    arguments = search.model.rules, self.priced[1], prices.battery, prices.reward
                    member.ask("attempt", *arguments, parts[working[index]], budget)
            for index, _, outcome in self._finished():
                if index in working and outcome is None:  # its island died, so the part is still to do
                    waiting.append(working.pop(index))
                elif index in working:
                    waiting = [] if outcome.covers.length and not parts[working[index]].sweep else waiting
                    yield working.pop(index), outcome
            search.pause()

    def _idle(self) -> list[_Member]:
        return [member for member in self.members if not member.call]

    def _load(self, member: _Member) -> None:
        member.ask("load", self.network, self.rules, (self.seed, self.restarts))

    def _finished(self) -> Iterator[tuple[int, str, Any]]:
        """The calls that have ended: island, task and result. A dead island gives None, and is replaced."""
        calls = {member.call: index for index, member in enumerate(self.members) if member.call}
        for call in ray.wait(list(calls), timeout=_POLL)[0]:
            index = calls[call]
            member, result = self.members[index], None
            member.call = None
            try:
                result = ray.get(call)
                if member.task == "load":
                    host, code, member.pid = result
                    cluster.check_same_code(host, code)
                else:
                    member.deaths = 0
            except (RayError, InputError) as error:
                result = None
                self._replace(index, getattr(error, "cause", None) or error)
            yield index, member.task, result

    def _replace(self, index: int, error: Exception) -> None:
        lost = self.members[index]
        if not self.searching and isinstance(error, InputError):
            raise InputError(str(error))
        if not self.searching and lost.deaths >= _DEATHS:
            raise cluster.start_failure(error)
        if lost.deaths >= _DEATHS:  # which ends the search, and keeps its schedule
            log.warning("Island %d failed %d times in a row: %s", index + 1, _DEATHS + 1, cluster.cause_of(error))
            raise Stopped("solver failure")
        log.info("Island %d was lost, and is started again.", index + 1)
        ray.kill(lost.actor)
        self.restarts += 1
        self.members[index] = self._recruit(index)
        self.members[index].deaths = lost.deaths + 1
        self._load(self.members[index])
