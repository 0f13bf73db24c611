"""What one stage of a solve maximises, and the prices that bound it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.structures import Tariff
from solver.model import Model, packed


class Schedule(NamedTuple):
    covers: Ragged = EMPTY
    durations: Array = np.zeros(0)

    @property
    def lifetime(self) -> float:
        return float(self.durations.sum())


@dataclass(frozen=True, eq=False)
class Prices:
    model: Model
    battery: Array  # [sensor]
    reward: Array  # [item]

    @staticmethod
    def of_batteries(model: Model, battery: Array) -> "Prices":
        return Prices(model, battery, np.zeros(model.items))

    @cached_property
    def tariff(self) -> Tariff:
        rewarded = self.reward > 0
        cost = self.battery[self.model.sensor] * self.model.extra
        return Tariff(cost, self.reward, packed(rewarded), bool(rewarded.any()))

    @cached_property
    def standing(self) -> float:
        """What every cover pays for idle drain. The tariff leaves it out."""
        return float(self.battery @ self.model.idle)

    def of(self, covers: Ragged) -> Array:
        prices = covers.sums(self.tariff.cost) + self.standing
        if self.tariff.has_rewards:
            items = np.flatnonzero(self.reward)
            prices -= self.model.watched(covers)[:, items] @ self.reward[items]
        return prices

    def mixed(self, own: float, other: "Prices", theirs: float) -> "Prices":
        return Prices(
            self.model, own * self.battery + theirs * other.battery, own * self.reward + theirs * other.reward
        )


class Bound(NamedTuple):
    """`value` bounds the goal, because no cover costs less than `least` under `prices`."""

    value: float
    prices: Prices
    least: float


@dataclass(frozen=True, eq=False)
class Goal:
    """Maximise the lifetime or, if any layers are `raised`, the least watch time of their targets."""

    floors: Array  # [layer]: the time for which each of its targets must be watched
    raised: Array  # [layer]
    enough: float = math.inf  # stop at this value, or once it is known to be out of reach

    @cached_property
    def is_lifetime(self) -> bool:
        return not self.raised.any()

    @cached_property
    def has_floors(self) -> bool:
        return bool(self.floors.any())

    @property
    def worth(self) -> float:
        """A cover is attractive if its price is below this."""
        return 1.0 if self.is_lifetime else 0.0

    def value(self, model: Model, schedule: Schedule) -> float:
        """Minus infinity if the schedule misses a floor."""
        if self.is_lifetime and not self.has_floors:
            return schedule.lifetime
        least = model.watch_times(*schedule).min(axis=1)
        if (least < self.floors * (1 - 1e-7)).any():
            return -math.inf
        return schedule.lifetime if self.is_lifetime else float(least[self.raised].min())

    def budget(self, prices: Prices) -> float:
        """The most that any schedule can pay in all: its batteries, less the rewards that it must earn."""
        owed = self.floors @ prices.model.by_layer(prices.reward).sum(axis=1) if self.has_floors else 0.0
        return float(prices.battery @ prices.model.batteries - owed)

    def bound(self, prices: Prices, least: float, cap: Bound) -> Bound:
        """The bound that follows if no cover costs less than `least`. `cap` bounds the lifetime."""
        if self.is_lifetime:
            return Bound(max(self.budget(prices), 0.0) / least if least > 0 else math.inf, prices, least)
        if least < 0:  # charge for time itself, so that no cover has a negative price
            prices, least = prices.mixed(1, cap.prices, -least / cap.least), 0.0
        weight = prices.model.by_layer(prices.reward)[self.raised].sum()
        return Bound(max(self.budget(prices), 0.0) / weight if weight > 0 else math.inf, prices, least)
