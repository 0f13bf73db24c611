"""The GA under multiplicative weights (Garg and Könemann, 2007), as one process runs it.

After each cover, the price of every sensor in it is multiplied by exp(learning rate * wear), where the wear is the
share of its battery that the cover would use up, relative to a typical battery. Later covers then avoid those sensors.
So the covers fit together as a schedule, and the prices move towards the master's optimal duals without any LP.

The GA's population lasts as long as the search. Its *age* counts the covers that have moved the prices, in units of a
whole schedule's worth. The learning rate falls with the square root of the age, so that the prices settle.
smoothing.py keeps the prices between calls, and merges the changes that several islands have made to them.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.genetic import Breeding, WeightUpdate
from solver.model.breeding_work import steps_per_cover
from solver.model.model import Model
from solver.model.prices import Prices
from solver.parameters import Parameters, parameter
from solver.pricing.heuristic.genetic import (
    GaParameters,
    GeneticAlgorithm,
    affordable_children,
    affordable_swaps,
    covers_between_polls,
)
from solver.stop import Stop
from solver.tolerances import HUGE, ROUNDING, TINY
from solver.workspace import Workspace

# An island checks for messages from the main process after breeding for this share of the usual interval between two
# checks of the time limit.
_ISLAND_SLICE = 0.2
# The learning rate (how fast covers raise their sensors' prices) stays the same for at least this many covers, since
# each change costs a call of the kernel.
_LEAST_COVERS_AT_ONE_RATE = 100


@dataclass(frozen=True)
class BatchParameters(Parameters):
    smoothing: float = parameter(
        0.7,
        "After each solve of the master, the GA's own prices keep this weight, and the master's get the rest. With 0, "
        "the GA starts each round at the master's prices. With 1, it never uses them.",
        0,
        1,
    )
    learning_rate: float = parameter(
        0.4,
        "How fast a cover raises the prices of its sensors. After the GA has bred n schedules' worth of covers, each "
        "multiplies them by about exp(this / sqrt(1 + n)).",
        0,
        10,
    )
    least_price: float = parameter(
        0.01,
        "After each solve of the master, the GA raises every battery's dual value (price * capacity) to at least "
        "min(this, the relative optimality gap) times the mean. Its multiplicative updates cannot raise a price of 0.",
        0,
        1,
    )
    first_uniform: float = parameter(
        0.3,
        "Replaces `least_price` in the GA's first round: every battery's dual value (price * capacity) starts at no "
        "less than min(this, the relative optimality gap) times the mean.",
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
    island_effort: float = parameter(
        0.7,
        "The work on each cover grows as the search goes on. With P islands it grows P**this times as fast, so that "
        "the master gets better covers, and not P times as many.",
        0,
        1,
    )
    full_size_sources: int = parameter(
        500,
        "If the network has fewer choices of a sensor, power and direction than this, the GA tries proportionally "
        "fewer children for each cover that it returns.",
        1,
    )
    least_size_share: float = parameter(
        0.3, "However few sensors there are, `full_size_sources` leaves at least this share of the children.", 0, 1
    )
    full_size_targets: int = parameter(
        100, "With fewer targets than this, the GA tries proportionally fewer children for each cover.", 1
    )
    linked_share: float = parameter(
        0.25,
        "With radio links, only this share of the children is bred, since each needs routes to the base station.",
        0,
        1,
    )
    least_linked_swaps: float = parameter(
        4.0,
        "With radio links, the local search is skipped if its budget is below this many moves for each sensor of a "
        "cover. So short a search would not repay the work of setting it up. At full coverage, where few swaps keep "
        "a cover valid, it needs twice as many.",
    )
    short_cover: int = parameter(
        10, "A cover with n times this many sensors gets sqrt(n) times as many moves of the swap search.", 1
    )
    bred_share: float = parameter(
        0.1,
        "Where a local search by swaps replaces breeding, this share of the children is still bred. They make the "
        "changes that no swap can.",
        0,
        1,
    )
    doubling_age: float = parameter(
        100.0,
        "As the prices settle, better covers matter more than many. So the work on each cover is multiplied by 1 + "
        "(the schedules' worth of covers bred so far) / this.",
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


def capacities(model: Model) -> Array:
    """[sensor]: its battery. An empty one gets a tiny capacity, so that it is possible to divide by it."""
    return np.maximum(model.batteries, ROUNDING * model.batteries.max())


class Order(NamedTuple):
    """Tells a process to go on from `prices`, and to return its new covers once it has at least `covers` of them."""

    prices: Prices
    age: float  # the total run time of the covers that have updated these prices, in network lifetimes
    covers: int


class Harvest(NamedTuple):
    """The covers that a process has bred since its last report, and how they changed its copy of the dual prices."""

    covers: Ragged
    battery_change: Array  # [sensor]: the logarithm of the factor by which its price has grown
    reward_change: Array  # [target in a coverage requirement]: the same for the reward for watching it
    age: float  # the total run time assumed for these covers, in network lifetimes
    work: int  # the estimated steps, of a nanosecond or two, that they took
    has_succeeded: bool  # False if the GA has tried, and could not build any valid cover

    def applied_to(self, prices: Prices, weight: float = 1.0) -> Prices:
        """`prices` after these changes, of which only the share `weight` counts."""
        most = math.log(HUGE)
        battery = prices.battery * np.exp(np.minimum(weight * self.battery_change, most))
        return Prices(prices.model, battery, prices.reward * np.exp(np.minimum(weight * self.reward_change, most)))


@dataclass(frozen=True, eq=False)
class Batch:
    """The task of breeding covers between two solves of the master. The GA's population outlasts it."""

    method: ClassVar[str] = "smoothed-ga"

    model: Model
    search: int  # the same for all tasks under one objective; a process starts a new population when it changes
    elites: Ragged  # the covers of the master's solution, which are parents beside the GA's latest covers
    found_by: Array  # [elite]: the island that found it
    floors: Array  # [coverage requirement]: the time for which each of its targets should be watched
    lifetime: float  # about how long the final schedule will be
    islands: int  # how many breed at once; 1 if the main process breeds alone
    migration: bool  # if False, an island takes none of the other islands' covers as parents
    parameters: BatchParameters
    ga: GaParameters

    def run(self, part: Order, workspace: Workspace, stop: Stop) -> Harvest:
        breeder = workspace.resident(_Breeder)
        breeder.take_order(self, part)
        breeder.breed(part.covers - breeder.cover_count, stop)
        return breeder.harvest()

    def go_on(self, workspace: Workspace) -> None:
        """Breed for a few more milliseconds. The covers are returned by the next call of `run`."""
        breeder = workspace.resident(_Breeder)
        breeder.breed(breeder.covers_per_slice(), Stop())


