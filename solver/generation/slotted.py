"""One stage in whole slots: the LP bounds it, heuristics round the LP, and enumeration settles what is left."""

import math
from itertools import count

from instances.ragged import EMPTY
from solver.generation.context import Context
from solver.generation.diving import Diving
from solver.generation.incumbent import Relaxation, SlottedIncumbent
from solver.generation.loop import ColumnGeneration
from solver.master.integer import solve_in_slots
from solver.master.pool import ColumnPool
from solver.model.covers import joined
from solver.model.slots import unusable
from solver.pricing.contract import PricingRequest, Standing
from solver.pricing.exact.listing import covers_below
from solver.primal.timetable.search import Timetabling

_TURNS = 40  # of pricers in the first round, in which the LP of most small networks ends
_LISTING = 2 * 10**6  # steps in the first round, a few milliseconds
_NODES = 20  # of CBC in the first round, which take as long as its set-up
_ROUNDS = 10  # in which every effort doubles; without a time limit it gives up when as many bring nothing
_MARGIN = 1e-9  # on the price of a cover that could matter, against rounding


class SlottedSearch:
    """It improves `best` until that is settled or seems out of reach, or raises Stopped."""

    def __init__(self, best: SlottedIncumbent, pool: ColumnPool, context: Context) -> None:
        self.best, self.pool, self.context, self.relaxed = best, pool, context, Relaxation(best)
        self.generation = ColumnGeneration(self.relaxed, pool, context)
        self.master, self.diving = self.generation.master, Diving(best, pool, context)
        self.timetabling: Timetabling | None = None

    def run(self) -> None:
        best, patience = self.best, _ROUNDS
        steps = [self._anneal, self._dive] if best.objective.is_lifetime else [self._anneal]
        steps += [self._choose] * (best.objective.has_floors or not best.objective.is_lifetime)
        for number in count():
            before, effort = (best.value, best.bound.value, self.relaxed.value), 2 ** min(number, _ROUNDS)
            solved = self.generation.run(_TURNS * effort)
            for step in [*steps, self._tighten, self._enumerate] if solved else steps:
                if best.is_settled:
                    return
                step(effort)
            patience = patience - 1 if before == (best.value, best.bound.value, self.relaxed.value) else _ROUNDS
            if not patience and self.context.stop.time_limit == math.inf:
                return

    def _anneal(self, effort: int) -> None:
        best, prices = self.best, self.best.bound.prices
        self.timetabling = self.timetabling or Timetabling(best.model, self.context.team)
        standing = Standing(best.bound.value, best.cap.value, best.value, max(best.value, 0.0))
        with self.context.timed("heuristic"):
            schedule = self.timetabling.anneal(PricingRequest(prices, 0.0, best.objective, self.context.stop, standing))
        self.pool.add(schedule.covers)
        self.relaxed.offer(schedule)

    def _dive(self, effort: int) -> None:
        for _ in range(effort):
            if not self.best.is_settled:
                self.diving.dive(self.relaxed.schedule)

    def _tighten(self, effort: int) -> None:
        """The nearer the prices are to optimal, the fewer covers can matter."""
        self.relaxed.rough = False
        self.generation.run(_TURNS * effort)

    def _enumerate(self, effort: int) -> None:
        with self.context.timed("exact"):
            while not self.best.is_settled and settle(self.best, _LISTING * effort, _NODES * effort**2, self.context):
                pass

    def _choose(self, effort: int) -> None:
        """A better schedule of the covers at hand. Dives cannot trade watch times."""
        best = self.best
        covers, wanted = joined(best.schedule.covers, self.pool.covers), max(best.value, 0.0) + best.slot
        with self.context.timed("master"):
            found = solve_in_slots(best.model, best.objective, covers, wanted, _NODES * effort, self.context.stop)
            if found is not None:
                best.offer(found)


def settle(best: SlottedIncumbent, work: float, nodes: float, context: Context) -> bool:
    """Reach the bound or lower it by a slot, if the effort allows either.

    A schedule has only so much to pay with, so none of its covers can cost much more than the cheapest.
    """
    objective, (wanted, prices, least) = best.objective, best.bound
    wanted, budget = min(wanted, objective.goal), objective.dual_value(prices)
    if objective.is_lifetime and best.model.idle_drain.any():
        budget -= float(prices.battery @ unusable(best.model, wanted))
    others = least * (wanted - best.slot)
    if not objective.is_lifetime:
        others = wanted * best.model.by_layer(prices.reward)[objective.maximised].sum()
    cutoff = (budget - others + _MARGIN * float(prices.battery @ best.model.batteries)) / best.slot + _MARGIN
    if (covers := covers_below(prices, objective, cutoff, work, context.stop) if cutoff >= least else EMPTY) is None:
        return False
    if (found := solve_in_slots(best.model, objective, covers, wanted, nodes, context.stop)) is None:
        return False
    if found.covers.length:
        return best.offer(found)
    best.bound = best.bound._replace(value=(round(wanted / best.slot) - 1) * best.slot)
    return True
