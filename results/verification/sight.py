"""Which targets a source watches, as the bits of a Python integer."""

from collections.abc import Sequence

import numpy as np

from instances import Network, Rules
from instances.geometry import DEGREE, EVERYWHERE, TURN
from instances.ragged import Array


class Sight:
    def __init__(self, network: Network, rules: Rules) -> None:
        self.network, self.rules = network, rules
        self.width = round((rules.angle or 360) * DEGREE)
        self._known: dict[tuple[int, float | None], int] = {}

    def targets(self, sensor: int, direction: float | None) -> Array:
        reached = self.network.reach.row(sensor)
        if self.rules.angle is None or direction is None:
            return reached
        bearings = self._bearings(sensor)
        return reached[(bearings == EVERYWHERE) | ((bearings - self._start(direction)) % TURN < self.width)]

    def mask(self, sensor: int, direction: float | None) -> int:
        if (sensor, direction) not in self._known:
            self._known[sensor, direction] = sum(1 << target for target in self.targets(sensor, direction).tolist())
        return self._known[sensor, direction]

    def directions(self, sensor: int) -> Sequence[float | None]:
        """Enough directions to include all that the sensor can watch at once."""
        if self.rules.angle is None:
            return [None]
        if self.rules.directions == "fixed":
            starts = np.append(self._bearings(sensor), TURN - 1).clip(0) // self.width * self.width
        else:
            starts = self._bearings(sensor).clip(0)
        return (np.unique(starts) / DEGREE).tolist()

    def is_fixed(self, direction: float) -> bool:
        return self._start(direction) % self.width == 0

    def _start(self, direction: float) -> int:
        """In nanodegrees. A fixed direction that was written with a rounding error is taken as it was meant."""
        start = round(direction * DEGREE) % TURN
        if self.rules.directions == "fixed":
            nearest = min(round(start / self.width) * self.width, TURN, key=lambda fixed: abs(fixed - start))
            return nearest % TURN if abs(nearest - start) <= 1000 else start
        return start

    def times(self, masks: Sequence[int], durations: Array) -> Array:
        """How long each target is watched, given each cover's mask."""
        targets = len(self.network.targets)
        size = (targets + 7) // 8
        packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
        flags = np.unpackbits(packed.reshape(len(masks), size), axis=1, count=targets, bitorder="little")
        return np.einsum("c,ct->t", durations, flags)

    def _bearings(self, sensor: int) -> Array:
        first, last = self.network.reach.starts[sensor : sensor + 2]
        return self.network.bearings[first:last]
