"""Which targets the activities and the covers of a schedule watch."""

from collections.abc import Iterator, Sequence

import numpy as np

from instances import settings
from instances.errors import InputError, quote
from instances.geometry import DEGREE, EVERYWHERE, TURN, in_range
from instances.network import Network
from instances.ragged import EMPTY, Array, Ragged, blocks, runs
from instances.rules import Rules
from instances.solution import Activity, Solution

# Pairs of a source and a target in its reach that are tested at a time. This bounds the memory that is needed.
_PAIRS_AT_ONCE = 2**19
# In nanodegrees. A direction that was written with six decimals differs from the one that was meant by less than this.
_WRITING_ERROR = 1000


def targets_of(network: Network, rules: Rules, activities: Sequence[Activity]) -> Ragged:
    """Return a row for each activity, with the targets that it watches in its direction and at its range.

    A relay watches nothing. Raises InputError if an activity names a sensor that the network does not have.
    """
    try:
        sensors = np.array([network.sensor_index[activity.sensor] for activity in activities], int)
    except KeyError as error:
        raise InputError(f"the schedule names the unknown sensor {quote(error.args[0])}") from None
    is_source = np.array([activity.role == "source" for activity in activities], bool)
    directions = np.array([activity.direction for activity in activities], float)  # None becomes NaN
    ranges = np.array([activity.range for activity in activities], float)
    sectors = settings.sectors(network, rules)
    widths = sectors.widths[sensors]
    starts, _ = sector_starts(sectors, rules, sensors, directions)
    is_aimed = (widths > 0) & ~np.isnan(directions)

    reach = network.reach
    sizes = np.where(is_source, reach.sizes[sensors], 0)
    parts = [EMPTY]
    for block in blocks(sizes, _PAIRS_AT_ONCE):
        entries = runs(reach.starts[sensors[block]], sizes[block])
        reached = Ragged.from_sizes(sizes[block], reach.values[entries])
        owners = block.start + reached.owners
        is_watched = np.ones(len(entries), bool)
        if is_aimed[block].any():
            bearings = network.bearings[entries]
            is_ahead = (bearings - starts[owners]) % TURN < widths[owners]
            is_watched &= is_ahead | (bearings == EVERYWHERE) | ~is_aimed[owners]
        if not np.isnan(ranges[block]).all():
            here = network.sensor_positions[sensors[owners]]
            there = network.target_positions[reached.values]
            is_watched &= np.isnan(ranges[owners]) | in_range(here, there, ranges[owners], network.geographic)
        parts.append(reached.where(is_watched))
    return Ragged.join(parts)


def sector_starts(sectors: settings.Sectors, rules: Rules, sensors: Array, directions: Array) -> tuple[Array, Array]:
    """Return where the sector of each of `sensors` starts, in nanodegrees, and whether the rules let it start there.

    `directions` are in degrees. One that misses a heading or a fixed direction by a writing error is taken as meant.
    """
    stated = np.rint(np.nan_to_num(directions) * DEGREE).astype(np.int64) % TURN
    nearest = stated
    if rules.directions == "fixed":
        steps = sectors.widths[sensors].clip(1)
        nearest = np.rint(stated / steps).astype(np.int64) * steps
        nearest[(nearest >= TURN) | (TURN - stated < abs(nearest - stated))] = 0
    nearest = np.where(sectors.starts[sensors] == settings.TURNING, nearest, sectors.starts[sensors])
    is_allowed = (nearest - stated + _WRITING_ERROR) % TURN <= 2 * _WRITING_ERROR
    return np.where(is_allowed, nearest, stated), is_allowed


def watched_by_covers(network: Network, solution: Solution, family: str | None = None) -> Iterator[Array]:
    """Yield a mask for each cover in turn, of the targets that have as many watchers as their redundancy asks for.

    With a `family`, only its sensors count, and one of them is enough.
    """
    activities, covers = solution.roster
    targets = targets_of(network, solution.rules, activities)
    needed: Array | int = settings.redundancies(network, solution.rules)
    if family is not None:
        families = [network.families[network.sensor_index[activity.sensor]] for activity in activities]
        targets = targets.where(np.array([name == family for name in families], bool).repeat(targets.sizes))
        needed = 1
    for cover in range(covers.length):
        watches = targets.take(covers.row(cover)).values
        yield np.bincount(watches, minlength=len(network.targets)) >= needed
