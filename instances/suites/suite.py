"""A suite is a list of cases. Networks are drawn or read only when they are needed."""

import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from instances.errors import InputError, number, quote, whole
from instances.generators import Recipe
from instances.network import Network
from instances.rules import Rules

# The parameter that names a user's pricing heuristic. "heuristic.NAME" is a keyword argument for that heuristic.
HEURISTIC = "heuristic"
_WIDEST_GAP = 0.999  # as a share of the bound; an empty schedule is within a gap of 1


@dataclass(frozen=True, eq=False)
class Instance:
    """A named network. Instances with equal `parameters` are repeats of one experiment."""

    name: str
    load: Callable[[], Network]
    parameters: Mapping[str, Any]

    @staticmethod
    def drawn(name: str, recipe: Recipe, stream: str, parameters: Mapping[str, Any]) -> "Instance":
        """The same `stream` and `name` always give the same network."""
        return Instance(name, partial(recipe.draw, zlib.crc32(f"{stream}/{name}".encode())), parameters)


@dataclass(frozen=True)
class Case:
    instance: Instance
    rules: Rules
    subgroup: str | None = None  # a label for the rules, where the instance has none

    @property
    def parameters(self) -> dict[str, Any]:
        return ({"subgroup": self.subgroup} if self.subgroup else {}) | dict(self.instance.parameters)

    @property
    def scenario(self) -> str:
        """What the cases that are averaged together have in common."""
        return " ".join(f"{k}={show(v)}" for k, v in (self.parameters | self.rules.to_dict()).items())


@dataclass(frozen=True)
class Algorithm:
    """A built-in name or FILE.py:FUNCTION, with its parameters."""

    name: str
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def parse(text: str, heuristic: object = None) -> "Algorithm":
        """From the form `gcg,population=100`, and the library's `heuristic` argument."""
        name, *settings = text.split(",")
        parameters = {}
        for setting in settings:
            key, equals, value = setting.partition("=")
            if not equals:
                hint = "to compare algorithms, repeat the flag"
                raise InputError(f"--algorithm: expected NAME=VALUE after the comma, not {quote(setting)}; {hint}")
            try:
                parameters[key.strip()] = json.loads(value)
            except ValueError:
                parameters[key.strip()] = value
        if heuristic is not None:
            if HEURISTIC in parameters:
                raise InputError("give the heuristic either in `algorithm` or as `heuristic`, not in both")
            parameters[HEURISTIC] = heuristic
        return Algorithm(name.strip(), parameters)

    @property
    def heuristic_keywords(self) -> dict[str, Any]:
        prefix = f"{HEURISTIC}."
        return {key.removeprefix(prefix): value for key, value in self.parameters.items() if key.startswith(prefix)}

    def __str__(self) -> str:
        return ",".join([self.name, *(f"{key}={show(value)}" for key, value in sorted(self.parameters.items()))])


@dataclass(frozen=True)
class Suite:
    name: str
    cases: list[Case]
    algorithms: tuple[Algorithm, ...] = (Algorithm("auto"),)
    seeds: tuple[int, ...] = (0,)
    time_limit: float | None = None
    memory_limit: float | None = None
    islands: tuple[int, ...] = (0,)  # each run is done with each of these counts, and with each of the gaps
    gaps: tuple[float, ...] = (0.0,)

    @property
    def most_runs(self) -> int:
        """There are fewer if some are the same, or if an algorithm cannot use islands."""
        return len(self.cases) * len(self.algorithms) * len(self.seeds) * len(self.islands) * len(self.gaps)


def island_counts(name: str, given: object, most: float = 2**53) -> tuple[int, ...]:
    """From a number or a list of them. `name` is the key or the flag that gave it."""
    return tuple(dict.fromkeys(whole(name, count, 0, most) for count in _listed(name, given)))


def wanted_gaps(name: str, given: object) -> tuple[float, ...]:
    """From a number or a list of them. `name` is the key or the flag that gave it."""
    return tuple(dict.fromkeys(abs(number(name, gap, 0, _WIDEST_GAP)) for gap in _listed(name, given)))


def _listed(name: str, given: object) -> Sequence[object]:
    values = given if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise InputError(f"{name} is an empty list, which leaves no runs")
    return values


def is_plugin(name: str) -> bool:
    """Whether an algorithm's name is a user's file, with or without a function."""
    return ".py:" in name or name.endswith(".py")


def show(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{key}:{show(item)}" for key, item in value.items())
    if callable(value):
        return str(getattr(getattr(value, "func", value), "__name__", type(value).__name__))
    return f"{value:.15g}" if isinstance(value, float) else str(value)
