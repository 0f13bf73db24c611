"""The GA of `auto` walking its own prices away from the master's. Islands run this."""

from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.goal import Prices
from solver.kernels.evolve import Effort, Walk
from solver.pricing.genetic import T, elites
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search


class Brief(NamedTuple):
    """All that a walker needs from the master. It travels to the islands."""

    battery: Array
    reward: Array
    centre_battery: Array  # the prices of the best bound
    centre_reward: Array
    elites: Ragged
    floors: Array  # [layer]: the watch time to aim for
    lifetime: float
    gap: float

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (*self[:4], *self.elites))

    @staticmethod
    def of(search: Search) -> "Brief":
        goal, bound, prices = search.goal, search.bound, search.prices
        scale = 1 / bound.least if goal.is_lifetime else 1.0
        return Brief(
            prices.battery,
            prices.reward,
            bound.prices.battery * scale,
            bound.prices.reward * scale,
            elites(search),
            np.where(goal.raised, bound.value, goal.floors),
            search.best.lifetime or search.cap.value,
            search.gap,
        )


class Temper(NamedTuple):
    """How a walker searches."""

    children: int = T["children"]
    entrants: int = T["entrants"]
    noise: float = T["noise"]
    centring: float = T["centre"]  # the weight of the best bound's prices against the master's
    stride: float = T["step"]  # the step of the walk, as a multiple of the gap


def temper_of(island: int) -> Temper:
    """Island 0 has the settings that measured best; the others are spread around them."""
    usual, draws = Temper(), np.random.RandomState(island).uniform(0.75, 1.33, 4) if island else np.ones(4)
    return usual._replace(
        children=round(usual.children * draws[0]),
        noise=usual.noise * draws[1],
        centring=usual.centring * draws[2],
        stride=usual.stride * draws[3],
    )


class Walker:
    """Finds a good cover, raises the prices of its sensors, and repeats, so that the covers fit together."""

    def __init__(self, bench: Workbench, temper: Temper, brief: Brief, recent: Ragged = EMPTY) -> None:
        model = bench.model
        self.bench, self.temper, self.elites, self.recent = bench, temper, brief.elites, recent
        battery = (1 - temper.centring) * brief.battery + temper.centring * brief.centre_battery
        reward = (1 - temper.centring) * brief.reward + temper.centring * brief.centre_reward
        # A price of zero could never rise, so every sensor and every floored target starts with a little.
        life = np.maximum(model.batteries, 1e-9 * model.batteries.max())
        budget = float(battery @ model.batteries) or 1.0
        little = T["floor"] * min(brief.gap, 0.1) * budget
        battery = battery + little / (model.sensors * life)
        floored = brief.floors > 0
        model.by_layer(reward)[floored] += little / (model.items * brief.floors[floored, None])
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
        count = min(most, self.bench.covers_at_once(parents, temper.children))
        population = self.bench.shelf(parents, count)
        self.bench.evolve(self.tariff, population, Effort(count, temper.children, temper.entrants, temper.noise), self.walk)
        self.recent = population.since(max(self.elites.length, population.count[0] - max(30, self.elites.length)))
        return population.since(parents.length)


class Walking:
    kind = "ga"

    def __init__(self, bench: Workbench) -> None:
        self.bench = bench

    def price(self, search: Search) -> Batch:
        walker, wanted, batches = Walker(self.bench, Temper(), Brief.of(search)), batch_size(search), []
        while wanted > 0:
            batches.append(walker.some(wanted))
            wanted -= batches[-1].length or wanted
            search.pause()
        return Batch(Ragged.join(batches))


def batch_size(search: Search) -> int:
    """How many new covers make another solve of the master worth its time."""
    return int(T["count"] * max(30, min(np.count_nonzero(search.pool.durations), search.model.sensors)))
