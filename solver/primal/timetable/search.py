"""Ever longer annealings of the whole timetable. Each starts afresh, with what the last one showed to be in reach.

A battery is a number of tokens, one for each slot. What is too little for a token goes into shorter slots.
"""

import math
from functools import cached_property

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from instances.settings import slots_within
from solver.kernels.timetable import SLOTS
from solver.model.bounds import longest
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.slots import in_whole_slots
from solver.pricing.contract import PricingRequest, PricingResult
from solver.pricing.team import Team
from solver.primal.timetable.filling import Demand, Filling

_WIDE = 16  # sources in a cover, from which one cover at a time is the wrong unit of search
MANY_SENSORS = 300  # with fewer, the master's LP is so quick that this holds no longer
_FIRST_SWEEPS, _GROWTH = 6, 2  # so that a million sensors have a schedule in seconds, and half the time is the last run
_LEARNING = 0.45  # the power of the sweeps by which the loss falls, for when islands let a run skip ahead
_MOST_SWEEPS = 10**5  # beyond which another start gains more
_ENOUGH_SLOTS, _QUICK = 40, 12  # to fill a block; runs of up to so many sweeps make do with fewer, and split none
_AIMED = 96  # sweeps from which the efficiency is known well enough to choose a length of slot that just fits
_MOST_TOKENS, _MOST_SLOTS = 16, 400  # for a typical battery, and in all; more cost time and make a long timetable
_SHORTER, _MOST_LENGTHS = 4, 16  # each length of slot is this much below the last, down to where rounding ends
_LEFTOVER = 0.1  # the most that is left to shorter slots, which have fewer sensors to choose from
_UPWARD = 0.75  # rounds the slots up more often than down, as dropping one later loses less than adding one
_STEP = 0.05  # of the gap: the least gain that a run is for
_WASTE, _SCARCE = 4.0, 8  # targets lost by watching twice one that needs all its supply, and how fast that falls off
_NEGLIGIBLE = 0.1  # of the gap: what shorter slots must promise
_PATIENCE, _GAIN = 9, 0.02  # it gives up when so many runs in a row close less than this share of the gap
_HANDOVER = 400  # visits of an item for each sensor and each source of a cover: a round of column generation
_LONGEST = 1000  # sources in a cover, beyond which the GA takes seconds for a child and is never worth its turn
_IN_TIME = 0.6  # of the time that is left, since changing the number of slots may take half as long again


def cover_size(model: Model) -> float:
    """The fewest typical sources that a cover could have."""
    return model.layers[0].need * model.max_redundancy * model.source_count / max(len(model.watches.values), 1)


def is_wide(model: Model) -> bool:
    return not model.fits_bitsets or (cover_size(model) >= _WIDE and model.sensor_count >= MANY_SENSORS)


