"""Finds the sectors that are worth considering for each directional sensor.

A *view* is a sensor at one power level. A *sector* of a view is the range of bearings [start, start + width). Angles
are whole nanodegrees anticlockwise from east, and a full circle is `TURN`.

To treat all views in one pass, their bearings are laid out on one number line. Bearing b of view v has the *position*
v * 2 * TURN + b, and is repeated one turn later. So a sector that crosses 0 degrees is a plain interval of positions.
"""

from typing import NamedTuple

import numpy as np

from instances import limits
from instances.geometry import EVERYWHERE, TURN
from instances.ragged import Array, Ragged, runs
from instances.settings import TURNING, Sectors

# The view of a position is `position // _VIEW_SPAN`, and its bearing is `position % TURN`.
_VIEW_SPAN = 2 * TURN

# The error message for a model that is too large calls the pairs of a sector and a target in it by this name.
SECTOR_PAIRS = "pairs of a direction and a target"


class UsefulSectors(NamedTuple):
    views: Array  # [sector]: the sensor at one power level that it belongs to
    starts: Array  # [sector]: in nanodegrees
    targets: Ragged  # [sector]


def useful_sectors(reach: Ragged, bearings: Array, settings: Sectors, on_grid: bool, room: int) -> UsefulSectors:
    """Return every sector that a cover may need. Raises InputError if they would list more than `room` targets in all.

    `reach` lists each view's targets, and `bearings` has the bearing of each of its entries. `settings` has each view's
    sector width, which is 0 if the view watches all round, and its start, which is `TURNING` if the view can turn. With
    `on_grid`, a view that can turn must start its sector at a multiple of its width.
    """
    widths = np.where(settings.widths > 0, settings.widths, TURN)
    has_bearing = bearings != EVERYWHERE
    positions = reach.owners[has_bearing] * _VIEW_SPAN + bearings[has_bearing]
    both_turns = np.append(positions, positions + TURN)
    order = np.argsort(both_turns, kind="stable")
    line = both_turns[order]
    line_targets = np.tile(reach.values[has_bearing], 2)[order]

    starts = _sector_starts(positions, line, settings, on_grid)
    views = starts // _VIEW_SPAN
    first_inside = np.searchsorted(line, starts)
    sizes = np.searchsorted(line, starts + widths[views]) - first_inside
    limits.at_most(SECTOR_PAIRS, limits.PAIRS - room + sizes.sum(), limits.PAIRS)
    inside = Ragged.from_sizes(sizes, line_targets[runs(first_inside, sizes)])
    if has_bearing.all():
        return UsefulSectors(views, starts % TURN, inside)

    # A target at the same place as the sensor has no bearing, and belongs to every sector of the view.
    at_sensor = Ragged.from_pairs(reach.owners[~has_bearing], reach.values[~has_bearing], reach.length).take(views)
    sectors = np.append(inside.owners, at_sensor.owners)
    targets = np.append(inside.values, at_sensor.values)
    return UsefulSectors(views, starts % TURN, Ragged.from_pairs(sectors, targets, len(starts)))


def _sector_starts(positions: Array, line: Array, settings: Sectors, on_grid: bool) -> Array:
    """Return the positions at which the useful sectors of all views start, in ascending order.

    `positions` has one for each target of each view. `line` has them sorted, each repeated one full turn later.
    """
    can_turn = (settings.starts == TURNING) & (settings.widths > 0)
    turning_positions = _distinct(positions[can_turn[positions // _VIEW_SPAN]])
    turning_views = turning_positions // _VIEW_SPAN
    widths = settings.widths[turning_views]
    starts = _grid_starts(turning_positions, widths) if on_grid else _maximal_starts(turning_positions, line, widths)
    # A view that cannot turn, or that has no target to turn to, gets one sector: at its given start, or else at 0.
    other_views = np.flatnonzero(np.bincount(turning_views, minlength=len(can_turn)) == 0)
    return _distinct(starts, other_views * _VIEW_SPAN + settings.starts[other_views].clip(0))


def _grid_starts(positions: Array, widths: Array) -> Array:
    """Return the starts of the sectors that begin at a multiple of their width and may hold a target.

    `positions` are those of the targets, and `widths` has the sector width of each one's view.
    """
    bearings = positions % TURN
    holding_a_target = positions - bearings % widths
    # A view's last sector may wrap past 360 degrees and hold targets of small bearing, so it is always included.
    last_of_view = positions - bearings + (TURN - 1) // widths * widths
    return _distinct(holding_a_target, last_of_view)


def _maximal_starts(positions: Array, line: Array, widths: Array) -> Array:
    """Return the starts of the non-dominated sectors (Rossi, Singh and Sevaux, 2013, section 2).

    A sector is dominated if another sector of the same view holds all of its targets. There is one candidate sector for
    each of `positions`: it starts there, and its width is in `widths`. `line` has all targets' positions, sorted and
    repeated one full turn later.
    """
    last_inside = line[np.searchsorted(line, positions + widths) - 1]
    previous_target = line[np.searchsorted(line, positions + TURN) - 1] - TURN
    # A candidate is dominated if the sector that starts at the previous target also holds the candidate's last target.
    is_kept = previous_target + widths <= last_inside

    # If some candidates hold all targets of their view, the first of them is the only sector that the view needs.
    views = positions // _VIEW_SPAN
    holding_all = np.flatnonzero(last_inside == previous_target + TURN)
    single_sector_views, first = np.unique(views[holding_all], return_index=True)
    is_kept &= ~np.isin(views, single_sector_views, kind="table")
    is_kept[holding_all[first]] = True

    # Turn each sector back by half of its unused width, so that its targets are centred and none lies on its edge.
    unused_widths = (widths - (last_inside - positions))[is_kept]
    starts = positions[is_kept]
    view_offsets = starts - starts % TURN
    return view_offsets + (starts - unused_widths // 2) % TURN


def _distinct(*arrays: Array) -> Array:
    """The distinct values of all `arrays`, none of them negative, in ascending order. `np.unique` takes far longer."""
    values = np.sort(np.concatenate(arrays))
    return values[np.diff(values, prepend=-1) > 0]
