"""Idle drain: a sensor uses some of its battery even while it is off.

`Model` holds the idle drains themselves. This rule adds the bound on the lifetime that follows from them.
"""

from dataclasses import dataclass

import numpy as np

from instances import Network, Rules
from instances.errors import listing
from solver.model import bounds
from solver.model.model import Model
from solver.model.prices import Bound, Prices
from solver.model.rules.rule import Rule
from solver.parameters import Parameters, parameter


@dataclass(frozen=True)
class IdlingParameters(Parameters):
    """The parameters of the lifetime bound for sensors that drain while off. They affect only how tight it is."""

    iterations: int = parameter(
        3,
        "How often the bound is recomputed from the weakest targets. A target is weak if its sensors have little "
        "battery left after idling for the whole lifetime. The choice of those targets settles almost at once.",
    )
    idling_share: float = parameter(
        0.999,
        "The weakest targets are chosen as if every sensor idled for this share of the latest bound. It is below 1 so "
        "that the sensor that sets the bound has some battery left, by which its targets can be ranked.",
        most=1,
    )


_DEFAULTS = IdlingParameters()


class Idling(Rule):
    def __init__(self, parameters: IdlingParameters = _DEFAULTS) -> None:
        self.parameters = parameters

    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.idle_drain > 0

    def cheap_bound(self, model: Model) -> Bound:
        """Bound the lifetime by the first battery that idling empties, and by the worst-covered targets.

        Those are the targets whose sensors have the least battery life left after idling for the whole lifetime. So
        they depend on the bound itself, and are chosen by a fixed-point iteration.
        """
        best = _first_empty_battery(model)
        # Nothing can improve a bound of 0. If watching drains no more than being off, only idling limits the lifetime.
        if best.value == 0 or not model.full_extra_drain.all():
            return best
        for _ in range(self.parameters.iterations):
            idle_use = model.idle_drain * best.value * self.parameters.idling_share
            time_as_source = np.maximum(model.batteries - idle_use, 0) / model.full_extra_drain
            best = bounds.tightest(best, bounds.bottleneck(model, model.supply_of(time_as_source)))
        return best

    def obstacle(self, model: Model) -> str | None:
        empty = [model.network.sensors[sensor] for sensor in np.flatnonzero(model.batteries == 0)]
        lack = "too little for one slot" if model.rules.slot else "none"
        return f"idle sensors drain their batteries, and these have {lack}: {listing(empty)}" if empty else None


def _first_empty_battery(model: Model) -> Bound:
    """Return the bound  lifetime <= battery / idle drain,  for the sensor whose ratio is lowest."""
    sensor = (model.batteries / model.idle_drain).argmin()
    prices = np.zeros(model.sensor_count)
    prices[sensor] = 1 / model.idle_drain[sensor]
    return bounds.bound_from_prices(Prices.of_batteries(model, prices), 1.0)
