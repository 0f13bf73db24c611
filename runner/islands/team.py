"""The islands as the solver sees them: a `Team`. Work that no island is ready for is done in the main process."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Generic, NamedTuple, cast
from weakref import WeakSet

from instances import Network, Rules
from instances.errors import listing
from instances.ragged import EMPTY
from runner.islands.breeding import Order, SharedBatch
from runner.islands.master import MasterProgram
from runner.islands.members import Call, Member, Members
from runner.islands.messages import PartDone, Problem, RunPart, pack, unpack
from runner.islands.transport import Transport
from solver.algorithms.base import BuiltIn
from solver.cbc import LinearProgram
from solver.stop import POLL_SECONDS, Stop
from solver.tasks.contract import DRIVER, Bred, BreedingTask, Brood, Errand, Finished, IslandWork, Part, Result, Task
from solver.tasks.team import Team


class _BreedingCall(NamedTuple):
    call: Call
    task: BreedingTask
    order: Order


@dataclass
class _Errand(Generic[Part, Result]):
    """One part of a task, for an island to do in the background. `call` is None until it is sent to the island."""

    task: Task[Part, Result]
    part: Part
    call: Call | None = None

    @property
    def is_over(self) -> bool:
        return self.call is not None and self.call.is_over

    @property
    def finished(self) -> Finished[Result] | None:
        if self.call is None or not isinstance(self.call.reply, PartDone):
            return None
        return Finished(0, _result_of(self.call, self.task), self.call.member)


class Islands(Team):
    """Runs the solver's tasks on islands, for one solve after another.

    Each solve begins with `begin`, and ends with `end` or `close`.
    """

    def __init__(self, transport: Transport, islands: int) -> None:
        self.islands = islands
        self.members = Members(transport, islands)
        self._numbers = count()  # for batches and linear programs
        self._programs: WeakSet[MasterProgram] = WeakSet()

    def begin(self, network: Network, rules: Rules, seed: int, algorithm: BuiltIn) -> None:
        """Take on a problem. The islands are started by the first `poll`, and join the search as they become ready."""
        super().__init__(seed)
        self.members.take_on(Problem(network, rules, algorithm), seed)
        self._breeding: list[_BreedingCall] = []  # the calls whose covers no batch has taken yet
        self._last_batch_ended = 0.0
        self._seconds_per_cover = 0.0
        self._waiting_errand: _Errand | None = None

    def wait(self) -> list[int]:
        """Start all actors, and wait until each is ready or has failed for good.

        Returns the process ids of the islands, and then that of the master's process.
        """
        for member in self.members.all:
            self.members.start(member)
        while any(member.call for member in self.members.all):
            self.members.receive(POLL_SECONDS)
        return self.members.pids

    def end(self) -> None:
        """Get ready for another problem: wait for the brief calls that breed covers, and kill other busy actors."""
        while any(breeding.call is member.call for breeding in self._breeding for member in self.members.islands):
            self.members.receive(POLL_SECONDS)
        for member in self.members.all:
            if member.call:
                self.members.drop(member)

    def close(self) -> None:
        self.members.transport.close()

    @property
    def absence(self) -> str | None:
        """Which islands never joined the solve, and why. None if all did."""
        by_cause: dict[str, list[str]] = {}
        for member in self.members.islands:
            if not member.has_joined:
                unready = "the solve ended before it was ready" if member.call else "the solve had no work for islands"
                by_cause.setdefault(member.last_loss or unready, []).append(str(member.index))
        absent = sum(map(len, by_cause.values()))
        causes = "; ".join(f"{cause} (island {listing(indices)})" for cause, indices in by_cause.items())
        return f"{absent} of {self.islands} islands never joined: {causes}" if absent else None

    @property
    def ready(self) -> int:
        return len(self.members.ready_islands)

    @property
    def restarts(self) -> int:
        return self.members.restarts

    @property
    def traffic(self) -> int:
        return self.members.traffic

    @property
    def island_work(self) -> list[IslandWork]:
        return self.members.island_work

    def poll(self) -> None:
        self.members.poll()

    def share(
        self,
        task: Task[Part, Result],
        parts: Sequence[Part],
        stop: Stop,
        suffices: Callable[[Result], bool] = lambda result: False,
    ) -> Iterator[Finished[Result]]:
        """Hand the task's parts to islands as they become free, and yield each result as it arrives.

        A part whose island dies is done again. While no island is ready, this process does the parts.
        """
        packed = None
        waiting = list(range(len(parts)))
        running: dict[int, Call] = {}
        while waiting or running:
            finished = []
            if running or self.ready:
                packed = packed or pack(task)
                self._hand_out_errand()
                for member in self._free_islands()[: len(waiting)]:
                    number = waiting.pop(0)
                    running[number] = self.members.send(member, RunPart(parts[number]), packed, task.method)
                self.members.receive(POLL_SECONDS)
                for number in [number for number, call in running.items() if call.is_over]:
                    call = running.pop(number)
                    if call.lost_because is None:
                        finished.append(Finished(number, _result_of(call, task), call.member))
                    else:
                        waiting.append(number)
            else:
                number = waiting.pop(0)
                finished.append(Finished(number, self.run(task, parts[number], stop), None))
                self.poll()
            for each in finished:
                if suffices(each.result):
                    waiting.clear()
                yield each
            stop.poll()

    def breed(self, task: BreedingTask, count: int, stop: Stop) -> Bred:
        """Have the islands breed about `count` covers.

        On return, each island is still breeding more, so that it works while the master is solved.
        """
        pause = max(stop.elapsed - self._last_batch_ended, 0)
        batch = SharedBatch(next(self._numbers), count, pause, self._seconds_per_cover)
        packed = pack(task)
        while True:
            self._deliver_covers(batch, task, stop.elapsed)
            self._hand_out_errand()
            for member in self._free_islands():
                order = batch.next_order(self.ready, stop.elapsed)
                migrants = batch.take_migrants(member.index) if task.migration else EMPTY
                call = self.members.send(member, RunPart(Brood(order.size, migrants)), packed, task.method)
                self._breeding.append(_BreedingCall(call, task, order))
            if batch.is_full:
                self._last_batch_ended = stop.elapsed
                self._seconds_per_cover = batch.seconds_per_cover
                return batch.result()
            if not self.ready:
                order = batch.next_order(1, stop.elapsed)
                covers = self.run(task, Brood(order.size, EMPTY), stop)
                batch.deliver(DRIVER, order, covers, stop.elapsed)
            self.members.receive(POLL_SECONDS if self.ready else 0)
            stop.poll()

    def start_errand(self, task: Task[Part, Result], part: Part) -> Errand[Result]:
        """Queue one part of a task to be done in the background.

        The first ready island always takes it, so that it can reuse the state that the previous such part left there.
        """
        errand = self._waiting_errand = _Errand(task, part)
        return errand

    def new_program(self) -> LinearProgram:
        program = MasterProgram(self.members, next(self._numbers), lambda: [each.number for each in self._programs])
        self._programs.add(program)
        return program

    def _deliver_covers(self, batch: SharedBatch, task: BreedingTask, now: float) -> None:
        """Give the batch the covers that have arrived, except those ordered earlier for a problem with other rules."""
        for call, its_task, order in self._breeding:
            if isinstance(call.reply, PartDone) and its_task.model.rules == task.model.rules:
                batch.deliver(call.member, order, _result_of(call, its_task), now)
        self._breeding = [breeding for breeding in self._breeding if not breeding.call.is_over]

    def _hand_out_errand(self) -> None:
        errand = self._waiting_errand
        ready = self.members.ready_islands
        if errand is not None and ready and not ready[0].call:
            errand.call = self.members.send(ready[0], RunPart(errand.part), pack(errand.task), errand.task.method)
            self._waiting_errand = None

    def _free_islands(self) -> list[Member]:
        return [member for member in self.members.ready_islands if not member.call]


def _result_of(call: Call, task: Task[Part, Result]) -> Result:
    assert isinstance(call.reply, PartDone)
    return cast(Result, unpack(call.reply.result, lambda rules: task.model))
