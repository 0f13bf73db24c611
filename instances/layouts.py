"""Uneven ways to spread points over the unit square."""

import math
from collections.abc import Callable

import numpy as np

from instances.ragged import Array

Layout = Callable[[int], Array]  # draws that many points
_PLACES = 0.5  # centres or junctions, times the root of the number of sensors: both their number and size grow
_CLUSTER_SPREAD = 0.2  # of the mean distance between centres, so that some clusters touch and most do not
_ROAD_SPREAD = 0.02  # of the mean distance between junctions: a verge, narrow against a road's length


def clusters(sensors: int, random: np.random.RandomState) -> Layout:
    """Normal clouds around random centres."""
    centres = _places(sensors, random)
    spread = _CLUSTER_SPREAD / math.sqrt(len(centres))
    return lambda count: _blurred(centres[random.randint(len(centres), size=count)], spread, random)


def roads(sensors: int, random: np.random.RandomState) -> Layout:
    """Evenly along a tree of segments. Each random junction is joined to the nearest of those before it."""
    junctions = _places(sensors, random)
    junctions[0] = 0.5  # the base station is on a road
    nearest = [np.hypot(*(junctions[:i] - junctions[i]).T).argmin() for i in range(1, len(junctions))]
    starts, steps = junctions[1:], junctions[nearest] - junctions[1:]
    lengths, spread = np.hypot(*steps.T), _ROAD_SPREAD / math.sqrt(len(junctions))

    def draw(count: int) -> Array:
        road = random.choice(len(lengths), count, p=lengths / lengths.sum())
        return _blurred(starts[road] + random.random_sample((count, 1)) * steps[road], spread, random)

    return draw


def _places(sensors: int, random: np.random.RandomState) -> Array:
    return random.random_sample((max(2, round(_PLACES * math.sqrt(sensors))), 2))


def _blurred(points: Array, spread: float, random: np.random.RandomState) -> Array:
    """With normal noise. What would leave the square is mirrored back."""
    return 1 - abs(1 - (points + random.normal(0, spread, points.shape)) % 2)
