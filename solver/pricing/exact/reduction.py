"""Preprocessing for the branch and bound and the enumeration: the root node from which they search.

A source mode is *free* if it costs nothing and is the only source mode that its sensor may take. Unless covers must be
connected, adding a free mode never makes a cover invalid or dearer, so it can be *fixed*: put into every cover.

A mode is *dominated* if another costs no more, and watches all of its targets that the fixed modes do not watch. The
search can leave it out, unless a target needs several watchers or a sensor has a choice of modes. The argument is in
solver/kernels/dominance.py.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.dominance import mark_undominated
from solver.model.bitsets import packed
from solver.model.prices import Prices
from solver.pricing.exact.subproblem import WHOLE, Subproblem
from solver.tolerances import COST_SUM_ERROR, NEGLIGIBLE


class Reduction:
    """The problem of finding the covers in `part` that cost less than `cutoff`, after some modes are fixed on.

    A mode is one way for a sensor to be on, and a source mode is one that watches targets, unlike a relay. The modes
    that the subproblem `part` forces are always fixed. Unless `keeps_all`, so are those that cost nothing and are
    their sensor's only choice, and dominated modes are left out. That keeps a cheapest cover if radio links are
    ignored. A search that must find every cover, or connected covers, needs `keeps_all=True`.

    The idle cost is the price of the energy that all sensors use even when off. It is the same for every cover, so the
    searches leave it out. An item is a target in one coverage requirement, such as a family's.

    Attributes:
        prices: The prices under which covers are costed.
        requested_cutoff: The cutoff as it was given.
        cutoff: The requested cutoff minus the idle cost.
        is_free: For each source mode, whether it costs nothing and is the only one that its sensor may take.
        fixed: The modes that are in every cover.
        modes: The source modes that a search may add: the cheapest first and, at equal cost, those with more targets.
        demand: For each item, how many sensors must watch it in addition to the fixed modes.
        watched: The items that the fixed modes watch, and those that their requirement does not count, as bits.
        fixed_cost: The cost of the fixed modes, minus the rewards of the items that they watch.
    """

    def __init__(self, prices: Prices, cutoff: float, part: Subproblem = WHOLE, keeps_all: bool = False) -> None:
        model = prices.model
        self.prices = prices
        self.keeps_all = keeps_all
        self.requested_cutoff = cutoff
        self.cutoff = cutoff - prices.idle_cost

        cost = prices.costs.mode[: model.source_count]
        sensor_of = model.sensor_of[: model.source_count]
        allowed = part.allowed(model)
        is_only_mode = np.bincount(sensor_of[allowed], minlength=model.sensor_count)[sensor_of] == 1
        self.is_free: Array = allowed & (cost == 0) & is_only_mode
        is_fixed_free = self.is_free & (not keeps_all)
        self.fixed = np.append(np.array(part.forced, int), is_fixed_free.nonzero()[0]).astype(np.uint32)

        fixed_as_cover = Ragged(np.array([0, len(self.fixed)]), self.fixed)
        self.demand = model.redundancy - model.watcher_counts(fixed_as_cover)[0]
        is_watched = (self.demand == 0) | model.outside_layer
        self.watched = packed(is_watched)
        self.fixed_cost = float(cost[self.fixed].sum() - prices.reward @ is_watched)

        modes = (allowed & ~is_fixed_free).nonzero()[0]
        self._cost_error = COST_SUM_ERROR
        if not keeps_all and model.max_redundancy == 1 and not model.has_mode_choices:
            # Many dual prices differ only by rounding errors, so the costs are rounded before they are sorted. At equal
            # cost the mode with more targets comes first, because a mode can be dominated only by an earlier one.
            rounded_cost = np.rint(cost[modes] / NEGLIGIBLE)
            cheapest_first = modes[np.lexsort((-model.watches.sizes[modes], rounded_cost))]
            is_kept = np.zeros(model.source_count, bool)
            self._cost_error += mark_undominated(model.coverage, cost, self.watched, cheapest_first, is_kept)
            modes = is_kept.nonzero()[0]
        self.modes = modes[np.lexsort((-model.watches.sizes[modes], cost[modes]))].astype(np.uint32)

    def proved_least_cost(self, search_cutoff: float) -> float:
        """Return a lower bound on every cover's cost, given that a complete search found none below `search_cutoff`.

        `search_cutoff` leaves out the idle cost, which every cover pays for the energy that sensors use even when off.
        The bound includes it. It is lowered to allow for rounding errors, and for each dominated mode that was slightly
        cheaper than the mode that took its place.
        """
        return float(search_cutoff + self.prices.idle_cost - self._cost_error)
