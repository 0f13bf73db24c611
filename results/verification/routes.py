"""Over how many hops sensors reach a base station: by the shortest routes, or by the parents that a cover states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances import Activity, Network, Rules, geometry
from instances.ragged import Array
from instances.reachability import fewest_hops, hops_among
from results.verification.drains import forwarding


def hop_limit(rules: Rules) -> float:
    """The most hops that a route may have. Without --max-hops it is finite, but above the length of any route."""
    return rules.max_hops or np.finfo(float).max


def routable(network: Network, rules: Rules) -> Array:
    """[sensor]: whether it can be on in some cover, as far as its battery and its shortest route to a base tell."""
    able = forwarding(network, rules)[1]
    return fewest_hops(network.links(rules.comm_range), able) <= hop_limit(rules)


class CoverRoutes(NamedTuple):
    """The routes of the sensors that are on in one cover."""

    sensors: Array
    hops: Array  # of each sensor's route; infinite if it has none
    are_stated: bool  # whether they follow the cover's parents. If not, they are the shortest ones.


class Parents:
    """The parents that the distinct activities of a schedule state, checked against the radio links."""

    def __init__(self, network: Network, rules: Rules, activities: Sequence[Activity], sensors: Array) -> None:
        """`sensors` has the index of each activity's sensor."""
        self.network, self.rules, self.sensors = network, rules, sensors
        self.base, self.nowhere = len(network.sensors), len(network.sensors) + 1
        base_ids = network.bases.ids if network.bases else ()
        bases: dict[str | None, int] = {name: self.base + number for number, name in enumerate(base_ids)}
        if len(base_ids) <= 1:  # only then does an empty parent say which base is meant
            bases[None] = self.base
        index: dict = network.sensor_index
        nodes = np.array([index.get(a.parent, bases.get(a.parent, -1)) for a in activities], np.int64)
        self.is_stated = np.array([activity.parent is not None for activity in activities], bool)
        linked = (nodes >= 0) & self._are_linked(sensors, nodes.clip(0))
        self.parents = np.where(linked, nodes.clip(max=self.base), self.nowhere)
        # A cover's tree has a dead end at place 0, the bases at place 1, and then its sensors.
        self._place = np.zeros(self.nowhere + 1, int)
        self._place[self.base] = 1

    def _are_linked(self, sensors: Array, others: Array) -> Array:
        network, nodes = self.network, self.network.nodes
        linked = np.ones(len(sensors), bool)
        if self.rules.comm_range is not None:
            linked &= geometry.in_range(nodes[others], nodes[sensors], self.rules.comm_range, network.geographic)
        if network.measured_links is not None:
            ends = np.vstack([network.measured_links, network.measured_links[:, ::-1]]).astype(np.int64)
            linked &= np.isin(sensors * len(nodes) + others, ends[:, 0] * len(nodes) + ends[:, 1])
        return linked

    def routes(self, active: Array, must_be_stated: bool = False) -> CoverRoutes:
        """Follow the parents in the cover that has the activities numbered `active`.

        A cover that states no parent at all gets its shortest routes, unless they `must_be_stated`.
        """
        sensors, place = self.sensors[active], self._place
        place[sensors] = np.arange(2, len(sensors) + 2)
        hops = tree_depths(np.concatenate([[0, 1], place[self.parents[active]]]), 1)[2:]
        place[sensors] = 0
        if must_be_stated or self.is_stated[active].any() or np.isfinite(hops).all():
            return CoverRoutes(sensors, hops, True)
        return CoverRoutes(sensors, hops_among(self.network, self.rules.comm_range, sensors), False)


def tree_depths(parents: Array, root: int) -> Array:
    """For each node, the steps by which its parents lead to `root`, which is its own parent; infinity if they do not.

    This is pointer jumping: each pass doubles the steps that have been taken.
    """
    depths = (np.arange(len(parents)) != root).astype(float)
    for _ in range(len(parents).bit_length()):
        depths += depths[parents]
        parents = parents[parents]
    return np.where(parents == root, depths, np.inf)
