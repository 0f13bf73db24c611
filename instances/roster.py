"""A schedule as arrays, so that millions of activities are checked and written without a loop over them."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import chain, count
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from instances.ragged import Array, Ragged

Entry = TypeVar("Entry", bound=Hashable)


class Roster(NamedTuple, Generic[Entry]):
    distinct: list[Entry]  # in order of first use
    covers: Ragged  # [cover]: indices into `distinct`


def roster_of(covers: Sequence[Sequence[Entry]]) -> Roster[Entry]:
    entries = np.fromiter(chain.from_iterable(covers), object)
    earlier = _earlier_place(entries)
    new = np.flatnonzero(earlier == np.arange(len(entries)))
    index: dict[Entry, int] = defaultdict(count().__next__)
    numbers = np.zeros(len(entries), np.uint32)
    numbers[new] = np.fromiter(map(index.__getitem__, entries[new].tolist()), np.uint32, len(new))
    return Roster(list(index), Ragged.from_sizes(np.fromiter(map(len, covers), np.int64), numbers[earlier]))


def _earlier_place(entries: Array) -> Array:
    """For each entry, the first place of the very same object, or its own. Hashing a tuple is far slower."""
    addresses, places = np.fromiter(map(id, entries), np.int64, len(entries)), np.arange(len(entries))
    slots = addresses % (len(entries) | 1)  # odd, because addresses are aligned
    first = np.full(len(entries) + 1, len(entries))
    np.minimum.at(first, slots, places)
    return np.where(addresses[first[slots]] == addresses, first[slots], places)
