"""The settings of `auto` that a user may vary, as in `--algorithm auto,crossover=0,without=enumeration`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from instances.errors import InputError, listing, quote, unknown
from solver.algorithms.auto import AutoStrategy, AutoWithHeuristic
from solver.algorithms.auto_phases import BOUNDERS, MethodParameters
from solver.algorithms.base import Setting, WithHeuristic, settings_of
from solver.generation.loop import CATCHING_UP, ESTIMATES, Strategy
from solver.model.model import Model
from solver.parameters import parameter
from solver.pricing.exact.all_covers import AllCovers
from solver.pricing.exact.enumerator import CompleteEnumeration, CoverList, NarrowedEnumeration
from solver.pricing.exact.portfolio import Portfolio
from solver.pricing.heuristic.batch import varied_for_island
from solver.pricing.heuristic.genetic import GeneticPricer
from solver.pricing.heuristic.replicated import Replicated
from solver.pricing.heuristic.smoothing import SmoothedGa
from solver.primal.greedy import Greedy
from solver.primal.timetable.search import TimetableAnnealing
from solver.slots.diving import Diving
from solver.slots.search import INTEGER_MASTER, REDUCED_COST_ENUMERATION
from solver.tasks.team import Team

_POLISHING = "polishing"
# The components of `auto` that a user may switch off by name, as in `--algorithm auto,without=greedy`.
METHODS = (
    AllCovers.name,
    Greedy.name,
    TimetableAnnealing.name,
    *(bounder.name for bounder in BOUNDERS),
    SmoothedGa.name,
    GeneticPricer.name,
    CompleteEnumeration.name,
    NarrowedEnumeration.name,
    CoverList.name,
    Portfolio.name,
    ESTIMATES,
    _POLISHING,
    CATCHING_UP,
    Diving.name,
    INTEGER_MASTER,
    REDUCED_COST_ENUMERATION,
)
# For each setting that a user may give: the field of `MethodParameters` that holds the parameter of that name.
_HOMES = {
    "population": "ga",
    "children": "ga",
    "tournament": "ga",
    "crossover": "ga",
    "noise": "ga",
    "temperature": "ga",
    "swaps": "ga",
    "swap_temperature": "ga",
    "smoothing": "batch",
    "learning_rate": "batch",
    "batch": "effort",
    "spread": "batch",
    "island_effort": "batch",
}
# The settings that each of the two GA pricers reads, which are reported with its statistics. Neither pricer runs if the
# user supplies a pricing heuristic.
_GA_SETTINGS = ("population", "crossover", "noise", "temperature")
_READ_BY = {
    SmoothedGa.name: (
        *_GA_SETTINGS,
        *("children", "tournament", "swaps", "swap_temperature", "smoothing", "learning_rate", "batch"),
        *("migration", "island_effort"),
    ),
    GeneticPricer.name: _GA_SETTINGS,
}


@dataclass(frozen=True)
class Auto(WithHeuristic):
    without: str = parameter(
        "",
        f"The methods to leave out, joined by +. They are {listing(METHODS, len(METHODS))}. "
        "The section Methods of docs/architecture.md explains each.",
    )
    methods: MethodParameters = MethodParameters()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.without, str):
            raise InputError(f"without must be names of methods joined by +, not {quote(self.without)}")
        for name in sorted(self.excluded_methods - set(METHODS)):
            raise unknown("method", name, METHODS)
        if self.heuristic is not None and (replaced := self.excluded_methods & set(_READ_BY)):
            raise InputError(f"without={min(replaced)} has no effect, since your heuristic replaces that method")
        # Sort the names, so that `without=a+b` and `without=b+a` give the same label and run ids in the results.
        object.__setattr__(self, "without", "+".join(sorted(self.excluded_methods)))

    @property
    def excluded_methods(self) -> frozenset[str]:
        return frozenset(name.strip() for name in self.without.split("+") if name.strip())

    @property
    def proves(self) -> bool:
        return Portfolio.name not in self.excluded_methods

    @property
    def replaced_settings(self) -> frozenset[str]:
        """The settings that have no effect once a user's heuristic replaces the GA.

        Only `migration` and `without` still apply.
        """
        return frozenset(_HOMES)

    def strategy(self, model: Model, team: Team) -> Strategy:
        methods = self.methods
        if self.without and _POLISHING in self.excluded_methods:
            methods = replace(methods, master=replace(methods.master, polishing=False))
        if self.heuristic is None:
            return AutoStrategy(methods, model, team, self.migration)
        return AutoWithHeuristic(methods, model, team, Replicated(self.heuristic, model, team, self.migration))

    def settings(self) -> dict[str, Setting]:
        of_methods = {home: settings_of(getattr(self.methods, home)) for home in set(_HOMES.values())}
        return self._in_effect({name: of_methods[home][name] for name, home in _HOMES.items()}) | super().settings()

    def with_settings(self, values: Mapping[str, object]) -> Self:
        methods = self.methods
        for name, home in _HOMES.items():
            if name in values:
                methods = replace(methods, **{home: replace(getattr(methods, home), **{name: values[name]})})
        own = {name: value for name, value in values.items() if name not in _HOMES}
        return super().with_settings(own | {"methods": methods})

    def method_settings(self, method: str, island: int | None) -> Mapping[str, object]:
        if method not in _READ_BY:
            return super().method_settings(method, island)
        ga, batch = varied_for_island(self.methods.ga, self.methods.batch, island)
        homes = {"ga": ga, "batch": batch, "effort": self.methods.effort}
        return {name: getattr(homes[_HOMES[name]] if name in _HOMES else self, name) for name in _READ_BY[method]}
