"""The column pool: the covers that the master knows. It is kept outside CBC, so that a crash there loses none."""

import copy

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.covers import keys_of
from solver.model.objective import Schedule

# In `origins`, this marks a cover that no pricer or heuristic gets credit for, such as one read from a checkpoint.
NO_ORIGIN = -1


class ColumnPool:
    """Distinct covers, each with its duration in the master's last solution.

    Its arrays are replaced and never changed in place, so that a copy of the pool can share them.
    """

    def __init__(self) -> None:
        self.covers = EMPTY
        self.durations: Array = np.zeros(0)  # [cover]
        self.origins: Array = np.zeros(0, int)  # [cover]: the caller's number for the algorithm that found it
        self._was_used: Array = np.zeros(0, bool)  # [cover]: whether it has ever been part of a solution
        self._keys: set[int] = set()

    def __len__(self) -> int:
        return self.covers.length

    def copy(self) -> "ColumnPool":
        other = copy.copy(self)
        other._keys = self._keys.copy()
        return other

    def add(self, covers: Ragged, origins: Array | None = None, used: bool = False) -> Array:
        """Add the covers that the pool lacks, and return their indices in `covers`.

        `origins` says who found each cover. `used` means that the caller's statistics already count the covers as used
        in a solution, so `mark_used` will never report them.
        """
        new = []
        for index, key in enumerate(_keys(covers)):
            if key not in self._keys:
                self._keys.add(key)
                new.append(index)
        indices = np.array(new, int)
        if new:
            self.covers = Ragged.join([self.covers, covers if len(new) == covers.length else covers.take(indices)])
            new_origins = np.full(len(new), NO_ORIGIN) if origins is None else origins[indices]
            self.origins = np.concatenate([self.origins, new_origins])
            self.durations = np.concatenate([self.durations, np.zeros(len(new))])
            self._was_used = np.concatenate([self._was_used, np.full(len(new), used)])
        return indices

    def solution(self) -> Schedule:
        """The covers that have a duration, in the pool's order."""
        used = self.durations.nonzero()[0]
        return Schedule(self.covers.take(used), self.durations[used])

    def set_solution(self, schedule: Schedule) -> None:
        """Add the covers of `schedule`, and take its durations as the master's last solution."""
        self.add(schedule.covers)
        place_of = {key: place for place, key in enumerate(_keys(self.covers))}
        places = np.array([place_of[key] for key in _keys(schedule.covers)], int)
        self.durations = np.bincount(places, schedule.durations, len(self)).astype(float)

    def mark_used(self) -> Array:
        """Note which covers the solution uses. For each that is used for the first time, return who found it."""
        first_use = (self.durations > 0) & ~self._was_used
        self._was_used = self._was_used | first_use
        return self.origins[first_use]

    def keep(self, kept: Array) -> None:
        """Retire the covers outside the mask `kept`. A pricer may find them again later."""
        self._keys.difference_update(_keys(self.covers.take(np.flatnonzero(~kept))))
        self.covers = self.covers.take(np.flatnonzero(kept))
        self.durations = self.durations[kept]
        self.origins = self.origins[kept]
        self._was_used = self._was_used[kept]


def _keys(covers: Ragged) -> list[int]:
    return keys_of(covers).tolist()
