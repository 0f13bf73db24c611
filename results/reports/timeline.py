"""Which sensor does what when, as a panel of `bench plot`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from instances.ragged import Array
from results.reports.canvas import BLUE, ORANGE, SKY, short
from results.verification.schedule import Replay

COLOURS = {"source": BLUE, "source at a lower level": SKY, "relay": ORANGE}
_MOST_NAMED = 30  # sensors; a timetable is over twice as tall, and names three times as many
_MOST_RULED = 100  # slots; lines between more would hide the bars
_MOST_BOXES = 5000  # more are thinner than a pixel, so it becomes an image
_PIXELS = 600  # along a side of that image


def timeline(axes: Axes, replay: Replay) -> None:
    """Draw the covers in the schedule's own order. With slots it is a timetable, whose time counts them."""
    covers, slot = replay.covers, replay.rules.slot
    moments = np.append(0, replay.durations.cumsum())
    moments = (moments / slot).round() if slot else moments
    sensors, steps, sources = replay.sensors[covers.values], covers.owners, replay.sources[covers.values]
    first_use = np.full(len(replay.network.sensors), covers.length)
    last_use = np.zeros(len(replay.network.sensors), int)
    np.minimum.at(first_use, sensors, steps)
    np.maximum.at(last_use, sensors, steps)
    used = np.lexsort((last_use, first_use))[: (first_use < covers.length).sum()]
    row_of = np.zeros(len(first_use), int)
    row_of[used] = np.arange(len(used))
    lower = ~np.isnan(replay.ranges)[covers.values]
    rows, roles = row_of[sensors], dict(zip(COLOURS, (sources & ~lower, lower, ~sources), strict=True))
    if len(rows) > _MOST_BOXES:
        image = _shaded(rows, steps, roles, moments)
        axes.imshow(image, aspect="auto", extent=(0, moments[-1], len(used) + 0.5, 0.5))
    else:
        times = moments[steps[:, None] + [0, 1, 1, 0]]
        boxes = np.stack([times, rows[:, None] + [0.6, 0.6, 1.4, 1.4]], axis=2)
        for role, own in roles.items():
            axes.add_collection(PolyCollection(list(boxes[own]), fc=COLOURS[role], ec=COLOURS[role], lw=0.3))
    axes.set(
        title=f"Timetable: {moments[-1]:.0f} slot{'s' * int(moments[-1] > 1)} of {slot:g}" if slot else "Timeline",
        xlabel="time, in slots" if slot else "time",
        ylabel="sensors, in order of first use",
        xlim=(0, moments[-1]),
        ylim=(len(used) + 0.6, 0.4),
    )
    if named := len(used) <= _MOST_NAMED * (3 if slot else 1):
        names = [short(replay.network.sensors[i], 16) for i in used]
        axes.set_yticks(np.arange(len(used)) + 1, names, fontsize=8 if len(used) <= 2 * _MOST_NAMED else 6)
    if slot:
        _rule(axes, int(moments[-1]), len(used) if named else 0)
    handles = [Patch(color=COLOURS[role], label=role) for role, own in roles.items() if own.any()]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.05 if slot else -0.1), ncols=3)


def _rule(axes: Axes, slots: int, rows: int) -> None:
    """Lines between the slots, and bands that lead the eye from a name to its bars."""
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    for row in range(1, rows + 1, 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f0f0f0", lw=0, zorder=0)
    if slots <= _MOST_RULED:
        axes.vlines(np.arange(1, slots + 1), *axes.get_ylim(), color="#cccccc", lw=0.6, zorder=2)


def _shaded(rows: Array, steps: Array, roles: dict[str, Array], moments: Array) -> Array:
    """A timeline as pixels. Each shows the share of its sensors that are on at its moment."""
    count = rows.max() + 1
    height = min(count, _PIXELS)
    shown = np.searchsorted(moments, (np.arange(_PIXELS) + 0.5) / _PIXELS * moments[-1], "right") - 1
    cells = steps * height + rows * height // count
    members = np.bincount(np.arange(count) * height // count)
    on = np.stack([np.bincount(cells[own], minlength=len(moments) * height) for own in roles.values()], axis=1)
    shares = on.reshape(len(moments), height, len(roles))[shown].swapaxes(0, 1) / members[:, None, None]
    total = shares.sum(axis=2, keepdims=True)
    ink = shares / np.sqrt(total.clip(1e-12))  # the root keeps a share of a few percent visible
    return (1 - ink @ (1 - np.array([to_rgb(COLOURS[role]) for role in roles]))).clip(0, 1)
