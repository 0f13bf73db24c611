"""The directions worth considering for each sensor.

A view is a sensor at one power level, and all views share one number line. Each has a stretch of two turns on it, and
its targets' bearings appear in both, so that a sector across 0 degrees is an interval like any other.
"""

import numpy as np

from instances import limits
from instances.geometry import EVERYWHERE, TURN
from instances.ragged import Array, Ragged
from instances.settings import TURNING, Sectors

_STRETCH = 2 * TURN


def sectors(reach: Ragged, bearings: Array, own: Sectors, fixed: bool) -> tuple[Array, Array, Ragged]:
    """The view, the start in nanodegrees, and the targets of each sector. `reach` and `own` are by view."""
    limits.at_most("power levels of directional sensors", reach.length, 2**62 // _STRETCH)
    around, widths = bearings != EVERYWHERE, np.where(own.widths > 0, own.widths, TURN)
    once = reach.owners[around] * _STRETCH + bearings[around]
    order = np.argsort(np.append(once, once + TURN), kind="stable")
    line, targets = np.append(once, once + TURN)[order], np.tile(reach.values[around], 2)[order]
    underfoot = Ragged.from_pairs(reach.owners[~around], reach.values[~around], reach.length)

    turning = (own.starts == TURNING) & (own.widths > 0)
    free = np.unique(once[turning[once // _STRETCH]])
    starts = _fixed(free, widths[free // _STRETCH]) if fixed else _maximal(free, line, widths[free // _STRETCH])
    still = np.flatnonzero(np.bincount(free // _STRETCH, minlength=reach.length) == 0)
    starts = np.union1d(starts, still * _STRETCH + own.starts[still].clip(0))
    firsts = np.searchsorted(line, starts)
    sizes = np.searchsorted(line, starts + widths[starts // _STRETCH]) - firsts
    limits.at_most("pairs of a direction and a target", sizes.sum(), limits.PAIRS)
    modes = np.repeat(np.arange(len(starts)), sizes)
    inside = targets[np.arange(len(modes)) + (firsts - (sizes.cumsum() - sizes))[modes]]
    views = starts // _STRETCH
    underfoot = underfoot.take(views)
    watches = Ragged.from_pairs(np.append(modes, underfoot.owners), np.append(inside, underfoot.values), len(starts))
    return views, starts % TURN, watches


def _fixed(bearings: Array, width: Array) -> Array:
    """The sectors that hold a bearing, and the last one, which may reach round to more."""
    last = bearings - bearings % TURN + (TURN - 1) // width * width
    return np.union1d(bearings - bearings % TURN % width, last)


def _maximal(bearings: Array, line: Array, width: Array) -> Array:
    """The sectors whose targets no other sector includes (Rossi, Singh and Sevaux, 2013, section 2)."""
    last = line[np.searchsorted(line, bearings + width) - 1]
    previous = line[np.searchsorted(line, bearings + TURN) - 1] - TURN
    # If the sector from the previous bearing reaches as far, it holds all that this one does.
    kept = previous + width <= last
    # A sector that holds all of its sensor's targets makes every other one needless.
    wholes = np.flatnonzero(last == previous + TURN)
    sensors, first = np.unique(bearings[wholes] // _STRETCH, return_index=True)
    kept &= ~np.isin(bearings // _STRETCH, sensors)
    kept[wholes[first]] = True
    # Centre the targets in the sector, so that none sits on its edge.
    bearings, slack = bearings[kept], (width - (last - bearings))[kept]
    return bearings - bearings % TURN + (bearings - slack // 2) % TURN
