"""The main pricer of `auto`: a GA that moves its own prices, and is only steered by the master's.

Each cover that the GA breeds raises the prices of its sensors (batch.py). The master's prices swing from round to
round, so they get only a share of the weight, as in dual smoothing (Wentges, 1997):

    the GA's prices = smoothing * the GA's prices + (1 - smoothing) * the master's prices

On islands, this process keeps the shared prices. Each island breeds without a pause, and moves its own copy of them.
Whenever it reports, its changes are averaged into the shared prices, and it is sent those. No island waits for another,
or for the master.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.pricing.heuristic import batch, genetic
from solver.pricing.heuristic.batch import Batch, BatchParameters, Harvest, Order, capacities
from solver.pricing.heuristic.genetic import GaParameters
from solver.tasks.contract import DRIVER
from solver.tasks.team import Team
from solver.tolerances import TINY

_SEARCH_NUMBERS = count()
# While the islands are still starting up, the main process breeds covers itself. After this many, it checks again
# whether an island can take over.
_COVERS_BEFORE_ISLANDS = 500


class _Moving(NamedTuple):
    """The GA's own copy of the dual prices, in which each cover that it breeds raises the prices of its sensors."""

    prices: Prices
    age: float  # the total run time of the covers that have updated them, in network lifetimes


class SmoothedGa:
    """A pricer that returns at least `request.budget.covers` covers, and on islands all that have been bred meanwhile.

    The covers spread their load over the batteries, so they fit together as a schedule. They need not all have a
    negative reduced cost. `next_part` sends prices to a process that breeds, and `take` receives its covers.
    """

    name = Batch.method
    kind: Kind = "ga"
    task: Batch

    def __init__(
        self,
        team: Team,
        parameters: BatchParameters = batch.DEFAULT,
        ga: GaParameters = genetic.DEFAULT,
        migration: bool = True,
    ) -> None:
        self.team = team
        self.parameters = parameters
        self.ga = ga
        self.migration = migration
        self._search = next(_SEARCH_NUMBERS)
        # The prices that all processes share have the key None. If `migration` is off, the islands share nothing, and
        # each one's prices are stored under its index.
        self._moving: dict[int | None, _Moving] = {}
        self._arrived: list[tuple[Ragged, int]] = []  # the covers not yet given to the master, with their island
        self._work = 0  # the steps that those covers took
        self._lacking = 0  # how many more covers the present request asks for

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.fits_bitsets

    def price(self, request: PricingRequest) -> PricingResult:
        state = request.state
        # The time for which each target should be watched: its required minimum or, where the objective maximises the
        # least watch time, the upper bound on that objective.
        floors = np.where(request.objective.maximised, state.bound.value, request.objective.floors)
        self.team.poll()
        self._steer(request, floors)
        self.task = Batch(
            model=request.prices.model,
            search=self._search,
            elites=request.solution.covers,
            found_by=request.found_by,
            floors=floors,
            lifetime=state.lifetime or state.lifetime_bound,
            islands=max(self.team.ready, 1),
            migration=self.migration,
            parameters=self.parameters,
            ga=self.ga,
        )
        self._lacking = request.budget.covers - sum(covers.length for covers, _ in self._arrived)
        self.team.exchange(self, request.stop)
        return self._take_arrived()

    @property
    def has_enough(self) -> bool:
        return self._lacking <= 0

    def next_part(self, island: int | None) -> Order:
        """Return the current prices for a process to breed at, and how many covers it must have before it reports.

        The main process (None) must breed covers that the request still needs. An island is asked for 0, so it reports
        at once whatever it has bred.
        """
        prices, age = self._moving[self._key(island)]
        if island is not None:
            return Order(prices, age, 0)
        return Order(prices, age, min(self._lacking, _COVERS_BEFORE_ISLANDS) if self.team.islands else self._lacking)

    def take(self, result: Harvest, island: int | None) -> None:
        key = self._key(island)
        prices, age = self._moving[key]
        # Islands hear late of each other's covers, so all of them use the same cheap sensors at once. The sum of their
        # changes would make those sensors' prices overshoot, so the shared prices move by the mean of the changes.
        weight = 1 / self.task.islands if island is not None and self.migration else 1.0
        self._moving[key] = _Moving(result.applied_to(prices, weight), age + weight * result.age)
        self._arrived.append((result.covers, DRIVER if island is None else island))
        self._work += result.work
        # If the GA cannot build a valid cover, asking again would not help.
        self._lacking -= result.covers.length if result.has_succeeded else self._lacking

    def _key(self, island: int | None) -> int | None:
        """Under which key the prices of `island` are kept."""
        if self.migration or island is None:
            return None
        self._moving.setdefault(island, self._moving[None])
        return island

    def _take_arrived(self) -> PricingResult:
        arrived = self._arrived
        work = self._work
        self._arrived = []
        self._work = 0
        if not self.team.islands and len(arrived) == 1:
            return PricingResult(arrived[0][0], work=work)
        found_by = np.repeat([island for _, island in arrived], [covers.length for covers, _ in arrived]).astype(int)
        return PricingResult(Ragged.join([EMPTY, *(covers for covers, _ in arrived)]), work=work, found_by=found_by)

    def _steer(self, request: PricingRequest, floors: Array) -> None:
        """Move the GA's prices towards the master's, and raise those that are too small for multiplying to move."""
        parameters = self.parameters
        model = request.prices.model
        bound = request.state.bound
        uniform_share = parameters.least_price
        if not self._moving:
            # The GA starts from the dual prices that prove the bound. When lifetime is maximised, they are scaled so
            # that the cheapest cover costs about 1, as it does under the master's prices.
            scale = 1 / bound.least_cost if request.objective.is_lifetime else 1.0
            self._moving[None] = _Moving(bound.prices.scaled(scale), 0.0)
            uniform_share = parameters.first_uniform
        total_value = float(request.prices.battery @ model.batteries) or 1.0
        added_value = min(request.state.gap, uniform_share) * total_value
        least_prices = added_value / (model.sensor_count * capacities(model))
        least_reward = added_value / (model.item_count * max(floors.max(), TINY))
        near_floor = self._near_floor(request, floors)
        # With P islands the master is solved up to P times as often, so each solve steers that much less.
        smoothing = parameters.smoothing ** (1 / max(self.team.ready, 1))
        for key, (prices, age) in self._moving.items():
            # Covers only raise the prices of batteries, so the GA's are scaled back to the master's total value.
            scale = total_value / max(float(prices.battery @ model.batteries), TINY)
            mixed = prices.mixed(smoothing * scale, request.prices, 1 - smoothing)
            # A reward is the dual price of a target's required watch time, and each one slows the GA down. So a target
            # keeps one only if the master gives it one, or if it is watched for little more than is required, or less.
            reward = np.where(near_floor | (request.prices.reward > 0), np.maximum(mixed.reward, least_reward), 0.0)
            steered = Prices(model, np.maximum(mixed.battery, least_prices), reward)
            self._moving[key] = _Moving(steered, age)

    def _near_floor(self, request: PricingRequest, floors: Array) -> Array:
        """[item]: whether the master's solution watches this target for little more than its required time, or less.

        `floors` holds the required times. A target has one item for each coverage requirement, such as a family's.
        """
        model = request.prices.model
        near = np.zeros(model.item_count, bool)
        if floors.any():
            watch_times = model.watch_times(*request.solution)
            model.by_layer(near)[:] = watch_times < self.parameters.near_floor * floors[:, None]
        return near
