"""A network under its rules, as modes and layers. solver/kernels/structures.py defines the words."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances import Network, Rules, limits
from instances.ragged import Array, Ragged
from instances.settings import usable_batteries
from solver.kernels.partial_cover import fill_bits
from solver.kernels.sparse import count_watchers, drain, shorten, tally
from solver.kernels.structures import Coverage, Graph


class Layer(NamedTuple):
    family: str | None
    need: int
    members: Array | None = None  # [target]: whether it counts in this layer, if not all do
    depths: Array | None = None  # [target]: how many sensors must watch it, if one will not do


@dataclass
class Blueprint:
    """What the rules shape. It starts as one source mode for each sensor, and full coverage."""

    network: Network
    rules: Rules
    sensor: Array  # [source mode], ascending
    watches: Ragged  # [source mode]: its targets
    rates: Array  # [sensor]: its drain as a source
    usable: Array  # [sensor]: whether it can be a source
    layers: list[Layer]
    partitions: list[Array] = field(default_factory=list)  # each gives every sensor one more layer
    direction: Array | None = None  # [source mode]; NaN for all round
    power: Array | None = None  # [source mode]: its drain, as a share of the rate
    range: Array | None = None  # [source mode]; NaN for full power
    links: Ragged | None = None  # [sensor, then the base]
    can_relay: Array | None = None  # [sensor]
    relay_power: Array | None = None  # [sensor]

    def branch(self, parents: Array, watches: Ragged) -> None:
        """Replace the source modes. Each new one is like its parent, but for what it watches."""
        self.sensor, self.watches = self.sensor[parents], watches
        self.direction, self.power, self.range = (_at(own, parents) for own in (self.direction, self.power, self.range))


class Model:
    def __init__(self, plan: Blueprint) -> None:
        self.network, self.rules = network, rules = plan.network, plan.rules
        self.sensor_count, self.target_count = len(network.sensors), len(network.targets)
        self.blueprint, self.batteries = plan, usable_batteries(network, rules)
        self.blueprint_mode = kept = np.flatnonzero(
            plan.usable[plan.sensor] & (plan.watches.sizes > 0)
        )  # of the plan's modes
        self.source_count = len(kept)
        self.watches = plan.watches if self.source_count == len(plan.sensor) else plan.watches.take(kept)
        self.direction = _at(plan.direction, kept)
        self.power = _at(plan.power, kept)
        self.layers, self.links, self.can_relay, self.rates = (plan.layers, plan.links, plan.can_relay, plan.rates)
        self.word_count = (self.target_count + 63) // 64

        # Every sensor drains at its idle rate all the time, and a mode adds its `extra` to that.
        owners = plan.sensor[kept]
        self.idle_drain = rules.idle_drain * plan.rates
        self.extra_drain = (plan.rates - self.idle_drain)[owners]
        if self.power is not None:
            self.extra_drain = self.power * plan.rates[owners] - self.idle_drain[owners]
        self.sensor_of = owners
        if plan.relay_power is not None:
            self.sensor_of = np.concatenate([owners, np.arange(self.sensor_count)])
            self.extra_drain = np.concatenate([self.extra_drain, plan.relay_power * plan.rates - self.idle_drain])
        self.total_drain, self.full_extra_drain = (
            self.extra_drain + self.idle_drain[self.sensor_of],
            plan.rates - self.idle_drain,
        )
        self.needs = np.array([layer.need for layer in plan.layers])
        self.mode_starts = np.searchsorted(owners, np.arange(self.sensor_count + 1))

        self.layers_of = layers = np.column_stack(
            [np.zeros(self.source_count, int), *(p[owners] for p in plan.partitions)]
        )
        items = self.watches.values
        if plan.partitions:
            items = (layers[self.watches.owners] * (64 * self.word_count) + items[:, None]).ravel()
        sizes = np.append(self.watches.sizes * layers.shape[1], np.zeros(len(self.sensor_of) - self.source_count, int))
        self.items_of = Ragged.from_sizes(sizes, items)  # [mode]
        self.watchers = self.items_of.transposed(self.item_count)

        self.redundancy, self.outside_layer = (
            np.ones(self.item_count, np.uint8),
            np.zeros(self.item_count, bool),
        )  # [item]
        self.layer_sizes, self.max_redundancy = (
            np.full(len(self.layers), self.target_count),
            1,
        )  # [layer]: the targets that count in it
        if any(layer.depths is not None or layer.members is not None for layer in self.layers):
            self._restrict_items()
        self.needs_all = self.needs == self.layer_sizes  # [layer]

    def _restrict_items(self) -> None:
        """An item that is outside its layer, or has too few sensors, is left without watchers."""
        for index, layer in enumerate(self.layers):
            self.by_layer(self.redundancy)[index] = 1 if layer.depths is None else layer.depths
            self.by_layer(self.outside_layer)[index] = False if layer.members is None else ~layer.members
        self.layer_sizes, self.max_redundancy = (
            self.target_count - self.by_layer(self.outside_layer).sum(axis=1),
            int(self.redundancy.max()),
        )
        possible = (np.bincount(self._pairs[0], minlength=self.item_count) >= self.redundancy) & ~self.outside_layer
        self.items_of = self.items_of.where(possible[self.items_of.values])
        self.watchers = self.items_of.transposed(self.item_count)
        del self._pairs

    @property
    def is_family_layer(self) -> Array:
        """[layer]: whether it is a family's."""
        return np.array([layer.family is not None for layer in self.layers])

    @cached_property
    def has_mode_choices(self) -> bool:
        """Whether some sensor has several source modes."""
        return bool(self.source_count > np.count_nonzero(np.diff(self.mode_starts)))

    @property
    def fits_bitsets(self) -> bool:
        nodes = 0 if self.links is None else self.sensor_count
        return 8 * max(self.source_count * self.word_count, nodes * nodes // 64) <= limits.BITSET_BYTES

    @property
    def has_free_relays(self) -> bool:
        return not self.extra_drain[self.source_count :].any()

    @property
    def has_cheap_modes(self) -> bool:
        """Whether some mode drains less than a source at full power."""
        return bool((self.extra_drain < self.full_extra_drain[self.sensor_of]).any())

    @cached_property
    def coverage(self) -> Coverage:
        sensors, layers = self.sensor_of.astype(np.uint32), self.layers_of.astype(np.uint32)
        bits, reachable = bitsets(self.watches, self.target_count), packed(self.watchers.sizes > 0)
        given = np.array(
            [
                *(packed(self.redundancy < self.max_redundancy - n) for n in range(self.max_redundancy - 1)),
                packed(self.outside_layer),
            ]
        )
        needs = self.needs + self.target_count - self.layer_sizes
        return Coverage(bits, sensors, layers, needs, self.target_count, reachable, given, *self.watchers)

    @property
    def item_count(self) -> int:
        return len(self.layers) * 64 * self.word_count

    @property
    def longest_cover(self) -> int:
        sources = len(self.layers) * self.target_count * self.max_redundancy
        return self.sensor_count if self.links is not None else min(self.sensor_count, sources)

    @property
    def first_modes(self) -> Array:
        """[sensor]: its first source mode, or -1."""
        return np.where(np.diff(self.mode_starts) > 0, self.mode_starts[:-1], -1)

    @cached_property
    def graph(self) -> Graph | None:
        if self.links is None or self.can_relay is None:
            return None
        return Graph(bitsets(self.links, self.sensor_count + 1), packed(np.append(self.can_relay, False)))

    @cached_property
    def supply(self) -> Array:
        """[layer, target]: the time for which its sensors could watch it, one after another."""
        return self.supply_of(self.batteries / self.rates)

    def supply_of(self, life: Array) -> Array:
        items, sensors, power = self._pairs
        lives = life[sensors] if power is None else life[sensors] / power
        return self.by_layer(np.bincount(items, lives, self.item_count) / self.redundancy)

    @cached_property
    def _pairs(self) -> tuple[Array, Array, Array | None]:
        """Each item with each sensor that can watch it, once, and the least power with which it can."""
        items, sensors = self.watchers.owners, self.sensor_of[self.watchers.values]
        power = _at(self.power, self.watchers.values)
        if not self.has_mode_choices or not len(items):
            return items, sensors, power
        new = np.append(True, (np.diff(sensors) != 0) | (np.diff(items) != 0))
        return items[new], sensors[new], None if power is None else np.minimum.reduceat(power, np.flatnonzero(new))

    def over_items(self, values: Array) -> Array:
        """The reverse of `by_layer`."""
        items = np.zeros(self.item_count)
        self.by_layer(items)[:] = values
        return items

    def by_layer(self, items: Array) -> Array:
        """View an array over items as [..., layer, target]."""
        return items.reshape(*items.shape[:-1], len(self.layers), 64 * self.word_count)[..., : self.target_count]

    def watched(self, covers: Ragged) -> Array:
        """[cover, item]: whether the cover watches it."""
        return self.counts(covers).view(bool) if self.max_redundancy == 1 else self.counts(covers) == self.redundancy

    def counts(self, covers: Ragged) -> Array:
        """[cover, item]: how many of its sensors watch it, up to its depth."""
        counts = np.zeros((covers.length, self.item_count), np.uint8)
        count_watchers(self.items_of, self.redundancy, covers, counts)
        return counts

    def tally(self, covers: Ragged, durations: Array) -> tuple[Array, Array]:
        """Each item's watch time, and [layer, cover]: how many targets it watches."""
        times, counts = np.zeros(self.item_count), np.zeros((len(self.layers), covers.length), np.int64)
        tally(self.items_of, self.redundancy, covers, durations, np.zeros(self.item_count, np.int64), times, counts)
        return times, counts

    def watch_times(self, covers: Ragged, durations: Array) -> Array:
        """[layer, target]"""
        return self.by_layer(self.tally(covers, durations)[0])

    def drained(self, covers: Ragged, durations: Array) -> Array:
        """[sensor]"""
        used = self.idle_drain * durations.sum()
        drain(*covers, durations, self.sensor_of, self.extra_drain, used)
        return used

    def fit(self, covers: Ragged, durations: Array) -> Array:
        """Shorten the covers that overdraw a battery."""
        if not covers.length:
            return durations
        used = self.drained(covers, durations)
        share = np.divide(self.batteries, used, out=np.ones(self.sensor_count), where=used > self.batteries)
        if self.rules.idle_drain:
            return durations * share.min()
        shorten(*covers, fitted := durations.astype(float), self.sensor_of, share)
        return fitted


def _at(values: Array | None, places: Array) -> Array | None:
    return None if values is None else values[places]


def bitsets(rows: Ragged, width: int) -> Array:
    words = (width + 63) // 64
    limits.at_most("bytes of bitsets for a network this large", 8 * rows.length * words, limits.BITSET_BYTES)
    bits = np.zeros((rows.length, words), np.uint64)
    fill_bits(*rows, bits)
    return bits


def packed(flags: Array) -> Array:
    words = np.zeros((len(flags) + 63) // 64, np.uint64)
    words.view(np.uint8)[: (len(flags) + 7) // 8] = np.packbits(flags, bitorder="little")
    return words
