"""Connectivity: every sensor that is on must have a route to the base station, through sensors that are on.

Several base stations are one node of the radio graph. A hop limit bounds the number of links on each route.

A sensor that is on only to forward data is a *relay*. This rule gives the model its radio links and relay modes.
"""

import numpy as np

from instances import Network, Rules
from solver.kernels.structures import NO_HOP_LIMIT
from solver.model import bounds
from solver.model.blueprint import Blueprint
from solver.model.model import Model
from solver.model.prices import Bound, Prices
from solver.model.routes import hop_counts
from solver.model.rules.rule import Rule


class Connectivity(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.connected(network)

    def shape(self, blueprint: Blueprint) -> None:
        """Add the radio links and the relays, and rule out the sensors that can have no route to the base station."""
        rules = blueprint.rules
        blueprint.links = blueprint.network.links(rules.comm_range)
        # If relaying drains nothing, even a sensor with an empty battery can forward data.
        can_forward = blueprint.usable | (rules.relay_drain == 0)
        blueprint.least_hops = hop_counts(blueprint.links, can_forward)[:-1]
        blueprint.can_relay = blueprint.least_hops <= (rules.max_hops or NO_HOP_LIMIT)
        # A route visits each sensor at most once, so a limit of as many links as there are sensors cannot be exceeded.
        if rules.max_hops is not None and rules.max_hops < np.count_nonzero(can_forward):
            blueprint.max_hops = rules.max_hops
        blueprint.usable = blueprint.usable & blueprint.can_relay
        blueprint.relay_power = np.full(len(blueprint.usable), rules.relay_drain)

    def cheap_bound(self, model: Model) -> Bound | None:
        """Bound the lifetime by the total time for which the base station's neighbours can relay.

        Every cover has a neighbour of the base switched on, and a sensor that is on drains at least as much as a relay.
        So a price of 1 / (relay drain) on each neighbour's battery makes every cover cost at least 1.
        """
        assert model.links is not None and model.can_relay is not None
        if not model.rules.relay_drain:
            return None
        base = model.sensor_count
        is_neighbour = np.zeros(model.sensor_count + 1, bool)
        is_neighbour[model.links.row(base)] = True
        relay_drains = model.total_drain[model.source_count :]
        prices = np.where(is_neighbour[:base] & model.can_relay, 1 / relay_drains, 0.0)
        return bounds.bound_from_prices(Prices.of_batteries(model, prices), 1.0)
