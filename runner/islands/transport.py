"""How the team reaches its members."""

from typing import Any, NamedTuple, Protocol

MASTER = -1  # the slot of the master's linear programs; the islands have those from 0


class Lost(NamedTuple):
    """The reply of a member that died or raised an exception."""

    cause: str


class Transport(Protocol):
    def send(self, slot: int, method: str, *arguments: object) -> None:
        """Call a method of the slot's member, which is started if there is none. One call at a time."""

    def receive(self, seconds: float) -> list[tuple[int, Any]]:
        """The slots and replies that have come, after waiting up to `seconds` for the first."""

    def kill(self, slot: int) -> None:
        """End the slot's member, and forget its call."""

    def close(self) -> None: ...
