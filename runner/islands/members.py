"""Keeping the islands and the master loaded, and replacing those that are lost."""

import logging
from dataclasses import dataclass
from typing import Any

from instances import InputError, Network, Rules
from runner import cluster
from runner.islands.transport import MASTER, Lost, Transport

_DEATHS = 5  # in a row, after which the fault is not bad luck
log = logging.getLogger("wsn_bench")


@dataclass
class Member:
    slot: int
    task: str | None = None  # the method of its one outstanding call
    ticket: Any = None  # what the caller noted about that call
    loaded: bool = False
    deaths: int = 0
    pid: int = 0

    @property
    def name(self) -> str:
        return "The master's process" if self.slot == MASTER else f"Island {self.slot + 1}"


class Members:
    def __init__(self, transport: Transport, islands: int) -> None:
        self.transport = transport
        self.islands, self.master = [Member(slot) for slot in range(islands)], Member(MASTER)
        self.all = [*self.islands, self.master]  # so that a slot is its index
        self.restarts = 0

    def load(self, network: Network, rules: Rules, seed: int) -> None:
        """Start every member on a new problem, without waiting for any."""
        self.problem, self.seed, self.restarts = (network, rules), seed, 0
        for member in self.all:
            member.deaths = 0
            if member.task:  # it may be long in coming back
                self.transport.kill(member.slot)
            self._load(member)

    def send(self, member: Member, ticket: object, task: str, *arguments: object) -> None:
        member.task, member.ticket = task, ticket
        self.transport.send(member.slot, task, *arguments)

    def receive(self, seconds: float) -> list[tuple[Member, Any, Any]]:
        """The calls that have ended: member, ticket and result, which is None if the member was lost."""
        ended = []
        for slot, reply in self.transport.receive(seconds):
            member = self.all[slot]
            task, ticket, member.task = member.task, member.ticket, None
            if task == "load" and not isinstance(reply, Lost):
                reply = self._admit(member, *reply)
            if isinstance(reply, Lost):
                self._replace(member, reply.cause)
            elif task != "load":
                member.deaths = 0
            if task != "load":
                ended.append((member, ticket, None if isinstance(reply, Lost) else reply))
        return ended

    def _load(self, member: Member) -> None:
        member.loaded = False
        arguments = () if member.slot == MASTER else (*self.problem, (self.seed, self.restarts))
        self.send(member, None, "load", *arguments)

    def _admit(self, member: Member, host: str, code: str, pid: int) -> Lost | None:
        try:
            cluster.check_same_code(host, code)
        except InputError as error:
            member.deaths = _DEATHS
            return Lost(str(error))
        member.loaded, member.pid = True, pid
        return None

    def _replace(self, member: Member, cause: str) -> None:
        self.transport.kill(member.slot)
        member.loaded, member.deaths = False, member.deaths + 1
        if member.deaths > _DEATHS:
            log.warning("%s is given up, and the search goes on without it: %s", member.name, cause)
            return
        log.info("%s was lost, and is started again.", member.name)
        self.restarts += member.slot != MASTER  # whose loss the solver counts itself
        self._load(member)
