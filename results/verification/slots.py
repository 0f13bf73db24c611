"""Is there a schedule of so many whole slots? Asked of HiGHS, as an integer program."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from instances import settings, tolerances
from instances.ragged import Array
from results.verification.cheapest import CoverProgram
from results.verification.deadline import Deadline, Finding
from results.verification.listing import Covers, list_covers
from results.verification.pricing import Pricing
from results.verification.supply import Supply

_MOST_ENTRIES = 2 * 10**6  # of a program; HiGHS decides none so large in minutes
_MOST_CHOICES = 3000  # of one sensor; with more, its battery is so long that whole slots matter little
_MOST_SLOTS = 10**6  # beyond this, a slot is within HiGHS's own tolerances


class Demand(NamedTuple):
    """In slots, and at the least."""

    length: int
    regular: int  # for which each target is watched
    fair: int  # for which each family watches it


def schedule_for(demand: Demand, pricing: Pricing) -> Finding:
    """Over all the covers that could matter, if they are few. Otherwise over the modes of each sensor in each slot."""
    if len(pricing.network.reach.values) > _MOST_ENTRIES or demand.length > _MOST_SLOTS:
        return "undecided"
    search = _Search(demand, pricing)
    if search.most < demand.length:
        return "none"
    if (covers := list_covers(search.program, search.ceiling, list(search.floors))) is not None:
        return search.over_covers(covers)
    if search.over_modes(1, search.most)[0] == "none":
        return "none"
    while True:
        finding, slots = search.over_modes(search.most, 1)
        if finding != "found" or not sum(map(search.program.cuts_off, slots > 0)):
            return finding


class _Search:
    def __init__(self, demand: Demand, pricing: Pricing) -> None:
        network, rules, slot = pricing.network, pricing.rules, pricing.rules.slot
        assert slot is not None
        self.length, self.least, self.deadline = demand.length, pricing.least, pricing.deadline
        self.program: CoverProgram = pricing.program(families=demand.fair > 0)
        floors = [(None, demand.regular), *((family, demand.fair) for family in network.family_names)]
        self.floors: dict[str | None, int] = {layer: floor for layer, floor in floors if floor}
        self.times = np.repeat([*self.floors.values()], len(network.targets))
        generous = 1 + tolerances.BATTERY / 10
        self.capacity = settings.usable_batteries(network, rules) / (slot * rules.rates(network)) * generous
        budget = (pricing.budget(demand.regular * slot, demand.fair * slot) + tolerances.FIGURE * pricing.stock) / slot
        # Without watch times to meet, a longer schedule can be cut short.
        self.most = settings.slots_within(Supply(network, rules).longest() * generous, slot)
        self.most = min(self.most, self.most if self.floors else demand.length)
        if self.least > 0:
            self.most = int(min(self.most, budget / self.least))
        # No cover can cost more than the budget leaves when all the others are the cheapest.
        self.ceiling = budget - self.least * ((demand.length if self.least > 0 else self.most) - 1)
        self.ceiling += tolerances.FIGURE * pricing.earnings

    def over_covers(self, covers: Covers) -> Finding:
        """A column counts the slots of a cover."""
        if not (count := len(covers.drains)):
            return "none"
        rows = np.vstack([covers.drains.T, -1.0 * covers.watched.T, -np.ones(count)])
        limits = np.concatenate([self.capacity, -self.times, [-self.length]])
        program = sparse.csr_array(rows)
        idle = self.program.rules.idle_drain
        for extra_drains, capacity in zip(covers.drains.T - idle, self.capacity - idle * self.length, strict=True):
            program, limits = _with_choice_of_spending(program, limits, extra_drains, capacity)
        return _solve(program, limits, np.zeros(program.shape[1]), self.most, self.deadline)[0]

    def over_modes(self, copies: int, height: int) -> tuple[Finding, Array]:
        """Copies of the program of one cover, with a last column that counts their slots, up to `height` each.

        A copy of several slots is a relaxation. With links, so is any, until no cut is missing.
        """
        program, idle = self.program, self.program.rules.idle_drain
        matrix, limits = program.matrix()
        columns, modes = matrix.shape[1], len(program.owner)
        if copies * (matrix.nnz + 3 * columns) > _MOST_ENTRIES:
            return "undecided", np.zeros(0)
        unit = max(abs(program.costs).max(), abs(self.least), program.standing) or 1.0
        price = -np.append(program.costs, program.standing - self.least + tolerances.GAP * unit) / unit
        price[(price < 0) & (price > -tolerances.GAP)] = -tolerances.GAP  # HiGHS would drop them, and cut too much
        one = sparse.bmat([[matrix, -limits[:, None]], [sparse.eye_array(columns), -np.ones((columns, 1))]])
        one = sparse.vstack([one, price[None]])
        shape = len(self.capacity), columns
        drains = sparse.csr_array((program.drains - idle, (program.owner, np.arange(modes))), shape)
        counted = np.concatenate([*(program.layers[layer] for layer in self.floors), [columns]])
        shared = sparse.vstack(
            [
                sparse.hstack([drains, np.full((shape[0], 1), idle)]),
                -sparse.eye_array(columns + 1, format="csr")[counted],
            ]
        )
        rows = sparse.vstack([sparse.kron(sparse.eye_array(copies), one), sparse.hstack([shared] * copies)], "csr")
        limits = np.concatenate([np.zeros(copies * one.shape[0]), self.capacity, -self.times, [-self.length]])
        lower = np.zeros((copies, columns + 1))
        lower[: self.length, -1] = 1
        finding, values = _solve(rows, limits, lower.ravel(), height, self.deadline)
        return finding, values.reshape(-1, columns + 1)[:, :-1]


def _with_choice_of_spending(
    rows: sparse.csr_array, limits: Array, drains: Array, capacity: float
) -> tuple[sparse.csr_array, Array]:
    """Add columns that choose how one sensor divides its `capacity` among its drains, in whole slots.

    `drains` has the sensor's drain in each cover, and the covers are the first columns. The new rows allow no more
    slots at a drain than the choice gives it. They exclude no schedule, but they make the LP bound much tighter.
    """
    levels = np.unique(drains[drains > 0])
    if len(levels) < 2 or capacity < 0:
        return rows, limits
    choices = np.array(list(islice(_spendings(levels.tolist(), capacity), _MOST_CHOICES + 1)))
    if len(choices) > _MOST_CHOICES:
        return rows, limits
    uses = np.zeros((len(levels) + 1, rows.shape[1]))
    uses[:-1, : len(drains)] = drains == levels[:, None]
    grants = np.vstack([-choices.T, np.ones(len(choices))])
    longer = sparse.bmat([[rows, None], [sparse.csr_array(uses), sparse.csr_array(grants)]], "csr")
    return longer, np.concatenate([limits, np.zeros(len(levels)), [1]])


def _spendings(drains: list[float], capacity: float) -> Iterator[tuple[int, ...]]:
    """Every choice of slots at each of the ascending `drains` in which the lowest drain gets all that is left."""
    most = int(capacity / drains[-1])
    if len(drains) == 1:
        yield (most,)
        return
    for slots in range(most + 1):
        yield from ((*lower, slots) for lower in _spendings(drains[:-1], capacity - slots * drains[-1]))


def _solve(
    rows: sparse.csr_array, limits: Array, lower: Array, upper: int, deadline: Deadline
) -> tuple[Finding, Array]:
    """Whole numbers from `lower` to `upper` that keep `rows` within their limits."""
    deadline.check()
    highs, count = highspy.Highs(), len(lower)
    highs.silent()
    highs.addVars(count, lower, np.full(count, float(upper)))
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    highs.addRows(len(limits), np.full(len(limits), -np.inf), limits, rows.nnz, starts, columns, rows.data)
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", max(deadline.remaining, 0.0))
    deadline.wait_for(highs.run)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return "none", np.zeros(0)
    values = np.rint(highs.getSolution().col_value)
    exact = highs.getInfo().primal_solution_status == 2 and (rows @ values <= limits + 1e-12).all()
    return ("found", values) if exact else ("undecided", np.zeros(0))
