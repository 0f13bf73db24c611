"""Every cover that a schedule in whole slots could use, by reduced-cost enumeration (Baldacci et al., 2008)."""

from collections.abc import Iterator

import numpy as np

from instances.ragged import Ragged
from solver.model.covers import joined
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop

_STEPS_FOR_A_COVER, _MOST_COVERS = 10**4, 10**5  # so that CBC takes about as long over them as listing may
_STEPS_FOR_A_RELAY = 2000  # that one node of the search for relays takes, in Python
_MOST_RELAYS = 300  # that one path of that search may decide on
_SLIGHT = 1e-12  # a reward that makes the search try the sources that only add watch time


def covers_below(prices: Prices, objective: Objective, cutoff: float, work: float, stop: Stop) -> Ragged | None:
    """Each cover below `cutoff` is here, or one that drains no more and serves as well. None if they are too many."""
    model, most = prices.model, int(min(work / _STEPS_FOR_A_COVER, _MOST_COVERS))
    timed = model.over_items((objective.raised | (objective.floors > 0))[:, None])
    prices = Prices(model, prices.battery, prices.reward + _SLIGHT * timed)
    sources = BranchAndBound(Reduction(prices, cutoff, listing=True)).list_all(work, most, stop)
    if sources is None or model.links is None:
        return sources and joined(sources)
    if model.sensors > _MOST_RELAYS:
        return None
    sources, relays = joined(sources), _Relays(prices)
    covers: list[list[int]] = []
    for cover, price in zip(sources.rows(), prices.of(sources).tolist(), strict=True):
        stop.check()
        for chosen in relays.search(model.sensor[cover].tolist(), cutoff - price):
            if (work := work - _STEPS_FOR_A_RELAY) < 0 or len(covers) > most:
                return None
            if chosen is not None:
                covers.append(cover + [model.sources + node for node in chosen])
    return Ragged.of(covers)


class _Relays:
    """Sets of nodes are the bits of an integer."""

    def __init__(self, prices: Prices) -> None:
        model = prices.model
        assert model.links is not None and model.can_relay is not None
        self.neighbours = [sum(1 << node for node in row) for row in model.links.rows()]
        self.costs, self.base = prices.costs.mode[model.sources :].tolist(), 1 << model.sensors
        self.barred = sum(1 << node for node in np.flatnonzero(~model.can_relay).tolist())

    def search(self, sensors: list[int], budget: float) -> Iterator[list[int] | None]:
        """Each least set of relays that joins `sensors` to the base within `budget`, and None for each other step."""
        sources = sum(1 << sensor for sensor in sensors)
        waiting: list[tuple[list[int], int, float]] = [([], self.barred, budget)]
        while waiting:
            chosen, barred, budget = waiting.pop()
            on = sources | sum(1 << node for node in chosen)
            reached, border = self._component(on)
            if not sources & ~reached:
                needless = any(not sources & ~self._component(on ^ 1 << node)[0] for node in chosen)
                yield None if needless else chosen
                continue
            yield None
            if border := border & ~barred:
                node = border.bit_length() - 1
                waiting.append((chosen, barred | 1 << node, budget))
                if self.costs[node] < budget:
                    waiting.append(([*chosen, node], barred, budget - self.costs[node]))

    def _component(self, on: int) -> tuple[int, int]:
        """The nodes that reach the base, and their other neighbours."""
        reached, near = 0, self.base
        while new := near & (on | self.base) & ~reached:
            node = new.bit_length() - 1
            reached, near = reached | 1 << node, near | self.neighbours[node]
        return reached, near & ~reached
