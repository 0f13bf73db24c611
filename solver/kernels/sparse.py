"""Computes what covers watch and drain from lists of indices. It needs no bitsets, so it suits networks of any size.

A cover is a list of modes, each of which is one way for a sensor to be on. An item is a target as counted in one
coverage requirement, such as a family's quota. `items_of` has a row for each mode, with the items that the mode
watches. A cover watches an item if at least `redundancy[item]` of its modes do.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.compiler import kernel

# `tally` stops counting a target's watchers in one cover at this number, which is more than any target requires.
_COUNT_LIMIT = 256


@kernel
def count_watchers(items_of: Ragged, redundancy: Array, covers: Ragged, counts: Array) -> None:
    """Count in `counts[cover, item]`, which starts at 0, the cover's sensors that watch the item (a target).

    A count stops at `redundancy[item]`, the item's required number of watchers.
    """
    for cover in range(len(counts)):
        for mode in covers.values[covers.starts[cover] : covers.starts[cover + 1]]:
            for item in items_of.values[items_of.starts[mode] : items_of.starts[mode + 1]]:
                counts[cover, item] += counts[cover, item] < redundancy[item]


@kernel
def tally(
    items_of: Ragged,
    redundancy: Array,
    covers: Ragged,
    durations: Array,
    scratch: Array,
    watch_times: Array,
    watched_counts: Array,
) -> None:
    """Add up for how long a schedule watches each target, and count the targets that each of its covers watches.

    An *item* is a target as counted in one *layer*, which is one coverage requirement, such as a family's quota. It is
    watched if at least `redundancy[item]` sensors of the cover watch it. The results go to `watch_times[item]` and
    `watched_counts[layer, cover]`.

    `scratch` is working space with an integer for each item. It and the two results must start as zeros.
    """
    items_per_layer = np.uint32(len(watch_times) // watched_counts.shape[0])
    for cover in range(len(durations)):
        # `scratch[item]` holds `offset` plus the number of the item's watchers so far in this cover. What earlier
        # covers left there is at most `offset` and reads as 0 watchers, so the array never has to be cleared.
        offset = cover * _COUNT_LIMIT
        duration = durations[cover]
        for mode in covers.values[covers.starts[cover] : covers.starts[cover + 1]]:
            for index in range(np.uint64(items_of.starts[mode]), np.uint64(items_of.starts[mode + 1])):
                item = items_of.values[index]
                watcher_count = min(max(scratch[item] - offset, 0) + 1, _COUNT_LIMIT)
                scratch[item] = offset + watcher_count
                becomes_watched = watcher_count == redundancy[item]
                watch_times[item] += becomes_watched * duration
                watched_counts[item // items_per_layer, cover] += becomes_watched


@kernel
def add_drains(starts: Array, modes: Array, durations: Array, sensor_of: Array, drains: Array, used: Array) -> None:
    """Add to `used[sensor]` the energy that each cover takes from the sensor: its drain times the cover's duration.

    Cover c is `modes[starts[c] : starts[c + 1]]`. A mode is one way for a sensor to be on, and has its own drain.
    """
    for cover in range(len(durations)):
        for mode in modes[starts[cover] : starts[cover + 1]]:
            used[sensor_of[mode]] += drains[mode] * durations[cover]


@kernel
def shorten(starts: Array, modes: Array, durations: Array, sensor_of: Array, ratios: Array) -> None:
    """Multiply each cover's duration by the least of `ratios[sensor]` among its sensors, and by no more than 1.

    Cover c is `modes[starts[c] : starts[c + 1]]`. A mode is one way for a sensor to be on.
    """
    for cover in range(len(durations)):
        least_ratio = 1.0
        for mode in modes[starts[cover] : starts[cover + 1]]:
            least_ratio = min(least_ratio, ratios[sensor_of[mode]])
        durations[cover] *= least_ratio
