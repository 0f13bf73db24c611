"""Sensors, targets, base stations, and the radio links between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances import geometry
from instances.errors import InputError, counted
from instances.ragged import Array, Ragged

# The cached properties of a `Network` that depend on no battery and are never changed, so that copies can share them.
_SHARED_PROPERTIES = ("reach", "bearings", "sensor_index", "target_index", "family_names", "family_of")
_RADIO_PAIRS = "pairs of sensors in radio range"  # what the error calls them if there are too many


class Level(NamedTuple):
    """A power level below a sensor's full range."""

    range: float
    drain: float


class Bases(NamedTuple):
    """Base stations that have ids. A sensor's route may end at any of them."""

    ids: tuple[str, ...]
    positions: Array  # [base, 3]; NaN where unknown, which only a network with measured links allows


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A checked network. Get one from `read`, `from_dict` or `generate`.

    Positions are rows (x, y, z), or (longitude, latitude, z) when `geographic`, and NaN where unknown.
    A sensor whose range is NaN watches the targets in its row of `listed`.
    """

    sensors: tuple[str, ...]
    targets: tuple[str, ...]
    batteries: Array
    families: tuple[str, ...]  # "" for a sensor without one
    ranges: Array
    listed: Ragged
    sensor_positions: Array
    target_positions: Array
    base: Array | None = None  # the position of the base station; with `bases`, that of the first
    geographic: bool = False
    # Each of the following fields is None if no sensor or target has such a setting of its own.
    angles: Array | None = None  # [sensor]: the width of its sector in degrees, or NaN
    headings: Array | None = None  # [sensor]: the compass bearing on which its sector is fixed, or NaN
    levels: tuple[tuple[Level, ...] | None, ...] | None = None  # [sensor]; None leaves it to the rules
    redundancies: Array | None = None  # [target]: how many sensors must watch it, or 0 to leave that to the rules
    required: Array | None = None  # [target]: whether every cover must watch it
    bases: Bases | None = None  # None if there is no base station, or one without an id
    measured_links: Array | None = None  # [link, 2]: indices into `nodes`. If given, there are no other radio links.

    def __repr__(self) -> str:
        return f"<Network of {counted(len(self.sensors), 'sensor')} and {counted(len(self.targets), 'target')}>"

    def with_batteries(self, batteries: Array) -> "Network":
        """Return a network that differs from this one only in its batteries, one for each of `sensors`.

        The new network shares the geometry that this one has computed so far, such as `reach` and `links`. This network
        is not changed. Raises InputError unless every sensor gets a finite battery of at least 0.
        """
        batteries = np.array(batteries, float)
        if batteries.shape != self.batteries.shape or not (np.isfinite(batteries) & (batteries >= 0)).all():
            numbers = counted(len(self.sensors), "finite number")
            raise InputError(f"batteries must be {numbers} of at least 0, one for each sensor")
        network = replace(self, batteries=batteries)
        cached = vars(self)  # `cached_property` stores its values in the instance's dictionary
        vars(network).update({name: cached[name] for name in _SHARED_PROPERTIES if name in cached})
        # `links` changes its cache, so the new network gets a dictionary of its own with the same contents.
        network._links.update(cached.get("_links", {}))
        return network

    @cached_property
    def reach(self) -> Ragged:
        """For each sensor, the indices of the targets that it can watch."""
        ranged = np.flatnonzero(~np.isnan(self.ranges))
        if not len(ranged):
            return self.listed
        near = geometry.within(
            self.sensor_positions[ranged],
            self.ranges[ranged],
            self.target_positions,
            self.geographic,
            "pairs of a sensor and a target in its range",
        )
        if len(ranged) == len(self.sensors):
            return near
        owners = np.concatenate([ranged[near.owners], self.listed.owners])
        return Ragged.from_pairs(owners, np.concatenate([near.values, self.listed.values]), len(self.sensors))

    @cached_property
    def bearings(self) -> Array:
        """The bearing of each entry of `reach`, in nanodegrees."""
        sensors = self.sensor_positions.repeat(self.reach.sizes, axis=0)
        targets = self.target_positions.take(self.reach.values, axis=0)
        return geometry.bearings(sensors, targets, self.geographic)

    @cached_property
    def sensor_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.sensors)}

    @cached_property
    def target_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.targets)}

    @cached_property
    def family_names(self) -> list[str]:
        return sorted(set(self.families))

    @cached_property
    def family_of(self) -> Array:
        """Each sensor's index in `family_names`."""
        index = {name: i for i, name in enumerate(self.family_names)}
        return np.array([index[name] for name in self.families])

    @property
    def least_battery(self) -> float:
        """The smallest battery that is not empty, or 1 if all are. A time far below it can be treated as 0."""
        return float(self.batteries[self.batteries > 0].min(initial=self.batteries.max() or 1.0))

    @property
    def nodes(self) -> Array:
        """The positions of the sensors, then of the base stations."""
        assert self.base is not None
        return np.vstack([self.sensor_positions, self.base if self.bases is None else self.bases.positions])

    def links(self, comm_range: float | None) -> Ragged:
        """Return the radio graph: for each node, the ascending indices of its neighbours and of itself.

        The nodes are the sensors, and then one node that stands for all base stations. Two nodes are neighbours if they
        are within `comm_range`. If the network has measured links, only those count, and `comm_range` may be None.
        """
        if comm_range not in self._links:
            self._links.clear()
            self._links[comm_range] = _with_one_base(self._links_of_nodes(comm_range), len(self.sensors))
        return self._links[comm_range]

    def base_neighbours(self, comm_range: float | None) -> Ragged:
        """Return a row for each base station, with the sensors that have a link to it, as `links` defines links."""
        count = len(self.sensors)
        if self.measured_links is None:
            nodes = self.nodes
            radii = np.full(len(nodes) - count, comm_range)
            return geometry.within(nodes[count:], radii, nodes[:count], self.geographic, _RADIO_PAIRS)
        of_bases = self._links_of_nodes(comm_range).since(count)
        return of_bases.where(of_bases.values < count)

    def _links_of_nodes(self, comm_range: float | None) -> Ragged:
        """The radio graph in which each base station is a node of its own."""
        nodes = self.nodes
        if self.measured_links is None:
            assert comm_range is not None
            return geometry.within(nodes, np.full(len(nodes), comm_range), nodes, self.geographic, _RADIO_PAIRS)
        pairs = self.measured_links
        if comm_range is not None:
            pairs = pairs[geometry.in_range(nodes[pairs[:, 0]], nodes[pairs[:, 1]], comm_range, self.geographic)]
        itself = np.arange(len(nodes))
        tails = np.concatenate([pairs[:, 0], pairs[:, 1], itself])
        heads = np.concatenate([pairs[:, 1], pairs[:, 0], itself])
        return _graph(tails, heads, len(nodes))

    @cached_property
    def _links(self) -> dict[float | None, Ragged]:
        """The cache of `links`, by radio range. It holds only the latest range, because links take much memory."""
        return {}


def _with_one_base(links: Ragged, sensor_count: int) -> Ragged:
    """Merge the nodes that follow the sensors into one."""
    if links.length == sensor_count + 1:
        return links
    return _graph(links.owners.clip(max=sensor_count), links.values.clip(max=sensor_count), sensor_count + 1)


def _graph(tails: Array, heads: Array, node_count: int) -> Ragged:
    """List the heads of each tail, once each and in ascending order."""
    keys = np.sort(tails.astype(np.int64) * node_count + heads)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return Ragged.from_sizes(np.bincount(keys // node_count, minlength=node_count), keys % node_count)
