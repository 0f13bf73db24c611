"""Coverage: each cover must watch a given number of the targets, and the required targets must be among them.

A target counts as watched if the number of sources that watch it is at least its *redundancy*. Full coverage is the
case in which a cover must watch all targets, so this rule applies to every problem.
"""

import numpy as np

from instances import Network, Rules, settings
from instances.errors import counted, listing
from instances.ragged import Array
from solver.model import bounds
from solver.model.blueprint import Blueprint, Layer
from solver.model.model import Model
from solver.model.prices import Bound
from solver.model.rules.rule import Rule


class CoverageRule(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return True

    def shape(self, blueprint: Blueprint) -> None:
        """Set how many targets a cover must watch, and how many sensors must watch each target at once.

        These form the first coverage requirement (a `Layer`). At partial coverage, the network may mark some targets as
        required in every cover. Watching all of those is then a second requirement.
        """
        network = blueprint.network
        need = blueprint.rules.needed(network)
        by_target = settings.redundancies(network, blueprint.rules)
        redundancies = by_target if by_target.max() > 1 else None
        blueprint.layers[0] = Layer(None, need, redundancies=redundancies)
        required = network.required
        if required is not None and required.any() and need < len(network.targets):
            blueprint.further_layers.append(np.full(len(network.sensors), len(blueprint.layers)))
            blueprint.layers.append(Layer(None, int(required.sum()), members=required, redundancies=redundancies))

    def cheap_bound(self, model: Model) -> Bound:
        """Bound the lifetime by the worst-covered targets: those with the least total battery life in range."""
        return bounds.bottleneck(model, model.supply)

    def obstacle(self, model: Model) -> str | None:
        unwatchable = model.supply[0] == 0
        need = model.layers[0].need
        if model.target_count - unwatchable.sum() < need:
            causes = why_unwatchable(model, unwatchable)
            return f"each cover must watch {need} of the {counted(model.target_count, 'target')}, but {causes}"
        required = model.network.required
        if required is not None and (unwatchable & required).any():
            return f"each cover must watch the required targets, but {why_unwatchable(model, unwatchable & required)}"
        return None


def why_unwatchable(model: Model, unwatchable: Array) -> str:
    """Return a clause that names the targets in the mask `unwatchable`, grouped by why no cover can watch them."""
    network = model.network
    sensors = network.reach.owners
    targets = network.reach.values
    sensor_counts = np.bincount(targets, minlength=model.target_count)
    is_reached = sensor_counts > 0
    has_battery = np.bincount(targets, network.batteries[sensors], model.target_count) > 0
    # If covers must run for whole time slots, the model counts a battery as empty if it does not last for one slot.
    has_usable_battery = np.bincount(targets, model.batteries[sensors], model.target_count) > 0
    has_enough_sensors = sensor_counts >= model.redundancy[: model.target_count]
    barred = "that the rules bar" if model.links is None else "with no route to the base"
    if model.max_redundancy > 1:
        barred += ", or too few others,"
    causes = {
        "no sensor reaches": ~is_reached,
        "only sensors with empty batteries reach": is_reached & ~has_battery,
        "only sensors that last less than a slot reach": has_battery & ~has_usable_battery,
        "too few sensors for the redundancy reach": has_usable_battery & ~has_enough_sensors,
        f"only sensors {barred} reach": has_usable_battery & has_enough_sensors,
    }
    clauses = []
    for cause, is_affected in causes.items():
        names = [network.targets[target] for target in np.flatnonzero(unwatchable & is_affected)]
        if names:
            clauses.append(f"{cause} {listing(names)}")
    return ", and ".join(clauses)
