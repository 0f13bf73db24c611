"""Filling polygons with a grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from instances import geometry, limits
from instances.errors import InputError
from instances.ragged import Array

_MOST_TRIED = 20 * limits.POINTS  # a thin slanting field fills little of its bounding box


def fill(polygons: Sequence[Any], spacing: float, geographic: bool) -> tuple[Array, int]:
    """The points (x, y) of one grid that lie in a polygon or on its edge, and how many polygons got none."""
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


def _mended(polygon: Any) -> Any:
    """An outline drawn by hand often crosses itself, or a hole its outline."""
    return polygon if polygon.is_valid else shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _over_date_line(polygon: Any) -> Any:
    """An edge goes the short way round."""
    if not (180 < abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0])).max() < 360):
        return polygon
    return shapely.transform(polygon, lambda points: points + (points[:, :1] < 0) * [360, 0])
