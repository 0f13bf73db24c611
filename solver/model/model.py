"""A network under its rules, as the arrays that the master and the pricers work on.

A *mode* is one way for a sensor to be on: as a source, which watches targets, or as a relay, which only forwards data.
The source modes are numbered first. If there are radio links, sensor s also has the relay mode `source_count + s`.
A *cover* is a set of modes that keeps the rules, and a list of covers is a `Ragged` with one row of modes for each.

A *layer* counts the targets that one group of sensors watches, and its *need* is the count that every cover must reach.
Layer 0 counts all sensors. An *item* is a target in a layer, and has the number `layer * items_per_layer + target`.
A cover *watches* an item if the number of its sources that watch the item is at least the item's *redundancy*.

A *drain* is the battery that is used in one unit of time. A comment such as [mode] says what an array is indexed by.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances import limits
from instances.ragged import Array, Ragged
from instances.settings import usable_batteries
from solver.kernels import sparse
from solver.kernels.structures import NO_HOP_LIMIT, Coverage, Graph
from solver.model.bitsets import bitsets, packed
from solver.model.blueprint import Blueprint, take_optional


class _WatchingPairs(NamedTuple):
    """Every pair of an item and a sensor that can watch it, listed once."""

    items: Array  # [pair]
    sensors: Array  # [pair]
    power: Array | None  # [pair]: the least power at which the sensor watches the item; None without power levels


class Model:
    """One problem as arrays. `building.model_of` makes a model, and nothing changes it."""

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        self.network = blueprint.network
        self.rules = blueprint.rules
        self.sensor_count = len(self.network.sensors)
        self.target_count = len(self.network.targets)
        self.word_count = (self.target_count + 63) // 64  # the number of 64-bit words in a bitset of targets
        self.batteries = usable_batteries(self.network, self.rules)  # [sensor]; may omit charge too small for a slot
        self.links = blueprint.links  # [sensor, then the base station]: its radio neighbours; None without routing
        self.can_relay = blueprint.can_relay  # [sensor]: whether it can be on a route to the base; None without routing
        self.least_hops = blueprint.least_hops  # [sensor]: the fewest links that its route can have; None likewise
        self.max_hops = blueprint.max_hops  # the most links that a route may have; None if no limit binds
        for build_part in (self._init_modes, self._init_drains, self._init_items):
            blueprint.poll()
            build_part(blueprint)
        blueprint.poll()
        self._init_redundancies()

    def _init_modes(self, blueprint: Blueprint) -> None:
        """Number the modes. Drop the source modes that watch nothing or whose sensor is unusable."""
        kept = np.flatnonzero(blueprint.usable[blueprint.sensor_of] & (blueprint.watches.sizes > 0))
        self.blueprint_mode = kept  # [source mode]: the number that the mode has in the blueprint
        self.source_count = len(kept)
        self.watches = blueprint.watches  # [source mode]: the targets that the mode watches
        if self.source_count < len(blueprint.sensor_of):
            self.watches = blueprint.watches.take(kept)
        self.direction = take_optional(blueprint.direction, kept)  # [source mode]: where its sector starts, in degrees
        self.power = take_optional(blueprint.power, kept)  # [source mode]: its drain, as a share of full power
        self.sensor_of = blueprint.sensor_of[kept]  # [mode]: the sensor that the mode belongs to
        # The source modes of sensor s are range(mode_starts[s], mode_starts[s + 1]).
        self.mode_starts = np.searchsorted(self.sensor_of, np.arange(self.sensor_count + 1))
        if blueprint.relay_power is not None:
            self.sensor_of = np.concatenate([self.sensor_of, np.arange(self.sensor_count)])

    def _init_drains(self, blueprint: Blueprint) -> None:
        """Split each mode's drain into its sensor's idle drain, which goes on even when off, and the extra drain."""
        self.rates = blueprint.rates  # [sensor]: the sensor's total drain as a source at full power
        self.idle_drain = self.rules.idle_drain * self.rates  # [sensor]
        self.full_extra_drain = self.rates - self.idle_drain  # [sensor]: the extra drain of a source at full power
        sensors = self.sensor_of[: self.source_count]
        if self.power is None:
            extra_drain = self.full_extra_drain[sensors]
        else:
            extra_drain = self.power * self.rates[sensors] - self.idle_drain[sensors]
        if blueprint.relay_power is not None:
            extra_drain = np.concatenate([extra_drain, blueprint.relay_power * self.rates - self.idle_drain])
        self.extra_drain = extra_drain  # [mode]: what the mode drains on top of its sensor's idle drain
        self.total_drain = extra_drain + self.idle_drain[self.sensor_of]  # [mode]

    def _init_items(self, blueprint: Blueprint) -> None:
        """List the items that each mode watches.

        A mode watches each of its targets once in every layer that its sensor counts towards.
        """
        self.layers = blueprint.layers
        self.needs = np.array([layer.need for layer in self.layers])  # [layer]
        self.items_per_layer = 64 * self.word_count  # padded, so that each layer starts at a new word of a bitset
        self.item_count = len(self.layers) * self.items_per_layer
        sensors = self.sensor_of[: self.source_count]
        further_layers = [layer_of[sensors] for layer_of in blueprint.further_layers]
        # Row m of `layers_of` lists the layers in which source mode m counts.
        self.layers_of = np.column_stack([np.zeros(self.source_count, int), *further_layers])
        items = self.watches.values
        if further_layers:
            items = (self.layers_of[self.watches.owners] * self.items_per_layer + items[:, None]).ravel()
        relay_count = len(self.sensor_of) - self.source_count
        sizes = np.append(self.watches.sizes * self.layers_of.shape[1], np.zeros(relay_count, int))
        self.items_of = Ragged.from_sizes(sizes, items)  # [mode]: the items that the mode watches; none for a relay
        self.watchers = self.items_of.transposed(self.item_count)  # [item]: the modes that watch the item

    def _init_redundancies(self) -> None:
        """Record how many sensors must watch each item at once, and which targets count in each layer."""
        self.redundancy = np.ones(self.item_count, np.uint8)  # [item]: how many sensors must watch it at once
        self.max_redundancy = 1
        self.outside_layer = np.zeros(self.item_count, bool)  # [item]: true if its target does not count in its layer
        self.layer_sizes = np.full(len(self.layers), self.target_count)  # [layer]: how many targets count in it
        for index, layer in enumerate(self.layers):
            if layer.redundancies is not None:
                self.by_layer(self.redundancy)[index] = layer.redundancies
                self.max_redundancy = int(self.redundancy.max())
            if layer.members is not None:
                self.by_layer(self.outside_layer)[index] = ~layer.members
                self.layer_sizes[index] = np.count_nonzero(layer.members)
        self.needs_all = self.needs == self.layer_sizes  # [layer]: whether a cover must watch all of its targets
        if any(layer.redundancies is not None or layer.members is not None for layer in self.layers):
            self._drop_unwatchable_items()

    def _drop_unwatchable_items(self) -> None:
        """Empty the list of watchers of each item that can never count.

        Either its layer does not include the target, or fewer sensors reach it than must watch it at once.
        """
        sensor_counts = np.bincount(self._list_watching_pairs().items, minlength=self.item_count)
        watchable = (sensor_counts >= self.redundancy) & ~self.outside_layer
        self.items_of = self.items_of.where(watchable[self.items_of.values])
        self.watchers = self.items_of.transposed(self.item_count)

    @property
    def is_family_layer(self) -> Array:
        """[layer]: whether it counts the sensors of one family only."""
        return np.array([layer.family is not None for layer in self.layers])

    @cached_property
    def has_mode_choices(self) -> bool:
        """Whether some sensor can watch targets in several ways, by a choice of power level or direction."""
        return bool(self.source_count > np.count_nonzero(np.diff(self.mode_starts)))

    @property
    def has_free_relays(self) -> bool:
        """Whether relaying uses no more battery than being off. This is also true if the problem has no relays."""
        return not self.extra_drain[self.source_count :].any()

    @property
    def has_cheap_modes(self) -> bool:
        """Whether some sensor can be on for less than its full drain, as a relay or at a lower power level."""
        return bool((self.extra_drain < self.full_extra_drain[self.sensor_of]).any())

    @property
    def longest_cover(self) -> int:
        """An upper limit on the number of sensors that are on in a cover from which none can be removed."""
        if self.links is not None:
            return self.sensor_count
        return min(self.sensor_count, len(self.layers) * self.target_count * self.max_redundancy)

    @property
    def first_modes(self) -> Array:
        """[sensor]: the index of its first source mode, or -1 if it has none."""
        return np.where(np.diff(self.mode_starts) > 0, self.mode_starts[:-1], -1)

    @property
    def fits_bitsets(self) -> bool:
        """Whether the bitsets of `coverage` and of `graph` each fit in `limits.BITSET_BYTES`."""
        coverage_words = self.source_count * self.word_count
        graph_words = 0 if self.links is None else self.sensor_count**2 // 64
        return 8 * max(coverage_words, graph_words) <= limits.BITSET_BYTES

    @cached_property
    def coverage(self) -> Coverage:
        """Who watches what, and what a cover must watch, as bitsets for the kernels. Raises InputError if too large."""
        target_bits = bitsets(self.watches, self.target_count)
        sensors = self.sensor_of.astype(np.uint32)
        layers = self.layers_of.astype(np.uint32)
        watchable = packed(self.watchers.sizes > 0)
        # The kernels call a target watched once it has `max_redundancy` watchers. A target that requires fewer starts
        # with the difference already counted. Bitset n holds the items whose count starts above n.
        head_starts = [packed(self.redundancy < self.max_redundancy - n) for n in range(self.max_redundancy - 1)]
        # A layer may ignore some targets. The kernels treat those as watched from the start, so the layer's need is
        # raised by their number.
        empty_cover = np.array([*head_starts, packed(self.outside_layer)])
        needs = self.needs + self.target_count - self.layer_sizes
        return Coverage(target_bits, sensors, layers, needs, self.target_count, watchable, empty_cover, *self.watchers)

    @cached_property
    def graph(self) -> Graph | None:
        """The radio links as bitsets, for the kernels. It is None if covers need no routes to the base station."""
        if self.links is None or self.can_relay is None or self.least_hops is None:
            return None
        usable = np.flatnonzero(self.can_relay)
        return Graph(
            neighbours=bitsets(self.links, self.sensor_count + 1),
            can_relay=packed(np.append(self.can_relay, False)),
            max_hops=self.max_hops or NO_HOP_LIMIT,
            least_hops=np.append(self.least_hops, 0),
            farthest_first=usable[np.argsort(-self.least_hops[usable], kind="stable")],
        )

    @cached_property
    def supply(self) -> Array:
        """[layer, target]: the total time for which the layer's sensors could watch the target."""
        return self.supply_of(self.batteries / self.rates)

    def supply_of(self, life: Array) -> Array:
        """Return the total time for which each target could be watched, if sensor s lasts `life[s]` at full power.

        The entry [layer, target] is (sum of life[s] / power[s]) / redundancy. The sum is over the layer's sensors s
        that can watch the target, and power[s] is the least share of full power at which s does so.
        """
        pairs = self._watching_pairs
        times = life[pairs.sensors] if pairs.power is None else life[pairs.sensors] / pairs.power
        return self.by_layer(np.bincount(pairs.items, times, self.item_count) / self.redundancy)

    @cached_property
    def _watching_pairs(self) -> _WatchingPairs:
        return self._list_watching_pairs()

    def _list_watching_pairs(self) -> _WatchingPairs:
        items = self.watchers.owners
        sensors = self.sensor_of[self.watchers.values]
        power = take_optional(self.power, self.watchers.values)
        if not self.has_mode_choices or not len(items):
            return _WatchingPairs(items, sensors, power)
        # A sensor may watch the same target at several power levels or in several directions. Those entries are
        # adjacent, and are merged into one pair.
        starts_pair = np.append(True, (np.diff(sensors) != 0) | (np.diff(items) != 0))
        if power is not None:
            power = np.minimum.reduceat(power, np.flatnonzero(starts_pair))
        return _WatchingPairs(items[starts_pair], sensors[starts_pair], power)

    def by_layer(self, items: Array) -> Array:
        """View a flat array [..., item] as [..., layer, target]. Writing to the view changes `items`."""
        return items.reshape(*items.shape[:-1], len(self.layers), self.items_per_layer)[..., : self.target_count]

    def over_items(self, values: Array) -> Array:
        """Flatten an array [layer, target] into a new array [item], padding each row with zeros."""
        items = np.zeros(self.item_count)
        self.by_layer(items)[:] = values
        return items

    def watched(self, covers: Ragged) -> Array:
        """[cover, item]: whether the cover watches the item."""
        counts = self.watcher_counts(covers)
        return counts.view(bool) if self.max_redundancy == 1 else counts == self.redundancy

    def watcher_counts(self, covers: Ragged) -> Array:
        """[cover, item]: how many of the cover's sources watch the item, capped at the item's redundancy."""
        counts = np.zeros((covers.length, self.item_count), np.uint8)
        sparse.count_watchers(self.items_of, self.redundancy, covers, counts)
        return counts

    def tally(self, covers: Ragged, durations: Array) -> tuple[Array, Array]:
        """Return two arrays: the total watch times [item], and the numbers of watched targets [layer, cover]."""
        watch_times = np.zeros(self.item_count)
        watched_counts = np.zeros((len(self.layers), covers.length), np.int64)
        scratch = np.zeros(self.item_count, np.int64)
        sparse.tally(self.items_of, self.redundancy, covers, durations, scratch, watch_times, watched_counts)
        return watch_times, watched_counts

    def watch_times(self, covers: Ragged, durations: Array) -> Array:
        """[layer, target]: the total time for which the covers watch the target in the layer."""
        if not durations.all():
            used = durations.nonzero()[0]
            covers = covers.take(used)
            durations = durations[used]
        watch_times, _ = self.tally(covers, durations)
        return self.by_layer(watch_times)

    def drained(self, covers: Ragged, durations: Array) -> Array:
        """Return how much of each sensor's battery the covers use in their durations, idle drain included."""
        used = self.idle_drain * durations.sum()
        sparse.add_drains(*covers, durations, self.sensor_of, self.extra_drain, used)
        return used

    def fit(self, covers: Ragged, durations: Array) -> Array:
        """Return the durations, shortened so that the covers overdraw no battery. `durations` is not changed.

        Each cover's duration is multiplied by the least ratio battery / energy used among its overdrawn sensors. If
        sensors drain while off, every cover uses every battery, so all durations are multiplied by the same ratio.
        """
        if not covers.length:
            return durations
        used = self.drained(covers, durations)
        ratios = np.divide(self.batteries, used, out=np.ones(self.sensor_count), where=used > self.batteries)
        if self.rules.idle_drain:
            return durations * ratios.min()
        fitted = durations.astype(float)
        sparse.shorten(*covers, fitted, self.sensor_of, ratios)
        return fitted
