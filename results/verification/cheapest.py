"""Is there a cover below a given price? Asked of HiGHS, which the solver does not use."""

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components

from instances import Network, Rules, settings
from instances.ragged import EMPTY, Array, Ragged
from instances.reachability import as_matrix, fewest_hops
from results.verification.deadline import Deadline, Finding
from results.verification.drains import forwarding
from results.verification.routes import routable
from results.verification.sight import Sight

_SCALED = 1e5  # the size that a cover's price is scaled to, against HiGHS's absolute tolerances
_MANY_TARGETS = 100  # with fewer, rows for the targets' entries slow HiGHS more than they help it


class CoverProgram:
    """Columns: a binary for each way to be a source, one for each forwarder, and one for each watched target."""

    def __init__(
        self, network: Network, rules: Rules, prices: Array, rewards: dict[str | None, Array], deadline: Deadline
    ) -> None:
        """`rewards` maps None, for all sensors, and the families to rewards by target."""
        self.network, self.rules, self.deadline = network, rules, deadline
        self.highs = highspy.Highs()
        self.highs.silent()
        self.costs = np.zeros(0)
        self.sent: list[tuple[Ragged, Array, Array]] = []
        self.rows: list[tuple[Array, Array, float]] = []
        charges = prices * rules.rates(network)
        self.standing = rules.idle_drain * charges.sum()
        sight = Sight(network, rules)
        usable = routable(network, rules) if rules.connected(network) else np.ones(len(network.sensors), bool)
        modes = sight.modes(usable)
        self.owner, self.drains = modes.sensors, modes.drains
        parts = [EMPTY]
        for part in sight.in_blocks(modes):
            deadline.check()
            parts.append(part)
        self.watches = Ragged.join(parts)
        columns = csr_array(
            (np.ones(len(self.watches.values), bool), self.watches.values, self.watches.starts),
            (self.watches.length, len(network.targets)),
        ).tocsc()
        self.watchers = Ragged(columns.indptr.astype(np.int64), columns.indices.astype(np.uint32))
        self.sources = len(self.owner)
        deadline.check()
        self.links: csr_array | None = None
        self.has_depths = False  # whether the columns and rows of the hop limit have been added
        if rules.connected(network):
            self.links = as_matrix(network.links(rules.comm_range))
            self.owner = np.append(self.owner, np.flatnonzero(usable))
            self.drains = np.append(self.drains, forwarding(network, rules)[0][usable])
        self._columns(charges[self.owner] * (self.drains - rules.idle_drain))
        own = Ragged.from_pairs(self.owner, np.arange(len(self.owner)), len(network.sensors))
        several = own.take(np.flatnonzero(own.sizes > 1))
        self._add_rows(several, np.ones(len(several.values)), np.ones(several.length))
        self.layers: dict[str | None, Array] = {}  # the columns of their targets
        self.watched = self._layer(None, rules.needed(network), rewards[None])
        if network.required is not None:
            self._at_most((), self.watched[network.required], -network.required.sum())
        self.flows = np.zeros(0, int)  # the columns that need not be whole
        for family in sorted({*rules.quotas, *filter(lambda name: name is not None, rewards)}):  # type: ignore[type-var]
            self._layer(family, rules.quotas.get(family or "", 0), rewards.get(family, 0 * rewards[None]))

    def _columns(self, costs: Array) -> Array:
        first, self.costs = len(self.costs), np.append(self.costs, costs)
        self.highs.addVars(len(costs), np.zeros(len(costs)), np.ones(len(costs)))
        return np.arange(first, len(self.costs))

    def _at_most(self, plus: ArrayLike, minus: ArrayLike, limit: float) -> None:
        self.rows.append((np.asarray(plus, int), np.asarray(minus, int), limit))

    def _layer(self, family: str | None, need: int, rewards: Array) -> Array:
        members = np.array([family is None or name == family for name in self.network.families])[self.owner]
        watched = self.layers[family] = self._columns(-rewards)
        depths = settings.redundancies(self.network, self.rules) if family is None else 1
        watchers = self.watchers.where(members[self.watchers.values])
        firsts = watchers.starts[:-1]
        entries = Ragged.from_sizes(watchers.sizes + 1, np.insert(watchers.values, firsts, watched))
        self._add_rows(entries, np.insert(np.full(len(watchers.values), -1.0), firsts, depths), np.zeros(len(watched)))
        self._at_most((), watched, -need)
        return watched

    def _add_entries(self, links: csr_array) -> None:
        """A watched target has a sensor in range whose parent is not. A sensor that is on has one parent."""
        network, base = self.network, links.shape[0] - 1
        child, parent = links[:base].nonzero()
        shape = base + 1, len(network.targets)
        starts = np.append(network.reach.starts, network.reach.starts[-1])
        reach = csr_array((np.ones(len(network.reach.values), np.int8), network.reach.values, starts), shape)
        usable = np.append(np.bincount(self.owner, minlength=base) > 0, True)[parent]
        child, entered = child[usable], (reach[child[usable]] > reach[parent[usable]]).tocsc()
        self.flows = self._columns(np.zeros(len(child)))
        for target, column in enumerate(self.watched):
            self._at_most([column], self.flows[entered.indices[slice(*entered.indptr[target : target + 2])]], 0)
        parents = Ragged.from_pairs(child, self.flows, base)
        modes = Ragged.from_pairs(self.owner, np.arange(len(self.owner)), base)
        for sensor in range(base):
            self._at_most(parents.row(sensor), modes.row(sensor), 0)

    def _add_depths(self) -> None:
        """State the hop limit with a binary for each sensor and each depth in the routing tree that it can have.

        A sensor that is on has one depth. At a depth above 1, it needs a neighbour whose depth is one less.
        """
        assert self.rules.max_hops is not None
        self.has_depths = True
        count, links = len(self.network.sensors), self.network.links(self.rules.comm_range)
        modes = Ragged.from_pairs(self.owner, np.arange(len(self.owner)), count)
        least = fewest_hops(links, modes.sizes > 0)
        columns = np.full((self.rules.max_hops + 1, count + 1), -1)  # [depth, node]; -1 where there is none
        for depth in range(1, self.rules.max_hops + 1):
            self.deadline.check()
            # A neighbour of a base gains nothing from a longer route.
            sensors = np.flatnonzero(least == 1 if depth == 1 else (least > 1) & (least <= depth))
            columns[depth, sensors] = self._columns(np.zeros(len(sensors)))
            for sensor in sensors if depth > 1 else ():
                neighbours = links.row(sensor)
                parents = columns[depth - 1, neighbours[neighbours != sensor]]
                self._at_most([columns[depth, sensor]], parents[parents >= 0], 0)
        for sensor in np.flatnonzero(modes.sizes):
            depths = columns[columns[:, sensor] >= 0, sensor]
            self._at_most(depths, modes.row(sensor), 0)
            self._at_most(modes.row(sensor), depths, 0)

    def cover_below(self, price: float, unit: float) -> Finding:
        """`unit` is the size of a cover's price."""
        highs, scale = self.highs, _SCALED / unit
        if self.links is not None and len(self.watched) >= _MANY_TARGETS:
            self._add_entries(self.links)
        costs, count = self.costs * scale, len(self.costs)
        cutoff = (price - self.standing) * scale
        # A mode dearer than any cover that matters is as good as infinite, and would only upset the arithmetic.
        costs = np.minimum(costs, 2 * (abs(cutoff) - costs[costs < 0].sum()) + _SCALED)
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs)
        settings = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-6, "mip_feasibility_tolerance": 1e-9}
        for name, value in settings.items():
            highs.setOptionValue(name, value)
        integral = False  # the relaxation often settles it
        while (seconds := self.deadline.remaining) > 0:
            self._send_rows()
            if len(self.costs) > count:  # the columns of the hop limit are new, and cost nothing
                new = np.arange(count, len(self.costs), dtype=np.int32)
                highs.changeColsIntegrality(len(new), new, np.ones(len(new), np.uint8))
                costs = np.append(costs, np.zeros(len(new)))
                count = len(costs)
            highs.setOptionValue("time_limit", seconds + (0 if integral else highs.getRunTime()))
            self.deadline.wait_for(highs.run)
            status = highs.getModelStatus()
            solution = np.array(highs.getSolution().col_value)
            if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kObjectiveBound):
                return "none"
            solved = status == highspy.HighsModelStatus.kOptimal
            if solved and highs.getObjectiveValue() >= cutoff:
                return "none"
            if not integral:
                integral = True
                whole = np.isin(np.arange(count), self.flows, invert=True).astype(np.uint8)
                highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), whole)
                highs.setOptionValue("objective_bound", cutoff)
                highs.clearSolver()
            elif highs.getInfo().primal_solution_status != 2 or costs @ np.rint(solution) >= cutoff:
                return "undecided"
            elif self.links is None or not self._cut_off(self.links, solution > 0.5, costs == 0):
                return "found"
        return "undecided"

    def matrix(self) -> tuple[csr_array, Array]:
        """The rows so far, and their upper limits."""
        self._send_rows()
        parts = [csr_array((v, rows.values, rows.starts), (rows.length, len(self.costs))) for rows, v, _ in self.sent]
        return vstack(parts, "csr"), np.concatenate([limits for *_, limits in self.sent])

    def cuts_off(self, chosen: Array) -> bool:
        """Whether a chosen source lacks a route that the rules allow. If so, there are now rows against them."""
        return self.links is not None and self._cut_off(self.links, chosen, np.zeros(len(chosen), bool))

    def _send_rows(self) -> None:
        rows, self.rows = self.rows, []
        if rows:
            sizes = np.array([len(plus) + len(minus) for plus, minus, _ in rows])
            entries = Ragged.from_sizes(sizes, np.concatenate([side for row in rows for side in row[:2]]))
            values = np.concatenate([np.repeat([1.0, -1.0], [len(plus), len(minus)]) for plus, minus, _ in rows])
            self._add_rows(entries, values, np.array([limit for *_, limit in rows], float))

    def _add_rows(self, entries: Ragged, values: Array, limits: Array) -> None:
        self.deadline.check()
        if self.rules.slot is not None:  # only then is `matrix` needed
            self.sent.append((entries, values, limits))
        count, starts, columns = entries.length, entries.starts[:-1].astype(np.int32), entries.values.astype(np.int32)
        self.highs.addRows(count, np.full(count, -np.inf), limits, len(values), starts, columns, values)

    def _cut_off(self, links: csr_array, chosen: Array, free: Array) -> bool:
        """If a source has no route to a base, add rows that say a ring around it must be crossed.

        If its route is too long, add the hop limit. That waits until now because it makes the program much larger, and
        many bounds hold without it. Returns whether either was the case.
        """
        modes = np.arange(len(self.owner))
        on = np.zeros(links.shape[0], bool)
        on[self.owner[chosen[modes] | (free[modes] & (modes >= self.sources))]] = on[-1] = True
        label = _components(links, on)
        loose = np.flatnonzero(chosen[: self.sources] & (label[self.owner[: self.sources]] != label[-1]))
        for component in np.unique([*label[self.owner[loose]], label[-1]]) if len(loose) else ():
            self.deadline.check()
            ring = (links @ (label == component) > 0) & (label != component)
            sides = _components(links, ~ring)
            outside = sides == sides[-1]
            ring &= links @ outside > 0
            crossing = np.flatnonzero(ring[self.owner])
            behind = loose[~outside[self.owner[loose]]]
            for sensor in self.owner[behind]:
                self.deadline.check()
                self._at_most(np.flatnonzero(self.owner == sensor), crossing, 0)
            for target in np.unique(self.watches.take(behind).values):
                self.deadline.check()
                watchers = self.watchers.row(target)
                self._at_most([self.watched[target]], np.append(crossing, watchers[outside[self.owner[watchers]]]), 0)
        return self._breaks_hop_limit(on, chosen) or bool(len(loose))

    def _breaks_hop_limit(self, on: Array, chosen: Array) -> bool:
        if self.rules.max_hops is None:
            return False
        sources = self.owner[: self.sources][chosen[: self.sources]]
        hops = fewest_hops(self.network.links(self.rules.comm_range), on[:-1])[sources]
        too_long = bool((np.isfinite(hops) & (hops > self.rules.max_hops)).any())
        if too_long and not self.has_depths:
            self._add_depths()
        return too_long


def _components(links: csr_array, present: Array) -> Array:
    """A label for each node that is present, and -1 for the others."""
    labels = np.full(len(present), -1)
    labels[present] = connected_components(links[present][:, present], directed=False)[1]
    return labels
