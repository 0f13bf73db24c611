"""The GA of `auto` walking its own prices away from the master's. Islands run this."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.goal import Bound, Prices
from solver.kernels.evolve import Effort, Walk
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search

_FRESHNESS = 0.3  # the weight of the latest prices in their average


class Brief(NamedTuple):
    """All that a walker needs from the master. It travels to the islands."""

    battery: Array  # stabilised prices
    reward: Array
    wanting: Array  # [item]: whether its watch time is near its floor
    elites: Ragged
    floors: Array  # [layer]: the watch time to aim for
    lifetime: float
    gap: float
    depth: float  # multiplies the children bred for each cover
    wanted: int  # how many new covers make another solve of the master worth its time

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (*self[:3], *self.elites))


class Guide:
    """Steers the walkers of one stage: it smooths the prices, and sets how long and how deep they search."""

    def __init__(self) -> None:
        self.bound: Bound | None = None
        self.depth = 1.0
        self.value = -np.inf  # of the best schedule before the last walk
        self.promising = True

    def is_spent(self, search: Search) -> bool:
        """Whether the end is so near that covers should be sought at the master's exact prices."""
        return not search.master.estimating and not self.promising and search.level <= self.value * 1.001

    def brief(self, search: Search) -> Brief:
        model, goal, bound = search.model, search.goal, search.bound
        # The master's prices swing, so they are averaged, starting from those of the best bound.
        if bound is not self.bound:
            scale = 1 / bound.least if goal.is_lifetime else 1.0
            self.bound, self.prices = bound, bound.prices.mixed(scale, bound.prices, 0)
        prices = self.prices = self.prices.mixed(1 - _FRESHNESS, search.prices, _FRESHNESS)
        elites, durations = search.pool.in_use(), search.pool.durations[search.pool.durations > 0]
        floors, wanting = np.where(goal.raised, bound.value, goal.floors), np.zeros(model.items, bool)
        if floors.any():
            model.by_layer(wanting)[:] = model.watch_times(elites, durations) < 1.05 * floors[:, None]
        first_round = min(4 * elites.length, 300) if self.value < 0 else 0
        size = max(20, search.binding, first_round)
        wanted = int((1.5 * size + min(size, 100)) / math.sqrt(self.depth)) + 1
        lifetime = max(search.best.lifetime, search.master.lifetime) or search.cap.value
        return Brief(prices.battery, prices.reward, wanting, elites, floors, lifetime, search.gap, self.depth, wanted)

    def review(self, search: Search, covers: Ragged) -> None:
        """Search deeper when few of the covers were attractive."""
        share = search.attractive(covers).length / max(1, covers.length)
        self.value, self.promising = search.level, share > 0.3 and not search.master.estimating
        factor = 2 if share < 0.2 else 0.7 if share > 0.6 else 1
        self.depth = float(np.clip(self.depth * factor, 1, max(1, search.model.sources / 40)))


class Temper(NamedTuple):
    """How a walker searches."""

    children: float = 24  # for each cover, on a network of 500 sensors and 100 targets or more
    entrants: int = 10
    noise: float = 0.3
    heat: float = 0.05
    stride: float = 2.0  # the step of the walk, as a multiple of the gap


def temper_of(island: int) -> Temper:
    """Island 0 has the settings that measured best; the others are spread around them."""
    usual = Temper()
    if island == 0:
        return usual
    factors = np.random.RandomState(island).uniform(0.75, 1.33, len(usual))
    varied = Temper(*(factors * usual).tolist())
    return varied._replace(entrants=round(varied.entrants))


class Walker:
    """Finds a good cover, raises the prices of its sensors, and repeats, so that the covers fit together."""

    def __init__(self, bench: Workbench, temper: Temper, brief: Brief, recent: Ragged = EMPTY) -> None:
        model = bench.model
        self.bench, self.temper, self.elites, self.recent = bench, temper, brief.elites, recent
        routed = 1 if model.links is None else 0.25  # routing makes each child dear
        size = min(max(model.sources / 500, 0.3), 1) * min(model.targets / 100, 1)
        self.children = max(2, round(temper.children * brief.depth * routed * size))
        self.entrants = min(temper.entrants, max(3, model.targets // 4))
        # A price of zero could never rise, so every sensor and every wanting target starts with a little.
        life = np.maximum(model.batteries, 1e-9 * model.batteries.max())
        little = 0.2 * min(brief.gap, 0.1) * (float(brief.battery @ model.batteries) or 1.0)
        battery = brief.battery + little / (model.sensors * life)
        reward = brief.reward + brief.wanting * little / (model.items * max(brief.floors.max(), 1e-300))
        self.tariff = Prices(model, battery, reward).tariff
        typical = min(float(np.sort(life[model.sensor])[len(model.sensor) // 2]), brief.lifetime)
        self.walk = Walk(
            step=min(max(temper.stride * brief.gap, 0.01), 0.3),
            wear=typical * model.extra / life[model.sensor],
            mode_starts=model.mode_starts,
            relief=typical / np.maximum(brief.floors, 1e-100),
            pace=typical / brief.lifetime,
        )

    def some(self, most: int) -> Ragged:
        """The next covers of the walk: up to `most`, and no more than a moment's work."""
        parents, temper = Ragged.join([self.elites, self.recent]), self.temper
        count = min(most, self.bench.covers_at_once(parents, self.children))
        population = self.bench.shelf(parents, count)
        effort = Effort(count, self.children, self.entrants, temper.noise, temper.heat, bar=-np.inf)
        self.bench.evolve(self.tariff, population, effort, self.walk)
        self.recent = population.since(max(self.elites.length, population.length[0] - max(30, self.elites.length)))
        return population.since(parents.length)


class Walking:
    """One walker, in this process."""

    kind = "ga"

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.guide = bench, Guide()

    def price(self, search: Search) -> Batch:
        if self.guide.is_spent(search):
            return Batch(EMPTY)
        brief = self.guide.brief(search)
        walker, wanted, batches = Walker(self.bench, Temper(), brief), brief.wanted, []
        while wanted > 0:
            batches.append(walker.some(wanted))
            wanted -= batches[-1].length or wanted
            search.pause()
        self.guide.review(search, covers := Ragged.join(batches))
        return Batch(covers)
