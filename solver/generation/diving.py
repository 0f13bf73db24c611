"""Diving (Sadykov et al., 2019): fix slots of the LP's covers, and solve again for the batteries that are left."""

import copy

import numpy as np

from instances.ragged import Array, Ragged
from solver.generation.context import Context, Plan
from solver.generation.incumbent import Incumbent, SlottedIncumbent
from solver.generation.loop import ColumnGeneration
from solver.master.pool import ColumnPool
from solver.model.building import cheap_bound, model_of
from solver.model.covers import joined
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.slots import in_whole_slots, is_affordable, rounded_down
from solver.pricing.team import Team

_TURNS = 12  # of pricers for each step, after which the LP is near enough to choose a cover
_NEAR = 0.05  # of a slot: a gap at which it is so too
_HASTE, _CAREFUL = 0.25, 40  # a step of the first dive fixes this share of the slots that are left beyond so many
_CHANCE = 0.3  # the spread on the durations that choose it, so that no two dives are alike
_KEPT = 0.3, 0.95  # the range of the share of the last dive's slots that the next one starts from
_AFRESH = 0.15  # the share of the dives that start from the LP instead


class Diving:
    def __init__(self, best: SlottedIncumbent, pool: ColumnPool, context: Context) -> None:
        self.best, self.model, self.pool = best, best.model, pool
        self.chance = np.random.RandomState(int(context.team.random[0]) % 2**32)
        self.planner, self.last, self.dives = context.planner, Schedule(), 0
        self.base = best.schedule if best.objective.has_floors else Schedule()  # every dive keeps it, for its floors
        # Islands hold the whole problem only.
        self.context = Context(self._plan, Team(int(context.team.random[0])), context.stop, context.statistics)

    def _plan(self, model: Model, team: Team) -> Plan:
        return self.planner(model, team)._replace(start=(), shortcuts=True)

    def dive(self, solution: Schedule) -> None:
        """From the LP's `solution`, or from a part of the best dive so far."""
        best, slot, covers = self.best, self.best.slot, joined(solution.covers, self.pool.covers)
        self.dives += 1
        if self.last.covers.length and self.chance.rand() > _AFRESH:
            slots = self.chance.binomial(np.rint(self.last.durations / slot).astype(int), self.chance.uniform(*_KEPT))
            fixed, kept = Schedule(self.last.covers, slots * slot), len(self.base.durations)
            fixed.durations[:kept] = self.base.durations
            covers = joined(covers, self.last.covers)
        else:
            fixed = self.base if self.base.covers.length else self._fix(self.base, solution) or self.base
        while True:
            if fixed.lifetime >= self.last.lifetime:
                self.last = fixed
            best.offer(fixed)
            if best.is_settled:
                return
            solution, covers, reach = self._residual(fixed, covers)
            if fixed.lifetime + reach < self.last.lifetime - slot / 2 or not (more := self._fix(fixed, solution)):
                return
            fixed = more

    def _fix(self, fixed: Schedule, solution: Schedule) -> Schedule | None:
        """Add all whole slots of `solution`. If those are too few for a step, add one slot each of its long covers."""
        whole, slot, before = in_whole_slots(self.model, solution), self.best.slot, fixed.lifetime
        wanted = before + max(_HASTE * (solution.lifetime - _CAREFUL * slot) / self.dives**0.5, slot / 2)
        if whole.covers.length and is_affordable(self.model, both := fixed.then(whole)):
            fixed = both
        for index in np.argsort(-solution.durations * self.chance.uniform(1, 1 + _CHANCE, len(solution.durations))):
            if fixed.lifetime >= wanted:
                break
            one = Schedule(solution.covers.take(np.array([index])), np.array([slot]))
            fixed = both if is_affordable(self.model, both := fixed.then(one)) else fixed
        return fixed if fixed.lifetime > before else None

    def _residual(self, fixed: Schedule, covers: Ragged) -> tuple[Schedule, Ragged, float]:
        """The LP's solution for what `fixed` leaves, its covers, and the whole slots that it may reach."""
        model, slot = self.model, self.best.slot
        left = np.maximum(model.batteries - model.drained(*fixed), 0) + 1e-10 * model.batteries
        cheapest = np.full(model.sensor_count, np.inf)
        np.minimum.at(cheapest, model.sensor_of, np.where(model.total_drain > 0, model.total_drain, np.inf))
        network = copy.copy(model.network)  # with all that it has worked out
        object.__setattr__(
            network, "batteries", left * (left >= slot * (model.idle_drain if model.idle_drain.any() else cheapest))
        )
        cap = cheap_bound(residual := model_of(network, model.rules))
        if not rounded_down(cap.value, slot):
            return Schedule(), covers, 0.0
        own = _places(model, residual)
        places = np.full(len(model.sensor_of), -1)
        places[own] = np.arange(len(own))
        if residual.can_relay is not None:
            places[model.source_count :][~residual.can_relay] = -1
        covers, pool = covers.take(np.flatnonzero(covers.sums(1.0 * (places < 0)) == 0)), ColumnPool()
        pool.add(Ragged(covers.starts, places[covers.values].astype(np.uint32)))
        relaxed = _Residual(Objective.lifetime(residual), cap, 0.0)
        ColumnGeneration(relaxed, pool, self.context).run(_TURNS)
        solution, covers = (Ragged(c.starts, own[c.values]) for c in (relaxed.schedule.covers, pool.covers))
        return Schedule(solution, relaxed.schedule.durations), covers, rounded_down(relaxed.bound.value, slot)


class _Residual(Incumbent):
    def meets(self, bound: float) -> bool:
        slot = self.model.rules.slot or 0.0
        return not rounded_down(bound, slot) or bound - self.value < _NEAR * slot


def _places(model: Model, residual: Model) -> Array:
    """[mode of `residual`]: the same mode in `model`."""
    relays = np.arange(model.source_count, len(model.sensor_of))
    return np.append(np.searchsorted(model.blueprint_mode, residual.blueprint_mode), relays).astype(np.uint32)
