"""Checks the named bases and the measured links that a file gives, and turns their ids into indices."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from instances import limits
from instances.errors import InputError, located, quote
from instances.formats.documents import identifier
from instances.ragged import Array


class Link(NamedTuple):
    """A measured radio link, as the file gives it."""

    place: str  # such as "line 4"
    ends: Sequence[Any]  # the ids of two sensors, or of a sensor and a base


def check_base_ids(bases: Sequence[str], sensors: Sequence[str]) -> None:
    """Raise InputError if a base has the id of a sensor, since a link or a parent could then mean either."""
    if shared := set(bases).intersection(sensors):
        raise InputError(f"a base and a sensor both have the id {quote(min(shared))}; rename one of them")


def link_indices(links: Sequence[Link], nodes: Sequence[str]) -> Array:
    """Return the links as an array [link, 2] of indices into the ids `nodes`.

    Links are undirected. So each is listed once, with the lower index first, and the list is sorted. A link from a node
    to itself is dropped. Raises InputError for an id that is not among `nodes`.
    """
    limits.at_most("links", len(links), limits.PAIRS // 2)
    index = {name: i for i, name in enumerate(nodes)}
    pairs = np.zeros((len(links), 2), np.int64)
    for row, (place, ends) in enumerate(links):
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise InputError(f"{place}: a link must be a list of two ids, not {quote(ends)}")
        if not all(type(end) is str and end in index for end in ends):
            with located(place):
                ends = [_known_id(end, index) for end in ends]
        pairs[row] = index[ends[0]], index[ends[1]]
    pairs.sort(axis=1)
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def _known_id(end: Any, index: dict[str, int]) -> str:
    name = identifier("the end of a link", end)
    if name not in index:
        raise InputError(f"the link names {quote(name)}, which is neither a sensor nor a base")
    return name
