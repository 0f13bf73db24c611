"""Schedules, and the objective that one stage of a solve maximises over them.

A schedule runs each cover C for a time x[C] >= 0. An item is a target in a layer, and its *watch time* W[i] is the sum
of x[C] over the covers that watch it. A *floor* is a lower limit on a watch time. The master LP for the lifetime is

    maximise    sum_C x[C]
    subject to  sum_C drain(s, C) * x[C] <= battery[s]    for each sensor s    (dual price pi[s] >= 0)
                W[i] >= floor[i]                          for each item i      (dual price rho[i] >= 0).

With cost(C) = sum_s pi[s] * drain(s, C) - (sum of rho[i] over the items that C watches), its dual is

    minimise    dual_value = sum_s pi[s] * battery[s] - sum_i rho[i] * floor[i]
    subject to  cost(C) >= 1    for each cover C.

A stage may instead maximise z, the least watch time among the items of some *maximised* layers. The rows of those items
are then W[i] >= z. The dual has the same objective, and its constraints become

    cost(C) >= 0 for each cover C,    and    R = (sum of rho[i] over the maximised layers' items) = 1.

Prices that break the dual's constraints still give a Lagrangian bound. If no cover costs less than least_cost, then

    lifetime <= dual_value / least_cost    if least_cost > 0,
    z        <= dual_value / R             if least_cost >= 0 and R > 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.model import Model
from solver.model.prices import Bound, Prices
from solver.tolerances import FLOOR_SHORTFALL


class Schedule(NamedTuple):
    """Covers, and the time for which each one runs. `Schedule()` is the empty schedule."""

    covers: Ragged = EMPTY  # [cover]: its sensors, each as a mode (a number for the sensor and its way of being on)
    durations: Array = np.zeros(0)  # [cover]

    @staticmethod
    def fitted(model: Model, covers: Ragged, durations: Array) -> "Schedule":
        """Return a schedule of the covers whose duration is not 0, shortened so that no battery is overdrawn."""
        used = durations.nonzero()[0]
        covers = covers.take(used)
        return Schedule(covers, model.fit(covers, durations[used]))

    @property
    def lifetime(self) -> float:
        return float(self.durations.sum())

    def longest(self, count: int) -> "Schedule":
        """Return a schedule of only the `count` covers that run longest, in their present order."""
        if count >= self.covers.length:
            return self
        kept = np.sort(np.argsort(-self.durations, kind="stable")[:count])
        return Schedule(self.covers.take(kept), self.durations[kept])

    def then(self, other: "Schedule") -> "Schedule":
        """Return this schedule followed by `other`. The result may overdraw batteries."""
        return Schedule(Ragged.join([self.covers, other.covers]), np.append(self.durations, other.durations))


@dataclass(frozen=True, eq=False)
class Objective:
    """What one stage of a solve maximises, over the schedules that watch each target for its minimum time (floor).

    A layer is the set of targets as one group of sensors watches them: all sensors, say, or one family. If no layer is
    `maximised`, the objective is the lifetime. Otherwise it is the least time for which any target is watched in the
    maximised layers, whose floors must be 0.
    """

    floors: Array  # [layer]: the time for which each of the layer's targets must be watched
    maximised: Array  # [layer]: whether the layer's watch times are what the stage maximises
    goal: float = math.inf  # the stage ends once the objective reaches this value, or a bound shows that it cannot

    @staticmethod
    def lifetime(model: Model, floors: Array | None = None) -> "Objective":
        """Return the objective of the longest lifetime. `floors` gives the targets' minimum watch times, if any."""
        if floors is None:
            floors = np.zeros(len(model.layers))
        return Objective(floors, np.zeros(len(model.layers), bool))

    @cached_property
    def is_lifetime(self) -> bool:
        return not self.maximised.any()

    @cached_property
    def has_floors(self) -> bool:
        return bool(self.floors.any())

    @property
    def cover_value(self) -> float:
        """A cover's coefficient in the master's objective. A cover that costs less has a negative reduced cost."""
        return 1.0 if self.is_lifetime else 0.0

    def row_count(self, model: Model) -> int:
        """Return the master's number of battery and watch-time rows. A basic solution uses at most that many covers."""
        timed_layer_count = int(np.count_nonzero(self.maximised | (self.floors > 0)))
        return model.sensor_count + model.target_count * timed_layer_count

    def value(self, model: Model, schedule: Schedule) -> float:
        """Return the schedule's objective value, or minus infinity if some target is watched for less than its minimum.

        Batteries are not checked.
        """
        if self.is_lifetime and not self.has_floors:
            return schedule.lifetime
        least_times = model.watch_times(*schedule).min(axis=1)
        if (least_times < self.floors * (1 - FLOOR_SHORTFALL)).any():
            return -math.inf
        return schedule.lifetime if self.is_lifetime else float(least_times[self.maximised].min())

    def dual_value(self, prices: Prices) -> float:
        """Return the dual's objective: sum of price * battery, minus sum of reward * floor.

        A floor is a target's minimum watch time, and its reward is the dual price of that constraint.
        """
        model = prices.model
        floor_rewards = self.floors @ model.by_layer(prices.reward).sum(axis=1) if self.has_floors else 0.0
        return float(prices.battery @ model.batteries - floor_rewards)

    def bound(self, prices: Prices, least_cost: float, cheap_bound: Bound) -> Bound:
        """Return the Lagrangian bound on this objective, given that no cover costs less than `least_cost`.

        The bound's value is infinite if the prices prove nothing. A bound on the least watch time needs prices under
        which no cover has a negative cost, so if `least_cost` is negative, the result has higher battery prices than
        `prices`. `cheap_bound` serves to raise them: it must price only batteries, and have a positive least cost.
        """
        if self.is_lifetime:
            divisor = least_cost
        else:
            if least_cost < 0:
                prices = self._without_negative_costs(prices, least_cost, cheap_bound)
                least_cost = 0.0
            divisor = prices.model.by_layer(prices.reward)[self.maximised].sum()
        value = max(self.dual_value(prices), 0.0) / divisor if divisor > 0 else math.inf
        return Bound(value, prices, least_cost)

    def _without_negative_costs(self, prices: Prices, least_cost: float, cheap_bound: Bound) -> Prices:
        """Raise the battery prices so that no cover has a negative cost. Of two ways, the tighter bound wins.

        A cover's cost is what it pays for batteries, minus the rewards (dual prices) of the targets that it watches.
        """
        deficit = -least_cost
        # The first way adds the prices of `cheap_bound`, scaled so that every cover costs at least `deficit` more.
        shifted = prices.mixed(1, cheap_bound.prices, deficit / cheap_bound.least_cost)
        least_reward = prices.reward[prices.reward > 0].min(initial=math.inf)
        if not deficit < least_reward < math.inf:
            return shifted
        # The second way scales the battery prices. A cover that earns rewards of E > 0 pays at least E - deficit for
        # batteries, so a factor of E / (E - deficit) lifts its cost to 0. The factor is largest for the least reward.
        factor = 1 + deficit / (least_reward - deficit)
        scaled = Prices(prices.model, prices.battery * factor, prices.reward)
        return min(shifted, scaled, key=self.dual_value)
