"""The GA of `auto` walking its own prices away from the master's. Islands run this."""

from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.goal import Bound, Prices
from solver.kernels.evolve import Effort, Walk
from solver.pricing.genetic import T, elites
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search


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
    """Steers the walkers of one stage: it smooths the prices, and sets how deep they search."""

    def __init__(self) -> None:
        self.bound: Bound | None = None
        self.depth = 1.0

    def brief(self, search: Search) -> Brief:
        model, goal, bound = search.model, search.goal, search.bound
        # The master's prices swing, so they are averaged, starting from those of the best bound.
        if bound is not self.bound:
            scale = 1 / bound.least if goal.is_lifetime else 1.0
            self.bound, self.centre = bound, bound.prices.mixed(scale, bound.prices, 0)
        prices = self.centre.mixed(T["centre"], search.prices, 1 - T["centre"])
        self.centre = self.centre.mixed(1 - T["ema"], search.prices, T["ema"])
        floors, wanting = np.where(goal.raised, bound.value, goal.floors), np.zeros(model.items, bool)
        if floors.any():
            model.by_layer(wanting)[:] = model.watch_times(*search.best) < 1.05 * floors[:, None]
        parents = elites(search)
        wanted = int(T["count"] * max(20, search.binding) / self.depth ** T["shrink"]) + 1
        lifetime = search.best.lifetime or search.cap.value
        return Brief(prices.battery, prices.reward, wanting, parents, floors, lifetime, search.gap, self.depth, wanted)

    def review(self, search: Search, covers: Ragged) -> None:
        share = search.attractive(covers).length / max(1, covers.length)
        factor = 2 if share < T["low"] else 0.7 if share > T["high"] else 1
        self.depth = float(np.clip(self.depth * factor, T.get("mind",1), max(T.get("mind",1), search.model.sources * T["maxc"] / 40000)))


class Temper(NamedTuple):
    """How a walker searches."""

    children: int = T["children"]
    entrants: int = T["entrants"]
    noise: float = T["noise"]
    heat: float = T["heat"]
    stride: float = T["step"]  # the step of the walk, as a multiple of the gap


def temper_of(island: int) -> Temper:
    """Island 0 has the settings that measured best; the others are spread around them."""
    usual, draws = Temper(), np.random.RandomState(island).uniform(0.75, 1.33, 4) if island else np.ones(4)
    return usual._replace(
        children=round(usual.children * draws[0]),
        noise=usual.noise * draws[1],
        heat=usual.heat * draws[2],
        stride=usual.stride * draws[3],
    )


class Walker:
    """Finds a good cover, raises the prices of its sensors, and repeats, so that the covers fit together."""

    def __init__(self, bench: Workbench, temper: Temper, brief: Brief, recent: Ragged = EMPTY) -> None:
        model = bench.model
        self.bench, self.temper, self.elites, self.recent = bench, temper, brief.elites, recent
        self.children = round(temper.children * brief.depth * np.clip(model.sources / T.get("sz",500), 0.3, 1))
        battery, reward = brief.battery, brief.reward
        # A price of zero could never rise, so every sensor and every wanting target starts with a little.
        life = np.maximum(model.batteries, 1e-9 * model.batteries.max())
        budget = float(battery @ model.batteries) or 1.0
        little = T["floor"] * min(brief.gap, 0.1) * budget
        battery = battery + little / (model.sensors * life)
        reward = reward + brief.wanting * little / (model.items * max(brief.floors.max(), 1e-300))
        self.tariff = Prices(model, battery, reward).tariff
        typical = min(float(np.median(life[model.sensor])), brief.lifetime)
        self.walk = Walk(
            step=float(np.clip(temper.stride * brief.gap, T["minstep"], 0.3)),
            wear=typical * model.extra / life[model.sensor],
            mode_starts=model.mode_starts,
            relief=typical / np.maximum(brief.floors, 1e-300),
            pace=typical / brief.lifetime,
        )

    def some(self, most: int) -> Ragged:
        """The next covers of the walk: up to `most`, and no more than a moment's work."""
        parents, temper = Ragged.join([self.elites, self.recent]), self.temper
        count = min(most, self.bench.covers_at_once(parents, self.children))
        population = self.bench.shelf(parents, count)
        self.bench.evolve(self.tariff, population, Effort(count, self.children, temper.entrants, temper.noise, temper.heat, -np.inf), self.walk)
        self.recent = population.since(max(self.elites.length, population.count[0] - max(30, self.elites.length)))
        return population.since(parents.length)


class Walking:
    """One walker, in this process."""

    kind = "ga"

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.guide = bench, Guide()

    def price(self, search: Search) -> Batch:
        brief = self.guide.brief(search)
        walker, wanted, batches = Walker(self.bench, Temper(), brief), brief.wanted, []
        while wanted > 0:
            batches.append(walker.some(wanted))
            wanted -= batches[-1].length or wanted
            search.pause()
        self.guide.review(search, covers := Ragged.join(batches))
        return Batch(covers)
