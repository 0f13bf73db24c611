"""`bench plot`: a network, and its schedule."""

from collections.abc import Callable
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle, Wedge
from matplotlib.ticker import MaxNLocator, PercentFormatter

from instances import Cover, InputError, Network, Solution, geometry
from instances.formats.files import PathLike
from instances.ordering import calm_order
from instances.ragged import Array
from results.limiting import Limits, limits_of
from results.reports import canvas
from results.reports.canvas import BLACK, BLUE, GREY, ORANGE, VERMILION, short
from results.verification.schedule import Replay

_MOST_NAMED = 30
_MOST_TARGETS = 12
_MOST_RANGES = 1500
_MOST_MAPPED = 3000  # sensors or targets; more merge into a blot, so the map shows a detail
_DETAIL = 1200  # sensors in that detail
_OVERVIEW_CELLS = 80  # along a side of the inset that shows the whole
_MOST_BOXES = 5000  # in a timeline; more are thinner than a pixel, so it becomes an image
_PIXELS = 600  # along a side of that image, and steps of the battery curve
_COLOURS = {"source": BLUE, "relay": ORANGE}


def plot(network: Network, solution: Solution | None, path: PathLike) -> None:
    """Draw a network to a PDF, SVG or PNG file: with a solution, also its timeline and its batteries."""
    canvas.format_of(path)
    replay = Replay(network, solution) if solution else None
    if replay and (faults := replay.faults()):
        raise InputError(f"the solution does not fit this network: {faults[0]}")
    scheduled = replay if replay and replay.solution.schedule else None
    limits = limits_of(network, solution)
    with canvas.styled():
        figure = Figure((13, 10.5 if scheduled else 6), layout="constrained")
        panels = figure.subplots(2 if scheduled else 1, 2, height_ratios=(3, 2) if scheduled else None).ravel()
        _map(panels[0], network, solution if scheduled else None, limits)
        _weakest(panels[-1], network, scheduled, limits)
        if scheduled:
            figure.suptitle(f"Lifetime {scheduled.solution.lifetime:.7g}, {scheduled.solution.status}")
            _timeline(panels[1], scheduled)
            _batteries(panels[2], scheduled)
        canvas.save(figure, path)


def _flat(network: Network) -> tuple[Array, Array, Array]:
    """The sensors, the targets and the base on a plane. On the Earth that is metres from their middle."""
    base = np.zeros((0, 3)) if network.base is None else network.base[None]
    points = np.vstack([network.sensor_positions, network.target_positions, base])[:, :2]
    if network.geographic:
        known = ~np.isnan(points[:, 0])
        points[known, 0] = geometry.unwrapped(points[known, 0])
        middle = np.nanmean(points, axis=0)
        points = np.radians(points - middle) * geometry.EARTH_RADIUS * [np.cos(np.radians(middle[1])), 1]
    sensors, targets, base = np.split(points, np.cumsum([len(network.sensors), len(network.targets)]))
    return sensors, targets, base


