"""Each cover watches at least K targets."""

import numpy as np

from instances import Rules
from instances.errors import listing
from solver.model import bounds
from solver.model.model import Blueprint, Layer, Model
from solver.model.prices import Bound
from solver.model.rules.rule import Rule


class PartialCoverage(Rule):
    def applies(self, rules: Rules) -> bool:
        return True

    def shape(self, plan: Blueprint) -> None:
        plan.layers[0] = Layer(None, plan.rules.needed(plan.network))

    def cheap_bound(self, model: Model) -> Bound:
        return bounds.bottleneck(model, model.supply)

    def obstacle(self, model: Model) -> str | None:
        lost, need = model.supply[0] == 0, model.layers[0].need
        if model.targets - lost.sum() >= need:
            return None
        return f"each cover must watch {need} of the {model.targets} targets, but {unreached(model, lost)}"


def unreached(model: Model, lost: np.ndarray) -> str:
    """Why the targets in the mask `lost` cannot be watched."""
    network = model.network
    owners = network.reach.owners
    in_range = np.bincount(network.reach.values, minlength=model.targets) > 0
    charged = np.bincount(network.reach.values, network.batteries[owners], model.targets) > 0
    barred = "that the rules bar" if model.links is None else "with no route to the base"
    causes = {
        "no sensor reaches": ~in_range,
        "only sensors with empty batteries reach": in_range & ~charged,
        f"only sensors {barred} reach": charged,
    }
    names = {cause: [network.targets[t] for t in np.flatnonzero(lost & mask)] for cause, mask in causes.items()}
    return ", and ".join(f"{cause} {listing(targets)}" for cause, targets in names.items() if targets)
