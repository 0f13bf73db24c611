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
    late_weight: float = parameter(
        0.3, "A cover that was ordered for the previous batch counts as this share of a cover in the present one.", 0, 1
    )
    fewest_calls: int = parameter(2, "An island's share of a batch is cut into at least this many calls.", 1)
    most_calls: int = parameter(16, "The most calls for that share. More calls bring migrants sooner.", 1)
    least_call_seconds: float = parameter(
        0.02, "The least seconds of work in a call. A shorter call would mostly wait for the main process."
    )
    seconds_per_island: float = parameter(
        0.0005, "Seconds added to `least_call_seconds` for each island, since the main process serves them all."
    )
    longest_late_call: float = parameter(
        0.25, "The most seconds of work in a call that runs on between batches, since other work may wait for it."
    )


DEFAULT = SharingParameters()


class Order(NamedTuple):
    """What one call has asked an island to breed."""

    batch: int  # the number of the batch
    size: int  # covers
    sent_at: float  # seconds on the solve's clock


class SharedBatch:
    """One batch of `wanted` covers, which is ordered from the islands in many small calls.

    `pause` is how many seconds passed between the last batch and this one, while the master was solved.
    `seconds_per_cover` is the pace of an island in the last batch, or 0 if that is unknown.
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
        self.own_covers = EMPTY  # the covers ordered for this batch, not an earlier one, in order of arrival
        self._known: dict[int, int] = {}  # [island]: how many of `own_covers` it has bred or is due to be sent
        self._migrants: dict[int, Ragged] = {}  # [island]: covers that others delivered during its last call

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
                # The whole batch is already ordered, so this call is to keep the island busy until the next.
                seconds = self.pause
            size = min(max(size, seconds / self.seconds_per_cover), share / parameters.fewest_calls)
        self.ordered += math.ceil(size)
        return Order(self.number, math.ceil(size), now)

    def result(self) -> Bred:
        islands = [island for island, _ in self.deliveries]
        found_by = np.repeat(islands, [covers.length for _, covers in self.deliveries])
        return Bred(Ragged.join([EMPTY, *(covers for _, covers in self.deliveries)]), found_by)
