"""Covers that were nearly attractive when they were listed. Later prices are tried on them first."""

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.master.pool import keys_of
from solver.pricing.source import Batch
from solver.pricing.workbench import Workbench
from solver.search import Search

NEARLY = 0.01  # how far above the cutoff a listed cover's price may be


class Reserve:
    kind = "heuristic"

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.covers = bench, EMPTY

    def stock(self, search: Search, covers: Ragged, room: int) -> int:
        """Take `covers` in, and keep the cheapest `room` of all. Returns how many of `covers` are attractive."""
        attractive = int(np.count_nonzero(search.prices.of(covers) < search.cutoff))
        if self.covers.length:
            covers = Ragged.join([covers, self.covers])
            covers = covers.take(np.unique(keys_of(covers), return_index=True)[1])
        self.covers = _cheapest(covers, search.prices.of(covers), room) if covers.length > room else covers
        return attractive

    def price(self, search: Search) -> Batch:
        """The cheapest covers, if any of them is attractive."""
        if not self.covers.length:
            return Batch(EMPTY)
        prices = search.prices.of(self.covers)
        if prices.min() >= search.cutoff:
            return Batch(EMPTY)
        cheapest = _cheapest(self.covers, prices, 20 + 2 * search.binding)
        return Batch(self.bench.tidy(search.prices.tariff, cheapest))


def _cheapest(covers: Ragged, prices: Array, count: int) -> Ragged:
    return covers.take(np.argpartition(prices, count)[:count]) if count < covers.length else covers
