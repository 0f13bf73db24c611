"""What is known about one problem, and how two such statements compare."""

from typing import Literal, NamedTuple

from instances import tolerances

# A bound holds only for schedules that meet the minimum watch times for which it was proved. A watch time that is
# lower by no more than this share is a rounding error, and still meets them.
_SAME_WATCH_TIME = 1e-9


class Values(NamedTuple):
    """The best schedule's figures and the best bounds, from a table of best known values or from one run."""

    lifetime: float | None
    upper_bound: float | None = None  # on the lifetime of schedules that reach this `w_min` and `threshold`
    w_min: float | None = None  # with fairness, the objective that comes before the lifetime
    w_min_bound: float | None = None
    threshold: float | None = None  # the watch time that `--min-target-time auto` stood for

    @property
    def is_proved(self) -> bool:
        """Whether the bounds show that no schedule is better, to the tolerance of the status `optimal`."""
        if self.lifetime is None or self.upper_bound is None or exceeds(self.upper_bound, self.lifetime):
            return False
        return self.w_min is None or (self.w_min_bound is not None and not exceeds(self.w_min_bound, self.w_min))

    def is_easier_than(self, other: "Values") -> bool:
        """Whether the schedule meets clearly lower minimum watch times than the other's, and so may last longer."""
        return exceeds(other.w_min, self.w_min) or exceeds(other.threshold, self.threshold)

    def beats(self, other: "Values") -> Literal["w_min", "lifetime"] | None:
        """The objective in which this schedule is better than the other's, or None if it is no better."""
        if exceeds(self.w_min, other.w_min):
            return "w_min"
        if self._meets_watch_times_of(other) and exceeds(self.lifetime, other.lifetime):
            return "lifetime"
        return None

    def refutes(self, other: "Values") -> Literal["w_min", "lifetime"] | None:
        """The objective in which this schedule is above the other's bound, or None if it keeps to the bounds."""
        if exceeds(self.w_min, other.w_min_bound):
            return "w_min"
        if self._meets_watch_times_of(other) and exceeds(self.lifetime, other.upper_bound):
            return "lifetime"
        return None

    def _meets_watch_times_of(self, other: "Values") -> bool:
        pairs = (other.w_min, self.w_min), (other.threshold, self.threshold)
        return not any(exceeds(theirs, ours, _SAME_WATCH_TIME) for theirs, ours in pairs)


def exceeds(value: float | None, limit: float | None, tolerance: float = tolerances.GAP) -> bool:
    """Whether both are known, and `value` is above `limit` by more than a share `tolerance` of itself."""
    return value is not None and limit is not None and value * (1 - tolerance) > limit
