"""Filling as many periods of one length with covers as the batteries allow.

The timetable is annealed with a guessed number of periods. The targets that its periods then watch show how many
periods the batteries can really fill. Periods are split, added or dropped to match, and the timetable is annealed
again, until every period is a cover. A *token* is a sensor's energy for one period at full power.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.bounds import lifetime_from_supplies
from solver.primal.timetable.annealing import TimetableAnnealer
from solver.primal.timetable.periods import Timetable
from solver.primal.timetable.sweeps import TokenProblem
from solver.stop import Stop
from solver.tolerances import ROUNDING

# An annealing has at least this many sweeps of cooling: one at its first temperature and one at its last.
LEAST_SWEEPS = 2
# The number of periods is changed at most this many times. One or two changes are usual.
_MOST_ATTEMPTS = 12
# A period is split into at most this many. With more, annealing shorter periods from the start would be quicker.
_MOST_SPLIT = 8


class FilledPeriods(NamedTuple):
    """The covers that were found, one for each period."""

    covers: Ragged
    split: int  # each period of the problem was split into this many, so a cover lasts 1 / split of such a period
    efficiency: float  # the estimated share of the lifetime's upper bound that an annealing as long as this can reach


class PeriodFiller:
    """Finds as many covers as it can for `problem`, which counts batteries and required watch times in equal periods.

    `problem` uses the model's indices of sensors and targets. They are converted here to the annealer's own order.
    """

    def __init__(self, annealer: TimetableAnnealer, problem: TokenProblem, stop: Stop) -> None:
        model = annealer.model
        self._model = model
        self._annealer = annealer
        self._parameters = annealer.parameters
        self._stop = stop
        # [coverage requirement, target]: for how many periods its sensors' batteries can watch it
        self._supply = model.supply_of(problem.tokens)
        # an upper bound on the lifetime, in periods
        self._period_bound = lifetime_from_supplies(self._supply, model.needs)
        possible_floors = np.minimum(problem.floors, model.over_items(self._supply))
        self._problem = problem._replace(floors=possible_floors).take(annealer.whole.sensors, annealer.whole.items)

        # The timetable gets this share fewer periods than the batteries are estimated to fill. The average period then
        # watches a few more targets than it must. Without that surplus, the worst periods could not be made covers.
        self._safety_margin = 0.0
        partial_needs = model.needs[(model.needs > 0) & ~model.needs_all]
        if len(partial_needs):
            spare = self._parameters.spare_targets
            self._safety_margin = min(spare * annealer.targets_per_source / partial_needs.max(), spare)

    def fill(self, period_count: int, sweeps: int, most_periods: int, rule_slots: int | None) -> FilledPeriods:
        """Anneal `period_count` periods for `sweeps` sweeps, and then change their number until each is a cover.

        The periods may be split into shorter ones, as long as that makes no more than `most_periods`. If durations must
        be whole slots, `rule_slots` is the number of slots in a period, and a split leaves the slots whole. The covers
        keep all the rules and together fit the batteries, but a target may get less than its required watch time.
        """
        if self._period_bound == 0:  # as when the energy set aside for being off leaves no sensor a whole period
            return FilledPeriods(EMPTY, split=1, efficiency=1.0)
        timetable = Timetable.empty(period_count, len(self._annealer.whole.modes), len(self._model.layers))
        timetable = self._annealer.anneal(timetable, self._problem, 1.0, sweeps, self._stop)
        fillable = min(self._fillable_periods(timetable), self._period_bound)

        split = self._best_split(fillable, most_periods // period_count, rule_slots)
        timetable = timetable.take(np.tile(np.arange(period_count), split))
        problem = self._problem._replace(tokens=self._problem.tokens * split, floors=self._problem.floors * split)
        period_limit = math.floor(self._period_bound * split + ROUNDING)
        reheat_sweeps = max(LEAST_SWEEPS, round(self._parameters.reheat_share * sweeps / split))
        best = self._adjust_period_count(timetable, problem, period_limit, reheat_sweeps)

        efficiency = max(fillable, best.period_count / split) / self._period_bound
        return FilledPeriods(self._annealer.connected_modes(best), split, efficiency)

    def _adjust_period_count(
        self, timetable: Timetable, problem: TokenProblem, period_limit: int, sweeps: int
    ) -> Timetable:
        """Add or drop periods and anneal again for `sweeps` sweeps, until no more covers seem possible.

        The number of periods never grows beyond `period_limit`. The result holds only periods that are covers, from the
        attempt that had the most of them.
        """
        best = timetable.take(np.arange(0))
        for _ in range(_MOST_ATTEMPTS):
            count = timetable.period_count
            wanted = min(self._safe_count(self._fillable_periods(timetable)), period_limit)
            # Balancing moves sensors to where targets or watch time are lacking. If some periods are not yet covers,
            # it is tried only when the number of periods is about right.
            if self._is_cover(timetable).all():
                should_balance = bool(problem.floors.any())
            else:
                should_balance = count <= wanted <= count + 1
            if should_balance:
                most_sweeps = max(self._parameters.balancing_sweeps, sweeps)
                timetable = self._annealer.balance(timetable, problem, most_sweeps, self._stop)

            is_cover = self._is_cover(timetable)
            if is_cover.sum() >= best.period_count:
                best = timetable.take(np.flatnonzero(is_cover))
            if not is_cover.all() and wanted <= count + 1:
                # There are too many periods. Drop at least one and at most half of them, and never go back up.
                wanted = min(max(wanted, count // 2), count - 1)
                period_limit = wanted
            if wanted <= best.period_count:
                break
            timetable = self._resized(timetable, wanted)
            timetable = self._annealer.anneal(timetable, problem, self._parameters.reheat, sweeps, self._stop)
        return best

    def _is_cover(self, timetable: Timetable) -> Array:
        """[period]: whether it watches enough targets for every coverage requirement, such as a family's quota."""
        return np.asarray((timetable.watched_counts >= self._model.needs[:, None]).all(axis=0))

    def _resized(self, timetable: Timetable, period_count: int) -> Timetable:
        """`timetable` with `period_count` periods. It drops those furthest from being covers, or adds empty ones."""
        share_of_need = (timetable.watched_counts / np.maximum(self._model.needs, 1)[:, None]).min(axis=0)
        kept = np.argsort(-share_of_need, kind="stable")[:period_count]
        return timetable.take(kept, empty_count=period_count - len(kept))

    def _fillable_periods(self, timetable: Timetable) -> float:
        """Estimate from an annealed timetable how many periods could be made covers. It need not be a whole number.

        Let B(k) be the upper bound that the batteries put on the lifetime if a cover had to watch k targets. If P
        periods typically watch w targets, the annealing has reached the share P / B(w) of that bound. If a cover must
        watch n targets, the same share would fill P * B(n) / B(w) periods. The estimate is the least of these numbers
        over the coverage requirements (layers), such as families' quotas.
        """
        model = self._model
        count = timetable.period_count
        if model.links is None:
            typical_counts = timetable.watched_counts.mean(axis=1)
        else:
            # One broken route can cost a period most of its targets, and such a period would distort the mean.
            typical_counts = np.median(timetable.watched_counts, axis=1)
        fillable = math.inf
        for layer in np.flatnonzero(model.needs):
            watched = typical_counts[layer]
            if watched >= model.layer_sizes[layer]:
                # With every target watched, there is no telling how many more periods could be filled, so guess.
                estimate = self._parameters.period_growth * count + 1
            else:
                supply = self._supply[layer : layer + 1]
                estimate = (
                    count
                    * lifetime_from_supplies(supply, [model.needs[layer]])
                    / lifetime_from_supplies(supply, [max(watched, 1)])
                )
            fillable = min(fillable, estimate)
        return fillable

    def _safe_count(self, fillable: float) -> int:
        """How many periods to try: the estimate `fillable` of how many can be covers, less a margin, rounded down."""
        return math.floor(fillable * (1 - self._safety_margin) + ROUNDING)

    def _best_split(self, fillable: float, most_split: int, rule_slots: int | None) -> int:
        """Into how many shorter periods to split each period, if an estimated `fillable` periods can be made covers.

        Only whole periods count, so shorter ones lose less to rounding down. But they take longer to anneal, so each
        doubling of their number must gain a share of the gap to the upper bound. The answer is at most
        max(most_split, 1). If durations must be whole slots, it divides `rule_slots`, the number of slots in a period.
        """
        cost_of_doubling = self._parameters.splitting_gain * (self._period_bound - fillable)

        def merit(split: int) -> float:
            return self._safe_count(fillable * split) / split - cost_of_doubling * math.log2(split)

        splits = range(1, min(max(most_split, 1), _MOST_SPLIT) + 1)
        return max((split for split in splits if rule_slots is None or rule_slots % split == 0), key=merit)