def _map(axes: Axes, network: Network, solution: Solution | None, limits: Limits) -> None:
    sensors, targets, base = _flat(network)
    if np.isnan(sensors).all():
        reach = network.reach
        axes.scatter(
            reach.values + 1,
            reach.owners + 1,
            s=min(30, 3e4 / max(1, len(reach.values))),
            c=BLUE,
            lw=0,
            marker="s",
            rasterized=True,
        )
        axes.set(
            title="Which sensor reaches which target (the network has no positions)", xlabel="target", ylabel="sensor"
        )
        axes.locator_params(integer=True)
        return
    shown = _detail(axes, sensors, targets, limits) if len(sensors) > _MOST_MAPPED else None
    near, marks = (sensors, targets) if shown is None else (sensors[shown(sensors)], targets[shown(targets)])
    if len(marks) > _MOST_MAPPED:
        marks = marks[np.random.RandomState(0).choice(len(marks), _MOST_MAPPED, replace=False)]
    size = float(np.clip(4000 / (len(near) + len(marks)), 1, 28))
    axes.scatter(near[:, 0], near[:, 1], s=size, c=GREY, lw=0, label="idle sensor" if solution else "sensor")
    axes.scatter(marks[:, 0], marks[:, 1], s=size, c=BLACK, marker="x", lw=0.7, label="target", zorder=3)
    if weakest := limits.targets[:_MOST_TARGETS]:
        axes.scatter(
            targets[weakest, 0],
            targets[weakest, 1],
            s=110,
            fc="none",
            ec=VERMILION,
            lw=1.5,
            label="limiting target",
            zorder=4,
        )
    if len(base):
        axes.scatter(base[:, 0], base[:, 1], s=170, c=BLACK, marker="*", label="base", zorder=5)
    if solution:
        cover = max(solution.schedule, key=lambda cover: cover.duration)
        if shown is not None:
            inside = shown(sensors[[network.sensor_index[activity.sensor] for activity in cover.active]])
            cover = cover._replace(active=tuple(compress(cover.active, inside)))
        _cover(axes, network, solution, cover, sensors, base)
    elif len(near) <= _MOST_RANGES:
        ranges = network.ranges if shown is None else network.ranges[shown(sensors)]
        discs = [Wedge(tuple(at), radius, 0, 360) for at, radius in zip(near, ranges, strict=True) if radius > 0]
        axes.add_collection(
            PatchCollection(discs, fc=BLUE, lw=0, alpha=np.clip(8 / len(near), 0.01, 0.1), zorder=0), autolim=False
        )
    names = ("metres east", "metres north") if network.geographic else ("x", "y")
    title = "The longest cover" if solution else "The network and its ranges"
    if shown is not None:
        title += f": {len(near):,} of {len(sensors):,} sensors"
    axes.set(title=title, xlabel=names[0], ylabel=names[1])
    axes.set_aspect("equal", "datalim" if shown is None else "box")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4)


def _detail(axes: Axes, sensors: Array, targets: Array, limits: Limits) -> Callable[[Array], Array]:
    """Zoom in on the most limiting target, with an inset of the whole. Returns a test of which points are in view."""
    placed = sensors[~np.isnan(sensors[:, 0])]
    middle = targets[limits.targets[0] if limits.targets else limits.supply.argmin()]
    middle = placed[0] if np.isnan(middle[0]) else middle
    low, high = np.minimum(placed.min(axis=0), middle), np.maximum(placed.max(axis=0), middle)

    def half_side() -> float:
        return float(np.sort(abs(placed - middle).max(axis=1))[:_DETAIL][-1]) or 1.0

    inward = np.minimum(half_side() / 2, (high - low) / 2)  # a target at the edge would leave half the view empty
    middle = middle.clip(low + inward, high - inward)
    half = half_side()
    axes.set(xlim=(middle[0] - half, middle[0] + half), ylim=(middle[1] - half, middle[1] + half))
    inset = axes.inset_axes((0.74, 0.74, 0.26, 0.26), xticks=[], yticks=[], zorder=6)
    inset.hist2d(placed[:, 0], placed[:, 1], _OVERVIEW_CELLS, cmap="Greys", rasterized=True)
    inset.add_patch(
        Rectangle(
            (middle[0] - half, middle[1] - half), 2 * half, 2 * half, fc="none", ec=VERMILION, lw=1.5, clip_on=False
        )
    )
    inset.spines[:].set_visible(True)
    return lambda points: abs(points - middle).max(axis=1) <= half


def _cover(axes: Axes, network: Network, solution: Solution, cover: Cover, sensors: Array, base: Array) -> None:
    index, angle = network.sensor_index, solution.rules.angle
    sectors = []
    for sensor, role, direction, _ in cover.active:
        if role == "source" and (radius := network.ranges[index[sensor]]) > 0:
            sectors.append(
                Wedge(tuple(sensors[index[sensor]]), radius, direction or 0, (direction or 0) + (angle or 360))
            )
    axes.add_collection(PatchCollection(sectors, fc=(BLUE, 0.09), ec=(BLUE, 0.5), lw=0.6, zorder=0), autolim=False)
    if solution.rules.comm_range is not None:
        links = [
            (sensors[index[a.sensor]], sensors[index[a.parent]] if a.parent in index else base[0]) for a in cover.active
        ]
        axes.add_collection(LineCollection(links, colors=BLACK, lw=1.2, label="route"))
    for role, marker in (("source", "o"), ("relay", "s")):
        if members := [index[activity.sensor] for activity in cover.active if activity.role == role]:
            axes.scatter(
                sensors[members, 0],
                sensors[members, 1],
                s=np.clip(3000 / len(members), 6, 45),
                c=_COLOURS[role],
                marker=marker,
                label=role,
                zorder=4,
            )


