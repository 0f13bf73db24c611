"""The base classes of the built-in algorithms, which hold validated parameters and set up column generation."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

from instances import Network, Rules
from solver.custom.heuristic import UserHeuristic
from solver.generation.loop import Strategy
from solver.model.model import Model
from solver.parameters import Parameters, parameter
from solver.tasks.team import Team


class Setting(NamedTuple):
    """A parameter that a user may set, as in `--algorithm gcg,population=100`."""

    value: object
    meaning: str


@dataclass(frozen=True)
class BuiltIn(Parameters):
    """The base class of the algorithms. It is picklable, so that it can be sent to worker processes (islands)."""

    def strategy(self, model: Model, team: Team) -> Strategy:
        """A new `Strategy`, which finds first columns and prices for one run of column generation on `model`."""
        raise NotImplementedError

    @property
    def uses_islands(self) -> bool:
        """Whether the algorithm has a heuristic that can run in parallel on islands (worker processes)."""
        return False

    @property
    def proves(self) -> bool:
        """False if the user's settings leave out the exact pricing that the algorithm otherwise has."""
        return True

    def warm_up_heuristic(self, network: Network, rules: Rules) -> None:
        """Call a user's heuristic once, if there is one, so that what it imports and compiles is not timed."""

    @property
    def excluded_methods(self) -> frozenset[str]:
        return frozenset()

    def settings(self) -> dict[str, Setting]:
        """The parameters that a user may set, by name, with their present values."""
        return settings_of(self)

    def with_settings(self, values: Mapping[str, object]) -> Self:
        """A copy with some of its `settings` changed. A wrong value raises InputError."""
        return replace(self, **values)

    def method_settings(self, method: str, island: int | None) -> Mapping[str, object]:
        """The parameter values, by name, of the pricer or heuristic called `method`, for the report of a solve.

        They may differ among islands. `island` is an island's index, or None for the main process.
        """
        return {}


@dataclass(frozen=True)
class WithHeuristic(BuiltIn):
    """An algorithm whose pricing heuristic a user may replace."""

    heuristic: UserHeuristic | None = None
    migration: bool = parameter(
        True,
        "Whether an island (a worker process) is given the covers that other islands found and, in auto, their "
        "adjustments to the dual prices at which the GA breeds. With false, islands share only the master's prices.",
    )

    @property
    def uses_islands(self) -> bool:
        return True

    @property
    def replaced_settings(self) -> frozenset[str]:
        """The settings that have no effect once a user's heuristic is given."""
        return frozenset()

    def warm_up_heuristic(self, network: Network, rules: Rules) -> None:
        if self.heuristic is not None:
            self.heuristic.warm_up(network, rules)

    def settings(self) -> dict[str, Setting]:
        label = None if self.heuristic is None else self.heuristic.label
        meaning = "Your own pricing heuristic, as FILE.py:FUNCTION. heuristic.NAME=VALUE passes it a keyword argument."
        return self._in_effect(super().settings()) | {"heuristic": Setting(label, meaning)}

    def _in_effect(self, settings: dict[str, Setting]) -> dict[str, Setting]:
        replaced = frozenset() if self.heuristic is None else self.replaced_settings
        return {name: setting for name, setting in settings.items() if name not in replaced}

    def method_settings(self, method: str, island: int | None) -> Mapping[str, object]:
        if self.heuristic is not None and method == UserHeuristic.method:
            return self.heuristic.keywords_with_defaults
        return {}


def settings_of(parameters: Parameters) -> dict[str, Setting]:
    declared = (field for field in fields(parameters) if field.metadata)
    return {field.name: Setting(getattr(parameters, field.name), field.metadata["meaning"]) for field in declared}
