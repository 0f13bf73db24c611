"""Checking a field of many sites at once. None means that they must be gone through one by one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances.ragged import Array

Rows = Sequence[Mapping[str, Any]]


def numbers(values: Sequence[Any], low: float, high: float) -> Array | None:
    """The values, if all are plain numbers from `low` to `high`."""
    if not set(map(type, values)) <= {float, int}:
        return None
    try:
        array = np.array(values, float)
    except OverflowError:
        return None
    return array if ((array >= low) & (array <= high)).all() else None


def field(rows: Rows, key: str, low: float, high: float, default: float | None = None) -> Array | None:
    return numbers([row.get(key, default) for row in rows], low, high)


def are_identifiers(values: Sequence[Any]) -> bool:
    """Whether `identifier` would return each of the values as it is."""
    if set(map(type, values)) != {str} or not all(values):
        return False
    joined = "".join(values)
    return joined.isascii() and joined.isprintable() and (" " not in joined or all(v == v.strip() for v in values))
