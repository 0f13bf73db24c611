"""The islands as the solver sees them. Work that no island can take is done in this process."""

import pickle
from collections.abc import Iterator, Sequence
from itertools import count
from weakref import WeakSet

from instances import Network, Rules
from instances.ragged import EMPTY, Array
from runner.islands.batch import Batch
from runner.islands.island import Order
from runner.islands.members import Ended, Member, Members
from runner.islands.program import Recorded, changed
from runner.islands.transport import MASTER, Lost, Transport
from solver.cbc import LinearProgram, Program, SolverFailure
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.team import PricerType, Team
from solver.stop import Stop, Stopped

_POLL = 0.05  # seconds, too few for a user to notice


class Islands(Team):
    def __init__(self, transport: Transport, islands: int) -> None:
        self.members, self.islands = Members(transport, islands), islands
        self.tokens = count()
        self.priced: tuple[Prices | None, int] = None, 0
        self.programs: WeakSet[_MasterProgram] = WeakSet()

    def begin(self, network: Network, rules: Rules, seed: int) -> None:
        """Take on a problem. Islands join the search as they become ready."""
        super().__init__(seed)
        self.bred: list[Ended] = []
        self.left = self.pace = 0.0  # when the last batch was full, and its seconds for a cover
        self.errand: tuple[object, bytes] | None = None  # a task for `aside` and its order, until an island is free
        self.errands_run: dict[object, tuple] = {}
        self.members.take_on(network, rules, seed)

    def wait(self) -> list[int]:
        """Until every member is ready or given up. Returns the process ids of the islands, then the master."""
        for member in self.members.all:
            self.members.load(member)
        while any(member.task for member in self.members.all):
            self.members.receive(_POLL)
        return self.members.pids

    def end(self) -> None:
        """Let brief calls come back, so that their members can serve another problem."""
        while any(member.task == "breed" for member in self.members.all):
            self.members.receive(_POLL)
        for member in self.members.all:
            if member.task:
                self.members.drop(member)

    def close(self) -> None:
        self.members.transport.close()

    @property
    def ready(self) -> int:
        for member in self.members.islands:  # only now, so that the network travels with its coverage worked out
            self.members.load(member)
        self.receive(0)
        return self._loaded

    @property
    def restarts(self) -> int:
        return self.members.restarts

    @property
    def traffic(self) -> int:
        return self.members.traffic

    def breed(self, kind: PricerType, request: PricingRequest, wanted: int) -> PricingResult:
        """Each island is left with one more call, so that it works while the master does."""
        stop, order = request.stop, self._order(kind, request)
        batch = Batch(self._token(request), request.prices.model, wanted, max(stop.elapsed - self.left, 0), self.pace)
        ready = self.ready
        while True:
            islands, now = max(ready, 1), stop.elapsed
            for call in self.bred:
                batch.add(call.slot, call.ticket, call.result.covers, now)
            self.bred = []
            for member in self._idle():
                ticket, migrants = batch.next_ticket(islands, now), batch.migrants.pop(member.slot, EMPTY)
                self.members.send(member, ticket, "breed", ticket.size, migrants, common=order)
            if batch.is_full:
                self.left, self.pace = stop.elapsed, batch.pace
                return batch.answer()
            if not ready:
                ticket = batch.next_ticket(1, now)
                self.bred.append(Ended(MASTER, "breed", ticket, super().breed(kind, request, ticket.size)))
            self.receive(_POLL if ready else 0)
            ready = self._loaded
            stop.poll()

    def share(
        self, kind: PricerType, request: PricingRequest, parts: Sequence[object], until_found: bool = False
    ) -> Iterator[tuple[int, PricingResult]]:
        waiting, working, call = list(range(len(parts))), 0, next(self.tokens)
        order = self._order(kind, request)
        while waiting or working:
            if working or self.ready:
                for member in self._idle()[: len(waiting)]:
                    index, working = waiting.pop(0), working + 1
                    self.members.send(member, (call, index), "price", parts[index], common=order)
                ended = [(e.ticket[1], e.result, (e.slot,)) for e in self.receive(_POLL) if e.ticket[0] == call]
                working -= len(ended)
            else:
                ended = [(waiting[0], self.price(kind, request._replace(part=parts[waiting.pop(0)])), ())]  # type: ignore[list-item]
            for index, answer, helpers in ended:
                if isinstance(answer, Lost):
                    waiting.append(index)
                    continue
                waiting = [] if until_found and answer.covers.length else waiting
                yield index, answer._replace(helpers=helpers)
            request.stop.poll()

    def aside(self, kind: PricerType, request: PricingRequest) -> PricingResult:
        """The first island takes it between two other calls."""
        self.receive(0)
        answer, amounts = self.errands_run.pop(request.task, (PricingResult(complete=False), None))
        if not answer.complete and all(member.task != "aside" for member in self.members.islands):
            self.errand = request.task, self._order(kind, request)
        return answer._replace(prices=amounts and Prices(request.prices.model, *amounts))

    def new_program(self) -> LinearProgram:
        self.programs.add(program := _MasterProgram(self, next(self.tokens)))
        return program

    def receive(self, seconds: float) -> list[Ended]:
        """The calls that have ended, and that someone waits for. The results of the others are kept."""
        ended = self.members.receive(seconds)
        answered = [call for call in ended if not isinstance(call.result, Lost)]
        self.bred += [call for call in answered if call.task == "breed"]
        self.errands_run |= {call.ticket: call.result for call in answered if call.task == "aside"}
        return [call for call in ended if call.task not in ("breed", "aside")]

    def _token(self, request: PricingRequest) -> int:
        if self.priced[0] is not request.prices:
            self.priced = request.prices, next(self.tokens)
        return self.priced[1]

    def _order(self, kind: PricerType, request: PricingRequest) -> bytes:
        return pickle.dumps(Order.of(kind, request, self._token(request)))

    @property
    def _loaded(self) -> int:
        return sum(member.loaded for member in self.members.islands)

    def _idle(self) -> list[Member]:
        """Those that are free, once an errand has been handed out."""
        loaded = [member for member in self.members.islands if member.loaded]
        if self.errand and loaded and not loaded[0].task:
            (task, order), self.errand = self.errand, None
            self.members.send(loaded[0], task, "aside", common=order)
        return [member for member in loaded if not member.task]


class _MasterProgram(Recorded):
    """Solved here until the master's process is ready, which is started only once the islands are."""

    def __init__(self, team: Islands, number: int) -> None:
        super().__init__()
        self.team, self.number = team, number
        self.local: Program | None = None
        self.made = self.pid = 0  # the changes made here, and the process that has the program

    def relax(self, stop: Stop) -> tuple[Array, Array]:
        team, master = self.team, self.team.members.master
        if team.ready == team.islands:
            team.members.load(master)
        if not self.pid and not master.loaded:
            self.local, self.made = changed(self.local, self.changes[self.made :]), len(self.changes)
            return self.local.relax(stop)
        if not master.loaded or self.pid not in (0, master.pid):
            raise SolverFailure("the master's process was lost")
        alive = [program.number for program in team.programs]
        team.members.send(master, (self.number,), "relax", self.number, alive, self.changes, stop.remaining)
        self.local, self.changes, self.pid = None, [], master.pid
        while not (ended := [call.result for call in team.receive(_POLL) if call.slot == MASTER]):
            stop.poll()
        if isinstance(ended[0], Lost):
            raise SolverFailure(ended[0].cause)
        if ended[0] is None:
            raise Stopped("time limit")
        return ended[0]
