"""Dual prices, and the bounds that they prove."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.first_order import column_costs
from solver.kernels.structures import Costs
from solver.model.model import Model, packed


@dataclass(frozen=True, eq=False)
class Prices:
    model: Model
    battery: Array  # [sensor]
    reward: Array  # [item]

    @staticmethod
    def of_batteries(model: Model, battery: Array) -> "Prices":
        return Prices(model, battery, np.zeros(model.item_count))

    @cached_property
    def costs(self) -> Costs:
        rewarded = self.reward > 0
        cost = self.battery[self.model.sensor_of] * self.model.extra_drain
        return Costs(cost, self.reward, packed(rewarded), bool(rewarded.any()))

    @cached_property
    def idle_cost(self) -> float:
        """What every cover pays for idle drain. `costs` leaves it out."""
        return float(self.battery @ self.model.idle_drain)

    def cost_of(self, covers: Ragged) -> Array:
        column_costs(*covers, None, self.costs.mode, prices := np.empty(covers.length))
        prices += self.idle_cost
        if self.costs.has_rewards:
            items = np.flatnonzero(self.reward)
            prices -= self.model.watched(covers)[:, items] @ self.reward[items]
        return prices

    def scaled(self, factor: float) -> "Prices":
        return Prices(self.model, factor * self.battery, factor * self.reward)

    def mixed(self, own: float, other: "Prices", theirs: float) -> "Prices":
        return Prices(
            self.model, own * self.battery + theirs * other.battery, own * self.reward + theirs * other.reward
        )


class Bound(NamedTuple):
    """`value` bounds the objective, because no cover costs less than `least` under `prices`."""

    value: float
    prices: Prices
    least_cost: float
