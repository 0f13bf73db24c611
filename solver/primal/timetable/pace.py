"""Fits an island's annealing into a set time, so that no island has to wait for the slowest.

Islands anneal separate regions of a network at the same falling temperatures, and the regions are then drawn afresh. A
*sweep* lets every sensor of a region move once. A slow island skips some temperatures, and a fast one repeats some.
"""

from collections.abc import Iterator

from solver.stop import Stop
from solver.tolerances import TINY


class Pace:
    """Chooses the temperature of each sweep. If `seconds` is None, each temperature gets one sweep."""

    def __init__(self, temperature_count: int, seconds: float | None) -> None:
        self.sweep_count = 0
        self._temperature_count = temperature_count
        self._seconds = seconds
        self._first_sweep_at: float | None = None

    def sweeps(self, indices: range, clock: Stop) -> Iterator[int]:
        """Yield the index of each sweep's temperature, from among `indices`. The last of those always comes last.

        `clock` has run since the island began its task. Each temperature has an equal share of the time that was left
        at the first sweep. A sweep gets the temperature in whose share its middle is expected to fall.
        """
        if self._seconds is None:
            self.sweep_count += len(indices)
            yield from indices
            return
        if self._first_sweep_at is None:
            self._first_sweep_at = clock.elapsed
        share = max(self._seconds - self._first_sweep_at, TINY) / self._temperature_count
        is_last = False
        while not is_last:
            elapsed = clock.elapsed - self._first_sweep_at
            sweep_seconds = elapsed / self.sweep_count if self.sweep_count else share
            middle = elapsed + sweep_seconds / 2
            is_last = middle + sweep_seconds >= indices.stop * share
            self.sweep_count += 1
            yield indices[-1] if is_last else max(int(middle / share), indices.start)
