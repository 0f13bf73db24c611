"""Every sensor that is on has a route to the base station, through sources and relays."""

from collections.abc import Iterator

import numpy as np

from instances import Network, Rules
from instances.ragged import Array, Ragged
from solver.model import bounds
from solver.model.model import Blueprint, Model
from solver.model.prices import Bound, Prices
from solver.model.routes import spanning_tree
from solver.model.rules.rule import Rule
from solver.stop import Stop

_PRECISION = 2**28  # SciPy's flows are 32-bit integers
_MOST_TARGETS = 3  # the least cut is nearly always that of one of the very weakest
_LARGEST_GRAPH = 2 * 10**6  # links; beyond this a maximum flow takes seconds


class Connectivity(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.comm_range is not None

    def shape(self, plan: Blueprint) -> None:
        assert plan.rules.comm_range is not None
        plan.links = plan.network.links(plan.rules.comm_range)
        plan.can_relay = spanning_tree(plan.links, plan.usable | (plan.rules.relay_drain == 0))[:-1] >= 0
        plan.usable = plan.usable & plan.can_relay
        plan.relay_power = np.full(len(plan.usable), plan.rules.relay_drain)

    def cheap_bound(self, model: Model) -> Bound | None:
        """Some neighbour of the base is always on."""
        assert model.links is not None and model.can_relay is not None
        if not model.rules.relay_drain:
            return None
        neighbours = model.links.row(model.sensor_count)
        battery = np.zeros(model.sensor_count + 1)
        battery[neighbours] = 1
        prices = battery[:-1] * model.can_relay / model.total_drain[model.source_count :]
        return bounds.lifetime_bound(Prices.of_batteries(model, prices), 1.0)

    def strong_bounds(self, model: Model, cap: float, stop: Stop) -> Iterator[Bound]:
        """The least cuts between the base and the weakest targets, when every target is needed."""
        assert model.links is not None
        if not model.rules.relay_drain:
            return
        if model.layers[0].need == model.target_count and len(model.links.values) <= _LARGEST_GRAPH:
            for target in np.argsort(model.supply[0], kind="stable")[:_MOST_TARGETS]:
                yield bounds.lifetime_bound(_least_cut(model, model.links, target, cap), 1.0)


def _least_cut(model: Model, links: Ragged, target: int, cap: float) -> Prices:
    """Prices of 1 for passing the cut. A sensor is an entrance node and an exit node with an arc between."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    def capacity(times: Array) -> Array:
        return np.rint(np.minimum(times / cap, 2) * _PRECISION)

    count = model.sensor_count + 1
    base, sink = 2 * count - 1, 2 * count
    sensors, relaying, modes = (
        np.arange(model.sensor_count),
        model.total_drain[model.source_count :],
        model.watchers.row(target),
    )
    watchers, watching = np.unique(model.sensor_of[modes]), np.full(model.sensor_count, np.inf)
    np.minimum.at(watching, model.sensor_of[modes], model.total_drain[modes])
    tails = np.concatenate([links.owners + count, sensors, watchers + count])
    heads = np.concatenate([links.values, sensors + count, np.full(len(watchers), sink)])
    sizes = [
        np.full(len(links.values), 3 * _PRECISION),
        capacity(model.batteries / relaying),
        capacity((model.batteries / watching)[watchers]),
    ]
    graph = csr_array((np.concatenate(sizes).astype(np.int32), (tails, heads)), shape=(sink + 1, sink + 1))
    residual = graph - maximum_flow(graph, base, sink).flow
    near = np.zeros(sink + 1, bool)
    near[breadth_first_order(residual > 0, base, return_predecessors=False)] = True
    rates = np.where(near[sensors] & ~near[sensors + count], 1 / relaying, 0.0)
    return Prices.of_batteries(model, np.where(near[sensors + count], 1 / watching, rates))
