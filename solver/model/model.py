"""A network under its rules, as modes and layers. solver/kernels/structures.py defines the words."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances import Network, Rules, limits
from instances.ragged import Array, Ragged
from solver.kernels.partial_cover import fill_bits
from solver.kernels.sparse import mark_watched, tally
from solver.kernels.structures import Coverage, Graph


class Layer(NamedTuple):
    family: str | None
    need: int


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
    direction: Array | None = None  # [source mode]
    links: Ragged | None = None  # [sensor, then the base]
    can_relay: Array | None = None  # [sensor]


class Model:
    def __init__(self, plan: Blueprint) -> None:
        self.network, self.rules = network, rules = plan.network, plan.rules
        self.sensors, self.targets = len(network.sensors), len(network.targets)
        self.batteries = network.batteries
        kept = np.flatnonzero(plan.usable[plan.sensor] & (plan.watches.sizes > 0))
        self.sources = len(kept)
        self.watches = plan.watches if self.sources == len(plan.sensor) else plan.watches.take(kept)
        self.direction = None if plan.direction is None else plan.direction[kept]
        self.layers, self.links, self.can_relay, self.rates = (plan.layers, plan.links, plan.can_relay, plan.rates)
        self.words = (self.targets + 63) // 64

        # Every sensor drains at its idle rate all the time, and a mode adds its `extra` to that.
        owners = plan.sensor[kept]
        self.idle = rules.idle_drain * plan.rates
        self.extra = (plan.rates - self.idle)[owners]
        self.sensor = owners
        if plan.links is not None:
            self.sensor = np.concatenate([owners, np.arange(self.sensors)])
            self.extra = np.concatenate([self.extra, rules.relay_drain * plan.rates - self.idle])
        self.drains, self.full_drains = self.extra + self.idle[self.sensor], plan.rates - self.idle
        self.needs = np.array([layer.need for layer in plan.layers])
        self.mode_starts = np.searchsorted(owners, np.arange(self.sensors + 1))

        self.layers_of = layers = np.column_stack([np.zeros(self.sources, int), *(p[owners] for p in plan.partitions)])
        items = self.watches.values
        if plan.partitions:
            items = (layers[self.watches.owners] * (64 * self.words) + items[:, None]).ravel()
        sizes = np.append(self.watches.sizes * layers.shape[1], np.zeros(len(self.sensor) - self.sources, int))
        self.items_of = Ragged.from_sizes(sizes, items)  # [mode]
        self.watchers = self.items_of.transposed(self.items)

    @property
    def fits_bitsets(self) -> bool:
        nodes = 0 if self.links is None else self.sensors
        return 8 * max(self.sources * self.words, nodes * nodes // 64) <= limits.BITSET_BYTES

    @property
    def has_free_relays(self) -> bool:
        return not self.extra[self.sources :].any()

    @property
    def has_cheap_modes(self) -> bool:
        """Whether some mode drains less than a source at full power."""
        return bool((self.extra < self.full_drains[self.sensor]).any())

    @cached_property
    def coverage(self) -> Coverage:
        sensors, layers = self.sensor.astype(np.uint32), self.layers_of.astype(np.uint32)
        bits, reachable = bitsets(self.watches, self.targets), packed(self.watchers.sizes > 0)
        return Coverage(bits, sensors, layers, self.needs, self.targets, reachable, *self.watchers)

    @property
    def items(self) -> int:
        return len(self.layers) * 64 * self.words

    @property
    def longest_cover(self) -> int:
        return self.sensors if self.links is not None else min(self.sensors, len(self.layers) * self.targets)

    @property
    def first_modes(self) -> Array:
        """[sensor]: its first source mode, or -1."""
        return np.where(np.diff(self.mode_starts) > 0, self.mode_starts[:-1], -1)

    @cached_property
    def graph(self) -> Graph | None:
        if self.links is None or self.can_relay is None:
            return None
        return Graph(bitsets(self.links, self.sensors + 1), packed(np.append(self.can_relay, False)))

    @cached_property
    def supply(self) -> Array:
        """[layer, target]: the time for which its sensors could watch it, one after another."""
        return self.supply_of(self.batteries / self.rates)

    def supply_of(self, life: Array) -> Array:
        items, sensors = self._pairs
        return self.by_layer(np.bincount(items, life[sensors], self.items))

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        """Each item with each sensor that can watch it, once, whichever way that faces."""
        items, sensors = self.watchers.owners, self.sensor[self.watchers.values]
        if self.sources == np.count_nonzero(np.diff(self.mode_starts)):
            return items, sensors
        new = np.append(True, (np.diff(sensors) != 0) | (np.diff(items) != 0))[: len(items)]
        return items[new], sensors[new]

    def over_items(self, values: Array) -> Array:
        """The reverse of `by_layer`."""
        items = np.zeros(self.items)
        self.by_layer(items)[:] = values
        return items

    def by_layer(self, items: Array) -> Array:
        """View an array over items as [..., layer, target]."""
        return items.reshape(*items.shape[:-1], len(self.layers), 64 * self.words)[..., : self.targets]

    def watched(self, covers: Ragged) -> Array:
        """[cover, item]: whether the cover watches it."""
        watched = np.zeros((covers.length, self.items), bool)
        mark_watched(self.items_of, covers, watched)
        return watched

    def tally(self, covers: Ragged, durations: Array) -> tuple[Array, Array]:
        """Each item's watch time, and [layer, cover]: how many targets it watches."""
        times, counts = np.zeros(self.items), np.zeros((len(self.layers), covers.length), np.int64)
        tally(self.items_of, covers, durations, np.full(self.items, -1, np.int32), times, counts)
        return times, counts

    def watch_times(self, covers: Ragged, durations: Array) -> Array:
        """[layer, target]"""
        return self.by_layer(self.tally(covers, durations)[0])

    def fit(self, covers: Ragged, durations: Array) -> Array:
        """Shorten the covers that overdraw a battery."""
        if not covers.length:
            return durations
        sensors = self.sensor[covers.values]
        drained = np.bincount(sensors, self.extra[covers.values] * np.repeat(durations, covers.sizes), self.sensors)
        used = drained + self.idle * durations.sum()
        share = np.divide(self.batteries, used, out=np.ones(self.sensors), where=used > self.batteries)
        if self.rules.idle_drain:
            return durations * share.min()
        return durations * np.minimum.reduceat(share[sensors], covers.starts[:-1])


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
