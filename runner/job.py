"""One run, as it travels to a worker. It carries all that it needs, so nodes share no files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from instances import Rules
from instances.suites.suite import Algorithm


@dataclass(frozen=True)
class Plugin:
    """A user's solver."""

    path: str
    source: str
    function: str
    name: str  # of its file in the result folder: as much of the path as tells it from others
    shadows: tuple[str, ...]  # those of our packages' names that modules beside it have


@dataclass(frozen=True)
class Method:
    """An algorithm under its limits."""

    algorithm: Algorithm
    label: str
    code: str
    plugin: Plugin | None
    time_limit: float | None
    memory_limit: int | None
    islands: int


class Job(NamedTuple):
    run_id: str
    network: bytes  # compressed JSON
    rules: Rules
    method: Method
    seed: int
    columns: Mapping[str, Any]  # that describe its problem
