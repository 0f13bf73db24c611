"""What one stage of a solve maximises."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.model import Model
from solver.model.prices import Bound, Prices

_SHORTFALL = 1e-7  # by which a watch time may miss its floor; `verify` allows ten times that


class Schedule(NamedTuple):
    covers: Ragged = EMPTY
    durations: Array = np.zeros(0)

    @staticmethod
    def fitted(model: Model, covers: Ragged, durations: Array) -> "Schedule":
        """The covers that have any time, shortened where they overdraw a battery."""
        used = durations.nonzero()[0]
        covers = covers.take(used)
        return Schedule(covers, model.fit(covers, durations[used]))

    @property
    def lifetime(self) -> float:
        return float(self.durations.sum())

    def longest(self, count: int) -> "Schedule":
        """Only so many of its covers."""
        if count >= self.covers.length:
            return self
        kept = np.sort(np.argsort(-self.durations, kind="stable")[:count])
        return Schedule(self.covers.take(kept), self.durations[kept])

    def then(self, other: "Schedule") -> "Schedule":
        return Schedule(Ragged.join([self.covers, other.covers]), np.append(self.durations, other.durations))


@dataclass(frozen=True, eq=False)
class Objective:
    """Maximise the lifetime or, if any layers are `maximised`, the least watch time of their targets."""

    floors: Array  # [layer]: the time for which each of its targets must be watched
    maximised: Array  # [layer]
    goal: float = math.inf  # stop at this value, or once it is known to be out of reach

    @staticmethod
    def lifetime(model: Model, floors: Array | None = None) -> "Objective":
        return Objective(np.zeros(len(model.layers)) if floors is None else floors, np.zeros(len(model.layers), bool))

    @cached_property
    def is_lifetime(self) -> bool:
        return not self.maximised.any()

    @cached_property
    def has_floors(self) -> bool:
        return bool(self.floors.any())

    @property
    def cover_value(self) -> float:
        """A cover is attractive if its price is below this."""
        return 1.0 if self.is_lifetime else 0.0

    def row_count(self, model: Model) -> int:
        """Of the master. A vertex has no more covers."""
        return model.sensor_count + model.target_count * int(np.count_nonzero(self.maximised | (self.floors > 0)))

    def value(self, model: Model, schedule: Schedule) -> float:
        """Minus infinity if the schedule misses a floor."""
        if self.is_lifetime and not self.has_floors:
            return schedule.lifetime
        least = model.watch_times(*schedule).min(axis=1)
        if (least < self.floors * (1 - _SHORTFALL)).any():
            return -math.inf
        return schedule.lifetime if self.is_lifetime else float(least[self.maximised].min())

    def dual_value(self, prices: Prices) -> float:
        """The most that any schedule can pay in all: its batteries, less the rewards that it must earn."""
        owed = self.floors @ prices.model.by_layer(prices.reward).sum(axis=1) if self.has_floors else 0.0
        return float(prices.battery @ prices.model.batteries - owed)

    def bound(self, prices: Prices, least: float, cap: Bound) -> Bound:
        """The bound that follows if no cover costs less than `least`. `cap` bounds the lifetime."""
        if self.is_lifetime:
            return Bound(max(self.dual_value(prices), 0.0) / least if least > 0 else math.inf, prices, least)
        if least < 0:  # charge for time itself, so that no cover has a negative price
            options = [prices.mixed(1, cap.prices, -least / cap.least_cost)]
            # Or raise the batteries' prices: a cover that earns anything pays nearly the least reward for them.
            if -least < (earned := prices.reward[prices.reward > 0].min(initial=math.inf)) < math.inf:
                options.append(Prices(prices.model, prices.battery * (1 - least / (earned + least)), prices.reward))
            prices, least = min(options, key=self.dual_value), 0.0
        weight = prices.model.by_layer(prices.reward)[self.maximised].sum()
        return Bound(max(self.dual_value(prices), 0.0) / weight if weight > 0 else math.inf, prices, least)
