"""The GA under multiplicative weights: find a good cover, raise the prices of its sensors, and repeat.

The covers of a batch then fit together, so the master is solved seldom.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.genetic import Breeding, WeightUpdate, immigrate
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, PricingResult
from solver.workspace import NOISE, Workspace

_FULL_SOURCES, _FULL_TARGETS = 500, 100  # smaller networks get fewer children, in proportion
_LEAST_SIZE = 0.3  # the share of the children that few sources still need
_ROUTED = 0.25  # the share of the children with connectivity, which makes each dear
_LEAST_TOURNAMENT, _TARGETS_FOR_AN_ENTRANT = 3, 4  # a tiny network has few covers to choose from
_WIDE_GAP = 0.3  # a price of 0 could never rise, so equal prices are mixed in, in the share of the gap, up to this
_SHORTEST_STEP, _LONGEST_STEP = 0.01, 0.3  # shorter ones repeat covers, and longer ones forget the master's prices
_SWAPS, _SHORT_COVER = 6, 10  # swaps in place of each child, for a cover of ten sources; longer ones get more
_BRED = 0.1  # the share of the children still bred then, which make the changes that no swap can
_HURRY = 0.25  # as news is late, own covers step further by this power of the breeders, and migrants less far
_KEPT_BUSY = 4  # breeders by one master; more, if their shares are brief, search deeper and so save rounds
_RECENT = 30  # of its own covers that stay parents, at the least
_SPREAD = 4 / 3  # the most by which an island's settings differ from those that measured best


class Batch(NamedTuple):
    """The request's task."""

    number: int  # while it stays the same, the weights go on from where they were
    wanting: Array  # [item]: whether its watch time is near its floor
    floors: Array  # [layer]: the watch time to aim for
    breeders: int  # each makes its share of the covers, and must still get round to every sensor
    depth: float  # multiplies the children bred for each cover
    covers: int = 1  # from all breeders together


class Settings(NamedTuple):
    children: float = 24  # for each cover
    tournament: float = 10
    noise: float = NOISE
    temperature: float = 0.05  # cool, since the moving prices shake the search anyway
    step: float = 2.0  # as a multiple of the gap

    @staticmethod
    def of_island(island: int) -> "Settings":
        usual = Settings()
        factors = np.random.RandomState(island).uniform(1 / _SPREAD, _SPREAD, len(usual)) if island else None
        return usual if factors is None else Settings(*(factors * usual).tolist())


class MultiplicativeWeights:
    kind = "ga"

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.settings = workspace, Settings.of_island(workspace.island)
        self.batch: int | None = None
        self.recent = EMPTY

    def price(self, request: PricingRequest) -> PricingResult:
        """The next covers, and no more than a moment's work. They need not be attractive.

        The request's part, if any, holds migrants: covers of this batch from other islands, which move the weights too.
        """
        workspace, elites = self.workspace, request.solution.covers
        if request.task.number != self.batch:
            self._begin(request, request.task)
        if request.part is not None:
            update = self.update._replace(learning_rate=self.step / request.task.breeders**_HURRY)
            immigrate(workspace.model.coverage, self.costs, workspace.partial, request.part, update)
        parents = Ragged.join([elites, self.recent])
        count = min(request.wanted, workspace.covers_at_once(parents, self.breeding.children, self.breeding.swaps))
        population = workspace.buffer(parents, count)
        workspace.evolve(self.costs, population, self.breeding._replace(covers=count), self.update)
        self.recent = population.since(max(elites.length, population.length[0] - max(_RECENT, elites.length)))
        return PricingResult(population.since(parents.length))

    def _begin(self, request: PricingRequest, batch: Batch) -> None:
        model, settings, gap = self.workspace.model, self.settings, request.standing.gap
        self.batch, self.recent, covers = batch.number, EMPTY, request.solution.covers
        size = min(max(model.source_count / _FULL_SOURCES, _LEAST_SIZE), 1) * min(model.target_count / _FULL_TARGETS, 1)
        children = max(2, round(settings.children * batch.depth * size * (1 if model.links is None else _ROUTED)))
        children = self.workspace.affordable(covers, children)
        tournament = min(
            round(settings.tournament), max(_LEAST_TOURNAMENT, model.target_count // _TARGETS_FOR_AN_ENTRANT)
        )
        self.breeding = Breeding(0, children, tournament, settings.noise, settings.temperature, keep_below=-np.inf)
        if self.workspace.can_swap:
            swaps = round(
                _SWAPS * children * math.sqrt(max(1, len(covers.values) / max(covers.length, 1) / _SHORT_COVER))
            )
            self.breeding = self.breeding._replace(children=math.ceil(_BRED * children), swaps=swaps)
        if batch.breeders > _KEPT_BUSY:
            children, swaps = self.breeding.children, self.breeding.swaps
            spare = self.workspace.covers_at_once(covers, children, swaps) * batch.breeders / batch.covers
            deeper = min(max(spare, 1), batch.breeders / _KEPT_BUSY)
            self.breeding = self.breeding._replace(children=round(deeper * children), swaps=round(deeper * swaps))

        life = np.maximum(model.batteries, 1e-9 * model.batteries.max())
        little = min(gap, _WIDE_GAP) * (float(request.prices.battery @ model.batteries) or 1.0)
        battery = request.prices.battery + little / (model.sensor_count * life)
        reward = request.prices.reward + batch.wanting * little / (model.item_count * max(batch.floors.max(), 1e-300))
        self.costs = Prices(model, battery, reward).costs
        lifetime = request.standing.lifetime or request.standing.cap
        typical = min(float(np.sort(life[model.sensor_of])[len(model.sensor_of) // 2]), lifetime)
        self.step = min(max(settings.step * gap, _SHORTEST_STEP), _LONGEST_STEP)
        self.update = WeightUpdate(
            learning_rate=self.step * batch.breeders**_HURRY,
            wear=typical * model.extra_drain / life[model.sensor_of],
            mode_starts=model.mode_starts,
            relief=typical / np.maximum(batch.floors, 1e-100),
            share=typical / lifetime,
        )
