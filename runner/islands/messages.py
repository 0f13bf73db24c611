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
    """Get ready for a problem. The reply is `Loaded`."""

    seed: int
    restarts: int  # of all islands so far; it is part of the seed, so that a new island does not repeat a lost one


class Loaded(NamedTuple):
    host: str
    code: str  # a hash of the wsn-bench source code that the actor runs
    pid: int


class RunPart(NamedTuple):
    """Asks an island to do one part of the task that is sent along with this message. The reply is `PartDone`."""

    part: bytes  # made by `pack`
    goes_on: bool = False  # whether the island then goes on with the task, which is open-ended, until its next message


class PartDone(NamedTuple):
    result: bytes  # made by `pack`
    seconds: float  # for this part, and for going on with the task since the last
    waited: float  # the seconds since the island's last part for which it had nothing to do


class Rest(NamedTuple):
    """Tells an island to stop going on with its open-ended task. The reply is None."""


class SolveProgram(NamedTuple):
    """Change a linear program and solve it. The reply is its solution and its prices, or None if the time ran out."""

    number: int  # of the program, which is made if it is new
    in_use: list[int]  # the numbers of the programs that are still needed; the others are dropped
    changes: list[Change]
    seconds: float


class Refused(NamedTuple):
    """The reply of an island that met a mistake of the user's, such as an invalid cover. It ends the solve."""

    error: InputError


def pack(value: object) -> bytes:
    """Pickle a task or a result. Any `Model` in it is replaced by its rules, from which the receiver gets its own."""
    data = io.BytesIO()
    _Packer(data, pickle.HIGHEST_PROTOCOL).dump(value)
    return data.getvalue()


def unpack(data: bytes, model_for: Callable[[Rules], Model]) -> object:
    """The reverse of `pack`. `model_for` gives this side's model under some rules."""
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
