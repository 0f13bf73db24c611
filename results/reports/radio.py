"""The radio links, the base stations and the groups that cannot reach one, as layers of `bench plot`'s map."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from instances import Network, Rules
from instances.cut_off import Access, access_to_bases
from instances.errors import counted
from instances.ragged import Array
from results.reports.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, short

_GROUP_COLOURS = np.array([VERMILION, GREEN, PURPLE, ORANGE, SKY])  # used in turn; the links tell the groups apart
_MOST_LINKS = 50_000  # more fill the map, so a sample is drawn
_MOST_VECTORS = 5000  # more lines or markers make a PDF slow, so they become an image
_MOST_NAMED = 12  # bases; more names would hide the map

View = Callable[[Array], Array]  # tells which of some points are in view


def draw_bases(axes: Axes, network: Network, bases: Array) -> None:
    """Mark the bases at the points `bases`, with their ids. The legend counts those that have no position."""
    is_placed = ~np.isnan(bases[:, 0])
    label = "base" if is_placed.all() else f"base ({(~is_placed).sum()} without a position)"
    axes.scatter(bases[:, 0], bases[:, 1], s=220, c=BLACK, ec="white", lw=0.6, marker="*", label=label, zorder=5)
    if network.bases is not None and len(bases) <= _MOST_NAMED:
        backing = {"fc": "white", "alpha": 0.8, "lw": 0, "pad": 1}
        for base in np.flatnonzero(is_placed):
            name = short(network.bases.ids[base], 16)
            axes.annotate(name, tuple(bases[base]), (8, 6), textcoords="offset points", bbox=backing, zorder=3.8)


def draw_links(axes: Axes, network: Network, rules: Rules, nodes: Array, size: float, view: View | None = None) -> None:
    """Draw the links between the points `nodes`, and ring the sensors that cannot reach a base within the rules.

    `nodes` has the sensors and then the bases. `size` is the area of a sensor's marker.
    """
    access = access_to_bases(network, rules)
    count = len(network.sensors)
    in_view = np.ones(len(nodes), bool) if view is None else view(nodes)
    pairs = _pairs(network, rules, in_view)
    label = "link"
    if len(pairs) > _MOST_LINKS:
        label = f"link ({_MOST_LINKS:,} of {len(pairs):,})"
        pairs = pairs[np.random.RandomState(0).choice(len(pairs), _MOST_LINKS, replace=False)]
    # [link]: the cut-off group that both its ends are in, or -1
    groups = np.append(access.groups, np.full(len(nodes) - count, -1))[pairs].min(axis=1)
    style: dict[str, Any] = {"zorder": 0.5, "rasterized": len(pairs) > _MOST_VECTORS}
    width = float(np.clip(30 / np.sqrt(len(pairs) + 1), 0.25, 0.8))
    joined = LineCollection(list(nodes[pairs[groups < 0]]), colors="#b5b5b5", lw=width, label=label, **style)
    loose = LineCollection(list(nodes[pairs[groups >= 0]]), colors=_colours(groups[groups >= 0]), lw=width, **style)
    for lines in (joined, loose):
        axes.add_collection(lines, autolim=False)
    _ring_cut_off(axes, access, rules, nodes[:count], in_view[:count], size)


def draw_by_hops(axes: Axes, network: Network, rules: Rules) -> None:
    """For a network without positions: a column for each number of hops to a base, and a last one for the groups."""
    access = access_to_bases(network, rules)
    is_joined = np.isfinite(access.hops)
    last = int(access.hops[is_joined].max(initial=0)) + 1
    base_count = len(network.nodes) - len(network.sensors)
    columns = np.append(np.where(is_joined, access.hops, last), np.zeros(base_count))
    heights = np.append(access.groups, np.arange(base_count)).astype(float)
    pairs = _pairs(network, rules, np.ones(len(columns), bool))
    tails, heads = np.vstack([pairs, pairs[:, ::-1]]).T
    for column in range(last + 1):
        members = np.flatnonzero(columns == column)
        if 0 < column < last:  # the barycentre heuristic, against crossings: a sensor goes near its parents' mean
            upward = (columns[tails] == column) & (columns[heads] == column - 1)
            sums = np.bincount(tails[upward], heights[heads[upward]], len(columns))
            heights[members] = sums[members] / np.bincount(tails[upward], minlength=len(columns))[members]
        heights[members[np.argsort(heights[members], kind="stable")]] = (np.arange(len(members)) + 0.5) / len(members)
    # A zigzag keeps the links within a column from hiding each other.
    nodes = np.column_stack([columns + 0.08 * np.sin(np.arange(len(columns))) * (columns > 0), heights])
    sensors = nodes[:-base_count]
    size = float(np.clip(4000 / len(nodes), 1, 28))
    axes.scatter(
        sensors[:, 0], sensors[:, 1], s=size, c=GREY, lw=0, label="sensor", rasterized=len(nodes) > _MOST_VECTORS
    )
    draw_links(axes, network, rules, nodes, size)
    draw_bases(axes, network, nodes[-base_count:])
    axes.set(title="The links (the network has no positions)", xlabel="hops to a base", yticks=[], ylim=(0, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not is_joined.all():
        ticks = [int(tick) for tick in axes.get_xticks() if 0 <= tick < last]
        axes.set_xticks([*ticks, last], [*map(str, ticks), "no route"])
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3)


def _pairs(network: Network, rules: Rules, in_view: Array) -> Array:
    """[link, 2]: the nodes of each link that has an end in view."""
    count = len(network.sensors)
    links, of_bases = network.links(rules.comm_range), network.base_neighbours(rules.comm_range)
    sensors = np.flatnonzero(in_view[:count])
    rows = links.take(sensors)
    tails, heads = sensors[rows.owners], rows.values.astype(np.intp)
    is_new = (heads < count) & ((tails < heads) | ~in_view[heads])  # a link within the view is in two rows
    to_bases = np.column_stack([of_bases.values, count + of_bases.owners])
    return np.vstack([np.column_stack([tails, heads])[is_new], to_bases[in_view[to_bases].any(axis=1)]])


def _ring_cut_off(axes: Axes, access: Access, rules: Rules, sensors: Array, in_view: Array, size: float) -> None:
    style: dict[str, Any] = {"s": max(3 * size, 14), "fc": "none", "lw": 1.1, "zorder": 3.2}
    if (loose := access.groups >= 0).any():
        label = f"no route: {loose.sum():,} in {counted(access.group_count, 'group')}"
        colours = _colours(access.groups[loose & in_view]) or VERMILION
        x, y = sensors[loose & in_view].T
        axes.scatter(x, y, ec=colours, marker="s", label=label, **style)
    if access.too_far.any():
        label = f"beyond {counted(rules.max_hops or 0, 'hop')} ({access.too_far.sum():,})"
        x, y = sensors[access.too_far & in_view].T
        axes.scatter(x, y, ec=BLUE, marker="^", label=label, **style)


def _colours(groups: Array) -> list[str]:
    return _GROUP_COLOURS[groups % len(_GROUP_COLOURS)].tolist()
