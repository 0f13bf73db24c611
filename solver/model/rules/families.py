"""Sensor families: a layer for each, which carries its quota, and their drain rates."""

from collections.abc import Iterator

from instances import Rules
from solver.model.model import Blueprint, Layer, Model
from solver.model.prices import Bound
from solver.model.relaxation import relaxed_bounds
from solver.model.rules.rule import Rule
from solver.stop import Stop

_MANY_TARGETS = 200  # with fewer, column generation ends before the LP would


class Families(Rule):
    def applies(self, rules: Rules) -> bool:
        return bool(rules.quotas or rules.drains or rules.fair)

    def shape(self, plan: Blueprint) -> None:
        network, rules = plan.network, plan.rules
        plan.rates = rules.rates(network)
        if rules.fair or any(rules.quotas.values()):
            plan.partitions.append(len(plan.layers) + network.family_of)
            plan.layers += [Layer(name, rules.quotas.get(name, 0)) for name in network.family_names]

    def strong_bounds(self, model: Model, cap: float, stop: Stop) -> Iterator[Bound]:
        """The cheap bound takes the layers one by one. Directions and links ask for the LP themselves."""
        alone = model.direction is None and model.links is None
        if alone and model.needs[1:].any() and model.targets >= _MANY_TARGETS:
            yield from relaxed_bounds(model, cap, stop)

    def obstacle(self, model: Model) -> str | None:
        for (family, quota), supply in zip(model.layers, model.supply, strict=True):
            if family is not None and (reached := (supply > 0).sum()) < quota:
                return f"family {family} has a quota of {quota}, but can watch only {reached} targets"
        return None
