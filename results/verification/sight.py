"""Which targets sources watch, for many sources at once."""

from collections.abc import Iterator

import numpy as np

from instances import Network, Rules
from instances.geometry import DEGREE, EVERYWHERE, TURN
from instances.ragged import EMPTY, Array, Ragged, blocks, runs

_WRITING_ERROR = 1000  # nanodegrees; a direction written with six decimals is off by less
_PAIRS_AT_ONCE = 2**19  # a few hundredths of a second, after which a signal or a deadline is noticed


class Sight:
    """Directions are in degrees, and NaN for none."""

    def __init__(self, network: Network, rules: Rules) -> None:
        self.network, self.rules = network, rules
        self.width = round((rules.angle or 360) * DEGREE)

    def targets(self, sensors: Array, directions: Array) -> Ragged:
        """What each of `sensors` watches in its direction."""
        return Ragged.join([EMPTY, *self.in_blocks(sensors, directions)])

    def in_blocks(self, sensors: Array, directions: Array) -> Iterator[Ragged]:
        reach = self.network.reach
        sizes = reach.sizes[sensors]
        for rows in blocks(sizes, _PAIRS_AT_ONCE):
            pairs = runs(reach.starts[sensors[rows]], sizes[rows])
            reached = Ragged.from_sizes(sizes[rows], reach.values[pairs])
            if self.rules.angle is None:
                yield reached
                continue
            bearings, owners = self.network.bearings[pairs], reached.owners
            ahead = (bearings - self._starts(directions[rows])[owners]) % TURN < self.width
            yield reached.where(ahead | (bearings == EVERYWHERE) | np.isnan(directions[rows])[owners])

    def modes(self, usable: Array) -> tuple[Array, Array]:
        """Sensors, ascending, and enough directions to include all that each usable one can watch at once."""
        if self.rules.angle is None:
            return np.flatnonzero(usable), np.full(usable.sum(), np.nan)
        owners, starts = self.network.reach.owners, self.network.bearings.clip(0)
        if self.rules.directions == "fixed":
            owners = np.append(owners, np.arange(len(usable)))
            starts = np.append(starts, np.full(len(usable), TURN - 1)) // self.width * self.width
        keys = np.sort((owners * TURN + starts)[usable[owners]])
        sensors, starts = np.divmod(keys[np.diff(keys, prepend=-1) > 0], TURN)
        return sensors, starts / DEGREE

    def is_fixed(self, directions: Array) -> Array:
        return self._starts(directions) % self.width == 0

    def _starts(self, directions: Array) -> Array:
        """In nanodegrees. A fixed direction that was written with a rounding error is taken as it was meant."""
        starts = np.rint(np.nan_to_num(directions) * DEGREE).astype(np.int64) % TURN
        if self.rules.directions != "fixed":
            return starts
        nearest = np.rint(starts / self.width).astype(np.int64) * self.width
        nearest[TURN - starts < abs(nearest - starts)] = TURN
        return np.where(abs(nearest - starts) <= _WRITING_ERROR, nearest % TURN, starts)