def _timeline(axes: Axes, replay: Replay) -> None:
    order = calm_order(replay.solution)
    covers, moments = replay.covers.take(np.array(order)), np.append(0, replay.durations[order].cumsum())
    sensors, steps, sources = replay.sensors[covers.values], covers.owners, replay.sources[covers.values]
    first_use = np.full(len(replay.network.sensors), len(sensors))
    np.minimum.at(first_use, sensors, np.arange(len(sensors)))
    used = np.argsort(first_use)[: (first_use < len(sensors)).sum()]
    row_of = np.zeros(len(first_use), int)
    row_of[used] = np.arange(len(used))
    rows, roles = row_of[sensors], {"source": sources, "relay": ~sources}
    if len(rows) > _MOST_BOXES:
        image = _shaded(rows, steps, roles, moments)
        axes.imshow(image, aspect="auto", extent=(0, moments[-1], len(used) + 0.5, 0.5))
    else:
        times = moments[steps[:, None] + [0, 1, 1, 0]]
        boxes = np.stack([times, rows[:, None] + [0.6, 0.6, 1.4, 1.4]], axis=2)
        for role, own in roles.items():
            axes.add_collection(PolyCollection(list(boxes[own]), fc=_COLOURS[role], ec=_COLOURS[role], lw=0.3))
    axes.set(
        title="Timeline",
        xlabel="time",
        ylabel="sensors, in order of first use",
        xlim=(0, moments[-1]),
        ylim=(len(used) + 0.6, 0.4),
    )
    if len(used) <= _MOST_NAMED:
        axes.set_yticks(np.arange(len(used)) + 1, [short(replay.network.sensors[i], 16) for i in used], fontsize=8)
    handles = [Patch(color=_COLOURS[role], label=role) for role, own in roles.items() if own.any()]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)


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
    return (1 - ink @ (1 - np.array([to_rgb(_COLOURS[role]) for role in roles]))).clip(0, 1)


def _batteries(axes: Axes, replay: Replay) -> None:
    charged = replay.network.batteries > 0
    shares = np.sort(replay.used[charged] / replay.network.batteries[charged])[::-1]
    edges = np.linspace(0, len(shares), min(len(shares), _PIXELS) + 1).round().astype(int)
    axes.stairs(shares[edges[:-1]], edges, fill=True, color=BLUE)
    title = f"Battery use: {(shares > 1 - 1e-6).sum()} of {len(shares)} run empty"
    axes.set(
        title=title,
        xlabel="sensors, the most used first",
        ylabel="share of the battery",
        xlim=(0, len(shares)),
        ylim=(0, 1.02),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _weakest(axes: Axes, network: Network, replay: Replay | None, limits: Limits) -> None:
    targets = (limits.targets or np.argsort(limits.supply, kind="stable").tolist())[:_MOST_TARGETS]
    places = np.arange(len(targets))
    axes.barh(places, limits.supply[targets], 0.8, color="#cccccc", label="all that its sensors could give")
    if replay:
        axes.barh(places, replay.watch_times[targets], 0.4, color=VERMILION, label="watched for")
        axes.axvline(replay.solution.lifetime, color=BLACK, ls="--", lw=1, label="lifetime")
    axes.set_yticks(places, [short(network.targets[target], 20) for target in targets])
    axes.set(
        title="The targets that limit the lifetime" if limits.targets else "The least supplied targets", xlabel="time"
    )
    axes.set_ylim(max(len(targets), 5) - 0.4, -0.6)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
