"""Distributes the solver's work over the islands. While none has started, the main process does the work itself."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Generic, cast
from weakref import WeakSet

from instances import Network, Rules
from instances.errors import counted, listing
from runner.islands.exchanging import Visits, result_of
from runner.islands.master import MasterProgram
from runner.islands.members import Call, Member, Members
from runner.islands.messages import PartDone, Problem, RunPart, pack
from runner.islands.transport import Transport
from solver.algorithms.base import BuiltIn
from solver.cbc import LinearProgram
from solver.stop import POLL_SECONDS, Stop
from solver.tasks.contract import Errand, Exchange, Finished, IslandWork, Part, Result, Task
from solver.tasks.team import Team

# An island that is told to stop breeding answers within milliseconds. After this many seconds it counts as frozen.
_SECONDS_TO_REST = 5.0


@dataclass
class _Errand(Generic[Part, Result]):
    """Work for one island to do in the background, such as computing a bound. `call` is None until it is sent."""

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
        return Finished(0, cast(Result, result_of(self.call, self.task)), self.call.member)


class Islands(Team):
    """Runs the solver's tasks on islands, for one solve after another.

    Each solve begins with `begin`, and ends with `end` or `close`.
    """

    def __init__(self, transport: Transport, islands: int) -> None:
        self.islands = islands
        self.members = Members(transport, islands)
        self._numbers = count()  # gives each linear program a number that identifies it
        self._programs: WeakSet[MasterProgram] = WeakSet()

    def begin(self, network: Network, rules: Rules, seed: int, algorithm: BuiltIn) -> None:
        """Take on a problem. The islands are started by the first `poll`, and join the search as they become ready."""
        super().__init__(seed)
        self.members.take_on(Problem(network, rules, algorithm), seed)
        self._visits = Visits(self.members)
        self._waiting_errand: _Errand | None = None

    def wait(self) -> list[int]:
        """Start all actors, and wait until each has loaded the problem or has failed too often to be restarted.

        Returns the process ids of the islands, and then that of the actor that solves the master LP.
        """
        for member in self.members.all:
            self.members.start(member)
        while any(member.call for member in self.members.all):
            self.members.receive(POLL_SECONDS)
        return self.members.pids

    def end(self) -> None:
        """Prepare for the next problem: have the islands stop breeding, wait for them, and kill actors still busy."""
        self.pause()
        self.attend(0.0)
        clock = Stop(_SECONDS_TO_REST)
        while not self._visits.all_are_at_rest and not clock.is_due:
            self.members.receive(POLL_SECONDS)
            self.attend(0.0)
        for member in self.members.all:
            if member.call:
                self.members.drop(member)

    def close(self) -> None:
        self.members.transport.close()

    @property
    def absence(self) -> str | None:
        """A message that says which islands never finished loading the problem, and why. None if all did."""
        by_cause: dict[str, list[str]] = {}
        for member in self.members.islands:
            if not member.has_joined:
                unready = "the solve ended before it was ready" if member.call else "the solve had no work for islands"
                by_cause.setdefault(member.last_loss or unready, []).append(str(member.index))
        absent = sum(map(len, by_cause.values()))
        causes = "; ".join(f"{cause} (island {listing(indices)})" for cause, indices in by_cause.items())
        return f"{absent} of {counted(self.islands, 'island')} never joined: {causes}" if absent else None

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
        """Hand `parts`, the independent pieces of `task`, to idle islands, and yield each result as it arrives.

        A part whose island dies is done again. While no island has loaded the problem, this process does the parts.
        Once `suffices` is true of a result, the parts that are still waiting are skipped.
        """
        self.pause()
        running: dict[int, Call] = {}
        try:
            yield from self._run_parts(task, parts, running, stop, suffices)
        finally:
            # If the search is stopped early, the solve may go on with its next objective. Kill the islands that are
            # still busy with this task, so that they restart and are free for that work.
            for call in running.values():
                if not call.is_over:
                    self.members.drop(self.members.islands[call.member])

    def _run_parts(
        self,
        task: Task[Part, Result],
        parts: Sequence[Part],
        running: dict[int, Call],
        stop: Stop,
        suffices: Callable[[Result], bool],
    ) -> Iterator[Finished[Result]]:
        """The loop of `share`. `running` maps the index of each part that an island is working on to its `Call`."""
        packed = None
        waiting = list(range(len(parts)))
        while waiting or running:
            finished = []
            if running or self.ready:
                packed = packed or pack(task)
                self._hand_out_errand()
                for member in self._free_islands()[: len(waiting)]:
                    number = waiting.pop(0)
                    running[number] = self._send(member, parts[number], packed, task.method)
                self.members.receive(POLL_SECONDS)
                for number in [number for number, call in running.items() if call.is_over]:
                    call = running.pop(number)
                    if call.lost_because is None:
                        finished.append(Finished(number, cast(Result, result_of(call, task)), call.member))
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

    def exchange(self, exchange: Exchange[Part, Result], stop: Stop) -> None:
        self._visits.begin(exchange)
        self.poll()
        self.attend(stop.elapsed)
        while not exchange.has_enough:
            if self._visits.has_islands:
                self.members.receive(self._visits.seconds_until_due(stop.elapsed))
            else:
                exchange.take(self.run(exchange.task, exchange.next_part(None), stop), None)
            self.attend(stop.elapsed)
            stop.poll()

    def attend(self, seconds: float) -> None:
        if self._visits.exchange is None and self._visits.all_are_at_rest:
            return
        self.members.receive(0)
        self._visits.take_answers()
        self._hand_out_errand()
        self._visits.visit_due_islands(seconds)

    def pause(self) -> None:
        self._visits.pause()

    def start_errand(self, task: Task[Part, Result], part: Part) -> Errand[Result]:
        """Queue a piece of work, such as computing the next bound, for an island to do in the background.

        It always goes to the running island with the lowest index, which can then reuse its state from the last piece.
        """
        errand = self._waiting_errand = _Errand(task, part)
        return errand

    def new_program(self) -> LinearProgram:
        program = MasterProgram(self.members, next(self._numbers), lambda: [each.number for each in self._programs])
        self._programs.add(program)
        return program

    def _hand_out_errand(self) -> None:
        errand = self._waiting_errand
        ready = self.members.ready_islands
        if errand is not None and ready and not ready[0].call:
            errand.call = self._send(ready[0], errand.part, pack(errand.task), errand.task.method)
            self._waiting_errand = None

    def _send(self, member: Member, part: object, packed_task: bytes, method: str) -> Call:
        self._visits.forget(member)
        return self.members.send(member, RunPart(pack(part)), packed_task, method)

    def _free_islands(self) -> list[Member]:
        return [member for member in self.members.ready_islands if not member.call]
