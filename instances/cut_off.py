"""The sensors that no route joins to a base station within the rules, and the least change that would join them.

This only explains a result. Neither the solver nor the check of a solution rests on it.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances import geometry, settings, tolerances
from instances.errors import counted, listing
from instances.network import Network
from instances.ragged import Array, Ragged
from instances.reachability import as_matrix, fewest_hops
from instances.rules import Rules

_MOST_JOINED = 10_000  # cut-off sensors; the time to find the range that joins them is quadratic, and here about 1 s
_NAMED = 3  # sensors in a message, which leaves room for the advice
_DIGITS = 6  # significant ones, of a suggested range


class Reach(NamedTuple):
    """How each sensor stands towards the base stations, if all sensors are on that have the battery for it."""

    able: Array  # [sensor]: whether it has the battery to forward data, for one slot if there are slots
    hops: Array  # [sensor]: of its shortest route; infinite if it has none, or is not able
    groups: Array  # [sensor]: for an able one without a route, the number of its connected component; otherwise -1
    too_far: Array  # [sensor]: whether it has a route, but none within the hop limit

    @property
    def group_count(self) -> int:
        return int(self.groups.max()) + 1


def reach_of_bases(network: Network, rules: Rules) -> Reach:
    """Find the groups of sensors that have links among themselves but no route to a base. `rules` must be connected."""
    drains, levels = np.full(len(network.sensors), rules.relay_drain), settings.levels(network, rules)
    np.minimum.at(drains, levels.sensors, levels.drains)
    able = (drains == 0) | (network.batteries > 0)
    if rules.slot:
        able &= rules.slot * drains * rules.rates(network) <= network.batteries * (1 + tolerances.BATTERY)
    links = network.links(rules.comm_range)
    hops = fewest_hops(links, able)
    groups = np.full(len(hops), -1)
    if len(loose := np.flatnonzero(able & np.isinf(hops))):
        from scipy.sparse.csgraph import connected_components

        groups[loose] = connected_components(as_matrix(links)[loose][:, loose], directed=False)[1]
    return Reach(able, hops, groups, np.isfinite(hops) & (hops > (rules.max_hops or np.inf)))


def explain_cut_off(network: Network, rules: Rules) -> str | None:
    """Say which sensors cannot reach a base, and which --comm-range or --max-hops they need. None if all can."""
    if not rules.connected(network):
        return None
    return "; ".join(_clauses(network, rules, reach_of_bases(network, rules))) or None


def _clauses(network: Network, rules: Rules, reach: Reach) -> Iterator[str]:
    base = "any base" if network.bases and len(network.bases.ids) > 1 else "the base"

    def names(sensors: Array) -> str:
        return listing([network.sensors[sensor] for sensor in sensors], _NAMED)

    if len(loose := np.flatnonzero(reach.groups >= 0)):
        groups = counted(reach.group_count, "group")
        yield f"{counted(len(loose), 'sensor')} in {groups} cannot reach {base} ({names(loose)})"
        yield from _advice_on_range(network, rules, reach)
    if len(far := np.flatnonzero(reach.too_far)):
        yield f"--max-hops {rules.max_hops} cuts off {counted(len(far), 'sensor')} ({names(far)})"
        most = reach.hops[far].max()
        yield f"the least that reaches {'it' if len(far) == 1 else 'them all'} is --max-hops {most:.0f}"
        if (rules.max_hops or 0) < (enough := _least_for_coverage(network, rules, reach.hops)) < most:
            yield f"enough targets are within reach from --max-hops {enough:.0f}"


def _advice_on_range(network: Network, rules: Rules, reach: Reach) -> Iterator[str]:
    loose = reach.groups >= 0
    if rules.comm_range is None:
        yield "no measured link leads from them to the others"
        return
    if network.measured_links is not None:
        ranges = _joining_ranges_by_links(network, reach)
    elif loose.sum() <= _MOST_JOINED:
        ranges = _joining_ranges(network, reach)
    else:
        yield f"none of them is joined below --comm-range {_rounded_up(_gaps(network, reach).min())}"
        return
    if (joinable := loose & np.isfinite(ranges)).any():
        most = ranges[joinable].max()
        whom = f"{joinable.sum()} of them" if (joinable != loose).any() else "them all" if loose.sum() > 1 else "it"
        aside = ", over any number of hops," if rules.max_hops else ""
        yield f"the least that joins {whom}{aside} is --comm-range {_rounded_up(most)}"
        if not rules.max_hops and 0 < (enough := _least_for_coverage(network, rules, ranges)) < most:
            yield f"enough targets are within reach from --comm-range {_rounded_up(enough)}"
    if lost := int((loose & ~joinable).sum()):
        yield f"no measured link, however long, joins {f'the other {lost}' if joinable.any() else 'them'}"


def _joined_nodes(network: Network, reach: Reach) -> Array:
    """[node]: whether it is a base, or a sensor with a route to one."""
    return np.append(np.isfinite(reach.hops), np.ones(len(network.nodes) - len(reach.hops), bool))


def _gaps(network: Network, reach: Reach) -> Array:
    """For each sensor in a group, the distance to the nearest node that has a route."""
    from scipy.spatial import KDTree

    loose, joined = network.sensor_positions[reach.groups >= 0], network.nodes[_joined_nodes(network, reach)]
    in_space = geometry.embedded if network.geographic else np.asarray
    nearest = KDTree(in_space(joined), balanced_tree=False).query(in_space(loose))[1]
    return geometry.distances(loose, joined[nearest], network.geographic)


def _joining_ranges(network: Network, reach: Reach) -> Array:
    """[sensor]: the least radio range at which it has a route; 0 if it has one now, and infinite if it is not able.

    That is the longest link on its path in a minimum spanning tree, which Prim's algorithm grows from the joined nodes.
    """
    ranges = np.where(np.isfinite(reach.hops), 0.0, np.inf)
    loose, gaps = np.flatnonzero(reach.groups >= 0), _gaps(network, reach)
    positions, needed = network.sensor_positions[loose], 0.0
    for last in reversed(range(len(loose))):
        nearest = gaps[: last + 1].argmin()
        needed = ranges[loose[nearest]] = max(needed, gaps[nearest])
        position = positions[nearest].copy()
        for values in (loose, gaps, positions):  # the sensors that are still loose stay at the front
            values[nearest] = values[last]
        gaps[:last] = np.minimum(gaps[:last], geometry.distances(position, positions[:last], network.geographic))
    return ranges


def _joining_ranges_by_links(network: Network, reach: Reach) -> Array:
    """As `_joining_ranges`, but over the measured links alone. It is infinite too where those do not lead."""
    assert network.measured_links is not None
    nodes, joined = network.nodes, _joined_nodes(network, reach)
    tails, heads = np.vstack([network.measured_links, network.measured_links[:, ::-1]]).T
    to_loose = np.isin(heads, np.flatnonzero(reach.groups >= 0))
    tails, heads = tails[to_loose], heads[to_loose]
    lengths = geometry.distances(nodes[tails], nodes[heads], network.geographic)
    leaving = Ragged.from_pairs(tails, np.arange(len(tails)), len(nodes))
    ranges = np.where(joined, 0.0, np.inf)
    queue = sorted(zip(lengths[joined[tails]].tolist(), heads[joined[tails]].tolist(), strict=True))
    while queue:
        needed, sensor = heapq.heappop(queue)
        if np.isinf(ranges[sensor]):
            ranges[sensor] = needed
            for link in leaving.row(sensor):
                heapq.heappush(queue, (max(needed, lengths[link]), heads[link]))
    return ranges[: len(network.sensors)]


def _least_for_coverage(network: Network, rules: Rules, needs: Array) -> float:
    """The least setting at which enough targets have enough sensors in range, if sensor s counts from `needs[s]`."""
    reach, depths = network.reach, settings.redundancies(network, rules)
    by_need = np.argsort(needs, kind="stable")
    sorted_reach = reach.take(by_need)
    watchers = sorted_reach.transposed(len(network.targets))  # each row has its least needy sensor first
    has_enough = watchers.sizes >= depths
    of_targets = np.full(len(depths), np.inf)
    of_targets[has_enough] = needs[by_need[watchers.values[(watchers.starts[:-1] + depths - 1)[has_enough]]]]
    least = np.sort(of_targets)[rules.needed(network) - 1]
    return float(least if network.required is None else of_targets[network.required].max(initial=least))


def _rounded_up(length: float) -> str:
    """A short number that is no less than `length`, but for an error that the test of a link's length forgives."""
    unit = 10.0 ** (math.floor(math.log10(length)) + 1 - _DIGITS)
    return f"{math.ceil(length / unit * (1 - 1e-13)) * unit:.12g}"
