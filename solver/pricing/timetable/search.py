"""Ever longer annealings of the whole timetable. Each starts afresh, with what the last one showed to be in reach.

A battery is a number of tokens, one for each slot. What is too little for a token goes into shorter slots.
"""

import math

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.timetable import SLOTS
from solver.model.bounds import longest
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.pricing.contract import Answer, Request
from solver.pricing.team import Team
from solver.pricing.timetable.filling import Filling

_WIDE = 16  # sources in a cover, from which one cover at a time is the wrong unit of search
MANY_SENSORS = 300  # with fewer, the master's LP is so quick that this holds no longer
_FIRST_SWEEPS, _GROWTH = 6, 2  # so that a million sensors have a schedule in seconds, and half the time is the last run
_FIRST_GAIN, _FADING = 0.01, 0.75  # of the lifetime from the first doubling of the sweeps, and how the next compares
_MARGIN = 0.1  # of a slot, that levelling needs to spare
_OPTIMISM = 0.3  # the share of the last gain that is counted on, since a slot too many wastes a run
_MOST_TOKENS, _MOST_SLOTS = 16, 400  # for a typical battery, and in all; more cost time and make a long timetable
_SHORTER, _MOST_LENGTHS = 4, 16  # each length of slot is this much below the last, down to where rounding ends
_LEFTOVER = 0.9  # the efficiency of shorter slots, which have fewer sensors to choose from
_WASTE, _SCARCE = 4.0, 8  # targets lost by watching twice one that needs all its supply, and how fast that falls off
_NEGLIGIBLE = 0.1  # of the gap: what shorter slots must promise
_PATIENCE, _GAIN = 9, 0.02  # it gives up when so many runs in a row close less than this share of the gap
_HANDOVER = 400  # visits of an item for each sensor and each source of a cover: a round of column generation
_LONGEST = 1000  # sources in a cover, beyond which the GA takes seconds for a child and is never worth its turn
_IN_TIME = 0.6  # of the time that is left, since changing the number of slots may take half as long again


def cover_size(model: Model) -> float:
    """The fewest typical sources that a cover could have."""
    return model.layers[0].need * model.sources / max(len(model.watches.values), 1)


def is_wide(model: Model) -> bool:
    return not model.fits_bitsets or (cover_size(model) >= _WIDE and model.sensors >= MANY_SENSORS)


