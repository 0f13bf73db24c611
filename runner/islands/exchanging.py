"""Keeps the islands at an open-ended task, such as breeding covers, while the main process does other things.

An island goes on with such a task between messages, so it never waits. The main process visits each island in turn: it
sends the latest shared state, and the island answers at once with what it has done since the last visit.
"""

from typing import NamedTuple

from runner.islands.members import Call, Member, Members
from runner.islands.messages import PartDone, Rest, RunPart, pack, unpack
from solver.tasks.contract import Exchange, Task

# The least number of seconds between two visits to one island. A visit costs about 2 ms of processor time, summed over
# all the processes that take part.
_LEAST_INTERVAL = 0.05
# With many islands, the interval is this many seconds times the number of islands. The main process then spends about
# a quarter of its time on visits, and has the rest for the master.
_INTERVAL_PER_ISLAND = 0.002


class _Visit(NamedTuple):
    call: Call
    exchange: Exchange | None  # None if the visit tells the island to stop its task


class Visits:
    """Visits the islands in turn while they work on an open-ended task."""

    def __init__(self, members: Members) -> None:
        self.members = members
        self.exchange: Exchange | None = None
        self._packed_task = b""
        self._open: dict[int, _Visit] = {}  # [island]: the visit whose answer has not been processed yet
        self._due: dict[int, float] = {}  # [island that is at work]: when to visit it next, on the solve's clock

    def begin(self, exchange: Exchange) -> None:
        """From now on, have each visit set the island to work on `exchange.task`."""
        self.exchange = exchange
        self._packed_task = b""

    def pause(self) -> None:
        """Make the next visit to each island tell it to stop its task and wait."""
        self.exchange = None

    @property
    def all_are_at_rest(self) -> bool:
        return not self._open and not any(member.index in self._due for member in self.members.ready_islands)

    @property
    def has_islands(self) -> bool:
        """Whether any island has loaded the problem and is not busy with other work, such as computing a bound."""
        return any(not member.call or member.index in self._open for member in self.members.ready_islands)

    def seconds_until_due(self, now: float) -> float:
        free = [member.index for member in self.members.ready_islands if not member.call]
        waiting = [self._due.get(island, now) for island in free]
        return max(min(waiting, default=now + _LEAST_INTERVAL) - now, 0.0)

    def take_answers(self) -> None:
        """Hand the islands' results that have arrived, such as new covers, to the `Exchange` that asked for them."""
        for island in [island for island, visit in self._open.items() if visit.call.is_over]:
            call, exchange = self._open.pop(island)
            if exchange is not None and isinstance(call.reply, PartDone):
                exchange.take(result_of(call, exchange.task), island)

    def visit_due_islands(self, now: float) -> None:
        islands = self.members.ready_islands
        interval = max(_LEAST_INTERVAL, _INTERVAL_PER_ISLAND * len(islands))
        for member in islands:
            if member.call or member.index in self._open:
                continue
            if self.exchange is None:
                self._send_to_rest(member)
            elif now >= self._due.get(member.index, now):
                self._packed_task = self._packed_task or pack(self.exchange.task)
                part = RunPart(pack(self.exchange.next_part(member.index)), goes_on=True)
                call = self.members.send(member, part, self._packed_task, self.exchange.task.method)
                self._open[member.index] = _Visit(call, self.exchange)
                self._due[member.index] = now + interval

    def forget(self, member: Member) -> None:
        """Note that an island is being sent other work, so it stops breeding covers and need not be told to stop."""
        self._due.pop(member.index, None)

    def _send_to_rest(self, member: Member) -> None:
        if self._due.pop(member.index, None) is not None:
            self._open[member.index] = _Visit(self.members.send(member, Rest()), None)


def result_of(call: Call, task: Task) -> object:
    """Unpickle the result that an island sent in reply to `call`, in which it was given some work on `task`."""
    assert isinstance(call.reply, PartDone)
    return unpack(call.reply.result, lambda rules: task.model)
