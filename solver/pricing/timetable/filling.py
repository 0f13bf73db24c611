"""Filling as many equal slots with valid covers as the tokens allow."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.kernels.timetable import SLOTS
from solver.model.bounds import longest
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.routes import connected_part
from solver.pricing.contract import Request
from solver.pricing.team import Team
from solver.pricing.timetable.annealing import Annealing, Round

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
_LEAST_ROUND = 3 * 10**6  # visits of an item, which repay a call to an island
_LEAST_ROUNDS = 8  # on islands, so that every sensor is off a border in most of them
_SPARE = 0.3  # of a mode's targets: what the average slot must have to spare for levelling to succeed
_MOST_PARTS = 8  # of a slot; more take longer to settle than a finer annealing would
_SPLITTING = 0.15  # the share of the gap that is not worth twice as many slots


class Demand(NamedTuple):
    tokens: Array  # [sensor]
    floors: Array  # [item]: the slots in which it must be watched
    waste: Array  # [item]: the penalty for watching it twice
    slots: int  # to start with
    most_slots: int  # that splitting may make


class Filled(NamedTuple):
    covers: Ragged
    parts: int  # into which each slot was split
    efficiency: float  # the share of the cheap bound that was within reach


class Filling:
    def __init__(self, model: Model, team: Team) -> None:
        self.model, self.team = model, team
        self.size = len(model.watches.values) / model.sources / model.depth[: model.targets].mean()
        self.weight = np.where(model.needs > 0, 1.0, 0.0)
        partial = model.needs[(model.needs > 0) & ~model.whole]
        self.margin = min(_SPARE * self.size / partial.max(), _SPARE) if len(partial) else 0.0
        self.rounds = self.work = 0
        self.helpers: set[int] = set()

    def fill(self, request: Request, demand: Demand, sweeps: int) -> Filled:
        """Anneal, then add, drop or split slots until every one is valid."""
        model, supply = self.model, self.model.supply_of(demand.tokens)
        self.request, self.covers = request, Ragged.of([()] * demand.slots)
        self.demand = demand._replace(floors=np.minimum(demand.floors, model.over_items(supply)))
        self._anneal(1.0, sweeps)
        most, best = longest(supply, model.needs), EMPTY
        reach = min(self._reach(supply, self._levels()), most)
        parts = self._split(reach, most)
        ceiling, sweeps = math.floor(most * parts + 1e-9), max(2, round(_REHEAT * sweeps / parts))
        for _ in range(_ATTEMPTS):
            levels, slots = self._levels(), self.covers.length
            wanted = min(self._sure(self._reach(supply, levels)), ceiling)
            if slots <= wanted <= slots + 1 or (levels >= model.needs[:, None]).all():
                levels = self._level(max(_LEVELLING_SWEEPS, sweeps))
            valid = (levels >= model.needs[:, None]).all(axis=0)
            best = self.covers.take(np.flatnonzero(valid)) if valid.sum() >= best.length else best
            if not valid.all() and wanted <= slots + 1:
                ceiling = wanted = min(max(wanted, slots // 2), slots - 1)
            if wanted <= best.length:
                break
            kept = np.argsort(-(levels / np.maximum(model.needs, 1)[:, None]).min(axis=0), kind="stable")[:wanted]
            self.covers = Ragged.join([self.covers.take(kept), Ragged.of([()] * (wanted - len(kept)))])
            self._anneal(_WARM, sweeps)
        return Filled(best, parts, max(reach, best.length / parts) / most)

    def _sure(self, reach: float) -> int:
        """The whole slots within `reach`, with what levelling needs to spare."""
        return math.floor(reach * (1 - self.margin) + 1e-9)

    def _split(self, reach: float, most: float) -> int:
        """Cut each slot into the number of parts that loses least to rounding, and return that."""
        demand, slots = self.demand, self.covers.length

        def loss(parts: int) -> float:
            return -self._sure(reach * parts) / parts + _SPLITTING * (most - reach) * math.log2(parts)

        parts = min(range(1, min(max(demand.most_slots // slots, 1), _MOST_PARTS) + 1), key=loss)
        self.covers = self.covers.take(np.tile(np.arange(slots), parts))
        self.demand = demand._replace(tokens=demand.tokens * parts, floors=demand.floors * parts)
        return parts

    def _reach(self, supply: Array, levels: Array) -> float:
        """The slots that would just meet the needs, if the search stayed as near to the cheap bound as it is."""
        needs, reach, slots = self.model.needs, math.inf, levels.shape[1]
        # With links, a slot that one stranded sensor has cut short says little about the others.
        typical = levels.mean(axis=1) if self.model.links is None else np.median(levels, axis=1)
        for row, need, level, size in zip(supply[:, None], needs, typical, self.model.sizes, strict=True):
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
        visits = len(self.model.watchers.values) * (1 + self.covers.length // SLOTS)
        self.work += visits * len(temperatures)
        regions = self._regions()
        rounds = min(_ROUNDS, max(2, sweeps // _ROUND_SWEEPS))
        if regions > 1:
            rounds = min(
                len(temperatures), max(_LEAST_ROUNDS, min(rounds, visits * sweeps // (regions * _LEAST_ROUND)))
            )
        for part in np.array_split(np.arange(len(temperatures)), rounds):
            self._round(temperatures[part], stranding[part], self._regions(), False)

    def _level(self, sweeps: int) -> Array:
        cold = np.full(sweeps, max(_HOT * self.size, _LEAST_HOT) * _LUKEWARM)
        self._round(cold, np.full(len(cold), _PROHIBITIVE * self.size), 1, True)
        return self._levels()

    def _regions(self) -> int:
        ready = self.team.ready
        return min(ready, self.team.pricer(Annealing, self.model).atlas.most_regions) if ready > 1 else 1

    def _levels(self) -> Array:
        """[layer, slot]: the targets that it watches, once the sensors without a route are dropped."""
        self.covers = connected_part(self.model, self.covers)
        return self.model.tally(self.covers, np.zeros(self.covers.length))[1]

    def _round(self, temperatures: Array, stranding: Array, regions: int, levelling: bool) -> None:
        model, covers, self.rounds = self.model, self.covers, self.rounds + 1
        levels = model.tally(covers, np.zeros(covers.length))[1]
        self._reweigh(levels.mean(axis=1))
        lack, needs = model.needs[:, None] - levels, np.maximum(model.needs, 1)
        stiffness = (
            np.full(len(needs), _LEVELLING / self.size) if levelling else _STIFFNESS * regions * self.weight / needs
        )
        floors = self.demand.floors.astype(np.int32)
        model.by_layer(floors)[model.whole] = covers.length
        floors[model.outside] = 0
        whole = Round(
            self.demand.tokens,
            lack,
            floors,
            self.demand.waste,
            self.weight,
            stiffness,
            temperatures,
            stranding,
            levelling,
        )
        request = self.request._replace(solution=Schedule(covers), task=whole)
        if regions == 1:
            self.covers = self.team.price(Annealing, request).covers
            return
        parts = [(index, regions, self.rounds) for index in range(regions)]
        answers = [answer for _, answer in self.team.share(Annealing, request, parts)]
        still = np.ones(model.sensors, bool)
        still[np.concatenate([answer.moved for answer in answers])] = False
        pieces = [covers.where(still[model.sensor[covers.values]]), *(answer.covers for answer in answers)]
        owners, modes = (np.concatenate(both) for both in zip(*((p.owners, p.values) for p in pieces), strict=True))
        self.covers = Ragged.from_pairs(owners, modes, covers.length)
        self.helpers.update(island for answer in answers for island in answer.helpers)

    def _reweigh(self, levels: Array) -> None:
        """A layer with more to spare than the tightest counts for less."""
        needed = self.model.needs > 0
        if needed.sum() > 1 and levels[needed].all():
            ratios = levels[needed] / self.model.needs[needed]
            self.weight[needed] *= np.clip(ratios.min() / ratios, 0.5, 1) ** _REWEIGHING
            self.weight[needed] = np.maximum(self.weight / (self.weight[0] + self.weight[1:].max()), _LEAST_WEIGHT)[
                needed
            ]
