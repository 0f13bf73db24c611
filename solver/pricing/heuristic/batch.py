"""A batch of covers, bred by the GA under multiplicative weights (Garg and Könemann, 2007).

After each cover, the price of every sensor in it is multiplied by exp(learning rate * wear), where the wear is the
share of its battery that the cover would use up, relative to a typical battery. Later covers then avoid those sensors.
So the covers of a batch fit together as a schedule, and the master needs to be solved only once for each batch.

On islands, each breeds its share of the batch. The covers of the other islands reach it as migrants, which raise its
prices too.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.genetic import Breeding, WeightUpdate
from solver.kernels.structures import Costs
from solver.model.model import Model
from solver.model.prices import Prices
from solver.parameters import Parameters, parameter
from solver.pricing.contract import Budget
from solver.pricing.heuristic.genetic import GaParameters, GeneticAlgorithm, affordable_children, covers_between_polls
from solver.stop import Stop
from solver.tasks.contract import Brood
from solver.tolerances import ROUNDING, TINY
from solver.workspace import Workspace


@dataclass(frozen=True)
class BatchParameters(Parameters):
    smoothing: float = parameter(
        0.7, "The weight of the earlier prices in the smoothed prices. With 0, a batch starts at the master's.", 0, 1
    )
    learning_rate: float = parameter(
        2.0, "How fast a cover raises its sensors' prices within a batch, as a multiple of the relative gap.", 0, 1000
    )
    least_rate: float = parameter(0.01, "The lowest learning rate. At a lower one, the GA repeats its covers.")
    most_rate: float = parameter(0.3, "The highest learning rate. At a higher one, the smoothed prices are forgotten.")
    most_uniform: float = parameter(
        0.3,
        "A batch adds a uniform amount to the dual value (price * capacity) of every battery, so that no price is 0. "
        "In all it adds at most this share of their total value.",
    )
    near_floor: float = parameter(
        1.05,
        "A target that is watched for less than this multiple of its required time gets an extra reward in pricing.",
        1,
    )
    spread: float = parameter(
        1.33,
        "Every island but the first multiplies children, tournament, noise, temperature and learning_rate by random "
        "factors between 1 / spread and spread. With 1, all islands have the same settings.",
        1,
        10,
    )
    delay_exponent: float = parameter(
        0.25,
        "Each of P islands hears late of the others' covers. To make up for that, its learning rate is multiplied by "
        "P**k for its own covers, and divided by P**k for migrants. This is k.",
        0,
        1,
    )
    islands_per_master: int = parameter(
        4, "How many islands one master keeps busy. With more, each breeds more children for a cover.", 1
    )
    full_size_sources: int = parameter(
        500,
        "With fewer source modes (ways for a sensor to watch) than this, a cover gets fewer children in proportion.",
        1,
    )
    least_size_share: float = parameter(
        0.3, "The reduction by `full_size_sources` leaves at least this share of the children.", 0, 1
    )
    full_size_targets: int = parameter(100, "With fewer targets, a cover gets fewer children in proportion.", 1)
    linked_share: float = parameter(
        0.25,
        "With radio links, only this share of the children is bred, since each needs routes to the base station.",
        0,
        1,
    )
    targets_per_entrant: int = parameter(4, "A tournament has at most one entrant for this many targets.", 1)
    least_entrants: int = parameter(3, "A network with few targets may still have this many entrants.", 1)
    short_cover: int = parameter(
        10, "A cover with n times this many watching sensors gets sqrt(n) times as many moves of the swap search.", 1
    )
    bred_share: float = parameter(
        0.1,
        "Where a local search by swaps replaces breeding, this share of the children is still bred. They make the "
        "changes that no swap can.",
        0,
        1,
    )


DEFAULT = BatchParameters()


@cache
def varied_for_island(
    ga: GaParameters, parameters: BatchParameters, island: int | None
) -> tuple[GaParameters, BatchParameters]:
    """The settings with which an island breeds. The main process and island 0 use the given ones."""
    if not island:
        return ga, parameters
    spread = parameters.spread
    children, tournament, noise, temperature, rate = np.random.RandomState(island).uniform(1 / spread, spread, 5)
    return (
        ga.scaled(children=children, tournament=tournament, noise=noise, temperature=temperature),
        parameters.scaled(learning_rate=rate),
    )


@dataclass(frozen=True, eq=False)
class Batch:
    """The task of breeding one batch: the covers that the GA finds between two solves of the master.

    Each call of `run` breeds some more of them, and continues the same process's last GA run for this batch.
    """

    method: ClassVar[str] = "smoothed-ga"

    number: int  # tells this batch from the others
    prices: Prices  # the smoothed prices, from which the batch starts
    elites: Ragged  # the covers of the master's solution, which are the first parents
    found_by: Array  # [elite]: the island that found it
    floors: Array  # [coverage requirement]: the time for which each of its targets should be watched
    near_floor: Array  # [target in a requirement]: whether its watch time may soon fall short of `floors`
    gap: float  # the relative gap between the master and the bound
    lifetime: float  # about how long the final schedule will be
    budget: Budget  # for all islands together
    islands: int  # how many share the batch; 1 if the main process breeds it alone
    migration: bool  # if False, an island hears of no other's covers, neither as migrants nor as parents
    parameters: BatchParameters
    ga: GaParameters

    @property
    def model(self) -> Model:
        return self.prices.model

    def run(self, part: Brood, workspace: Workspace, stop: Stop) -> Ragged:
        breeder = workspace.resident(_Breeder)
        if breeder.run is None or breeder.batch_number != self.number:
            breeder.batch_number = self.number
            breeder.run = self._for_island(workspace.island)._new_run(workspace)
        if part.migrants.length:
            rate_for_own_covers = breeder.run.update.learning_rate
            breeder.run.immigrate(part.migrants, rate_for_own_covers / self._delay_factor**2)
        return breeder.run.breed(part.size, stop)

    @property
    def _delay_factor(self) -> float:
        return float(self.islands**self.parameters.delay_exponent) if self.migration else 1.0

    def _for_island(self, island: int | None) -> "Batch":
        if island is None:
            return self
        ga, parameters = varied_for_island(self.ga, self.parameters, island)
        elites = self.elites if self.migration else self.elites.take(np.flatnonzero(self.found_by == island))
        return replace(self, ga=ga, parameters=parameters, elites=elites)

    def _new_run(self, workspace: Workspace) -> GeneticAlgorithm:
        # An empty battery gets a tiny capacity here, so that it is possible to divide by it.
        capacity = np.maximum(self.model.batteries, ROUNDING * self.model.batteries.max())
        costs = self._first_costs(capacity)
        update = self._weight_update(capacity)
        return GeneticAlgorithm(workspace, self.ga, costs, self.elites, self._breeding(workspace), update)

    def _first_costs(self, capacity: Array) -> Costs:
        """The costs at the start of the batch: the smoothed prices plus a little, as multiplying cannot raise a 0.

        Every battery's dual value (price * capacity) rises by the same amount. Their total rises by a share equal to
        the relative gap, up to `most_uniform`. Targets that may miss their required watch time get an extra reward.
        """
        model = self.model
        value_of_batteries = float(self.prices.battery @ model.batteries) or 1.0
        added_value = min(self.gap, self.parameters.most_uniform) * value_of_batteries
        battery = self.prices.battery + added_value / (model.sensor_count * capacity)
        added_reward = self.near_floor * added_value / (model.item_count * max(self.floors.max(), TINY))
        return Prices(model, battery, self.prices.reward + added_reward).costs

    def _weight_update(self, capacity: Array) -> WeightUpdate:
        model = self.model
        parameters = self.parameters
        capacity_by_mode = capacity[model.sensor_of]
        # The update treats each cover as if it ran for as long as the median battery lasts.
        median_capacity = float(np.sort(capacity_by_mode)[len(capacity_by_mode) // 2])
        duration = min(median_capacity, self.lifetime)
        rate = min(max(parameters.learning_rate * self.gap, parameters.least_rate), parameters.most_rate)
        return WeightUpdate(
            learning_rate=rate * self._delay_factor,
            battery_share=duration * model.extra_drain / capacity_by_mode,
            mode_starts=model.mode_starts,
            floor_share=duration / np.maximum(self.floors, TINY),
            lifetime_share=duration / self.lifetime,
        )

    def _breeding(self, workspace: Workspace) -> Breeding:
        parameters = self.parameters
        ga = self.ga
        most_entrants = max(parameters.least_entrants, self.model.target_count // parameters.targets_per_entrant)
        breeding = Breeding(
            covers=0,
            children=self._children(),
            tournament=min(round(ga.tournament), most_entrants),
            noise=ga.noise,
            temperature=ga.temperature,
            keep_below=-np.inf,
            crossover=ga.crossover,
        )
        if workspace.can_swap and ga.swaps:
            cover_size = len(self.elites.values) / max(self.elites.length, 1)
            swaps = ga.swaps * breeding.children * math.sqrt(max(1, cover_size / parameters.short_cover))
            children = math.ceil(parameters.bred_share * breeding.children)
            breeding = breeding._replace(children=children, swaps=round(swaps))
        if self.islands > parameters.islands_per_master:
            # With many islands, each one's share of the batch may be over at once, and it would then wait for the
            # master. It uses that time for a longer search for each cover, which saves rounds.
            own_share = self.budget.covers / self.islands
            spare = covers_between_polls(self.model, self.elites, breeding) / own_share
            factor = min(max(spare, 1), self.islands / parameters.islands_per_master)
            breeding = breeding._replace(
                children=round(factor * breeding.children), swaps=round(factor * breeding.swaps)
            )
        return breeding

    def _children(self) -> int:
        """How many children to breed for each cover, if no swap search replaces them. Small problems need fewer."""
        model = self.model
        parameters = self.parameters
        source_share = min(max(model.source_count / parameters.full_size_sources, parameters.least_size_share), 1)
        target_share = min(model.target_count / parameters.full_size_targets, 1)
        children = self.ga.children * self.budget.intensity * (source_share * target_share)
        if model.links is not None:
            children *= parameters.linked_share
        return affordable_children(model, self.elites, max(2, round(children)))


class _Breeder:
    """Holds this process's current GA run, so that the next call of `Batch.run` for the same batch continues it."""

    def __init__(self, workspace: Workspace) -> None:
        self.batch_number = -1
        self.run: GeneticAlgorithm | None = None
