"""Filling as many equal slots with valid covers as the tokens allow."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.timetable import SLOTS
from solver.model.bounds import longest
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.prices import Prices
from solver.model.routes import connected_part
from solver.pricing.contract import PricingRequest
from solver.pricing.team import Team
from solver.primal.timetable.annealing import Annealing, Multipliers, Round
from solver.primal.timetable.slots import Timetable

_HOT, _LEAST_HOT = 0.085, 0.3  # the first temperature, in targets: this share of a mode's, at which slots melt
_COOLING, _WARM, _COLD = 0.3, 0.4, 0.05  # shares of it: at the end, after the number of slots changed, and to finish
_LUKEWARM = 0.15  # and in levelling, which must not get stuck
_FINISH = 0.03  # the share of the sweeps that are cold
_STRANDING = 0.3, 1.0  # the penalty grows over these multiples of a mode's targets, and is then prohibitive
_HASTE = 20  # over the sweeps: the least such multiple, as a short run cannot mend many stranded sensors
_PROHIBITIVE = 20.0
_STIFFNESS = 1.0  # a slot that lacks 1% pulls 1% harder; more would hinder the moves that cost nothing
_LEVELLING, _LEVELLING_SWEEPS = 0.5, 24  # its stiffness for a mode's worth of targets, and its least patience
_REHEAT = 0.25  # the share of the sweeps that is repeated after the number of slots changed
_ATTEMPTS = 12  # such changes; one or two are usual
_SLACK_GROWTH = 1.25  # of the slots, when all watch every target and so cannot show how much is to spare
_REWEIGHING = 2  # a layer with 1% more to spare than the tightest loses this many % of its weight in a round
_LEAST_WEIGHT = 0.02  # of a layer with targets to spare, from which it can soon recover
_ROUNDS = 32  # of an annealing, after each of which the regions and the layers' weights change
_ROUND_SWEEPS = 16  # since setting a round up costs about two
_CALL = 6000  # visits of an item that take as long as the driver needs for a call to an island
_WAITING = 100  # a round on islands lasts this many times as long as its calls, if there is work for more than:
_LEAST_ROUNDS = 6  # so that nearly every sensor is off a border in most of them
_WIDE_REGION = 4  # times the smallest; the share of sensors on a wider one's border falls, and so do the least rounds
_SPARE = 0.3  # of a mode's targets: what the average slot must have to spare for levelling to succeed
_MOST_PARTS = 8  # of a slot; more take longer to settle than a finer annealing would
_SPLITTING = 0.15  # the share of the gap that is not worth twice as many slots


class Demand(NamedTuple):
    tokens: Array  # [sensor]
    floors: Array  # [item]: the slots in which it must be watched
    waste: Array  # [item]: the penalty for watching it twice
    slots: int  # to start with
    most_slots: int  # that splitting may make
    grains: int  # the user's own slots in each, which splitting must leave whole; 0 if there are none


class Filled(NamedTuple):
    covers: Ragged
    parts: int  # into which each slot was split
    efficiency: float  # the share of the cheap bound that was within reach


class Filling:
    def __init__(self, model: Model, team: Team) -> None:
        self.model, self.team, self.annealing = model, team, team.pricer(Annealing, model)
        self.whole = self.annealing.whole
        self.multipliers = Multipliers.initial(self.whole.layout)
        self.size = len(model.watches.values) / model.source_count / model.redundancy[: model.target_count].mean()
        self.weight = np.where(model.needs > 0, 1.0, 0.0)
        partial = model.needs[(model.needs > 0) & ~model.needs_all]
        self.margin = min(_SPARE * self.size / partial.max(), _SPARE) if len(partial) else 0.0
        self.rounds = self.work = 0
        self.helpers: set[int] = set()

    def fill(self, request: PricingRequest, demand: Demand, sweeps: int) -> Filled:
        """Anneal, then add, drop or split slots until every one is valid."""
        model, supply = self.model, self.model.supply_of(demand.tokens)
        _, sensors, modes, items = self.whole
        self.request = request._replace(prices=Prices(model, *np.zeros((2, 0))), solution=Schedule())  # neither is used
        best = Timetable.of(EMPTY, len(modes), np.zeros((len(model.layers), 0), int))
        self.table = best.take(np.arange(0), demand.slots)
        floors = np.minimum(demand.floors, model.over_items(supply))[items]
        self.demand = demand._replace(tokens=demand.tokens[sensors], floors=floors, waste=demand.waste[items])
        self._anneal(1.0, sweeps)
        most = longest(supply, model.needs)
        reach = min(self._reach(supply, self._levels()), most)
        parts = self._split(reach, most)
        ceiling, sweeps = math.floor(most * parts + 1e-9), max(2, round(_REHEAT * sweeps / parts))
        for _ in range(_ATTEMPTS):
            levels, slots = self._levels(), self.table.slots
            wanted = min(self._sure(self._reach(supply, levels)), ceiling)
            met = (levels >= model.needs[:, None]).all()
            if floors.any() if met else slots <= wanted <= slots + 1:
                levels = self._level(max(_LEVELLING_SWEEPS, sweeps))
            valid = (levels >= model.needs[:, None]).all(axis=0)
            best = self.table.take(np.flatnonzero(valid)) if valid.sum() >= best.slots else best
            if not valid.all() and wanted <= slots + 1:
                ceiling = wanted = min(max(wanted, slots // 2), slots - 1)
            if wanted <= best.slots:
                break
            kept = np.argsort(-(levels / np.maximum(model.needs, 1)[:, None]).min(axis=0), kind="stable")[:wanted]
            self.table = self.table.take(kept, wanted - len(kept))
            self._anneal(_WARM, sweeps)
        return Filled(self._covers(best), parts, max(reach, best.slots / parts) / most)

    def _sure(self, reach: float) -> int:
        """The whole slots within `reach`, with what levelling needs to spare."""
        return math.floor(reach * (1 - self.margin) + 1e-9)

    def _split(self, reach: float, most: float) -> int:
        """Cut each slot into the number of parts that loses least to rounding, and return that."""
        demand, slots = self.demand, self.table.slots

        def loss(parts: int) -> float:
            return -self._sure(reach * parts) / parts + _SPLITTING * (most - reach) * math.log2(parts)

        options = range(1, min(max(demand.most_slots // slots, 1), _MOST_PARTS) + 1)
        parts = min((parts for parts in options if demand.grains % parts == 0), key=loss)
        self.table = self.table.take(np.tile(np.arange(slots), parts))
        self.demand = demand._replace(tokens=demand.tokens * parts, floors=demand.floors * parts)
        return parts

    def _reach(self, supply: Array, levels: Array) -> float:
        """The slots that would just meet the needs, if the search stayed as near to the cheap bound as it is."""
        needs, reach, slots = self.model.needs, math.inf, levels.shape[1]
        # With links, a slot that one stranded sensor has cut short says little about the others.
        typical = levels.mean(axis=1) if self.model.links is None else np.median(levels, axis=1)
        for row, need, level, size in zip(supply[:, None], needs, typical, self.model.layer_sizes, strict=True):
            if need and level >= size:
                reach = min(reach, _SLACK_GROWTH * slots + 1)
            elif need:
                reach = min(reach, slots * longest(row, [need]) / longest(row, [max(level, 1)]))
        return reach

    def _anneal(self, heat: float, sweeps: int) -> None:
        hot, cold = max(_HOT * self.size, _LEAST_HOT), 1 + math.ceil(_FINISH * sweeps)
        temperatures = hot * np.append(np.geomspace(heat, _COOLING, sweeps), np.linspace(_COLD, 0, cold))
        first, last = np.maximum([np.interp(heat, [_COOLING, 1], _STRANDING[::-1]), _STRANDING[1]], _HASTE / sweeps)
        stranding = self.size * np.append(np.geomspace(first, last, sweeps), np.full(cold, _PROHIBITIVE))
        visits = len(self.model.watchers.values) * (1 + self.table.slots // SLOTS)
        self.work += visits * len(temperatures)
        steps, rounds = np.arange(len(temperatures)), min(_ROUNDS, max(2, sweeps // _ROUND_SWEEPS))
        parts = np.array_split(steps, rounds)
        if (regions := self._regions(visits * sweeps / min(sweeps, _LEAST_ROUNDS))) > 1:
            border = min(math.sqrt(_WIDE_REGION * regions / self.annealing.atlas.most_regions), 1)
            affordable = visits * sweeps // (_WAITING * _CALL * regions**2)
            rounds = min(sweeps, max(math.ceil(border * _LEAST_ROUNDS), min(rounds, affordable)))
            *parts, last = np.array_split(steps[:sweeps], rounds)
            cooling, quench = np.array_split(steps[sweeps:], 2)  # in two rounds, so that one reaches each border sensor
            parts += [np.append(last, cooling), quench]
        for part in parts:
            self._round(temperatures[part], stranding[part], self._regions(visits * len(part)), False)

    def _level(self, sweeps: int) -> Array:
        cold = np.full(sweeps, max(_HOT * self.size, _LEAST_HOT) * _LUKEWARM)
        self._round(cold, np.full(len(cold), _PROHIBITIVE * self.size), 1, True)
        return self._levels()

    def _regions(self, visits: float) -> int:
        """For a round of so much work. With more, calling them would take longer than it saves."""
        return max(min(self.team.ready, self.annealing.atlas.most_regions, int(math.sqrt(visits / _CALL))), 1)

    def _levels(self) -> Array:
        """[layer, slot]: the targets that it watches, once the sensors without a route are dropped."""
        if self.model.links is not None:
            covers, modes = self._covers(self.table), self.whole.modes
            places = np.full(len(self.model.sensor_of), -1)
            places[modes] = np.arange(len(modes))
            own = Ragged(covers.starts, places[covers.values]).where(places[covers.values] >= 0)  # not free relays
            self.table = Timetable.of(own, len(modes), self.model.tally(covers, np.zeros(covers.length))[1])
        return self.table.levels

    def _covers(self, table: Timetable) -> Ragged:
        starts, places = table.covers()
        return connected_part(self.model, Ragged(starts, self.whole.modes[places]))

    def _round(self, temperatures: Array, stranding: Array, regions: int, levelling: bool) -> None:
        model, table, (tokens, floors, waste, *_), self.rounds = self.model, self.table, self.demand, self.rounds + 1
        self._reweigh(table.levels.mean(axis=1))
        stiffness = _STIFFNESS * regions * self.weight / np.maximum(model.needs, 1)
        stiffness = np.full(len(stiffness), _LEVELLING / self.size) if levelling else stiffness
        floors = np.where(model.needs_all[self.whole.layout.layer], table.slots, floors).astype(np.int32)
        task = Round(
            table, self.multipliers, tokens, floors, waste, self.weight, stiffness, temperatures, stranding, levelling
        )
        request, parts = self.request._replace(task=task), [(index, regions, self.rounds) for index in range(regions)]
        shared = self.team.share(Annealing, request, parts) if regions > 1 else [(0, self.annealing.price(request))]
        # Parts that are done again, or in this process, must still find the round's timetable as it was.
        self.table = Timetable(table.words.copy(), table.levels.copy())
        for _, answer in shared:
            answer.piece.put_into(self.table, self.multipliers)
            self.helpers.update(answer.helpers)

    def _reweigh(self, levels: Array) -> None:
        """A layer with more to spare than the tightest counts for less."""
        needed = self.model.needs > 0
        if needed.sum() > 1 and levels[needed].all():
            ratios = levels[needed] / self.model.needs[needed]
            self.weight[needed] *= np.clip(ratios.min() / ratios, 0.5, 1) ** _REWEIGHING
            self.weight[needed] = np.maximum(self.weight / (self.weight[0] + self.weight[1:].max()), _LEAST_WEIGHT)[
                needed
            ]
