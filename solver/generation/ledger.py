"""The counts and times of a solve: in all, and for each pricer, heuristic or bounder in each process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from instances.ragged import Array
from instances.solution import MethodStatistics, Note, Statistics
from solver.master.pool import NO_ORIGIN
from solver.tasks.contract import DRIVER
from solver.tasks.team import Team


@dataclass
class Account:
    """What one pricer, heuristic or bounder has done in one process.

    `covers` counts the covers that it returned. Of those, `attractive` were new and had a negative reduced cost, and
    `used` were at some time in the master's solution or the best schedule.
    """

    method: str
    island: int  # the index of the worker process, or DRIVER for the main process
    calls: int = 0
    seconds: float = 0.0
    covers: int = 0
    attractive: int = 0
    used: int = 0


class Ledger:
    """The statistics of a solve, with an `Account` for each pricer, heuristic or bounder in each process.

    They are only reported, and never steer the search. The column pool stores with each cover its "origin": the index
    of the account that found it. That account's `used` count rises when a schedule first uses the cover.
    """

    def __init__(self, islands: int = 0) -> None:
        self.statistics = Statistics()
        self.counted_seconds = 0.0  # the sum of the seconds given to `add_call`
        self.notes: list[Note] = []  # messages logged by a user's heuristic, not yet copied to the solve's results
        self.accounts: list[Account] = []
        self.island_columns = [0] * islands  # for each worker process: how many of its covers a schedule has used
        self._numbers: dict[tuple[str, int], int] = {}

    def number(self, method: str, island: int = DRIVER) -> int:
        """The index in `accounts` of the pricer, heuristic or bounder `method` on `island`. It is added if new."""
        if (method, island) not in self._numbers:
            self._numbers[method, island] = len(self.accounts)
            self.accounts.append(Account(method, island))
        return self._numbers[method, island]

    def add_call(self, method: str, seconds: float, total: str) -> None:
        """Record one call, in the main process, of the pricer or other component named `method`.

        `total` names the solve-wide timer to which `seconds` is also added: "master", "heuristic" or "exact".
        """
        account = self.accounts[self.number(method)]
        account.calls += 1
        account.seconds += seconds
        self.counted_seconds += seconds
        vars(self.statistics)[f"{total}_seconds"] += seconds

    def add_covers(self, method: str, count: int, found_by: Array | None) -> Array:
        """Count the covers that `method` has returned. Returns, for each, the index of the account that found it.

        `found_by` has the island (worker process) that found each cover, or is None if the main process found them all.
        """
        if found_by is None:
            number = self.number(method)
            self.accounts[number].covers += count
            return np.full(count, number)
        origins = np.empty(count, int)
        for island in np.unique(found_by).tolist():
            number = self.number(method, island)
            own = found_by == island
            self.accounts[number].covers += int(own.sum())
            origins[own] = number
        return origins

    def add_attractive(self, origins: Array) -> None:
        for number, count in enumerate(np.bincount(origins).tolist()):
            self.accounts[number].attractive += count

    def add_used(self, origins: Array) -> None:
        counts = np.bincount(origins[origins != NO_ORIGIN])
        for account, count in zip(self.accounts, counts.tolist(), strict=False):
            account.used += count
            if account.island != DRIVER:
                self.island_columns[account.island] += count

    def take_notes(self) -> list[Note]:
        notes = self.notes
        self.notes = []
        return notes

    def islands_of(self, origins: Array) -> Array:
        """The island (worker process) that found each cover, given the index in `accounts` of each cover's finder.

        It is DRIVER if the main process found the cover, or if the finder is unknown (NO_ORIGIN).
        """
        # NO_ORIGIN is -1, and so picks the last entry.
        return np.array([*(account.island for account in self.accounts), DRIVER])[origins]

    def methods(
        self, team: Team, settings: Callable[[str, int | None], Mapping[str, object]]
    ) -> tuple[MethodStatistics, ...]:
        """A row of statistics for each pricer, heuristic or bounder in each process.

        `settings(name, island)` gives the parameter values that it ran with. The main process has the island None.
        """
        accounts = {(account.method, account.island): account for account in self.accounts}
        for work in team.island_work:
            account = accounts.get((work.method, work.island), Account(work.method, work.island))
            accounts[work.method, work.island] = replace(account, calls=work.calls, seconds=work.seconds)
        rows = []
        for account in sorted(accounts.values(), key=lambda account: account.island):
            island = None if account.island == DRIVER else account.island
            counts = account.calls, account.seconds, account.covers, account.attractive, account.used
            rows.append(MethodStatistics(account.method, island, *counts, settings(account.method, island)))
        return tuple(rows)
