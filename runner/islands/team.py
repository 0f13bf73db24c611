"""The islands as the solver sees them. Work that no island can take is done in this process."""

import copy
import pickle
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from instances import Network, Rules
from instances.ragged import EMPTY, Array, Ragged
from runner.islands.island import Order
from runner.islands.members import Member, Members
from runner.islands.program import Changes, RemoteProgram
from runner.islands.transport import Transport
from solver.cbc import LinearProgram, SolverFailure
from solver.model.prices import Prices
from solver.pricing.contract import Answer, Request
from solver.pricing.team import PricerType, Team
from solver.stop import Stop, Stopped

_POLL = 0.05  # seconds, too few for a user to notice
_CALLS = 2  # for each island and batch, so that a slow island holds up no round


class Islands(Team):
    def __init__(self, transport: Transport, islands: int) -> None:
        self.members, self.islands = Members(transport, islands), islands
        self.tokens = count()
        self.priced: tuple[Prices | None, int] = None, 0
        self.programs: WeakKeyDictionary[RemoteProgram, tuple[int, int]] = WeakKeyDictionary()  # number, process

    def begin(self, network: Network, rules: Rules, seed: int) -> None:
        """Take on a problem. Islands join the search as they become ready."""
        super().__init__(seed)
        self.traffic = 0
        self.bred: list[tuple[int, Any, Ragged]] = []  # island, the order's token and rules, and covers
        self.members.load(network, rules, seed)

    def wait(self) -> list[int]:
        """Until every member is ready or given up. Returns the process ids of the islands, then the master."""
        while any(member.task for member in self.members.all):
            self.members.receive(_POLL)
        return [member.pid for member in self.members.all]

    def end(self) -> None:
        """Let brief calls come back, so that their members can serve another problem."""
        while any(member.task == "breed" for member in self.members.all):
            self.members.receive(_POLL)
        for member in self.members.all:
            if member.task:
                self.members.transport.kill(member.slot)
                member.task = None

    def close(self) -> None:
        self.members.transport.close()

    @property
    def ready(self) -> int:
        self._receive(0)
        return sum(member.loaded for member in self.members.islands)

    @property
    def restarts(self) -> int:
        return self.members.restarts

    def breed(self, kind: PricerType, request: Request, wanted: int) -> Answer:
        """Each island is left with one more call, so that it works while the master does."""
        if not (ready := self.ready):
            return super().breed(kind, request, wanted)
        order, told = self._order(kind, request), set()
        size, ticket = -(-wanted // (_CALLS * ready)), (order.token, order.rules)
        while True:
            for member in self._idle():
                self._send(member, ticket, "breed", None if member.pid in told else order, size)
                told.add(member.pid)
            if sum(covers.length or size for _, made, covers in self.bred if made == ticket) >= wanted:
                break
            if not self.ready:
                return super().breed(kind, request, wanted)
            self._receive(_POLL)
            request.stop.check()
        bred, self.bred = [entry for entry in self.bred if entry[1][1] == order.rules], []
        origins = np.repeat([island for island, *_ in bred], [covers.length for *_, covers in bred])
        return Answer(Ragged.join([EMPTY, *(covers for *_, covers in bred)]), origins=origins)

    def share(
        self, kind: PricerType, requests: Sequence[Request], until_found: bool = False
    ) -> Iterator[tuple[int, Answer]]:
        waiting, working, call = list(range(len(requests))), 0, next(self.tokens)
        while waiting or working:
            for member in self._idle()[: len(waiting)]:
                self._send(member, (call, waiting[0]), "price", self._order(kind, requests[waiting.pop(0)]))
                working += 1
            if working or any(member.loaded for member in self.members.islands):
                ended = [(ticket[1], answer) for _, ticket, answer in self._receive(_POLL) if ticket[0] == call]
                working -= len(ended)
            else:
                ended = [(waiting[0], self.price(kind, requests[waiting.pop(0)]))]
                self._receive(0)
            for index, answer in ended:
                if answer is None:  # its island was lost, so it is still to do
                    waiting.append(index)
                    continue
                waiting = [] if until_found and answer.covers.length else waiting
                yield index, answer
            requests[0].stop.check()

    def new_program(self) -> LinearProgram:
        self._receive(0)
        if not self.members.master.loaded:
            return super().new_program()
        program = RemoteProgram(self._relax)
        self.programs[program] = next(self.tokens), self.members.master.pid
        return program

    def _relax(self, program: RemoteProgram, changes: Changes, stop: Stop) -> tuple[Array, Array]:
        master, (number, pid) = self.members.master, self.programs[program]
        if not master.loaded or master.pid != pid or master.task:
            raise SolverFailure("the master's process was lost")
        alive = [other for other, _ in self.programs.values()]
        self.members.send(master, (number, None), "relax", number, alive, changes, stop.remaining)
        while not (ended := [result for member, _, result in self._receive(_POLL) if member is master]):
            stop.check()
        if not master.loaded:
            raise SolverFailure("the master's process was lost")
        if ended[0] is None:
            raise Stopped("time limit")
        return ended[0]

    def _order(self, kind: PricerType, request: Request) -> Order:
        if self.priced[0] is not request.prices:
            self.priced = request.prices, next(self.tokens)
        return Order.of(kind, request, self.priced[1])

    def _idle(self) -> list[Member]:
        return [member for member in self.members.islands if member.loaded and not member.task]

    def _send(self, member: Member, ticket: object, task: str, *arguments: object) -> None:
        self.traffic += _size(arguments)
        self.members.send(member, ticket, task, *arguments)

    def _receive(self, seconds: float) -> list[tuple[Member, Any, Any]]:
        """The calls that have ended. Bred covers are put aside for the next batch."""
        tasks = {member.slot: member.task for member in self.members.all}
        ended = []
        for member, ticket, result in self.members.receive(seconds):
            result = copy.deepcopy(result)  # arrays from the object store are read-only
            self.traffic += _size(result) if member is not self.members.master else 0
            if tasks[member.slot] != "breed":
                ended.append((member, ticket, result))
            elif result is not None:
                self.bred.append((member.slot, ticket, result.covers))
        return ended


def _size(message: object) -> int:
    """In bytes, without copying its arrays."""
    buffers: list[pickle.PickleBuffer] = []
    return len(pickle.dumps(message, 5, buffer_callback=buffers.append)) + sum(b.raw().nbytes for b in buffers)
