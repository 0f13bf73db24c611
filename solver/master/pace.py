"""When an estimate of the master will do, and when it must be solved exactly."""

import numpy as np

from solver.search import Search

_FEW, _MANY = 200, 400  # binding batteries: with few the simplex method is quicker, and with many it never is
_FIRMED = 2000  # up to here an estimate that misses the floors is worth a simplex solve now and then
_NEAR = 5e-5  # a gap, or a gain, that estimates cannot resolve
_POLISHED = 300  # from here an estimate is tried even for full precision


class Pace:
    def __init__(self, search: Search, allowed: bool) -> None:
        self.search, self.master = search, search.master
        self.allowed = allowed and search.goal.is_lifetime
        self.next_firming = 5  # a round
        self.lifetimes: list[float] = []

    def next_accuracy(self) -> float:
        """Choose the method for the next solve, and return the accuracy that an estimate should have."""
        search = self.search
        if not self.allowed:
            return 0.0
        binding = search.binding
        many = np.clip(search.model.sensors // 4, _FEW, _MANY)
        entries = len(search.pool.covers.values)
        self.master.estimating |= bool(binding > many or (binding > _FEW / 2 and entries > 25 * many))
        # The dearer the simplex method, the longer it can wait.
        room = min(search.gap, self._progress(3 + binding // 200))
        # Far fewer prices than covers in use is the mark of a degenerate optimum.
        degenerate = np.count_nonzero(search.prices.battery) < 0.4 * binding and self._progress(1) < 3e-3
        if self.master.precision_wanted or room < _NEAR or (degenerate and search.level > self.lifetimes[0]):
            self.sharpen()
        self.lifetimes.append(search.level)
        return max(room / 5, 2e-5)

    def is_lagging(self) -> bool:
        """Whether it is time to turn an estimate, which misses the floors by a little, into a schedule."""
        search = self.search
        if search.rounds < self.next_firming or search.value >= 0.95 * search.level or self.is_spent():
            return False
        self.next_firming = 2 * search.rounds
        return search.binding <= _FIRMED

    def is_spent(self) -> bool:
        """Whether the last estimate came so near the bound that only an exact solve can tell more."""
        return self.master.estimating and self.search.gap < _NEAR

    def sharpen(self) -> bool:
        """Stop estimating for good. Returns whether that changes anything."""
        was = self.master.estimating
        if was:
            self.master.estimating = self.allowed = False
            self.master.polishing = self.search.binding > _POLISHED
        return was

    def _progress(self, rounds: int) -> float:
        value = self.search.level
        return 1 - self.lifetimes[-rounds] / value if len(self.lifetimes) >= rounds and value > 0 else 1.0
