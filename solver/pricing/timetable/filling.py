"""Filling as many equal slots with valid covers as the tokens allow."""

import math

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
_COOLING, _WARM, _COLD = 0.3, 0.5, 0.05  # shares of it: at the end, after the number of slots changed, and to finish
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
_ROUNDS = 16  # of an annealing, after each of which the regions and the layers' weights change
_LEAST_ROUND = 3 * 10**6  # visits of an item, which repay a call to an island


class Filling:
    def __init__(self, model: Model, team: Team) -> None:
        self.model, self.team = model, team
        self.size = len(model.watches.values) / model.sources
        self.weight = np.where(model.needs > 0, 1.0, 0.0)
        self.rounds = self.work = 0
        self.helpers: set[int] = set()

    def fill(
        self, request: Request, tokens: Array, floors: Array, waste: Array, slots: int, sweeps: int
    ) -> tuple[Ragged, float]:
        """Start from `slots`, and add or drop some. Returns the covers, and the fractional slots within reach."""
        model, supply = self.model, self.model.supply_of(tokens)
        self.request, self.tokens, self.floors = request, tokens, np.minimum(floors, model.over_items(supply))
        self.covers, self.waste = Ragged.of([()] * slots), waste
        self._anneal(1.0, sweeps)
        best, reach, ceiling = EMPTY, 0.0, math.floor(longest(supply, model.needs) + 1e-9)
        for _ in range(_ATTEMPTS):
            levels, slots = self._levels(), self.covers.length
            reach = self._reach(supply, self._typical(levels), slots)
            wanted = min(math.floor(reach + 1e-9), ceiling)
            if wanted >= slots:
                levels = self._level(max(_LEVELLING_SWEEPS, round(_REHEAT * sweeps)))
            valid = (levels >= model.needs[:, None]).all(axis=0)
            best = self.covers.take(np.flatnonzero(valid)) if valid.sum() >= best.length else best
            if not valid.all():
                ceiling = wanted = min(max(wanted, slots // 2), slots - 1)
            if wanted <= best.length:
                break
            kept = np.argsort(-(levels / np.maximum(model.needs, 1)[:, None]).min(axis=0), kind="stable")[:wanted]
            self.covers = Ragged.join([self.covers.take(kept), Ragged.of([()] * (wanted - len(kept)))])
            self._anneal(_WARM, max(2, round(_REHEAT * sweeps)))
        return best, reach

    def _typical(self, levels: Array) -> Array:
        """[layer]. A slot that one stranded sensor has cut short says little about the others."""
        return levels.mean(axis=1) if self.model.links is None else np.median(levels, axis=1)

    def _reach(self, supply: Array, levels: Array, slots: int) -> float:
        """The slots that would just meet the needs, if the search stayed as near to the cheap bound as it is."""
        needs, reach = self.model.needs, math.inf
        for row, need, level in zip(supply[:, None], needs, levels, strict=True):
            if need and level >= self.model.targets:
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
        rounds = min(_ROUNDS, max(2, sweeps // 8), max(4, visits * sweeps // (regions * _LEAST_ROUND)))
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
        stiffness = np.full(len(needs), _LEVELLING / self.size) if levelling else _STIFFNESS * regions * self.weight / needs
        floors = self.floors.astype(np.int32)
        model.by_layer(floors)[model.needs == model.targets] = covers.length
        whole = Round(self.tokens, lack, floors, self.waste, self.weight, stiffness, temperatures, stranding, levelling)
        request = self.request._replace(solution=Schedule(covers), part=whole)
        if regions == 1:
            self.covers = self.team.price(Annealing, request).covers
            return
        parts = [whole._replace(lack=(lack + i) // regions, region=(i, regions, self.rounds)) for i in range(regions)]
        answers = [answer for _, answer in self.team.share(Annealing, [request._replace(part=p) for p in parts])]
        still = np.ones(model.sensors, bool)
        still[np.concatenate([answer.moved for answer in answers])] = False
        pieces = [covers.where(still[model.sensor[covers.values]]), *(answer.covers for answer in answers)]
        owners, modes = (np.concatenate(both) for both in zip(*((p.owners, p.values) for p in pieces), strict=True))
        self.covers = Ragged.from_pairs(owners, modes, covers.length)
        self.helpers.update(int(answer.origins[0]) for answer in answers if answer.origins is not None)

    def _reweigh(self, levels: Array) -> None:
        """A layer with more to spare than the tightest counts for less."""
        needed = self.model.needs > 0
        if needed.sum() > 1 and levels[needed].all():
            ratios = levels[needed] / self.model.needs[needed]
            self.weight[needed] *= np.clip(ratios.min() / ratios, 0.5, 1) ** _REWEIGHING
            self.weight[needed] = np.maximum(self.weight / (self.weight[0] + self.weight[1:].max()), _LEAST_WEIGHT)[
                needed
            ]
