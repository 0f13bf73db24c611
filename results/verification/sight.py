"""Which targets sources watch, for many sources at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances import Network, Rules, limits, settings
from instances.geometry import DEGREE, EVERYWHERE, TURN, in_range
from instances.ragged import EMPTY, Array, Ragged, blocks, runs
from results.verification.drains import affordable

_WRITING_ERROR = 1000  # nanodegrees; a direction written with six decimals is off by less
_PAIRS_AT_ONCE = 2**19  # a few hundredths of a second, after which a signal or a deadline is noticed


class Sources(NamedTuple):
    sensors: Array
    directions: Array  # in degrees, and NaN for none
    ranges: Array  # NaN at full power
    drains: Array  # before the family's factor

    def take(self, rows: Array | slice) -> "Sources":
        return Sources(*(values[rows] for values in self))


class Sight:
    def __init__(self, network: Network, rules: Rules) -> None:
        self.network, self.rules = network, rules
        self.widths, self.headings = settings.sectors(network, rules)
        self.directed = (self.widths > 0) & (self.widths < TURN)  # [sensor]: whether its direction matters

    def targets(self, sources: Sources) -> Ragged:
        """What each of them watches."""
        return Ragged.join([EMPTY, *self.in_blocks(sources)])

    def in_blocks(self, sources: Sources) -> Iterator[Ragged]:
        return (Ragged(pairs.starts, self.network.reach.values[pairs.values]) for pairs in self.pairs(sources))

    def pairs(self, sources: Sources) -> Iterator[Ragged]:
        """In blocks, the entries of the network's `reach` that each source watches."""
        network, reach = self.network, self.network.reach
        sizes = reach.sizes[sources.sensors]
        for rows in blocks(sizes, _PAIRS_AT_ONCE):
            sensors, directions, ranges, _ = sources.take(rows)
            pairs = Ragged.from_sizes(sizes[rows], runs(reach.starts[sensors], sizes[rows]))
            if (aimed := self.directed[sensors] & ~np.isnan(directions)).any():
                bearings, owners = network.bearings[pairs.values], pairs.owners
                ahead = (bearings - self._starts(sensors, directions)[owners]) % TURN < self.widths[sensors][owners]
                pairs = pairs.where(ahead | (bearings == EVERYWHERE) | ~aimed[owners])
            if not (full := np.isnan(ranges)).all():
                owners = pairs.owners
                here = network.sensor_positions.take(sensors[owners], axis=0)
                there = network.target_positions.take(reach.values[pairs.values], axis=0)
                pairs = pairs.where(full[owners] | in_range(here, there, ranges[owners], network.geographic))
            yield pairs

    def powers(self, usable: Array) -> Sources:
        """By sensor, each power that a usable one can afford. Only a sensor with a heading has a direction."""
        levels, count = settings.levels(self.network, self.rules), len(usable)
        sensors = np.append(np.arange(count), levels.sensors)
        directions = np.where(self.headings == settings.TURNING, np.nan, self.headings / DEGREE)[sensors]
        ranges, drains = np.append(np.full(count, np.nan), levels.ranges), np.append(np.ones(count), levels.drains)
        kept = np.flatnonzero(usable[sensors] & affordable(self.network, self.rules, sensors, drains))
        return Sources(sensors, directions, ranges, drains).take(kept[np.argsort(sensors[kept], kind="stable")])

    def modes(self, usable: Array) -> Sources:
        """The `powers`, in enough directions to include all that each can watch at once."""
        powers = self.powers(usable)
        turning = self.directed[powers.sensors] & np.isnan(powers.directions)
        if not turning.any():
            return powers
        limits.at_most("power levels of sensors that turn", len(turning), 2**63 // TURN)
        pairs = Ragged.join([EMPTY, *self.pairs(powers.take(turning))])
        owners, starts = np.flatnonzero(turning).repeat(pairs.sizes), self.network.bearings[pairs.values].clip(0)
        if self.rules.directions == "fixed":  # the last sector may reach past east, into the first
            owners = np.append(owners, np.flatnonzero(turning))
            widths = self.widths[powers.sensors[owners]]
            starts = np.append(starts, np.full(turning.sum(), TURN - 1)) // widths * widths
        keys = np.sort(np.append(owners * TURN + starts, np.flatnonzero(~turning) * TURN))
        owners, starts = np.divmod(keys[np.diff(keys, prepend=-1) > 0], TURN)
        modes = powers.take(owners)
        return modes._replace(directions=np.where(turning[owners], starts / DEGREE, modes.directions))

    def may_face(self, sensors: Array, directions: Array) -> Array:
        starts, headings = self._starts(sensors, directions), self.headings[sensors]
        turned = (self.rules.directions != "fixed") | (starts % self.widths[sensors].clip(1) == 0)
        return np.where(headings == settings.TURNING, turned, starts == headings) | np.isnan(directions)

    def _starts(self, sensors: Array, directions: Array) -> Array:
        """In nanodegrees. A fixed direction that was written with a rounding error is taken as it was meant."""
        meant = starts = np.rint(np.nan_to_num(directions) * DEGREE).astype(np.int64) % TURN
        if self.rules.directions == "fixed":
            widths = self.widths[sensors].clip(1)
            meant = np.rint(starts / widths).astype(np.int64) * widths
            meant[TURN - starts < abs(meant - starts)] = TURN
        meant = np.where(self.headings[sensors] == settings.TURNING, meant, self.headings[sensors])
        return np.where((meant - starts + _WRITING_ERROR) % TURN <= 2 * _WRITING_ERROR, meant % TURN, starts)
