"""How the team reaches its members. Calls and replies travel as pickles, which nothing on the way need open."""

import pickle
from typing import Any, NamedTuple, Protocol

MOST_ISLANDS = 1024
MASTER = -1  # the slot of the master's linear programs; the islands have those from 0


class Lost(NamedTuple):
    """The reply of a member that died or raised an exception."""

    cause: str


Reply = tuple[int, int, bytes | Lost]  # the slot, the call's number, and the result


class Transport(Protocol):
    def send(self, slot: int, number: int, call: bytes, common: bytes | None) -> None:
        """Call the slot's member, which is started if need be. `common`, its first argument, goes to many alike."""

    def receive(self, seconds: float) -> list[Reply]:
        """Those that have come, after waiting up to `seconds` for the first."""

    def kill(self, slot: int) -> None: ...

    def close(self) -> None: ...


class Shell:
    """A member as a transport runs it. It imports the solver on its first call, so that no relay has to."""

    def __init__(self, slot: int) -> None:
        self.slot = slot
        self.member: Any = None

    def call(self, call: bytes, common: bytes | None) -> bytes:
        if self.member is None:
            from runner.islands.island import Island, MasterProcess

            self.member = MasterProcess() if self.slot == MASTER else Island(self.slot)
        method, arguments = pickle.loads(call)
        return pickle.dumps(getattr(self.member, method)(*([pickle.loads(common)] if common else []), *arguments))
