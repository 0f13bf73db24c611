"""What covers watch, worked out from sparse lists, so that it takes no bitsets however large the network is."""

from instances.ragged import Array, Ragged
from solver.kernels.compiler import kernel


@kernel
def mark_watched(items: Ragged, covers: Ragged, watched: Array) -> None:
    """Set each cover's items in its row of `watched`. `items` has a row for each mode."""
    for cover in range(len(watched)):
        for mode in covers.values[covers.starts[cover] : covers.starts[cover + 1]]:
            for item in items.values[items.starts[mode] : items.starts[mode + 1]]:
                watched[cover, item] = True


@kernel
def tally(items: Ragged, covers: Ragged, durations: Array, last: Array, times: Array, counts: Array) -> None:
    """Add up each item's watch time, and count each cover's items by layer. `last` is scratch space, all -1."""
    width = len(times) // counts.shape[0]
    for cover in range(len(durations)):
        for mode in covers.values[covers.starts[cover] : covers.starts[cover + 1]]:
            for item in items.values[items.starts[mode] : items.starts[mode + 1]]:
                new = last[item] != cover
                last[item] = cover
                times[item] += new * durations[cover]
                counts[item // width if item >= width else 0, cover] += new
