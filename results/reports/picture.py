"""`bench plot`: a network, and its schedule."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle, Wedge
from matplotlib.ticker import MaxNLocator, PercentFormatter

from instances import Cover, InputError, Network, Rules, Solution, geometry, settings, tolerances
from instances.errors import counted
from instances.formats.files import PathLike
from instances.ragged import Array
from instances.reachability import unreached
from results.limiting import Limits, limits_of
from results.reports import canvas, radio
from results.reports.canvas import BLACK, BLUE, GREY, PURPLE, VERMILION, short
from results.reports.timeline import COLOURS, timeline
from results.verification.schedule import Replay

_MOST_TARGETS = 12
_MOST_RANGES = 1500
_MOST_MAPPED = 3000  # sensors or targets; more merge into a blot, so the map shows a detail
_DETAIL = 1200  # sensors in that detail
_OVERVIEW_CELLS = 80  # along a side of the inset that shows the whole
_STEPS = 600  # of the battery curve; more would be finer than a pixel


def plot(network: Network, solution: Solution | None, path: PathLike, rules: Rules | None = None) -> None:
    """Draw a network to a PDF, SVG or PNG file: with a solution, also its timeline and its batteries.

    If the rules ask for connectivity, the map shows the radio links, and the groups of sensors that cannot reach a
    base. A solution has its own rules; without one, give `rules`, such as `Rules(comm_range=50)`. Raises InputError if
    the solution or the rules do not fit the network, or if both are given.
    """
    canvas.format_of(path)
    if solution and rules:
        raise InputError("a solution is drawn under its own rules, so give no --comm-range or --max-hops with it")
    if rules:
        replace(rules, angle=rules.angle or (None if network.headings is None else 360)).check(network)
    rules = solution.rules if solution else rules or Rules()
    replay = Replay(network, solution) if solution else None
    if replay and (faults := replay.faults()):
        raise InputError(f"the solution does not fit this network: {faults[0]}")
    scheduled = replay if replay and replay.solution.schedule else None
    limits = limits_of(network, solution, rules)
    with canvas.styled():
        figure = Figure((13, 10.5 if scheduled else 6), layout="constrained")
        if scheduled and scheduled.rules.slot:  # the timetable gets the full height
            panels = figure.subplot_mosaic("MMT;BWT", height_ratios=(5, 2), width_ratios=(1, 1, 2.2))
        else:
            panels = figure.subplot_mosaic("MT;BW" if scheduled else "MW", height_ratios=(3, 2) if scheduled else None)
        _map(panels["M"], network, rules, solution if scheduled else None, limits)
        _weakest(panels["W"], network, scheduled, limits)
        if scheduled:
            figure.suptitle(f"Lifetime {scheduled.solution.lifetime:.7g}, {scheduled.solution.status}")
            timeline(panels["T"], scheduled)
            _batteries(panels["B"], scheduled)
        canvas.save(figure, path)


def _flat(network: Network) -> tuple[Array, Array, Array]:
    """The sensors, the targets and the bases on a plane. On the Earth that is metres from their middle."""
    base = np.zeros((0, 3)) if network.base is None else network.nodes[len(network.sensors) :]
    points = np.vstack([network.sensor_positions, network.target_positions, base])[:, :2]
    if network.geographic and not np.isnan(points).all():
        known = ~np.isnan(points[:, 0])
        points[known, 0] = geometry.unwrapped(points[known, 0])
        middle = np.nanmean(points, axis=0)
        points = np.radians(points - middle) * geometry.EARTH_RADIUS * [np.cos(np.radians(middle[1])), 1]
    sensors, targets, base = np.split(points, np.cumsum([len(network.sensors), len(network.targets)]))
    return sensors, targets, base


def _map(axes: Axes, network: Network, rules: Rules, solution: Solution | None, limits: Limits) -> None:
    sensors, targets, base = _flat(network)
    if np.isnan(sensors).all() and rules.connected(network):
        radio.draw_by_hops(axes, network, rules)
        return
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
        if len(lost := np.flatnonzero(unreached(network))):
            axes.vlines(lost + 1, 1, len(sensors), PURPLE, label=f"out of reach ({len(lost):,})")
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1))
        return
    shown = _detail(axes, sensors, targets, limits, unreached(network)) if len(sensors) > _MOST_MAPPED else None
    near, marks = (sensors, targets) if shown is None else (sensors[shown(sensors)], targets[shown(targets)])
    if len(marks) > _MOST_MAPPED:
        marks = marks[np.random.RandomState(0).choice(len(marks), _MOST_MAPPED, replace=False)]
    size = float(np.clip(4000 / (len(near) + len(marks)), 1, 28))
    axes.scatter(near[:, 0], near[:, 1], s=size, c=GREY, lw=0, label="idle sensor" if solution else "sensor")
    axes.scatter(marks[:, 0], marks[:, 1], s=size, c=BLACK, marker="x", lw=0.7, label="target", zorder=3)
    if (lost := unreached(network)).any():
        beyond, label = targets[lost & (True if shown is None else shown(targets))], f"out of reach ({lost.sum():,})"
        axes.scatter(
            beyond[:, 0],
            beyond[:, 1],
            s=max(2 * size, 20),
            c=PURPLE,
            marker="X",
            lw=0,
            label=label,
            zorder=3.5,
            rasterized=len(beyond) > _MOST_MAPPED,
        )
    if network.required is not None:
        needed = targets[network.required & (True if shown is None else shown(targets))][:_MOST_MAPPED]
        axes.scatter(
            needed[:, 0], needed[:, 1], s=2.5 * size, fc="none", ec=BLACK, marker="D", label="required target", zorder=3
        )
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
        radio.draw_bases(axes, network, base)
    if rules.connected(network):
        radio.draw_links(axes, network, rules, np.vstack([sensors, base]), size, shown)
    if solution:
        cover = max(solution.schedule, key=lambda cover: cover.duration)
        if shown is not None:
            inside = shown(sensors[[network.sensor_index[activity.sensor] for activity in cover.active]])
            cover = cover._replace(active=tuple(compress(cover.active, inside)))
        _cover(axes, network, solution, cover, sensors, base)
    elif len(near) <= _MOST_RANGES:
        discs = _reaches(network, sensors, np.arange(len(sensors)) if shown is None else np.flatnonzero(shown(sensors)))
        axes.add_collection(
            PatchCollection(discs, fc=BLUE, lw=0, alpha=np.clip(8 / len(near), 0.01, 0.1), zorder=0), autolim=False
        )
    names = ("metres east", "metres north") if network.geographic else ("x", "y")
    title = (
        "The longest cover" if solution else f"The network and its {'links' if rules.connected(network) else 'ranges'}"
    )
    if shown is not None:
        title += f": {len(near):,} of {len(sensors):,} sensors"
    axes.set(title=title, xlabel=names[0], ylabel=names[1])
    axes.set_aspect("equal", "datalim" if shown is None else "box")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3 if rules.slot or rules.connected(network) else 4
    )


def _reaches(network: Network, places: Array, sensors: Array) -> list[Wedge]:
    """All that each sensor could watch, at each of its own levels: a disc, or the sector that a heading fixes."""
    widths, starts = settings.sectors(network, Rules())
    wedges = []
    for sensor in sensors[network.ranges[sensors] > 0]:
        fixed = widths[sensor] and starts[sensor] != settings.TURNING
        start, width = (starts[sensor] / geometry.DEGREE, widths[sensor] / geometry.DEGREE) if fixed else (0, 360)
        radii = [network.ranges[sensor], *(level.range for level in (network.levels and network.levels[sensor]) or ())]
        wedges += [Wedge(tuple(places[sensor]), radius, start, start + width) for radius in radii]
    return wedges


def _detail(axes: Axes, sensors: Array, targets: Array, limits: Limits, lost: Array) -> Callable[[Array], Array]:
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
    inset.scatter(targets[lost, 0], targets[lost, 1], s=4, c=PURPLE, lw=0, rasterized=True)
    inset.update_datalim(placed)
    inset.autoscale()
    inset.add_patch(
        Rectangle(
            (middle[0] - half, middle[1] - half), 2 * half, 2 * half, fc="none", ec=VERMILION, lw=1.5, clip_on=False
        )
    )
    inset.spines[:].set_visible(True)
    return lambda points: abs(points - middle).max(axis=1) <= half


def _cover(axes: Axes, network: Network, solution: Solution, cover: Cover, sensors: Array, base: Array) -> None:
    index, angles = network.sensor_index, settings.sectors(network, solution.rules).widths / geometry.DEGREE
    members: dict[str, list[int]] = {role: [] for role in COLOURS}
    sectors: dict[str, list[Wedge]] = {role: [] for role in COLOURS}
    for activity in cover.active:
        sensor, start = index[activity.sensor], activity.direction or 0
        role: str = activity.role if activity.range is None else "source at a lower level"
        members[role].append(sensor)
        if role != "relay" and (radius := network.ranges[sensor] if activity.range is None else activity.range) > 0:
            sectors[role].append(Wedge(tuple(sensors[sensor]), radius, start, start + (angles[sensor] or 360)))
    for role, colour in COLOURS.items():
        wedges = PatchCollection(sectors[role], fc=(colour, 0.09), ec=(colour, 0.5), lw=0.6, zorder=0)
        axes.add_collection(wedges, autolim=False)
    if solution.is_routed:
        bases = dict(zip(network.bases.ids, base, strict=True)) if network.bases else {}
        links = [
            (
                sensors[index[a.sensor]],
                sensors[index[a.parent]] if a.parent in index else bases.get(a.parent or "", base[0]),
            )
            for a in cover.active
        ]
        axes.add_collection(LineCollection(links, colors=BLACK, lw=1.2, label="route"))
    for role, own in members.items():
        if own:
            size, marker = np.clip(3000 / len(own), 6, 45), "s" if role == "relay" else "o"
            axes.scatter(sensors[own, 0], sensors[own, 1], s=size, c=COLOURS[role], marker=marker, label=role, zorder=4)


def _batteries(axes: Axes, replay: Replay) -> None:
    charged = replay.network.batteries > 0
    shares = np.sort(replay.used[charged] / replay.network.batteries[charged])[::-1]
    edges = np.linspace(0, len(shares), min(len(shares), _STEPS) + 1).round().astype(int)
    axes.stairs(shares[edges[:-1]], edges, fill=True, color=BLUE)
    axes.set(
        title=spent_batteries(replay),
        xlabel="sensors, the most used first",
        ylabel="share of the battery",
        xlim=(0, len(shares)),
        ylim=(0, 1.02),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def spent_batteries(replay: Replay) -> str:
    """Say how many of the charged batteries are of no more use when the schedule ends."""
    network, rules = replay.network, replay.rules
    charged = network.batteries > 0
    if not rules.slot:
        empty = replay.used > network.batteries * (1 - tolerances.GAP)
        return f"{empty[charged].sum()} of {counted(charged.sum(), 'battery runs', 'batteries run')} empty"
    drains, levels = np.ones(len(charged)), settings.levels(network, rules)
    np.minimum.at(drains, levels.sensors, levels.drains)
    spent = replay.used + rules.slot * drains * rules.rates(network) > network.batteries * (1 + tolerances.BATTERY)
    role = " as a source" if rules.connected(network) and rules.relay_drain < 1 else ""
    return (
        f"{spent[charged].sum()} of {counted(charged.sum(), 'battery', 'batteries')} cannot pay\nfor another slot{role}"
    )


def _weakest(axes: Axes, network: Network, replay: Replay | None, limits: Limits) -> None:
    lost = limits.supply == 0  # the map shows those, and they would fill this panel with nothing
    if lost.all():
        axes.text(0.5, 0.5, "No target can be watched under these rules.", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    targets = (limits.targets or np.lexsort((limits.supply, lost)).tolist())[:_MOST_TARGETS]
    least = "The least supplied targets" + " within reach" * bool(lost.any() and not lost[targets].any())
    places, narrow = np.arange(len(targets)), replay and replay.rules.slot
    axes.barh(places, limits.supply[targets], 0.8, color="#cccccc", label="all that its sensors could give")
    if replay:
        axes.barh(places, replay.watch_times[targets], 0.4, color=VERMILION, label="watched for")
        axes.axvline(replay.solution.lifetime, color=BLACK, ls="--", lw=1, label="lifetime")
    axes.set_yticks(places, [short(network.targets[target], 20) for target in targets])
    axes.set(title="The limiting targets" if limits.targets else least, xlabel="time")
    axes.set_ylim(max(len(targets), 5) - 0.4, -0.6)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25 if narrow else -0.15), ncols=1 if narrow else 3)
