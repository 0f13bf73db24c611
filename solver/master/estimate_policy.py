"""The choice, in each round of column generation, between an estimate of the master and an exact solve.

An *estimate* is an approximate solution by a first-order method (estimate.py). A stage begins with exact solves. It
turns to estimates once the master is so large that the simplex method is slow, and it returns to exact solves for good
once estimates are too rough to show further progress.

The *gap* is the relative distance from the master's value to the best bound. The *gain* is the relative growth of the
master's value over the last few rounds.
"""

from solver.master.parameters import DEFAULT, MasterParameters


class EstimatePolicy:
    """Decides how accurately the master is solved in each round of one run of column generation.

    An estimate is an approximate solve by a first-order method. With `may_estimate` false, every solve is exact. The
    attribute `estimating` says whether the policy is asking for estimates at present.
    """

    def __init__(self, sensor_count: int, may_estimate: bool, parameters: MasterParameters = DEFAULT) -> None:
        self.estimating = False
        self._may_estimate = may_estimate
        self._parameters = parameters
        self._master_values: list[float] = []  # one for each earlier round

        # Estimates begin once more than this many batteries are binding.
        threshold = int(parameters.binding_share * sensor_count)
        self._binding_threshold = min(max(threshold, parameters.few_binding), parameters.many_binding)

    def next_error(self, master_value: float, gap: float, binding: int) -> float:
        """Return the relative error that the next solve of the master may have. An error of 0 asks for an exact solve.

        Call this once in each round, because it records `master_value` and may start or stop the estimates.

        `master_value` is the best value of the master so far, and `gap` is its relative distance from the best bound.
        `binding` is the number of batteries that limit the objective.
        """
        if not self._may_estimate:
            return 0.0
        parameters = self._parameters
        if binding > self._binding_threshold:
            self.estimating = True

        rounds = parameters.gain_rounds + binding // parameters.binding_per_gain_round
        difference_to_resolve = min(gap, self._gain(master_value, rounds))
        if difference_to_resolve < parameters.estimate_resolution:
            self.stop_estimating()
        self._master_values.append(master_value)

        if not self.estimating:
            return 0.0
        return max(difference_to_resolve / parameters.error_divisor, parameters.least_error)

    def needs_exact_solve(self, master_value: float, gap: float, binding: int, priced: int) -> bool:
        """Whether the approximate solve that has just ended shows that only an exact solve can tell more.

        That is so if it has come very near the bound, or has stalled at what looks like a degenerate optimum. `priced`
        is the number of batteries to which it gave a positive price. The other arguments are as for `next_error`.
        """
        if not self.estimating:
            return False
        is_near_bound = gap < self._parameters.estimate_resolution
        return is_near_bound or self._has_stalled_at_degenerate_optimum(master_value, binding, priced)

    def stop_estimating(self) -> None:
        """Make every later solve exact. If approximate solves have not begun, this does nothing: they still may."""
        if self.estimating:
            self.estimating = False
            self._may_estimate = False

    def _has_stalled_at_degenerate_optimum(self, master_value: float, binding: int, priced: int) -> bool:
        """Whether few of the binding batteries have a price, and the master's value rose at first but has stalled."""
        is_degenerate = priced < self._parameters.degenerate_priced_share * binding
        has_stalled = self._gain(master_value, rounds=1) < self._parameters.stalled_gain
        return is_degenerate and has_stalled and master_value > self._master_values[0]

    def _gain(self, master_value: float, rounds: int) -> float:
        """The share of `master_value` that was gained in the last `rounds` rounds, or 1 if it is too early to tell."""
        if len(self._master_values) < rounds or master_value <= 0:
            return 1.0
        return 1 - self._master_values[-rounds] / master_value
