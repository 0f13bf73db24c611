"""How the main process reaches the actors, called members: the islands, and the process for the master's LP.

Messages and replies travel as pickles, which nothing on the way has to open.
"""

import pickle
from typing import NamedTuple, Protocol

MOST_ISLANDS = 1024
# The index of the member that solves the master's linear program. The islands have the indices from 0.
MASTER = -1


class Lost(NamedTuple):
    """Takes the place of the reply of an actor that died, or raised an unexpected exception."""

    cause: str


class Reply(NamedTuple):
    member: int
    number: int  # of the message that it answers
    content: bytes | Lost


class Transport(Protocol):
    def send(self, member: int, number: int, message: bytes, common: bytes | None) -> None:
        """Send a message to the actor with the index `member`, which is started if need be.

        `common` is data that many actors get alike, such as the problem or a task. A transport stores it only once.
        """

    def receive(self, seconds: float) -> list[Reply]:
        """The replies that have come, after waiting up to `seconds` for the first."""

    def kill(self, member: int) -> None:
        """End a member's process. The next message to that member starts a new one."""

    def close(self) -> None:
        """End every member."""


class Handler(Protocol):
    def handle(self, message: object, common: bytes | None) -> object:
        """Do what a message asks, and return the reply."""


class Shell:
    """The class of every Ray actor.

    It imports the solver only on its first message, so that the process which creates the actors never has to.
    """

    def __init__(self, member: int) -> None:
        self.member = member
        self.handler: Handler | None = None

    def call(self, message: bytes, common: bytes | None) -> bytes:
        if self.handler is None:
            from runner.islands.island import Island, MasterProcess

            self.handler = MasterProcess() if self.member == MASTER else Island(self.member)
        return pickle.dumps(self.handler.handle(pickle.loads(message), common))
