"""Bounds on the lifetime from minimum vertex cuts between the base station and a target.

At full coverage with routing, every cover has a route from the base station to a watcher of each target. A *cut* is a
set of sensors that every such route to one target must use, so some sensor of the cut is on at all times. Hence

    lifetime <= sum over the cut's sensors of battery / drain,

where the drain is the least with which the sensor can do its part: forwarding data, or watching the target. A maximum
flow finds the cut with the least sum.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from instances.ragged import Array
from solver.bounding.contract import BoundRequest
from solver.model import bounds
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Bound, Prices
from solver.parameters import Parameters, parameter
from solver.stop import Stop

# SciPy's maximum flow takes 32-bit integers. A sensor's capacity is proportional to how long its battery lasts. One
# that lasts as long as the known upper bound on the lifetime gets this capacity.
_CAPACITY_UNIT = 2**28

# A sensor's capacity is limited to this, to prevent overflow. A cut with such a sensor cannot beat the known bound.
_MAX_SENSOR_CAPACITY = 2 * _CAPACITY_UNIT

# A radio link has more capacity than any sensor, so that a minimum cut consists of sensors only.
_LINK_CAPACITY = 3 * _CAPACITY_UNIT

# A maximum flow takes about this many steps, of a nanosecond or two, for each directed radio link.
_STEPS_PER_LINK = 200


@dataclass(frozen=True)
class LeastCutsParameters(Parameters):
    """The parameters of `LeastCuts`. They affect how tight and how quick its bounds are, but never their validity."""

    targets: int = parameter(
        3,
        "For how many targets a minimum cut is computed. Targets are ranked by the total battery life of the sensors "
        "that can watch them. The lowest are chosen, because the least cut of all nearly always belongs to one.",
        least=1,
    )
    max_links: int = parameter(
        2 * 10**6, "No cuts are computed with more directed radio links than this, as a flow would take seconds."
    )


_DEFAULTS = LeastCutsParameters()


@dataclass(frozen=True)
class LeastCuts:
    """A `Bounder` that yields the minimum cut between the base station and each of the worst-covered targets."""

    name: ClassVar[str] = "least-cuts"
    parameters: LeastCutsParameters = _DEFAULTS

    def supports(self, model: Model, objective: Objective) -> bool:
        """Whether the objective is the lifetime, every cover must watch all targets, and relaying uses energy.

        The model must also have radio links, and no more of them than `max_links`.
        """
        return (
            objective.is_lifetime
            and model.links is not None
            and model.rules.relay_drain > 0
            and model.layers[0].need == model.target_count
            and len(model.links.values) <= self.parameters.max_links
        )

    def expected_steps(self, model: Model, number: int) -> float:
        """The work of one maximum flow."""
        assert model.links is not None
        return _STEPS_PER_LINK * len(model.links.values)

    def bounds(self, request: BoundRequest, stop: Stop) -> Iterator[Bound]:
        """Yield a bound for each of the few targets whose watchers have the least total battery life, the least first.

        The bounds ignore any minimum watch times.
        """
        model = request.model
        for target in np.argsort(model.supply[0], kind="stable")[: self.parameters.targets]:
            stop.poll()
            yield _cut_bound(model, target, request.lifetime_bound)


def _cut_bound(model: Model, target: int, lifetime_bound: float) -> Bound:
    """Return the bound of the target's minimum cut. It is the total battery life of the sensors in the cut.

    Every cover uses a sensor of the cut, so battery prices of 1 / drain on those sensors make it cost at least 1. In
    the flow network, a route from the base passes through a sensor from its *inlet* node to its *outlet* node.
    """
    relay_drains = model.total_drain[model.source_count :]
    modes = model.watchers.row(target)
    watch_drains = np.full(model.sensor_count, np.inf)  # [sensor]: its least drain while it watches the target
    np.minimum.at(watch_drains, model.sensor_of[modes], model.total_drain[modes])

    inlet_on_base_side, outlet_on_base_side = _minimum_cut(model, relay_drains, watch_drains, lifetime_bound)
    # The cut separates some sensors' inlets from their outlets. Those sensors are priced for forwarding data.
    prices = np.where(inlet_on_base_side & ~outlet_on_base_side, 1 / relay_drains, 0.0)
    # A sensor whose outlet is on the base's side is cut off from the target itself, so it is priced for watching the
    # target. If it cannot watch the target, its drain is infinite and its price is 0.
    prices = np.where(outlet_on_base_side, 1 / watch_drains, prices)
    return bounds.bound_from_prices(Prices.of_batteries(model, prices), 1.0)


def _minimum_cut(model: Model, relay_drains: Array, watch_drains: Array, lifetime_bound: float) -> tuple[Array, Array]:
    """Return two masks over the sensors: whose inlet, and whose outlet, is on the base's side of a minimum cut.

    The flow network splits each sensor into an *inlet* and an *outlet*, joined by an arc of capacity battery / relay
    drain. A radio link is an arc from an outlet to an inlet. The outlet of a sensor that can watch the target also has
    an arc of capacity battery / watch drain to the sink. The flow starts at the outlet of the base station.
    """
    # SciPy is slow to import, and most solves do not need it.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    assert model.links is not None
    # Node n of the radio graph has the inlet n and the outlet n + node_count. The last node is the base station.
    node_count = model.sensor_count + 1
    inlets = np.arange(model.sensor_count)
    outlets = inlets + node_count
    base_outlet = model.sensor_count + node_count
    sink = 2 * node_count
    watchers = np.flatnonzero(np.isfinite(watch_drains))

    link_capacities = np.full(len(model.links.values), _LINK_CAPACITY)
    relay_capacities = _capacities(model.batteries / relay_drains, lifetime_bound)
    watch_capacities = _capacities(model.batteries[watchers] / watch_drains[watchers], lifetime_bound)
    capacities = np.concatenate([link_capacities, relay_capacities, watch_capacities]).astype(np.int32)
    tails = np.concatenate([model.links.owners + node_count, inlets, outlets[watchers]])
    heads = np.concatenate([model.links.values, outlets, np.full(len(watchers), sink)])
    graph = csr_array((capacities, (tails, heads)), shape=(sink + 1, sink + 1))

    residual = graph - maximum_flow(graph, base_outlet, sink).flow
    on_base_side = np.zeros(sink + 1, bool)
    on_base_side[breadth_first_order(residual > 0, base_outlet, return_predecessors=False)] = True
    return on_base_side[inlets], on_base_side[outlets]


def _capacities(times: Array, lifetime_bound: float) -> Array:
    """Convert times to whole-number capacities. Rounding may change which cut is found, but any cut gives a bound."""
    return np.rint(np.minimum(times / lifetime_bound * _CAPACITY_UNIT, _MAX_SENSOR_CAPACITY))
