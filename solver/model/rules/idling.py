"""Idle sensors drain too. The model carries the rates; this adds the bound that follows."""

import numpy as np

from instances import Rules
from instances.errors import listing
from solver.model import bounds
from solver.model.model import Model
from solver.model.prices import Bound, Prices
from solver.model.rules.rule import Rule


class Idling(Rule):
    def applies(self, rules: Rules) -> bool:
        return rules.idle_drain > 0

    def cheap_bound(self, model: Model) -> Bound:
        first = (model.batteries / model.idle).argmin()
        prices = np.zeros(model.sensors)
        prices[first] = 1 / model.idle[first]
        return bounds.lifetime_bound(Prices.of_batteries(model, prices), 1.0)

    def obstacle(self, model: Model) -> str | None:
        empty = [model.network.sensors[i] for i in np.flatnonzero(model.batteries == 0)]
        return f"idle sensors drain their batteries, and these have none: {listing(empty)}" if empty else None
