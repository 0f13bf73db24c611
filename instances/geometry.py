"""Distances and bearings, on a plane or on the Earth.

A position is a row (x, y, z). On the Earth, x is the longitude, y the latitude and z is in metres.
"""

from typing import NamedTuple

import numpy as np

from instances import limits
from instances.ragged import Array, Ragged, blocks, runs
from instances.strips import Strips

EARTH_RADIUS = 6371008.8
# Angles are whole numbers of nanodegrees, so that the edge of a half-open sector is exact.
DEGREE = 10**9
TURN = 360 * DEGREE
EVERYWHERE = -1  # the bearing of a target at the sensor's own position

_ROUNDING = 1 + 1e-12  # keeps a target at 0.1 + 0.2 within a range of 0.3
_POLAR_REGION = 30  # degrees from a pole, within which points on all its sides are taken to surround it
_POLAR_CAP = 10  # degrees from a pole, within which meridians may converge too fast for a grid in degrees
_MOST_STRETCH = 1.25  # of the spacing in one row of such a grid over that in another
_FEW_PAIRS = 2**16  # up to here, trying every pair is quicker than building an index
_PAIRS_AT_ONCE = 2**16  # their arrays fit in the cache
_COUNTED_AT_ONCE = 2**26  # possible pairs in one call of the k-d tree, which hears no signal


def distances(a: Array, b: Array, geographic: bool) -> Array:
    dx, dy, dz = (b[..., axis] - a[..., axis] for axis in range(3))
    if not geographic:
        return np.sqrt(dx * dx + dy * dy + dz * dz)
    narrowing = np.cos(np.radians(a[..., 1])) * np.cos(np.radians(b[..., 1]))
    haversine = np.sin(np.radians(dy) / 2) ** 2 + narrowing * np.sin(np.radians(wrapped(dx)) / 2) ** 2
    return np.hypot(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1))), dz)


def bearings(a: Array, b: Array, geographic: bool) -> Array:
    """From each `a` to its `b`, in nanodegrees anticlockwise from east."""
    east, north = b[:, 0] - a[:, 0], b[:, 1] - a[:, 1]
    if geographic:
        turn, start, end = np.radians(wrapped(east)), np.radians(a[:, 1]), np.radians(b[:, 1])
        east = np.cos(end) * np.sin(turn)
        north = np.sin(end - start) + 2 * np.sin(start) * np.cos(end) * np.sin(turn / 2) ** 2
    angles = np.rint(np.degrees(np.arctan2(north, east)) * DEGREE).astype(np.int64) % TURN
    return np.where((east == 0) & (north == 0), EVERYWHERE, angles)


def in_range(a: Array, b: Array, radii: Array | float, geographic: bool) -> Array:
    return distances(a, b, geographic) <= radii * _ROUNDING


def within(centres: Array, radii: Array, points: Array, geographic: bool, what: str) -> Ragged:
    """For each centre, the points within its radius, in ascending order."""
    if len(centres) * len(points) <= _FEW_PAIRS:
        near = in_range(centres[:, None], points[None], radii[:, None], geographic)
        return Ragged.from_sizes(near.sum(axis=1), near.nonzero()[1])
    generous = radii * (1 + 1e-9)
    # A chord is never longer than its arc.
    space = (embedded(centres), generous + 1e-6, embedded(points)) if geographic else (centres, generous, points)
    strips = Strips(*space)
    stretches = [(rows, *strips.stretches(rows)) for rows in blocks(strips.crossed, _PAIRS_AT_ONCE)]
    if sum(sizes.sum() for *_, sizes in stretches) > limits.PAIRS:
        _refuse_too_many(*space, what)
    ordered, counts, parts = points[strips.order], np.zeros(len(centres), np.int64), []
    for rows, owners, starts, sizes in stretches:
        edges = np.searchsorted(owners, np.arange(rows.start, rows.stop + 1))
        for few in blocks(np.diff(np.append(0, sizes.cumsum())[edges]), _PAIRS_AT_ONCE):
            own = slice(edges[few.start], edges[few.stop])
            centre, place = owners[own].repeat(sizes[own]), runs(starts[own], sizes[own])
            near = in_range(centres.take(centre, axis=0), ordered.take(place, axis=0), radii[centre], geographic)
            centre, first = centre[near], rows.start + few.start
            counts[first : rows.start + few.stop] = np.bincount(centre - first, minlength=few.stop - few.start)
            parts.append(np.sort(centre << 32 | strips.order[place[near]]).astype(np.uint32))
    return Ragged.from_sizes(counts, np.concatenate(parts))


