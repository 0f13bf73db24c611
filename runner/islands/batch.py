"""The covers that islands breed for one request, and how many of them to ask for in each call."""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.model.model import Model
from solver.pricing.contract import PricingResult

_STALE = 0.3  # what a cover bred at earlier prices counts for
_FEWEST_CALLS, _MOST_CALLS = 2, 16  # for each island and batch: more bring it news sooner, and even out the load
_BRIEF, _BRIEF_EACH = 0.02, 0.0005  # seconds, and more for each island: a briefer call mostly waits for the driver
_LONGEST_PAUSE = 0.25  # seconds for which an island breeds on, though other work may be waiting for it


class Ticket(NamedTuple):
    """What is noted about a call."""

    token: int  # of the prices
    model: Model
    size: int
    sent: float  # by the solve's clock


class Batch:
    """`pause` is how long the driver was away before it, which it will likely be again."""

    def __init__(self, token: int, model: Model, wanted: int, pause: float, pace: float = 0.0) -> None:
        self.token, self.model, self.wanted, self.pause = token, model, wanted, min(pause, _LONGEST_PAUSE)
        self.asked = self.done = 0.0
        self.pace = pace  # seconds for a cover, or 0 until a call has come back
        self.parts: list[tuple[int, Ragged]] = []  # each call's island and covers
        self.fresh = EMPTY  # the covers bred at these prices
        self.migrants: dict[int, Ragged] = {}  # [island]: those that others brought in during its last call
        self.seen: dict[int, int] = {}  # [island]: how many of them it has bred or been given

    @property
    def is_full(self) -> bool:
        return self.done >= self.wanted

    def add(self, island: int, ticket: Ticket, covers: Ragged, now: float) -> None:
        if ticket.model is not self.model:
            return
        self.parts.append((island, covers))
        self.migrants[island] = self.fresh.since(self.seen.get(island, 0))
        if ticket.token == self.token:
            self.done += ticket.size
            self.pace, self.fresh = (now - ticket.sent) / ticket.size, Ragged.join([self.fresh, covers])
        else:
            self.done += ticket.size * _STALE
            self.asked += ticket.size * _STALE
        self.seen[island] = self.fresh.length

    def next_ticket(self, islands: int, now: float) -> Ticket:
        """Calls beyond what is wanted keep the islands at work while the master is solved."""
        share, left = self.wanted / islands, self.wanted - self.asked
        size = share / _MOST_CALLS
        if self.pace > 0 and left > 0:
            size = min(max(size, (_BRIEF + _BRIEF_EACH * islands) / self.pace), share / _FEWEST_CALLS)
        elif self.pace > 0:
            size = min(max(size, self.pause / self.pace), share / _FEWEST_CALLS)
        self.asked += math.ceil(size)
        return Ticket(self.token, self.model, math.ceil(size), now)

    def answer(self) -> PricingResult:
        origins = np.repeat([island for island, _ in self.parts], [covers.length for _, covers in self.parts])
        return PricingResult(Ragged.join([EMPTY, *(covers for _, covers in self.parts)]), origins=origins)
