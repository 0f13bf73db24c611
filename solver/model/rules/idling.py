"""Idle sensors drain too. The model carries the rates; this adds the bounds that follow."""

import numpy as np

from instances import Network, Rules
from instances.errors import listing
from solver.model import bounds
from solver.model.model import Model
from solver.model.prices import Bound, Prices
from solver.model.rules.rule import Rule

_STEPS = 3  # which targets are weakest depends on the lifetime, and settles at once
_SHORT = 0.999  # of the bound, so that the sensor that sets it still has some battery to rank its targets by


class Idling(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.idle_drain > 0

    def cheap_bound(self, model: Model) -> Bound:
        first = (model.batteries / model.idle_drain).argmin()
        prices = np.zeros(model.sensor_count)
        prices[first] = 1 / model.idle_drain[first]
        best = bounds.lifetime_bound(Prices.of_batteries(model, prices), 1.0)
        for _ in range(_STEPS if model.full_extra_drain.all() and best.value else 0):
            life = np.maximum(model.batteries - model.idle_drain * best.value * _SHORT, 0) / model.full_extra_drain
            best = min(best, bounds.bottleneck(model, model.supply_of(life)), key=lambda bound: bound.value)
        return best

    def obstacle(self, model: Model) -> str | None:
        empty = [model.network.sensors[i] for i in np.flatnonzero(model.batteries == 0)]
        return f"idle sensors drain their batteries, and these have none: {listing(empty)}" if empty else None
