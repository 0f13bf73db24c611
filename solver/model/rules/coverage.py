"""Each cover watches at least K targets, the required ones among them, each with its redundancy."""

import numpy as np

from instances import Network, Rules
from instances.errors import listing
from instances.settings import redundancies
from solver.model import bounds
from solver.model.model import Blueprint, Layer, Model
from solver.model.prices import Bound
from solver.model.rules.rule import Rule


class PartialCoverage(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return True

    def shape(self, plan: Blueprint) -> None:
        network, depths = plan.network, redundancies(plan.network, plan.rules)
        first = plan.layers[0] = Layer(None, plan.rules.needed(network), depths=depths if depths.max() > 1 else None)
        if network.required is not None and network.required.any() and first.need < len(depths):
            plan.partitions.append(np.ones(len(network.sensors), int))
            plan.layers.append(first._replace(need=int(network.required.sum()), members=network.required))

    def cheap_bound(self, model: Model) -> Bound:
        return bounds.bottleneck(model, model.supply)

    def obstacle(self, model: Model) -> str | None:
        lost, need = model.supply[0] == 0, model.layers[0].need
        if model.target_count - lost.sum() >= need:
            required = lost & (False if model.network.required is None else model.network.required)
            return (
                f"each cover must watch the required targets, but {unreached(model, required)}"
                if required.any()
                else None
            )
        return f"each cover must watch {need} of the {model.target_count} targets, but {unreached(model, lost)}"


def unreached(model: Model, lost: np.ndarray) -> str:
    """Why the targets in the mask `lost` cannot be watched."""
    network = model.network
    owners = network.reach.owners
    in_range = np.bincount(network.reach.values, minlength=model.target_count) > 0
    charged = np.bincount(network.reach.values, network.batteries[owners], model.target_count) > 0
    enough = np.bincount(network.reach.values, minlength=model.target_count) >= model.redundancy[: model.target_count]
    lasting = np.bincount(network.reach.values, model.batteries[owners], model.target_count) > 0
    barred = "that the rules bar" if model.links is None else "with no route to the base"
    causes = {
        "no sensor reaches": ~in_range,
        "only sensors with empty batteries reach": in_range & ~charged,
        "only sensors that last less than a slot reach": charged & ~lasting,
        "too few sensors for the redundancy reach": lasting & ~enough,
        f"only sensors {barred}{', or too few others,' * (model.max_redundancy > 1)} reach": lasting & enough,
    }
    names = {cause: [network.targets[t] for t in np.flatnonzero(lost & mask)] for cause, mask in causes.items()}
    return ", and ".join(f"{cause} {listing(targets)}" for cause, targets in names.items() if targets)
