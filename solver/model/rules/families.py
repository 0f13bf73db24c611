"""Sensor families: a layer for each, which carries its quota, and their drain rates."""

from instances import Network, Rules
from solver.model.model import Blueprint, Layer, Model
from solver.model.rules.rule import Rule


class Families(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return bool(rules.quotas or rules.drains or rules.fair)

    def shape(self, plan: Blueprint) -> None:
        network, rules = plan.network, plan.rules
        plan.rates = rules.rates(network)
        if rules.fair or any(rules.quotas.values()):
            plan.partitions.append(len(plan.layers) + network.family_of)
            plan.layers += [Layer(name, rules.quotas.get(name, 0)) for name in network.family_names]

    def obstacle(self, model: Model) -> str | None:
        for (family, quota, *_), supply in zip(model.layers, model.supply, strict=True):
            if family is not None and (reached := (supply > 0).sum()) < quota:
                return f"family {family} has a quota of {quota}, but can watch only {reached} targets"
        return None
