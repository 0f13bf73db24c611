"""Keeping the islands and the master loaded, and replacing those that are lost."""

import logging
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from instances import InputError, Network, Rules
from runner import cluster
from runner.islands.transport import MASTER, Lost, Transport

_DEATHS = 5  # in a row, after which the fault is not bad luck
log = logging.getLogger("wsn_bench")


@dataclass
class Member:
    slot: int
    task: str | None = None  # the method of its one outstanding call
    number: int = -1  # of that call
    ticket: Any = None  # what the caller noted about it
    loaded: bool = False
    deaths: int = 0
    pid: int = 0

    @property
    def name(self) -> str:
        return "The master's process" if self.slot == MASTER else f"Island {self.slot + 1}"


class Ended(NamedTuple):
    """A call that has come back."""

    slot: int
    task: str
    ticket: Any
    result: Any  # a `Lost` if the member was


class Members:
    def __init__(self, transport: Transport, islands: int) -> None:
        self.transport, self.numbers = transport, count()
        self.islands, self.master = [Member(slot) for slot in range(islands)], Member(MASTER)
        self.all = [*self.islands, self.master]  # so that a slot is its index
        self.restarts = self.traffic = 0
        self.on_admit: Callable[[], None] = lambda: None

    @property
    def pids(self) -> list[int]:
        return [member.pid for member in self.all]

    def take_on(self, network: Network, rules: Rules, seed: int) -> None:
        self.problem, self.seed, self.restarts, self.traffic = (network, rules), seed, 0, 0
        vars(self).pop("_problem", None)
        for member in self.all:
            member.deaths, member.loaded = 0, False

    def load(self, member: Member) -> None:
        """Start it on the problem, unless it is started already or given up."""
        if not member.loaded and not member.task and member.deaths <= _DEATHS:
            common = None if member is self.master else self._problem
            self.send(member, None, "load", self.seed, self.restarts, common=common)

    @cached_property
    def _problem(self) -> bytes:
        return pickle.dumps(self.problem)

    def send(self, member: Member, ticket: object, task: str, *arguments: object, common: bytes | None = None) -> None:
        member.task, member.ticket, member.number = task, ticket, next(self.numbers)
        call = pickle.dumps((task, arguments))
        self.traffic += (len(call) + len(common or b"")) * (task != "load" and member is not self.master)
        self.transport.send(member.slot, member.number, call, common)

    def drop(self, member: Member) -> None:
        self.transport.kill(member.slot)
        member.task, member.loaded = None, False

    def receive(self, seconds: float) -> list[Ended]:
        ended = []
        for slot, number, reply in self.transport.receive(seconds):
            member = self.all[slot]
            if not (task := member.task) or number != member.number:
                continue
            member.task, result = None, reply if isinstance(reply, Lost) else pickle.loads(reply)
            if task != "load":
                ended.append(Ended(slot, task, member.ticket, result))
            if isinstance(reply, Lost):
                self._replace(member, reply.cause)
            elif task == "load":
                self._admit(member, *result)
            else:
                member.deaths = 0
                self.traffic += len(reply) * (member is not self.master)
        return ended

    def _admit(self, member: Member, host: str, code: str, pid: int) -> None:
        try:
            cluster.check_same_code(host, code)
            member.loaded, member.pid = True, pid
            self.on_admit()
        except InputError as error:
            member.deaths = _DEATHS
            self._replace(member, str(error))

    def _replace(self, member: Member, cause: str) -> None:
        if member.loaded:
            log.info("%s was lost, and is started again.", member.name)
            self.restarts += member is not self.master  # whose loss the solver counts itself
        self.drop(member)
        member.deaths += 1
        if member.deaths > _DEATHS:
            log.warning("%s is given up, and the search goes on without it: %s", member.name, cause)
        self.load(member)
