"""Starts the actors (the islands and the master LP's solver), sends them the problem, and restarts any that die."""

import logging
import pickle
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from instances import InputError
from runner import cluster
from runner.islands.messages import Load, Loaded, PartDone, Problem, Refused
from runner.islands.transport import MASTER, Lost, Transport
from solver.tasks.contract import WAITING, IslandWork

# An actor that dies or fails more often than this in a row is not restarted, since the cause is then no accident.
_MOST_LOSSES = 5
log = logging.getLogger("wsn_bench")


@dataclass
class Call:
    """A message that was sent to an actor (an island or the master's process), and its reply once that has come."""

    member: int
    number: int
    method: str | None = None  # the pricer, heuristic or bounder that the work is for, such as "smoothed-ga"
    is_over: bool = False
    reply: object = None
    lost_because: str | None = None  # set if the actor died or failed before it replied


@dataclass
class Member:
    index: int
    call: Call | None = None  # the message that this actor is working on, or None if it owes no reply
    is_loaded: bool = False
    has_joined: bool = False  # whether it has loaded the current problem at any time, even if it died later
    losses: int = 0  # how often in a row it has died or failed; reset once it has replied twice after loading
    has_replied: bool = False  # whether it has answered a request for work since it loaded the problem
    last_loss: str | None = None  # why it last died or failed
    pid: int = 0  # this member's process id when it last loaded a problem; 0 before its first load

    @property
    def name(self) -> str:
        return "The master's process" if self.index == MASTER else f"Island {self.index}"


class Members:
    """The actors of a solve, called members: the islands, and the process that solves the master's LP.

    Each works on one message at a time. Their replies are processed only during `receive` and `poll`.
    """

    def __init__(self, transport: Transport, islands: int) -> None:
        self.transport = transport
        self.islands = [Member(index) for index in range(islands)]
        self.master = Member(MASTER)
        self.all = [*self.islands, self.master]
        self.on_loaded: Callable[[], None] = lambda: None
        self._by_index = {member.index: member for member in self.all}
        self._call_numbers = count()

    def take_on(self, problem: Problem, seed: int) -> None:
        """Begin a solve of `problem`, and reset the counts. No actor is started yet."""
        self.problem = problem
        self.seed = seed
        self.restarts = 0  # how often an island has died or failed and been started again
        self.traffic = 0  # the bytes of work sent to islands, and of the results that they sent back
        self._pickled_problem: bytes | None = None
        self._calls: Counter[tuple[int, str]] = Counter()
        self._seconds: dict[tuple[int, str], float] = defaultdict(float)
        for member in self.all:
            member.is_loaded = False
            member.has_joined = False
            member.losses = 0
            member.last_loss = None

    @property
    def pids(self) -> list[int]:
        """The process ids of the islands, and then that of the actor that solves the master LP."""
        return [member.pid for member in self.all]

    @property
    def ready_islands(self) -> list[Member]:
        return [member for member in self.islands if member.is_loaded]

    @property
    def island_work(self) -> list[IslandWork]:
        return [IslandWork(*key, self._calls[key], seconds) for key, seconds in self._seconds.items()]

    def poll(self) -> None:
        """Start every island that is not yet started, and take in the replies that have come."""
        for member in self.islands:
            self.start(member)
        self.receive(0)

    def start(self, member: Member) -> None:
        """Have an actor load the problem, unless it has done so, is busy, or has died or failed too often."""
        if member.is_loaded or member.call or member.losses > _MOST_LOSSES:
            return
        # By now this process has computed which sensor watches which target, and the network has cached that. Pickling
        # the problem only now saves the islands from computing it again.
        self._pickled_problem = self._pickled_problem or pickle.dumps(self.problem)
        self.send(member, Load(self.seed, self.restarts), None if member.index == MASTER else self._pickled_problem)

    def send(self, member: Member, message: object, common: bytes | None = None, method: str | None = None) -> Call:
        """Send `message` to an actor, and return the `Call` that will hold its reply.

        `common` is pickled data that many actors get alike: the problem or a task. If `method` names a pricer,
        heuristic or bounder, the call and its seconds are counted under that name, and its bytes in `traffic`.
        """
        call = member.call = Call(member.index, next(self._call_numbers), method)
        pickled = pickle.dumps(message)
        if method is not None:
            self.traffic += len(pickled) + len(common or b"")
        self.transport.send(member.index, call.number, pickled, common)
        return call

    def drop(self, member: Member) -> None:
        """Kill an actor, and forget the call that it was working on."""
        self.transport.kill(member.index)
        member.call = None
        member.is_loaded = False

    def receive(self, seconds: float) -> None:
        """Take in replies, after waiting up to `seconds` for the first. An actor's InputError is raised here."""
        refusals = []
        for index, number, content in self.transport.receive(seconds):
            member = self._by_index[index]
            call = member.call
            if call is None or call.number != number:  # the reply of an actor that has since been killed
                continue
            member.call = None
            call.is_over = True
            if isinstance(content, Lost):
                call.lost_because = content.cause
                self._replace(member, content.cause)
                continue
            call.reply = pickle.loads(content)
            if isinstance(call.reply, Refused):
                refusals.append(call.reply.error)
            elif isinstance(call.reply, Loaded):
                self._admit(member, call.reply)
            else:
                # An island answers its first request for covers at once, before it has bred any. So only its second
                # reply shows that it works, and resets its count of failures.
                if member.has_replied:
                    member.losses = 0
                member.has_replied = True
                self._count(call, len(content))
        if refusals:
            raise refusals[0]

    def _count(self, call: Call, size: int) -> None:
        if isinstance(call.reply, PartDone) and call.method is not None:
            key = call.member, call.method
            self.traffic += size
            self._calls[key] += 1
            self._seconds[key] += call.reply.seconds
            self._seconds[call.member, WAITING] += call.reply.waited

    def _admit(self, member: Member, loaded: Loaded) -> None:
        try:
            cluster.check_same_code(loaded.host, loaded.code)
        except InputError as error:
            member.losses = _MOST_LOSSES  # give it up now: a restart would find the same wrong version
            self._replace(member, str(error))
            return
        member.is_loaded = True
        member.has_joined = True
        member.has_replied = False
        member.pid = loaded.pid
        self.on_loaded()

    def _replace(self, member: Member, cause: str) -> None:
        if member.is_loaded:
            log.warning("%s was lost, and is started again: %s", member.name, cause)
            if member.index != MASTER:  # a restart of the master LP's actor is counted where the LP is rebuilt
                self.restarts += 1
        self.drop(member)
        member.losses += 1
        member.last_loss = cause
        if member.losses > _MOST_LOSSES:
            log.warning("%s is given up, and the search goes on without it: %s", member.name, cause)
        self.start(member)
