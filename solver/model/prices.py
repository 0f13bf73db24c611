"""Dual prices, the cost of a cover under them, and the bounds that they prove.

The master LP, which objective.py states, has a row for each battery and may have a row for an item's watch time. An
item is a target in a layer. The dual price of sensor s's battery is its *price* pi[s] >= 0, and the dual price of item
i's row is its *reward* rho[i] >= 0. The *cost* of a cover C, for one unit of time, is

    cost(C) = sum_s pi[s] * drain(s, C)  -  sum of rho[i] over the items i that C watches,

where drain(s, C) is the total drain of sensor s's mode in C, or the sensor's idle drain if C leaves it off.

Any prices give a Lagrangian bound. A schedule that runs each cover C for the time x[C], keeps within the batteries and
watches each item i for at least floor[i], satisfies

    sum_C x[C] * cost(C)  <=  sum_s pi[s] * battery[s] - sum_i rho[i] * floor[i]  =  dual_value.

So if no cover costs less than least_cost > 0, then  lifetime = sum_C x[C] <= dual_value / least_cost.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.first_order import column_costs
from solver.kernels.structures import Costs
from solver.model.bitsets import packed
from solver.model.model import Model


@dataclass(frozen=True, eq=False)
class Prices:
    """A value for each dual variable of the master. The arrays must not be changed, because costs are cached."""

    model: Model
    battery: Array  # [sensor]: pi, the price of one unit of the sensor's battery
    reward: Array  # [item]: rho, the dual price of a target's minimum watch time; a cover that watches it earns this

    @staticmethod
    def of_batteries(model: Model, battery: Array) -> "Prices":
        """Return the prices that have these battery prices and no rewards."""
        return Prices(model, battery, np.zeros(model.item_count))

    def __reduce__(self) -> tuple[type["Prices"], tuple[Model, Array, Array]]:
        """Pickle the three fields only. The cached properties are computed again when they are needed."""
        return Prices, (self.model, self.battery, self.reward)

    def equals(self, other: "Prices") -> bool:
        """Whether `other` has exactly the same battery prices and rewards. The models are not compared."""
        return np.array_equal(self.battery, other.battery) and np.array_equal(self.reward, other.reward)

    @cached_property
    def costs(self) -> Costs:
        """The prices in the form that the compiled pricing routines take.

        Each mode (a way for a sensor to be on) costs the sensor's price times what it drains beyond being off.
        """
        mode_costs = self.battery[self.model.sensor_of] * self.model.extra_drain
        rewarded = self.reward > 0
        return Costs(mode_costs, self.reward, packed(rewarded), bool(rewarded.any()))

    @cached_property
    def idle_cost(self) -> float:
        """The price of what all sensors drain even when off. Every cover pays it, on top of the cost of being on."""
        return float(self.battery @ self.model.idle_drain)

    def cost_of(self, covers: Ragged) -> Array:
        """Return each cover's cost: the price of the battery that it uses, minus the rewards of the targets it watches.

        The battery includes what all sensors drain while idle.
        """
        cover_costs = np.empty(covers.length)
        column_costs(*covers, None, self.costs.mode, cover_costs)
        cover_costs += self.idle_cost
        if self.costs.has_rewards:
            rewarded = np.flatnonzero(self.reward)
            cover_costs -= self.model.watched(covers)[:, rewarded] @ self.reward[rewarded]
        return cover_costs

    def scaled(self, factor: float) -> "Prices":
        """Return the prices with every battery price and every reward multiplied by `factor`."""
        return Prices(self.model, factor * self.battery, factor * self.reward)

    def mixed(self, weight: float, other: "Prices", other_weight: float) -> "Prices":
        """Return the linear combination weight * self + other_weight * other."""
        battery = weight * self.battery + other_weight * other.battery
        reward = weight * self.reward + other_weight * other.reward
        return Prices(self.model, battery, reward)


class Bound(NamedTuple):
    """An upper bound on an objective, with its proof: no cover costs less than `least_cost` under `prices`."""

    value: float  # no schedule has a higher objective value; infinite if the prices prove nothing
    prices: Prices
    least_cost: float
