"""A network under its rules, as modes and layers. solver/kernels/structures.py defines the words."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances import Network, Rules, limits
from instances.ragged import Array, Ragged
from solver.kernels.partial_cover import fill_bits, mark_watched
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
        self.mode_starts = np.searchsorted(owners, np.arange(self.sensors + 1))

        layers = np.column_stack([np.zeros(self.sources, int), *(part[owners] for part in plan.partitions)])
        modes, targets = self.watches.owners, self.watches.values
        items = (layers[modes] * (64 * self.words) + targets[:, None]).ravel() if plan.partitions else targets
        self.watchers = Ragged.from_pairs(items, np.repeat(modes, layers.shape[1]), self.items)
        self.coverage = Coverage(
            bitsets(self.watches, self.targets),
            self.sensor.astype(np.uint32),
            layers.astype(np.uint32),
            np.array([layer.need for layer in plan.layers]),
            self.targets,
            packed(self.watchers.sizes > 0),
            *self.watchers,
        )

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
        life = (self.batteries / self.rates)[self.sensor]
        watchers = self.watchers
        if self.direction is not None:  # count a sensor once, whichever way it faces
            sensors, owners = self.sensor[watchers.values], watchers.owners
            new = np.append(True, (np.diff(sensors) != 0) | (np.diff(owners) != 0))[: len(owners)]
            watchers = Ragged.from_sizes(np.bincount(owners[new], minlength=self.items), watchers.values[new])
        return self.by_layer(watchers.sums(life))

    def by_layer(self, items: Array) -> Array:
        """View an array over items as [..., layer, target]."""
        return items.reshape(*items.shape[:-1], len(self.layers), 64 * self.words)[..., : self.targets]

    def watched(self, covers: Ragged) -> Array:
        """[cover, item]: whether the cover watches it."""
        bits = np.zeros((covers.length, len(self.coverage.reachable)), np.uint64)
        mark_watched(self.coverage, *covers, bits)
        return unpacked(bits)

    def watch_times(self, covers: Ragged, durations: Array) -> Array:
        """[layer, target]"""
        return self.by_layer(np.einsum("c,ci->i", durations, self.watched(covers)))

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


def unpacked(bits: Array) -> Array:
    return np.unpackbits(bits.view(np.uint8), axis=-1, bitorder="little").view(bool)