class _Breeder:
    """One process's run of the GA, which lasts from call to call, and the covers that it has not yet returned."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        model = workspace.model
        capacity = capacities(model)[model.sensor_of]
        self.median_capacity = float(np.sort(capacity)[len(capacity) // 2])
        self.wear = model.extra_drain / capacity  # [mode]: the share of its battery that it uses in a unit of time
        self.search = -1
        self._forget_covers()

    def take_order(self, batch: Batch, order: Order) -> None:
        """Set the GA up to continue from the prices in `order`.

        Those prices do not reflect the covers that this process has bred but not yet reported, so the price changes
        from those covers are applied on top.
        """
        workspace = self.workspace
        is_new_search = batch.search != self.search
        if is_new_search:
            self.search = batch.search
            self._forget_covers()
        ga, self.parameters = varied_for_island(batch.ga, batch.parameters, workspace.island)
        elites = batch.elites
        if not batch.migration and workspace.island is not None:
            elites = elites.take(np.flatnonzero(batch.found_by == workspace.island))
        prices = self._unreturned().applied_to(order.prices) if self.bred else order.prices
        costs = prices.costs._replace(mode=prices.costs.mode.copy(), reward=prices.reward.copy())
        # Each bred cover raises its sensors' prices by the battery share that it would use. For that, it is assumed to
        # run for as long as the median battery lasts, but no longer than the whole schedule.
        duration = min(self.median_capacity, batch.lifetime)
        update = WeightUpdate(
            learning_rate=0.0,
            battery_share=duration * self.wear,
            mode_starts=workspace.model.mode_starts,
            floor_share=duration / np.maximum(batch.floors, TINY),
            lifetime_share=duration / batch.lifetime,
            battery_change=self.battery_change,
            reward_change=self.reward_change,
        )
        self.age = order.age
        recent = EMPTY if is_new_search else self.run.recent
        intensity = 1 + order.age * batch.islands**self.parameters.island_effort / self.parameters.doubling_age
        breeding = self._breeding(ga, elites if elites.length else recent, intensity)
        self.run: GeneticAlgorithm = GeneticAlgorithm(workspace, ga, costs, elites, breeding, update, recent)

    def breed(self, count: int, stop: Stop) -> None:
        """Breed `count` covers, or fewer if the GA cannot build a valid one."""
        run = self.run
        while count > 0:
            age = self.age + self.unreturned_age
            # `age` is the number of schedules' worth of covers bred so far, and the learning rate falls as it grows.
            # Breed at one rate until 1 + age has doubled, but for no fewer than a minimum number of covers.
            size = min(count, max(math.ceil((1 + age) / run.update.lifetime_share), _LEAST_COVERS_AT_ONE_RATE))
            mean_age = age + size * run.update.lifetime_share / 2
            run.update = run.update._replace(learning_rate=self.parameters.learning_rate / math.sqrt(1 + mean_age))
            covers = run.breed(size, stop)
            if not covers.length:
                self.has_failed = True
                return
            self.bred.append(covers)
            self.cover_count += covers.length
            self.unreturned_age += covers.length * run.update.lifetime_share
            count -= size

    def covers_per_slice(self) -> int:
        run = self.run
        parents = run.elites if run.elites.length else run.recent
        return math.ceil(_ISLAND_SLICE * covers_between_polls(self.workspace.model, parents, run.breeding))

    def harvest(self) -> Harvest:
        harvest = self._unreturned()
        self._forget_covers()
        self.age += harvest.age
        self.run.update = self.run.update._replace(battery_change=self.battery_change, reward_change=self.reward_change)
        return harvest

    def _unreturned(self) -> Harvest:
        covers = self.bred[0] if len(self.bred) == 1 else Ragged.join([EMPTY, *self.bred])
        work = int(steps_per_cover(self.workspace.model, covers, self.run.breeding) * max(covers.length, 1))
        return Harvest(covers, self.battery_change, self.reward_change, self.unreturned_age, work, not self.has_failed)

    def _forget_covers(self) -> None:
        model = self.workspace.model
        self.bred: list[Ragged] = []
        self.cover_count = 0
        self.has_failed = False
        self.unreturned_age: float = 0.0
        self.battery_change: Array = np.zeros(model.sensor_count)
        self.reward_change: Array = np.zeros(model.item_count)

    def _breeding(self, ga: GaParameters, parents: Ragged, intensity: float) -> Breeding:
        """How hard the GA works on each cover. Small problems need less."""
        model = self.workspace.model
        parameters = self.parameters
        source_share = min(max(model.source_count / parameters.full_size_sources, parameters.least_size_share), 1)
        target_share = min(model.target_count / parameters.full_size_targets, 1)
        children = max(2.0, ga.children * intensity * source_share * target_share)
        cover_size = len(parents.values) / max(parents.length, 1)
        swaps = ga.swaps * children * math.sqrt(max(1, cover_size / parameters.short_cover))
        if model.links is not None:
            children *= parameters.linked_share
        least_swaps = parameters.least_linked_swaps * cover_size * (2 if model.needs_all[0] else 1)
        is_too_short = model.links is not None and swaps < least_swaps
        if is_too_short or not self.workspace.can_swap:
            swaps = 0
        children = children * parameters.bred_share if swaps else max(children, 2)
        return Breeding(
            covers=0,
            children=affordable_children(model, parents, math.ceil(children)),
            tournament=round(ga.tournament),
            noise=ga.noise,
            temperature=ga.temperature,
            keep_below=-np.inf,
            swaps=affordable_swaps(model, round(swaps)),
            crossover=ga.crossover,
        )
