"""`bench plot`: a network, and its schedule."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Wedge
from matplotlib.ticker import MaxNLocator, PercentFormatter

from instances import Cover, InputError, Network, Solution, geometry
from instances.formats.files import PathLike
from instances.formats.timetable import calm_order
from instances.ragged import Array
from results.limiting import Limits, limits_of
from results.reports import canvas
from results.reports.canvas import BLACK, BLUE, GREY, ORANGE, VERMILION, short
from results.verification.schedule import Replay

_MOST_NAMED = 30
_MOST_TARGETS = 12
_MOST_RANGES = 1500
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
    size = float(np.clip(4000 / (len(sensors) + len(targets)), 1, 28))
    axes.scatter(sensors[:, 0], sensors[:, 1], s=size, c=GREY, lw=0, label="idle sensor" if solution else "sensor")
    axes.scatter(targets[:, 0], targets[:, 1], s=size, c=BLACK, marker="x", lw=0.7, label="target", zorder=3)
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
        _cover(axes, network, solution, max(solution.schedule, key=lambda cover: cover.duration), sensors, base)
    elif len(sensors) <= _MOST_RANGES:
        discs = [
            Wedge(tuple(at), radius, 0, 360) for at, radius in zip(sensors, network.ranges, strict=True) if radius > 0
        ]
        axes.add_collection(
            PatchCollection(discs, fc=BLUE, lw=0, alpha=np.clip(8 / len(sensors), 0.01, 0.1), zorder=0), autolim=False
        )
    names = ("metres east", "metres north") if network.geographic else ("x", "y")
    axes.set(title="The longest cover" if solution else "The network and its ranges", xlabel=names[0], ylabel=names[1])
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4)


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
    rows: dict[str, int] = {}
    boxes: dict[str, list] = {"source": [], "relay": []}
    now = 0.0
    for duration, active in calm_order(replay.solution.schedule):
        for activity in active:
            row = rows.setdefault(activity.sensor, len(rows) + 1)
            boxes[activity.role].append(
                [(now, row - 0.4), (now + duration, row - 0.4), (now + duration, row + 0.4), (now, row + 0.4)]
            )
        now += duration
    for role, own in boxes.items():
        colour = _COLOURS[role]
        axes.add_collection(PolyCollection(own, fc=colour, ec=colour, lw=0.3, rasterized=len(own) > 5000))
    axes.set(
        title="Timeline",
        xlabel="time",
        ylabel="sensors, in order of first use",
        xlim=(0, now),
        ylim=(len(rows) + 0.6, 0.4),
    )
    if len(rows) <= _MOST_NAMED:
        axes.set_yticks(list(rows.values()), [short(name, 16) for name in rows], fontsize=8)
    handles = [Patch(color=_COLOURS[role], label=role) for role, own in boxes.items() if own]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)


def _batteries(axes: Axes, replay: Replay) -> None:
    charged = replay.network.batteries > 0
    shares = np.sort(replay.used[charged] / replay.network.batteries[charged])[::-1]
    axes.stairs(shares, fill=True, color=BLUE)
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
