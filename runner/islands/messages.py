"""The messages that the main process sends to the islands and to the master's process, and their replies."""

import io
import pickle
from collections.abc import Callable
from typing import NamedTuple

from instances import InputError, Network, Rules
from runner.islands.program import Change
from solver.algorithms.base import BuiltIn
from solver.model.model import Model


class Problem(NamedTuple):
    """The problem to solve. It is the same for all islands, and is sent along with each one's `Load` message."""

    network: Network
    rules: Rules
    algorithm: BuiltIn


class Load(NamedTuple):
    """Tells an actor to prepare for solving a new problem. The reply is `Loaded`."""

    seed: int
    # How many islands have been restarted so far. It is mixed into the seed, so that a restarted island does not repeat
    # the random numbers of the one that died.
    restarts: int


class Loaded(NamedTuple):
    host: str
    code: str  # a hash of the wsn-bench source code that the actor runs
    pid: int


class RunPart(NamedTuple):
    """Asks an island for one piece (part) of a task, which is sent along with the message. The reply is `PartDone`."""

    part: bytes  # made by `pack`
    goes_on: bool = False  # whether the island, after replying, keeps working on the task until its next message


class PartDone(NamedTuple):
    result: bytes  # made by `pack`
    seconds: float  # how long the island has worked since its previous `PartDone`, also between messages
    waited: float  # how many seconds it has been idle since its previous `PartDone`


class Rest(NamedTuple):
    """Tells an island to stop the work that it does between messages, such as breeding covers. The reply is None."""


class SolveProgram(NamedTuple):
    """Change a linear program and solve it. The reply is its solution and its prices, or None if the time ran out."""

    number: int  # identifies the linear program; an unknown number creates an empty one
    in_use: list[int]  # the numbers of the programs that are still needed; the others are dropped
    changes: list[Change]
    seconds: float


class Refused(NamedTuple):
    """The reply of an island that met a mistake of the user's, such as an invalid cover. It ends the solve."""

    error: InputError


def pack(value: object) -> bytes:
    """Pickle a task or a result. A `Model` in it is sent as just its rules, since the receiver has the network."""
    data = io.BytesIO()
    _Packer(data, pickle.HIGHEST_PROTOCOL).dump(value)
    return data.getvalue()


def unpack(data: bytes, model_for: Callable[[Rules], Model]) -> object:
    """The reverse of `pack`. `model_for` returns the receiving process's own `Model` for the rules that were sent."""
    return _Unpacker(data, model_for).load()


class _Packer(pickle.Pickler):
    def persistent_id(self, value: object) -> Rules | None:
        return value.rules if isinstance(value, Model) else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, data: bytes, model_for: Callable[[Rules], Model]) -> None:
        super().__init__(io.BytesIO(data))
        self.model_for = model_for

    def persistent_load(self, rules: Rules) -> Model:
        return self.model_for(rules)