class Timetabling:
    """Its first schedule is a complete answer. Asked again, it goes on until column generation would do better."""

    kind = "heuristic"

    def __init__(self, model: Model, team: Team) -> None:
        self.model, self.team, self.filling = model, team, Filling(model, team)
        self.sweeps, self.runs, self.idle_runs = float(_FIRST_SWEEPS), 0, 0
        self.efficiency = self.expected = 1.0  # the share of the cheap bound that was in reach, and that will be
        self.pace = 0.0  # seconds for a sweep
        self.aim = math.inf  # for the least watch time, when that is raised
        self.gap = math.inf
        self.gain = _FIRST_GAIN  # in efficiency, from twice the sweeps

    def price(self, request: Request) -> Answer:
        standing, stop, model = request.standing, request.stop, self.model
        self.idle_runs = self.idle_runs + 1 if standing.gap > self.gap * (1 - _GAIN) else 0
        self.gap, self.runs = min(standing.gap, self.gap), self.runs + 1
        spent = self.filling.work > _HANDOVER * model.sensors * cover_size(model)
        if (
            self.runs > 1
            and model.fits_bitsets
            and cover_size(model) < _LONGEST
            and (spent or self.idle_runs >= _PATIENCE)
        ):
            return Answer()
        sweeps = round(min(self.sweeps, max(_FIRST_SWEEPS, _IN_TIME * stop.remaining / (self.pace or 1e-100))))
        started = stop.elapsed
        schedule = self._timetable(request, sweeps)
        self.pace = (stop.elapsed - started) / sweeps
        self.sweeps = max(self.sweeps * _GROWTH, _FIRST_SWEEPS * self.team.ready)
        return Answer(schedule.covers, schedule=schedule, complete=self.runs == 1, helpers=(*self.filling.helpers,))

    def _timetable(self, request: Request, sweeps: int) -> Schedule:
        model, standing, objective = self.model, request.standing, request.objective
        life = self._lives(standing.bound if objective.is_lifetime else standing.cap)
        owed = model.over_items(np.where(objective.raised, self._next_aim(request), objective.floors)[:, None])
        length, lists, lengths = self._slot_length(life), [EMPTY], [0.0]
        whole = np.where(model.needs == model.targets, standing.bound, 0)[:, None]
        supply = model.over_items(model.supply_of(life))
        scarcity = np.maximum(owed, model.over_items(whole)) / np.maximum(supply, 1e-300)
        waste = (_WASTE * np.minimum(scarcity, 1) ** _SCARCE).astype(np.float32)
        for depth in range(_MOST_LENGTHS):
            tokens = life / length if model.has_cheap_modes else np.floor(life / length + 1e-9)
            most = longest(model.supply_of(np.floor(tokens + 1e-9)), model.needs)
            if slots := self._slots(most * (_LEFTOVER if depth and self.expected < 1 else 1)):
                floors = np.ceil(owed / length - 1e-9).clip(0)
                covers, reach = self.filling.fill(
                    request, tokens, floors, waste, slots, max(sweeps >> min(depth, 2), 2)
                )
                if not depth:
                    self._learn(min(reach / most, 1))
                elif not covers.length:
                    break
                lists.append(covers)
                lengths.append(length)
                drains = np.bincount(model.sensor[covers.values], model.extra[covers.values], model.sensors)
                life = np.maximum(life - length * drains / np.maximum(model.full_drains, 1e-300), 0)
                owed = owed - model.tally(covers, np.full(covers.length, length))[0]
            total = sum(covers.length * each for covers, each in zip(lists, lengths, strict=True))
            promised = longest(model.supply_of(life), model.needs) * self.expected
            pressing = owed.max() > 1e-8 * total
            if promised <= 1e-9 * total or (not pressing and not self._is_worth(request, promised, total)):
                break
            length /= _SHORTER
        durations = np.repeat(lengths, [covers.length for covers in lists])
        return Schedule.fitted(model, Ragged.join(lists), durations)

    def _is_worth(self, request: Request, promised: float, total: float) -> bool:
        bound = request.standing.bound
        return request.objective.is_lifetime and promised > max(_NEGLIGIBLE * (bound - total), 1e-8 * bound)

    def _lives(self, bound: float) -> Array:
        """[sensor]: its time as a source, after the idle drain of the lifetime that can be expected."""
        model = self.model

        def lives(lifetime: float) -> Array:
            spare = np.maximum(model.batteries - model.idle * lifetime, 0)
            return np.divide(spare, model.full_drains, out=np.full(model.sensors, bound), where=model.full_drains > 0)

        low, high = 0.0, bound
        while model.rules.idle_drain and high - low > 1e-9 * bound:
            middle = (low + high) / 2
            fits = self.expected * longest(model.supply_of(lives(middle)), model.needs) >= middle
            low, high = (middle, high) if fits else (low, middle)
        return np.minimum(lives(high), bound)

    def _next_aim(self, request: Request) -> float:
        """The bound, and after each failure half way back to the best value."""
        standing, objective = request.standing, request.objective
        highest = min(standing.bound, objective.enough)
        self.aim = (
            highest if self.runs % 2 or math.isfinite(objective.enough) else (max(standing.value, 0) + highest) / 2
        )
        return self.aim

    def _slot_length(self, life: Array) -> float:
        """The share of a typical life that loses least: to rounding, to shorter slots, and to slower sweeps."""
        model, typical = self.model, float(np.median(life[life > 0])) if life.any() else 1.0
        whole = max(longest(model.supply_of(life), model.needs) * self.expected, 1e-300)
        least, best = math.inf, typical
        for parts in range(1, _MOST_TOKENS + 1):
            length = typical / parts
            work = (parts + math.ceil(whole / length / SLOTS)) / (1 + math.ceil(whole / typical / SLOTS))
            slowing = self.gain * math.log2(work)
            if slowing > least or (parts > 1 and whole / length > _MOST_SLOTS):
                break
            tokens = np.floor(life / length + 1e-9)
            slots = self._slots(longest(model.supply_of(tokens), model.needs))
            leftover = 1 - tokens.sum() * length / max(life.sum(), 1e-300)
            loss = 1 - slots * length / whole - _LEFTOVER * leftover + slowing + (not slots)
            least, best = min((least, best), (loss, length))
        return best

    def _slots(self, most: float) -> int:
        return max(math.floor(most * self.expected + (1e-9 if self.expected == 1 else -_MARGIN)), 0)

    def _learn(self, efficiency: float) -> None:
        if self.runs > 1:
            self.gain = (self.gain * _FADING + max(efficiency - self.efficiency, 0)) / 2
        self.efficiency, self.expected = efficiency, min(efficiency + _OPTIMISM * self.gain * (efficiency < 1), 1)
