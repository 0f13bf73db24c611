"""When an estimate of the master will do, and when it must be solved exactly."""

_FEW, _MANY = 200, 400  # binding batteries: with few the simplex method is quicker, and with many it never is
_SENSORS_FOR_ONE = 4  # between those, a network with more sensors turns to estimates later
_ENTRIES_FOR_ONE = 25  # entries of the master that slow the simplex method as much as a binding battery does
_NEAR = 5e-5  # a gap, or a gain, that estimates cannot resolve
_FINER, _FINEST = 5, 2e-5  # an estimate's error is this much below the gap and the gain, so as to hide neither
_PATIENCE, _BINDING_FOR_A_ROUND = 3, 200  # rounds over which the gain is taken: the dearer the simplex, the more
_DEGENERATE, _SLOW = 0.4, 3e-3  # so few prices for each cover in use, with so small a gain, mark a degenerate optimum


class Accuracy:
    def __init__(self, sensors: int, may_estimate: bool) -> None:
        self.many = min(max(sensors // _SENSORS_FOR_ONE, _FEW), _MANY)
        self.may_estimate, self.estimating = may_estimate, False
        self.levels: list[float] = []

    def choose(self, level: float, gap: float, binding: int, entries: int, priced: int) -> float:
        """The error allowed in the next solve, or 0 for an exact one. `priced` batteries have a price."""
        if not self.may_estimate:
            return 0.0
        self.estimating |= binding > self.many or (binding > _FEW / 2 and entries > _ENTRIES_FOR_ONE * self.many)
        room = min(gap, self._gain(level, _PATIENCE + binding // _BINDING_FOR_A_ROUND))
        degenerate = priced < _DEGENERATE * binding and self._gain(level, 1) < _SLOW
        if room < _NEAR or (degenerate and level > self.levels[0]):
            self.sharpen()
        self.levels.append(level)
        return max(room / _FINER, _FINEST) if self.estimating else 0.0

    def is_spent(self, gap: float) -> bool:
        """Whether the last estimate came so near the bound that only an exact solve can tell more."""
        return self.estimating and gap < _NEAR

    def sharpen(self) -> bool:
        """Stop estimating for good. Returns whether that changes anything."""
        was = self.estimating
        self.may_estimate &= not was
        self.estimating = False
        return was

    def _gain(self, level: float, rounds: int) -> float:
        return 1 - self.levels[-rounds] / level if len(self.levels) >= rounds and level > 0 else 1.0
