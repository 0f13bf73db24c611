"""One run, as it travels to a worker. It carries all that it needs, so nodes share no files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from instances import Rules
from instances.suites.suite import Algorithm, is_plugin
from instances.user_code import UserCode


@dataclass(frozen=True)
class Method:
    """An algorithm under its limits."""

    algorithm: Algorithm  # a heuristic among its parameters has been read, so a worker needs no file
    name: str  # the column `algorithm_name`
    label: str  # the column `algorithm`
    code: str  # as runner/versions.py spells it
    parameters: str | None  # as JSON, defaults included; None for plain `auto`, whose defaults only the solver knows
    user_code: UserCode | None = None  # of a user's solver or heuristic
    time_limit: float | None = None
    memory_limit: int | None = None
    islands: int = 0
    gap: float = 0.0

    @property
    def is_users_solver(self) -> bool:
        return is_plugin(self.algorithm.name)


class Job(NamedTuple):
    run_id: str
    network: bytes  # compressed JSON
    rules: Rules
    method: Method
    seed: int
    columns: Mapping[str, Any]  # that describe its problem
