"""Sensors, targets and the base station."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances import geometry
from instances.errors import InputError
from instances.ragged import Array, Ragged

# The cached properties of a `Network` that depend on no battery and are never changed, so that copies can share them.
_SHARED_PROPERTIES = ("reach", "bearings", "sensor_index", "target_index", "family_names", "family_of")


class Level(NamedTuple):
    """A power level below a sensor's full range."""

    range: float
    drain: float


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
    base: Array | None = None
    geographic: bool = False
    # Each of the following fields is None if no sensor or target has such a setting of its own.
    angles: Array | None = None  # [sensor]: the width of its sector in degrees, or NaN
    headings: Array | None = None  # [sensor]: the compass bearing on which its sector is fixed, or NaN
    levels: tuple[tuple[Level, ...] | None, ...] | None = None  # [sensor]; None leaves it to the rules
    redundancies: Array | None = None  # [target]: how many sensors must watch it, or 0 to leave that to the rules
    required: Array | None = None  # [target]: whether every cover must watch it

    def __repr__(self) -> str:
        return f"<Network of {len(self.sensors)} sensors and {len(self.targets)} targets>"

    def with_batteries(self, batteries: Array) -> "Network":
        """Return a network that differs from this one only in its batteries, one for each of `sensors`.

        The new network shares the geometry that this one has computed so far, such as `reach` and `links`. This network
        is not changed. Raises InputError unless every sensor gets a finite battery of at least 0.
        """
        batteries = np.array(batteries, float)
        if batteries.shape != self.batteries.shape or not (np.isfinite(batteries) & (batteries >= 0)).all():
            raise InputError(f"batteries must be {len(self.sensors)} finite numbers of at least 0, one for each sensor")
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
        """The positions of the sensors, then of the base station."""
        assert self.base is not None
        return np.vstack([self.sensor_positions, self.base])

    def links(self, comm_range: float) -> Ragged:
        """Return a row for each of `nodes`, with the indices of the nodes within `comm_range`, itself included."""
        if comm_range not in self._links:
            nodes = self.nodes
            self._links.clear()
            self._links[comm_range] = geometry.within(
                nodes, np.full(len(nodes), comm_range), nodes, self.geographic, "pairs of sensors in radio range"
            )
        return self._links[comm_range]

    @cached_property
    def _links(self) -> dict[float, Ragged]:
        """The cache of `links`, by radio range. It holds only the latest range, because links take much memory."""
        return {}
