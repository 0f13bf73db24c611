"""The scheme that all the published algorithms follow: first columns, a pricing heuristic, and exact pricing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from instances.ragged import Array
from solver.algorithms.base import BuiltIn, WithHeuristic, settings_of
from solver.algorithms.baselines.integer_program import MipPricer
from solver.generation.effort import Effort
from solver.generation.loop import ColumnGeneration, Strategy
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.parameters import parameter
from solver.pricing.contract import Kind, Pricer, PricingRequest, PricingResult
from solver.pricing.exact.portfolio import Portfolio
from solver.pricing.heuristic.replicated import HeuristicMaker, Replicated
from solver.primal.timetable.search import TimetableAnnealing
from solver.tasks.team import Team
from solver.workspace import Workspace


class PublishedStrategy(Strategy):
    """In each round, exact pricing runs only after the heuristic has failed `attempts` times."""

    def __init__(
        self,
        model: Model,
        team: Team,
        first_columns: Pricer | None = None,
        heuristic: Pricer | None = None,
        exact: Pricer | None = None,
        attempts: int = 1,
    ) -> None:
        super().__init__(Effort(model), TimetableAnnealing(model, team))
        self.first_columns = first_columns
        self.heuristic = heuristic
        self.exact = exact
        self.attempts = attempts

    @property
    def pricers(self) -> Sequence[Pricer]:
        return [pricer for pricer in (self.first_columns, self.heuristic, self.exact) if pricer is not None]

    def start(self, search: ColumnGeneration) -> None:
        if self.first_columns is not None:
            search.start_from_best_schedule()
            search.price(self.first_columns)

    def price(self, search: ColumnGeneration) -> bool:
        if self.heuristic is not None:
            for _ in range(self.attempts):
                if search.price(self.heuristic).added:
                    return True
        return self.exact is not None and search.price_exactly(self.exact, self.effort.exact_budgets()).added > 0


@dataclass(frozen=True)
class Proving(BuiltIn):
    """A published algorithm that ends with exact pricing."""

    pricer: Literal["cbc", "portfolio"] = parameter(
        "cbc", "The exact pricer: cbc is the paper's integer program, and portfolio is the exact pricer of auto."
    )

    def exact_pricer(self, model: Model, team: Team) -> Pricer:
        return Portfolio(team) if self.pricer == "portfolio" else self.integer_program(team.workspace(model))

    def integer_program(self, workspace: Workspace) -> Pricer:
        """The paper's own exact pricer."""
        return MipPricer(workspace)


@dataclass(frozen=True)
class WithGa(WithHeuristic, Proving):
    """A published algorithm that prices with a GA. On islands, each island runs that GA."""

    @property
    def replaced_settings(self) -> frozenset[str]:
        """The settings that a user's heuristic makes void: all but those for migration and for exact pricing."""
        return frozenset(settings_of(self)) - {"migration", "pricer", "inequalities"}

    def new_ga(self, workspace: Workspace) -> Pricer:
        """A new instance of the paper's GA."""
        raise NotImplementedError

    def first_population(self, workspace: Workspace) -> Pricer:
        """The paper's heuristic for the first columns. `FirstColumns` calls it at fixed or random prices."""
        raise NotImplementedError

    def strategy(self, model: Model, team: Team) -> Strategy:
        return PublishedStrategy(
            model,
            team,
            first_columns=self.first_columns(model, team),
            heuristic=self.pricing_heuristic(model, team),
            exact=self.exact_pricer(model, team),
        )

    def pricing_heuristic(self, model: Model, team: Team) -> Pricer:
        """The user's heuristic if there is one, or else the paper's GA."""
        make: HeuristicMaker = _PapersGa(self) if self.heuristic is None else self.heuristic
        return Replicated(make, model, team, self.migration)

    def first_columns(self, model: Model, team: Team, battery_prices: Array | None = None) -> Pricer:
        workspace = team.workspace(model)
        if self.heuristic is None:
            return FirstColumns(self.first_population(workspace), workspace, battery_prices)
        return FirstColumns(workspace.resident(self.heuristic), workspace, battery_prices, all_attractive=True)

    def method_settings(self, method: str, island: int | None) -> Mapping[str, object]:
        if method != "ga":
            return super().method_settings(method, island)
        not_of_the_ga = ("heuristic", "migration", "pricer", "inequalities")
        return {name: setting.value for name, setting in self.settings().items() if name not in not_of_the_ga}


@dataclass(frozen=True)
class _PapersGa:
    """Builds an algorithm's GA in one process.

    Each process keeps its GA between calls, in a cache whose key is this object. A bound method would not do as the
    key: each copy sent to a worker process would compare unequal to the last, and the GA would be built again.
    """

    algorithm: WithGa

    def __call__(self, workspace: Workspace) -> Pricer:
        return self.algorithm.new_ga(workspace)


@dataclass
class FirstColumns:
    """Finds the first columns by calling a pricing heuristic before the master has any dual prices.

    In place of the sensors' duals it passes `battery_prices`, or random prices if that is None.
    """

    heuristic: Pricer
    workspace: Workspace
    battery_prices: Array | None = None
    # Whether to scale the prices down until every cover costs less than 1, and so has a negative reduced cost. A user's
    # heuristic may return only such covers, and could otherwise give no first columns.
    all_attractive: bool = False
    name = "first-columns"
    kind: Kind = "heuristic"

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def price(self, request: PricingRequest) -> PricingResult:
        model = self.workspace.model
        battery = self.battery_prices
        if battery is None:
            battery = 1 - np.random.RandomState(self.workspace.new_seed()).random_sample(model.sensor_count)
        if self.all_attractive:
            cost_of_all_sensors = float(battery @ model.rates)
            battery = battery / (2 * cost_of_all_sensors)
            request = request._replace(cutoff=1.0)
        return self.heuristic.price(request._replace(prices=Prices.of_batteries(model, battery)))
