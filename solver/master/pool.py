"""The covers that the master knows. They live outside CBC, so that a crash there loses none."""

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.covers import keys_of
from solver.model.objective import Schedule

LOCAL = -1  # the origin of a cover that no island supplied, or whose island has had its credit


class ColumnPool:
    def __init__(self) -> None:
        self.covers = EMPTY
        self.origins = np.zeros(0, int)
        self.durations: Array = np.zeros(0)  # in the last solution
        self._keys: set[int] = set()

    def __len__(self) -> int:
        return self.covers.length

    def add(self, covers: Ragged, origins: Array | None = None) -> Ragged:
        """Returns those of `covers` that were new."""
        fresh = []
        for index, key in enumerate(_keys(covers)):
            if key not in self._keys:
                self._keys.add(key)
                fresh.append(index)
        if not fresh:
            return EMPTY
        new = covers if len(fresh) == covers.length else covers.take(np.array(fresh))
        self.covers = Ragged.join([self.covers, new])
        self.origins = np.append(self.origins, np.full(len(fresh), LOCAL) if origins is None else origins[fresh])
        self.durations = np.append(self.durations, np.zeros(len(fresh)))
        return new

    def solution(self) -> Schedule:
        used = self.durations.nonzero()[0]
        return Schedule(self.covers.take(used), self.durations[used])

    def credit(self, islands: int) -> Array:
        """[island]: how many of its covers are in use for the first time."""
        credited = (self.durations > 0) & (self.origins != LOCAL)
        counts = np.bincount(self.origins[credited], minlength=islands)
        self.origins[credited] = LOCAL
        return counts

    def seat(self, schedule: Schedule) -> None:
        """Take a schedule as the last solution."""
        covers, durations = schedule
        self.add(covers)
        index = {key: i for i, key in enumerate(_keys(self.covers))}
        self.durations = np.bincount(np.array([index[key] for key in _keys(covers)], int), durations, len(self)) * 1.0

    def keep(self, kept: Array) -> None:
        """Retire the covers outside the mask `kept`. They may come back later."""
        self._keys.difference_update(_keys(self.covers.take(np.flatnonzero(~kept))))
        self.covers = self.covers.take(np.flatnonzero(kept))
        self.origins, self.durations = self.origins[kept], self.durations[kept]


def _keys(covers: Ragged) -> list[int]:
    return keys_of(covers).tolist()