def _refuse_too_many(centres: Array, radii: Array, points: Array, what: str) -> None:
    """Raise an error if more than `limits.PAIRS` (centre, point) pairs are in range. They are counted, not listed."""
    from scipy.spatial import KDTree

    tree, total = KDTree(points, balanced_tree=False), 0
    block = max(1, _COUNTED_AT_ONCE // len(points))
    for first in range(0, len(centres), block):
        rows = slice(first, first + block)
        total += tree.query_ball_point(centres[rows], radii[rows], return_length=True).sum()
        limits.at_most(what, total, limits.PAIRS)


def embedded(positions: Array) -> Array:
    lon, lat = np.radians(positions[:, 0]), np.radians(positions[:, 1])
    sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.column_stack([EARTH_RADIUS * sphere, positions[:, 2]])


def wrapped(longitudes: Array) -> Array:
    return longitudes - 360 * np.rint(longitudes / 360)


def unwrapped(longitudes: Array) -> Array:
    """Longitudes shifted by whole turns so that points on both sides of the date line lie together."""
    ordered = np.unique(longitudes)
    west = ordered[(np.diff(ordered, append=ordered[0] + 360).argmax() + 1) % len(ordered)]
    return np.where(longitudes < west, longitudes + 360, longitudes)


def grid_steps(spacing: float, y: Array, geographic: bool) -> tuple[float, float]:
    """Along x and y. On the Earth they are degrees, true in the middle of the latitudes `y`."""
    if not geographic:
        return spacing, spacing
    step = np.degrees(spacing / EARTH_RADIUS)
    return step / max(np.cos(np.radians((y.min() + y.max()) / 2)), 1e-9), step


class PolarPlane(NamedTuple):
    """The azimuthal equidistant projection around a pole, in metres. Within 30° of the pole it is true to 5%."""

    sign: int  # 1 for the north pole, and -1 for the south pole

    def from_degrees(self, points: Array) -> Array:
        """Rows (x, y) from rows that begin with a longitude and a latitude."""
        radii = np.radians(90 - self.sign * points[:, 1]) * EARTH_RADIUS
        angles = np.radians(points[:, 0])
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])

    def to_degrees(self, points: Array) -> Array:
        """Rows (longitude, latitude) from rows that begin with x and y."""
        x, y = points[:, 0], points[:, 1]
        return np.column_stack(
            [np.degrees(np.arctan2(y, x)), self.sign * (90 - np.degrees(np.hypot(x, y) / EARTH_RADIUS))]
        )


def polar_plane(points: Array) -> PolarPlane | None:
    """The plane for a grid over these longitudes and latitudes, if they are so near a pole that degrees will not do.

    That is so if they surround the pole, or if a degree of longitude is far longer at some of them than at others.
    """
    plane = PolarPlane(1 if points[0, 1] > 0 else -1)
    from_pole = 90 - plane.sign * points[:, 1]
    surround = from_pole.max() <= _POLAR_REGION and np.ptp(unwrapped(points[:, 0])) >= 180
    converge = _MOST_STRETCH * from_pole.min() < from_pole.max() <= _POLAR_CAP
    return plane if surround or converge else None


def grid(positions: Array, spacing: float, geographic: bool) -> Array:
    """Points `spacing` apart over the bounding box of `positions`, at their mean height."""
    if geographic and (plane := polar_plane(positions)):
        flat = grid(np.column_stack([plane.from_degrees(positions), positions[:, 2]]), spacing, False)
        return np.column_stack([plane.to_degrees(flat), flat[:, 2]])
    x, y = unwrapped(positions[:, 0]) if geographic else positions[:, 0], positions[:, 1]
    step_x, step_y = grid_steps(spacing, y, geographic)
    with np.errstate(all="ignore"):
        columns, rows = np.floor(np.ptp(x) / step_x + 1e-9) + 1, np.floor(np.ptp(y) / step_y + 1e-9) + 1
        limits.at_most("grid points", np.nan_to_num(columns * rows, nan=np.inf), limits.POINTS)
    xs, ys = np.meshgrid(x.min() + step_x * np.arange(columns), y.min() + step_y * np.arange(rows))
    if geographic:
        xs, ys = wrapped(xs), ys.clip(-90, 90)
    return np.column_stack([xs.ravel(), ys.ravel(), np.full(xs.size, positions[:, 2].mean())])
