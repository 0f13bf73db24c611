"""Filling polygons with a grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from instances import geometry, limits
from instances.errors import InputError
from instances.ragged import Array

_MOST_TRIED = 20 * limits.POINTS  # a thin slanting field fills little of its bounding box
_LONGEST_EDGE = 1.0  # degrees; such a chord of a parallel strays from it by 0.004% of its radius


def fill(polygons: Sequence[Any], spacing: float, geographic: bool) -> tuple[Array, int]:
    """The points (x, y) of one grid that lie in a polygon or on its edge, and how many polygons got none."""
    if geographic and (plane := _polar_plane(polygons)):
        points, missed = fill([_projected(polygon, plane) for polygon in polygons], spacing, False)
        return plane.to_degrees(points), missed
    shapes = [_over_date_line(polygon) for polygon in polygons] if geographic else polygons
    bounds = shapely.bounds(shapes)
    origin = bounds[:, :2].min(axis=0)
    step = np.array(geometry.grid_steps(spacing, bounds[:, 1::2], geographic))
    with np.errstate(all="ignore"):
        first, last = np.ceil((bounds[:, :2] - origin) / step - 1e-9), np.floor((bounds[:, 2:] - origin) / step + 1e-9)
        tried = (last - first + 1).clip(1).prod(axis=1).sum()
    limits.at_most("grid points in the polygons' bounding boxes", np.nan_to_num(tried, nan=np.inf), _MOST_TRIED)
    found = []
    for shape, box, low, high in zip(shapes, bounds, first, last, strict=True):
        # The clipping keeps a point that rounding would put just beyond a straight edge.
        x, y = ((origin[a] + step[a] * np.arange(low[a], high[a] + 1)).clip(box[a], box[a + 2]) for a in (0, 1))
        shapely.prepare(whole := _mended(shape))
        rows, columns = shapely.intersects_xy(whole, x[None], y[:, None]).nonzero()
        limits.at_most("grid points", len(rows), limits.POINTS)
        found.append(np.column_stack([low[1] + rows, low[0] + columns, x[columns], y[rows]]))
    points = np.vstack(found)
    points = points[np.unique(points[:, :2], axis=0, return_index=True)[1], 2:]
    limits.at_most("grid points", len(points), limits.POINTS)
    if not len(points):
        raise InputError(f"no point of a grid {spacing:g} apart lies in the area; give a smaller --grid")
    if geographic:
        points[:, 0] = geometry.wrapped(points[:, 0])
    return points, sum(not len(own) for own in found)


def _polar_plane(polygons: Sequence[Any]) -> geometry.PolarPlane | None:
    """The plane in which to fill polygons that enclose a pole, touch it, or lie close to it."""
    corners = shapely.get_coordinates(polygons)
    sign = 1 if corners[0, 1] > 0 else -1
    if (sign * corners[:, 1]).min() <= 0:
        return None
    if any(_winds_round(polygon) or _is_cut_open(polygon) for polygon in polygons):
        return geometry.PolarPlane(sign)
    # A band from -180 to 180 is right only in degrees.
    return None if np.ptp(corners[:, 0]) == 360 else geometry.polar_plane(corners)


def _winds_round(polygon: Any) -> bool:
    """Whether its outline goes round a pole, with each edge going the short way."""
    steps = np.diff(shapely.get_coordinates(polygon.exterior)[:, 0])
    return bool(abs(geometry.wrapped(steps).sum()) > 180)


def _is_cut_open(polygon: Any) -> bool:
    """Whether it is drawn on the rectangular map of the world, where a pole is an edge."""
    corners = shapely.get_coordinates(polygon.exterior)
    is_at_pole = abs(corners[:, 1]) == 90
    return bool((is_at_pole[1:] & is_at_pole[:-1]).any())


def _projected(polygon: Any, plane: geometry.PolarPlane) -> Any:
    """Edges are straight on the plane, except those of a polygon that is cut open, which follow the parallels."""
    if _is_cut_open(polygon):
        polygon = shapely.segmentize(polygon, _LONGEST_EDGE)
    return shapely.transform(polygon, plane.from_degrees)


def _mended(polygon: Any) -> Any:
    """An outline drawn by hand often crosses itself, or a hole its outline."""
    return polygon if polygon.is_valid else shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _over_date_line(polygon: Any) -> Any:
    """An edge goes the short way round."""
    if not (180 < abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0])).max() < 360):
        return polygon
    return shapely.transform(polygon, lambda points: points + (points[:, :1] < 0) * [360, 0])
