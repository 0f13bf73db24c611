"""Telling degrees from lengths on a plane, where a file does not say which its coordinates are."""

import numpy as np

from instances.ragged import Array

# Points that span less than this share of the sensing range are probably degrees, with a range in metres.
_DEGREE_SPAN = 0.01
_FINE_DECIMALS = 4  # degrees need as many to be good to 10 m, while metres are seldom given to 0.1 mm


def could_be_degrees(points: Array) -> bool:
    """Whether the rows of `points` are longitudes and latitudes in either order, by their size and their fractions."""
    sizes = abs(points).max(axis=0, initial=0)
    return bool(sizes.max() <= 180 and sizes.min() <= 90 and (points % 1).any())


def are_fine(points: Array) -> bool:
    """Whether some coordinate has as many decimals as degrees usually have."""
    return bool((points.round(_FINE_DECIMALS - 1) != points).any())


def span(points: Array) -> float:
    """The longer side of the bounding box of `points`."""
    return float(np.ptp(points, axis=0).max())


def are_tiny(points: Array, sensing_range: float) -> bool:
    """Whether `points` span more than nothing, but so little of the range that they cannot be lengths in its unit."""
    return 0 < span(points) < _DEGREE_SPAN * sensing_range


def are_likely_degrees(points: Array, sensing_range: float) -> bool:
    """Whether `points` could be degrees, and make little sense as lengths with sensors of this range."""
    if not could_be_degrees(points):
        return False
    all_in_range = np.hypot(*np.ptp(points, axis=0)) <= sensing_range
    return are_tiny(points, sensing_range) or bool(all_in_range and are_fine(points))
