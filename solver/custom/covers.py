"""Reads the covers that a user's heuristic gives, and checks them against every rule.

A cover may have to meet several coverage requirements (layers), such as a number of targets overall and a quota for
each sensor family. An item is a pair of a target and such a requirement. Sets of items and of sensors are Python
integers used as bit sets here. That is quick for one cover at a time, and shares no code with the compiled search.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from instances import Activity, geometry, settings
from instances.errors import counted, listing, quote
from instances.ragged import Array
from solver.custom.errors import InvalidCover
from solver.model.model import Model

# A sensor in a cover as the user writes it: an `Activity`, or an id or index, which means that it senses at full power.
Member = str | int | Activity
# A user's sensing range matches an allowed one within this relative error, and a direction within this many degrees.
_SAME_SETTING = 1e-7


class Entry(NamedTuple):
    """A `Member` of a user's cover, translated into the model's terms."""

    sensor: int
    # The model numbers each way for a sensor to be on (role, range and direction). This is the one that stands for the
    # entry: it drains no more, and watches at least the same targets. It is None if the sensor watches nothing and
    # there are no radio links, so that it cannot relay either.
    mode: int | None
    items: int  # a bit set of the targets it watches, repeated for each coverage rule (such as a quota) it serves
    is_usable: bool  # False if it would drain an empty battery


class CoverReader:
    """Translates a user's covers into the terms of one model, and checks them.

    A malformed cover raises InvalidCover, with a message that can follow the name of the user's file.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.network = model.network
        self._known: dict[Member, Entry] = {}
        self._neighbour_bits: dict[int, int] = {}

    def read(self, cover: object) -> list[Entry]:
        if isinstance(cover, (str, bytes, Activity, dict)) or not isinstance(cover, Iterable):
            raise InvalidCover(f"a cover must be a list of sensor ids, indices or Activity objects, not {quote(cover)}")
        known = self._known
        entries = []
        for member in cover:
            # The type is tested first, because a dict would take True and 1.0 for the index 1.
            entry = known.get(member) if type(member) in (int, str, np.int64) else None
            entries.append(entry or self._read_member(member))
        return entries

    def fault(self, cover: list[Entry]) -> str | None:
        """The first rule that the cover breaks, in words that follow "a cover that", or None if it keeps them all."""
        sensors = [entry.sensor for entry in cover]
        if len(set(sensors)) < len(sensors):
            twice = next(sensor for sensor in sensors if sensors.count(sensor) > 1)
            return f"names the sensor {self.network.sensors[twice]} twice"
        watched = self.watched(cover)
        for index, (layer, items) in enumerate(zip(self.model.layers, self._layer_items, strict=True)):
            count = (watched & items).bit_count()
            if count < layer.need:
                return self._shortage(index, count)
        if self.model.links is not None and (stranded := self._without_route(sensors)):
            limit = "" if self.model.max_hops is None else f" within --max-hops {self.model.max_hops}"
            return (
                f"has no route to the base{limit} for {listing([self.network.sensors[sensor] for sensor in stranded])}"
            )
        return None

    def watched(self, cover: list[Entry]) -> int:
        """The targets that have their required number of watchers in the cover, as a bit set.

        A target has a separate bit for each coverage requirement. For a family's quota, only that family's sensors
        count as watchers.
        """
        if self.model.max_redundancy == 1:
            watched = 0
            for entry in cover:
                watched |= entry.items
            return watched
        at_least = [0] * self.model.max_redundancy  # [n]: the bits of the targets with more than n watchers so far
        for entry in cover:
            items = entry.items
            for n, before in enumerate(at_least):
                at_least[n] = before | items
                items &= before
        return sum(items & needing for items, needing in zip(at_least, self._items_by_redundancy, strict=True))

    def modes(self, cover: list[Entry]) -> list[int]:
        """Convert a cover to the solver's form: a sorted list of modes, in which those that only relay come last.

        A mode is a number that identifies a sensor together with its role, range and direction.
        """
        return sorted(entry.mode for entry in cover if entry.mode is not None)

    def _shortage(self, layer_index: int, count: int) -> str:
        layer = self.model.layers[layer_index]
        if layer.family is not None:
            return f"watches {counted(count, 'target')} with the family {layer.family}, whose quota is {layer.need}"
        redundancy = " with their redundancy" if self.model.max_redundancy > 1 else ""
        if layer_index > 0:
            return f"watches only {count} of the {counted(layer.need, 'required target')}{redundancy}"
        return f"watches {counted(count, 'target')}{redundancy}, where {counted(layer.need, 'is', 'are')} needed"

    def _without_route(self, sensors: list[int]) -> list[int]:
        """Those of `sensors` that have no route to the base station through the others, within any hop limit."""
        base = self.model.sensor_count
        waiting = sum(1 << sensor for sensor in sensors)
        farthest = 1 << base  # the nodes whose shortest routes have as many links as there have been iterations
        for _ in range(self.model.max_hops or len(sensors)):
            neighbours = 0
            while farthest:
                node = farthest.bit_length() - 1
                neighbours |= self._neighbours(node)
                farthest ^= 1 << node
            farthest = neighbours & waiting
            waiting ^= farthest
        return [sensor for sensor in sensors if waiting >> sensor & 1]

    def _neighbours(self, node: int) -> int:
        assert self.model.links is not None
        if node not in self._neighbour_bits:
            self._neighbour_bits[node] = _bits(self.model.links.row(node))
        return self._neighbour_bits[node]

    @cached_property
    def _layer_items(self) -> list[int]:
        width = self.model.items_per_layer
        return [((1 << width) - 1) << (layer * width) for layer in range(len(self.model.layers))]

    @cached_property
    def _items_by_redundancy(self) -> list[int]:
        """Entry n is the bit set of the targets that must be watched by n + 1 sensors at once.

        A target has a separate bit for each coverage requirement, such as a sensor family's quota.
        """
        return [_bits(np.flatnonzero(self.model.redundancy == n + 1)) for n in range(self.model.max_redundancy)]

    def _read_member(self, member: object) -> Entry:
        if isinstance(member, Activity):
            if not all(value is None or isinstance(value, (str, Real)) for value in member):
                raise InvalidCover(f"{quote(member)} must hold only text, numbers and None")
            if member not in self._known:
                self._known[member] = self._read_activity(member)
            return self._known[member]
        sensor = self._sensor(member)
        entry = self._read_activity(Activity(self.network.sensors[sensor]))
        self._known[member if isinstance(member, str) else sensor] = entry
        return entry

    def _sensor(self, name: object) -> int:
        if isinstance(name, str):
            if name not in self.network.sensor_index:
                raise InvalidCover(f"the network has no sensor {quote(name)}")
            return self.network.sensor_index[name]
        if isinstance(name, bool) or not isinstance(name, Integral):
            raise InvalidCover(f"a member of a cover must be a sensor id, an index or an Activity, not {quote(name)}")
        if not 0 <= int(name) < self.model.sensor_count:
            raise InvalidCover(f"the index {name} is not between 0 and {self.model.sensor_count - 1}")
        return int(name)

    def _read_activity(self, activity: Activity) -> Entry:
        model = self.model
        sensor = self._sensor(activity.sensor)
        has_charge = bool(self.network.batteries[sensor] > 0)
        relay = None if model.links is None else model.source_count + sensor
        if activity.role == "relay":
            if relay is None:
                raise InvalidCover(
                    f"{activity.sensor} is a relay, but there are relays only with --comm-range or --links"
                )
            return Entry(sensor, relay, 0, has_charge or model.rules.relay_drain == 0)
        if activity.role != "source":
            raise InvalidCover(f"the role of {activity.sensor} must be source or relay, not {quote(activity.role)}")
        planned, targets = self._sector(sensor, self._modes_at_range(sensor, activity.range), activity.direction)
        mode = int(np.searchsorted(model.blueprint_mode, planned))
        if mode == model.source_count or model.blueprint_mode[mode] != planned:
            # The model omits a way of sensing if it watches nothing, or its sensor has an empty battery or no route to
            # the base. The sensor then counts as a relay, or as off if there are no radio links.
            return Entry(sensor, relay, 0, has_charge)
        items = model.items_of.row(mode)
        return Entry(sensor, mode, _bits(items[np.isin(items % model.items_per_layer, targets)]), has_charge)

    def _modes_at_range(self, sensor: int, wanted: float | None) -> Array:
        """The ways in which a sensor can sense at the range `wanted`, one for each direction. None is full power.

        They are indices into `model.blueprint`, the table of ways to sense before the useless ones are removed.
        """
        blueprint = self.model.blueprint
        modes = np.arange(*np.searchsorted(blueprint.sensor_of, [sensor, sensor + 1]))
        ranges = np.full(len(modes), np.nan) if blueprint.range is None else blueprint.range[modes]
        if wanted is None or wanted == self.network.ranges[sensor]:
            return modes[np.isnan(ranges)]
        if isinstance(wanted, Real) and (matches := np.isclose(ranges, float(wanted), _SAME_SETTING, 0)).any():
            return modes[matches]
        raise InvalidCover(f"{self.network.sensors[sensor]} has no power level of range {quote(wanted)}")

    def _sector(self, sensor: int, modes: Array, direction: float | None) -> tuple[int, Array]:
        """Match a user's `direction` to one of `modes`, the sensor's sectors at one range.

        Returns a pair: a sector that watches at least the targets seen in `direction`, and the targets seen there.
        """
        blueprint = self.model.blueprint
        name = self.network.sensors[sensor]
        if blueprint.direction is None or np.isnan(blueprint.direction[modes[0]]):
            if direction is not None:
                raise InvalidCover(f"{name} has the direction {quote(direction)}, but it watches all round")
            return int(modes[0]), blueprint.watches.row(modes[0])
        if direction is None and len(modes) == 1:
            return int(modes[0]), blueprint.watches.row(modes[0])
        if not isinstance(direction, Real) or not math.isfinite(direction):
            raise InvalidCover(f"{name} needs a direction in degrees, as in Activity({name!r}, direction=90)")
        targets = self._targets_in_sector(sensor, np.unique(blueprint.watches.take(modes).values), float(direction))
        # The model keeps, for every allowed direction, a sector that watches at least the same targets.
        holding = [mode for mode in modes.tolist() if np.isin(targets, blueprint.watches.row(mode)).all()]
        return min(holding, key=lambda mode: len(blueprint.watches.row(mode))), targets

    def _targets_in_sector(self, sensor: int, in_range: Array, direction: float) -> Array:
        network = self.network
        width = int(self._sectors.widths[sensor])
        start = round(direction % 360 * geometry.DEGREE) % geometry.TURN
        allowed = int(self._sectors.starts[sensor])
        if allowed == settings.TURNING:
            allowed = round(start / width) * width if self.model.rules.directions == "fixed" else start
            allowed = allowed if allowed < geometry.TURN else 0
        error = abs(start - allowed)
        if min(error, geometry.TURN - error) > _SAME_SETTING * geometry.DEGREE:
            nearest = f"{allowed / geometry.DEGREE:.10g}"
            raise InvalidCover(
                f"{network.sensors[sensor]} cannot have the direction {direction:.10g}, unlike {nearest}"
            )
        positions = network.sensor_positions[np.full(len(in_range), sensor)]
        bearings = geometry.bearings(positions, network.target_positions[in_range], network.geographic)
        return in_range[(bearings == geometry.EVERYWHERE) | ((bearings - allowed) % geometry.TURN < width)]

    @cached_property
    def _sectors(self) -> settings.Sectors:
        return settings.sectors(self.network, self.model.rules)


def _bits(indices: Array) -> int:
    flags = np.zeros(int(indices.max(initial=0)) + 1, bool)
    flags[indices] = True
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
