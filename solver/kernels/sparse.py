"""What covers watch and drain, from sparse lists, so that it takes no bitsets however large the network is."""

from instances.ragged import Array, Ragged
from solver.kernels.compiler import kernel

_STAMP = 256  # above any depth


@kernel
def count_watchers(items: Ragged, depth: Array, covers: Ragged, counts: Array) -> None:
    """Count each cover's sources for each item, up to its depth. `items` has a row for each mode."""
    for cover in range(len(counts)):
        for mode in covers.values[covers.starts[cover] : covers.starts[cover + 1]]:
            for item in items.values[items.starts[mode] : items.starts[mode + 1]]:
                counts[cover, item] += counts[cover, item] < depth[item]


@kernel
def tally(
    items: Ragged, depth: Array, covers: Ragged, durations: Array, seen: Array, times: Array, counts: Array
) -> None:
    """Add up each item's watch time, and count each cover's items by layer. `seen` is scratch space, all 0."""
    width = len(times) // counts.shape[0]
    for cover in range(len(durations)):
        for mode in covers.values[covers.starts[cover] : covers.starts[cover + 1]]:
            for item in items.values[items.starts[mode] : items.starts[mode + 1]]:
                watchers = min(max(seen[item] - cover * _STAMP, 0) + 1, _STAMP)
                seen[item], new = cover * _STAMP + watchers, watchers == depth[item]
                times[item] += new * durations[cover]
                counts[item // width if item >= width else 0, cover] += new


@kernel
def drain(starts: Array, modes: Array, durations: Array, sensor: Array, rate: Array, used: Array) -> None:
    """Add what the covers take from each sensor to `used`."""
    for cover in range(len(durations)):
        for mode in modes[starts[cover] : starts[cover + 1]]:
            used[sensor[mode]] += rate[mode] * durations[cover]


@kernel
def shorten(starts: Array, modes: Array, durations: Array, sensor: Array, share: Array) -> None:
    """Multiply each duration by the least share of its cover's sensors, none of which is above 1."""
    for cover in range(len(durations)):
        least = 1.0
        for mode in modes[starts[cover] : starts[cover + 1]]:
            least = min(least, share[sensor[mode]])
        durations[cover] *= least
