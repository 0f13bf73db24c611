"""Sensor families. Each family may have its own drain, and a *quota*: how many targets it must watch in every cover."""

from instances import Network, Rules
from instances.errors import counted
from solver.model.blueprint import Blueprint, Layer
from solver.model.model import Model
from solver.model.rules.rule import Rule


class Families(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return bool(rules.quotas or rules.drains or rules.fair)

    def shape(self, blueprint: Blueprint) -> None:
        """Set the sensors' drain rates. With quotas or fairness, add each family's quota as a coverage requirement."""
        network = blueprint.network
        rules = blueprint.rules
        blueprint.rates = rules.rates(network)
        if rules.fair or any(rules.quotas.values()):
            first_family_layer = len(blueprint.layers)
            blueprint.further_layers.append(first_family_layer + network.family_of)
            blueprint.layers += [Layer(name, rules.quotas.get(name, 0)) for name in network.family_names]

    def obstacle(self, model: Model) -> str | None:
        for layer, supply in zip(model.layers, model.supply, strict=True):
            watchable = (supply > 0).sum()
            if layer.family is not None and watchable < layer.need:
                targets = counted(watchable, "target")
                return f"family {layer.family} has a quota of {layer.need}, but can watch only {targets}"
        return None
