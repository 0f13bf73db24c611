"""Shares one batch of covers among the islands: how many covers to ask for in each call, and which migrants to send.

An island always has a call to work on, even after the batch is full, so that it goes on breeding while the master is
solved. The covers of such a late call arrive during the next batch, and count for part of it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.parameters import Parameters, parameter
from solver.tasks.contract import Bred


@dataclass(frozen=True)
class SharingParameters(Parameters):
    late_weight: float = parameter(0.3, "What a cover that was bred for the last batch counts for in this one.", 0, 1)
    fewest_calls: int = parameter(2, "An island's share of a batch is cut into at least this many calls.", 1)
    most_calls: int = parameter(16, "The most calls for that share. More calls bring migrants sooner.", 1)
    least_call_seconds: float = parameter(0.02, "A shorter call would spend most of its time waiting for the driver.")
    seconds_per_island: float = parameter(0.0005, "Added to the shortest call for each island that the driver serves.")
    longest_late_call: float = parameter(0.25, "The most seconds of a late call, since other work may wait for it.")


DEFAULT = SharingParameters()


class Order(NamedTuple):
    """What one call has asked an island to breed."""

    batch: int  # the number of the batch
    size: int  # covers
    sent_at: float  # seconds on the solve's clock


class SharedBatch:
    """Collects `wanted` covers.

    `pause` is how many seconds the driver took between the last batch and this one. `seconds_per_cover` is the pace of
    the islands in the last batch, or 0 if that is unknown.
    """

    def __init__(
        self, number: int, wanted: int, pause: float, seconds_per_cover: float, parameters: SharingParameters = DEFAULT
    ) -> None:
        self.number = number
        self.wanted = wanted
        self.pause = min(pause, parameters.longest_late_call)
        self.seconds_per_cover = seconds_per_cover
        self.parameters = parameters
        self.ordered = 0.0
        self.delivered = 0.0
        self.deliveries: list[tuple[int, Ragged]] = []  # each call's island and covers
        self.own_covers = EMPTY  # those that were bred for this batch, in the order of their arrival
        self._known: dict[int, int] = {}  # [island]: how many of `own_covers` it has bred or is due to be sent
        self._migrants: dict[int, Ragged] = {}  # [island]: those that others delivered during its last call

    @property
    def is_full(self) -> bool:
        return self.delivered >= self.wanted

    def deliver(self, island: int, order: Order, covers: Ragged, now: float) -> None:
        self.deliveries.append((island, covers))
        self._migrants[island] = self.own_covers.since(self._known.get(island, 0))
        if order.batch == self.number:
            self.delivered += order.size
            self.seconds_per_cover = (now - order.sent_at) / order.size
            self.own_covers = Ragged.join([self.own_covers, covers])
        else:
            self.delivered += order.size * self.parameters.late_weight
            self.ordered += order.size * self.parameters.late_weight
        self._known[island] = self.own_covers.length

    def take_migrants(self, island: int) -> Ragged:
        """The covers that the other islands have bred since this one was last told."""
        return self._migrants.pop(island, EMPTY)

    def next_order(self, islands: int, now: float) -> Order:
        parameters = self.parameters
        share = self.wanted / islands
        size = share / parameters.most_calls
        if self.seconds_per_cover > 0:
            if self.ordered < self.wanted:
                seconds = parameters.least_call_seconds + parameters.seconds_per_island * islands
            else:
                seconds = self.pause  # a late call should last until the driver is back, which took this long last time
            size = min(max(size, seconds / self.seconds_per_cover), share / parameters.fewest_calls)
        self.ordered += math.ceil(size)
        return Order(self.number, math.ceil(size), now)

    def result(self) -> Bred:
        islands = [island for island, _ in self.deliveries]
        found_by = np.repeat(islands, [covers.length for _, covers in self.deliveries])
        return Bred(Ragged.join([EMPTY, *(covers for _, covers in self.deliveries)]), found_by)