class Timetabling:
    """Each answer is one more schedule, until column generation would do better."""

    kind = "heuristic"

    def __init__(self, model: Model, team: Team) -> None:
        self.model, self.team = model, team
        self.sweeps, self.runs, self.idle_runs = float(_FIRST_SWEEPS), 0, 0
        self.efficiency = 1.0  # the share of the cheap bound that was last within reach
        self.pace = 0.0  # seconds for a sweep
        self.aim = math.inf  # for the least watch time, when that is raised
        self.gap = math.inf

    @cached_property
    def filling(self) -> Filling:
        return Filling(self.model, self.team)

    def price(self, request: PricingRequest) -> PricingResult:
        standing, model = request.standing, self.model
        self.idle_runs = self.idle_runs + 1 if standing.gap > self.gap * (1 - _GAIN) else 0
        self.gap = min(standing.gap, self.gap)
        spent = self.filling.work > _HANDOVER * model.sensor_count * cover_size(model) or self.idle_runs >= _PATIENCE
        if spent and self.runs and model.fits_bitsets and cover_size(model) < _LONGEST:
            return PricingResult()
        schedule = self.anneal(request)
        return PricingResult(schedule.covers, schedule=schedule, complete=False, helpers=(*self.filling.helpers,))

    def anneal(self, request: PricingRequest) -> Schedule:
        """One more run, longer than the last."""
        stop, self.runs = request.stop, self.runs + 1
        sweeps = round(min(self.sweeps, max(_FIRST_SWEEPS, _IN_TIME * stop.remaining / (self.pace or 1e-100))))
        started = stop.elapsed
        schedule = self._timetable(request, sweeps)
        self.pace = (stop.elapsed - started) / sweeps
        usual = self.sweeps * _GROWTH
        self.sweeps = min(max(usual, _FIRST_SWEEPS * self.team.ready), _MOST_SWEEPS)
        self.efficiency = 1 - (1 - self.efficiency) * min(usual / self.sweeps, 1) ** _LEARNING
        return schedule

    def _timetable(self, request: PricingRequest, sweeps: int) -> Schedule:
        model, standing, objective = self.model, request.standing, request.objective
        life = self._lives(standing.bound if objective.is_lifetime else standing.cap)
        owed = model.over_items(np.where(objective.maximised, self._next_aim(request), objective.floors)[:, None])
        length, least = self._slot_length(life, max(standing.value, 0) * objective.is_lifetime)
        lists, lengths, slot = [EMPTY], [0.0], model.rules.slot
        length = max(slots_within(length, slot), 1) * slot if slot else length
        always = np.where(model.needs_all, standing.bound, 0)[:, None]
        supply = model.over_items(model.supply_of(life))
        scarcity = np.maximum(owed, model.over_items(always)) / np.maximum(supply, 1e-300)
        waste = (_WASTE * np.minimum(scarcity, 1) ** _SCARCE).astype(np.float32)
        for depth in range(_MOST_LENGTHS):
            tokens = life / length if model.has_cheap_modes else np.floor(life / length + 1e-9)
            most = longest(model.supply_of(np.floor(tokens + 1e-9) if model.power is None else tokens), model.needs)
            slots = math.floor(most * self.efficiency + (1e-9 if model.needs_all[0] else _UPWARD))
            if slots := least if least and not depth else slots:
                floors = np.ceil(owed / length - 1e-9).clip(0)
                most_slots = 0 if depth or self.sweeps <= _QUICK else _MOST_SLOTS
                grains = round(length / slot) if slot else 0
                demand = Demand(tokens, floors, waste, min(slots, SLOTS) if depth else slots, most_slots, grains)
                covers, parts, efficiency = self.filling.fill(request, demand, max(sweeps >> min(depth, 2), 2))
                if not depth:
                    self.efficiency = efficiency
                elif not covers.length:
                    break
                lists.append(covers)
                lengths.append(each := length / parts)
                drains = np.bincount(
                    model.sensor_of[covers.values], model.extra_drain[covers.values], model.sensor_count
                )
                life = np.maximum(life - each * drains / np.maximum(model.full_extra_drain, 1e-300), 0)
                owed = owed - model.tally(covers, np.full(covers.length, each))[0] if owed.any() else owed
            total = sum(covers.length * each for covers, each in zip(lists, lengths, strict=True))
            life = np.minimum(life, max(standing.cap - total, 0))
            promised = longest(model.supply_of(life), model.needs) * self.efficiency
            pressing = owed.max() > 1e-8 * total
            if promised <= 1e-9 * total or (not pressing and not self._is_worth(request, promised, total)):
                break
            if length == slot:
                break
            length = max(round(length / slot / _SHORTER), 1) * slot if slot else length / _SHORTER
        durations = np.repeat(lengths, [covers.length for covers in lists])
        schedule = Schedule(Ragged.join(lists), durations)
        return in_whole_slots(model, schedule) if slot else Schedule.fitted(model, *schedule)

    def _is_worth(self, request: PricingRequest, promised: float, total: float) -> bool:
        bound = request.standing.bound
        return request.objective.is_lifetime and promised > max(_NEGLIGIBLE * (bound - total), 1e-8 * bound)

    def _lives(self, bound: float) -> Array:
        """[sensor]: its time as a source, after the idle drain of the lifetime that can be expected."""
        model = self.model

        def lives(lifetime: float) -> Array:
            spare = np.maximum(model.batteries - model.idle_drain * lifetime, 0)
            return np.divide(
                spare, model.full_extra_drain, out=np.full(model.sensor_count, bound), where=model.full_extra_drain > 0
            )

        low, high = 0.0, bound
        while model.rules.idle_drain and high - low > 1e-9 * bound:
            middle = (low + high) / 2
            fits = self.efficiency * longest(model.supply_of(lives(middle)), model.needs) >= middle
            low, high = (middle, high) if fits else (low, middle)
        return np.minimum(lives(high), bound)

    def _next_aim(self, request: PricingRequest) -> float:
        """The bound, and after each failure half way back to the best value."""
        standing, objective = request.standing, request.objective
        highest = min(standing.bound, objective.goal)
        self.aim = highest if self.runs % 2 or math.isfinite(objective.goal) else (max(standing.value, 0) + highest) / 2
        return self.aim

    def _slot_length(self, life: Array, value: float) -> tuple[float, int]:
        """A share of a typical life that makes enough slots and leaves little over, and the least slots to try."""
        model, typical = self.model, float(np.median(life[life > 0])) if life.any() else 1.0
        whole = longest(model.supply_of(life), model.needs) * self.efficiency
        enough = _ENOUGH_SLOTS if self.sweeps > _QUICK and model.needs[0] < model.target_count else 1
        for parts in range(1, _MOST_TOKENS + 1):
            length = typical / parts
            leftover = 1 - np.floor(life / length + 1e-9).sum() * length / max(life.sum(), 1e-300)
            if whole / length >= enough and (leftover <= _LEFTOVER or whole / length > _MOST_SLOTS / 2):
                break
        if (slot := model.rules.slot) and whole / slot <= _MOST_SLOTS:
            return slot, round(value / slot) + 1 if value and self.runs % 2 else 0
        if leftover > 1e-9 or self.sweeps < _AIMED or enough == 1:
            return length, 0
        # Of the lengths that are little slower, take the one whose slots most narrowly beat all results so far.
        aim = max(whole, value) * (1 + _STEP * (1 - self.efficiency))
        lengths = [typical / more for more in range(parts, 4 * parts + 1) if whole * more / typical <= 2 * SLOTS]
        length = min(lengths, key=lambda each: math.ceil(aim / each) * each, default=length)
        return length, math.ceil(aim / length)
