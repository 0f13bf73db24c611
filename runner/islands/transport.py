"""How the main process reaches the actors, called members: the islands, and the process for the master's LP.

Messages and replies travel as pickles, which nothing on the way has to open.
"""

import gc
import pickle
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, Protocol

MOST_ISLANDS = 1024
# The index of the actor that solves the master's linear program. The islands have the indices from 0.
MASTER = -1


class Lost(NamedTuple):
    """Takes the place of the reply of an actor that died, or raised an unexpected exception."""

    cause: str


class Reply(NamedTuple):
    member: int
    number: int  # the number of the message that this reply answers
    content: bytes | Lost


class Transport(Protocol):
    def send(self, member: int, number: int, message: bytes, common: bytes | None) -> None:
        """Send a message to the actor with the index `member`, which is started if need be.

        `common` is data that many actors get alike, such as the problem or a task. A transport stores it only once.
        """

    def receive(self, seconds: float) -> list[Reply]:
        """The replies that have come, after waiting up to `seconds` for the first."""

    def kill(self, member: int) -> None:
        """Kill the process of the actor with the index `member`. The next message to it starts a new process."""

    def close(self) -> None:
        """Kill every actor."""


class Handler(Protocol):
    """What runs inside an actor."""

    @property
    def has_work(self) -> bool:
        """Whether it has background work, such as breeding covers, to do until the next message comes."""

    def go_on(self) -> None:
        """Do a few milliseconds of the background work."""

    def handle(self, message: object, common: bytes | None) -> object:
        """Do what a message asks, and return the reply."""


def handler_for(member: int) -> Handler:
    """Create the object that does an actor's work: an island, or the solver of the master LP.

    The solver is imported only here, so that a process which merely forwards messages never has to import it.
    """
    from runner.islands.island import Island, MasterProcess

    return MasterProcess() if member == MASTER else Island(member)


class Shell:
    """The class of every Ray actor. It passes each message to its handler, and returns the handler's reply.

    Between messages, a thread runs the handler's background work. That work stops before a message is handled.
    """

    def __init__(self, member: int) -> None:
        self.member = member
        self.handler: Handler | None = None
        self.thread = ThreadPoolExecutor(1)
        self.going_on: Future[None] | None = None
        self.has_message = False

    def call(self, message: bytes, common: bytes | None) -> bytes:
        if self.handler is None:
            gc.disable()  # imported modules are never freed, so garbage collection would only slow the import
            self.handler = handler_for(self.member)
            gc.freeze()
            gc.enable()
        self.has_message = True
        if self.going_on is not None:
            self.going_on.result()  # this raises the thread's exception, if it had one
        reply = pickle.dumps(self.handler.handle(pickle.loads(message), common))
        self.has_message = False
        self.going_on = self.thread.submit(self._go_on, self.handler) if self.handler.has_work else None
        return reply

    def _go_on(self, handler: Handler) -> None:
        while handler.has_work and not self.has_message:
            handler.go_on()
