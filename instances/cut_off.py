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


class Access(NamedTuple):
    """Each sensor's access to a base station, if every sensor that has the battery to forward data is on."""

    able: Array  # [sensor]: whether it has the battery to forward data, for one slot if there are slots
    hops: Array  # [sensor]: of its shortest route; infinite if it has none, or is not able
    groups: Array  # [sensor]: for an able one without a route, the number of its connected component; otherwise -1
    too_far: Array  # [sensor]: whether it has a route, but none within the hop limit

    @property
    def group_count(self) -> int:
        return int(self.groups.max()) + 1


def access_to_bases(network: Network, rules: Rules) -> Access:
    """Find the groups of sensors that have links among themselves but no route to a base. `rules` must be connected."""
    levels = settings.levels(network, rules)
    drains = np.full(len(network.sensors), rules.relay_drain)  # [sensor]: the least at which it forwards data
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
    return Access(able, hops, groups, np.isfinite(hops) & (hops > (rules.max_hops or np.inf)))


def explain_cut_off(network: Network, rules: Rules) -> str | None:
    """Say which sensors cannot reach a base, and which --comm-range or --max-hops they need. None if all can."""
    if not rules.connected(network):
        return None
    return "; ".join(_clauses(network, rules, access_to_bases(network, rules))) or None


def _clauses(network: Network, rules: Rules, access: Access) -> Iterator[str]:
    base = "any base" if network.bases and len(network.bases.ids) > 1 else "the base"

    def names(sensors: Array) -> str:
        return listing([network.sensors[sensor] for sensor in sensors], _NAMED)

    if len(loose := np.flatnonzero(access.groups >= 0)):
        groups = counted(access.group_count, "group")
        yield f"{counted(len(loose), 'sensor')} in {groups} cannot reach {base} ({names(loose)})"
        yield from _advice_on_range(network, rules, access)
    if len(far := np.flatnonzero(access.too_far)):
        yield f"--max-hops {rules.max_hops} cuts off {counted(len(far), 'sensor')} ({names(far)})"
        most = access.hops[far].max()
        yield f"the least that reaches {'it' if len(far) == 1 else 'them all'} is --max-hops {most:.0f}"
        if (rules.max_hops or 0) < (enough := _least_for_coverage(network, rules, access.hops)) < most:
            yield f"enough targets are within reach from --max-hops {enough:.0f}"


def _advice_on_range(network: Network, rules: Rules, access: Access) -> Iterator[str]:
    loose = access.groups >= 0
    if rules.comm_range is None:
        yield "no measured link leads from them to the others"
        return
    if network.measured_links is not None:
        ranges = _joining_ranges_by_links(network, access)
    elif loose.sum() <= _MOST_JOINED:
        ranges = _joining_ranges(network, access)
    else:
        yield f"none of them is joined below --comm-range {_rounded_up(_gaps(network, access).min())}"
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


def _joined_nodes(network: Network, access: Access) -> Array:
    """[node]: whether it is a base, or a sensor with a route to one."""
    return np.append(np.isfinite(access.hops), np.ones(len(network.nodes) - len(access.hops), bool))


def _gaps(network: Network, access: Access) -> Array:
    """For each sensor in a group, the distance to the nearest node that has a route."""
    from scipy.spatial import KDTree

    loose, joined = network.sensor_positions[access.groups >= 0], network.nodes[_joined_nodes(network, access)]
    in_space = geometry.embedded if network.geographic else np.asarray
    nearest = KDTree(in_space(joined), balanced_tree=False).query(in_space(loose))[1]
    return geometry.distances(loose, joined[nearest], network.geographic)


def _joining_ranges(network: Network, access: Access) -> Array:
    """[sensor]: the least radio range at which it has a route; 0 if it has one now, and infinite if it is not able.

    That is the longest link on its path in a minimum spanning tree, which Prim's algorithm grows from the joined nodes.
    """
    ranges = np.where(np.isfinite(access.hops), 0.0, np.inf)
    loose, gaps = np.flatnonzero(access.groups >= 0), _gaps(network, access)
    positions, needed = network.sensor_positions[loose], 0.0
    for last in reversed(range(len(loose))):
        nearest = gaps[: last + 1].argmin()
        needed = ranges[loose[nearest]] = max(needed, gaps[nearest])
        position = positions[nearest].copy()
        for values in (loose, gaps, positions):  # the sensors that are still loose stay at the front
            values[nearest] = values[last]
        gaps[:last] = np.minimum(gaps[:last], geometry.distances(position, positions[:last], network.geographic))
    return ranges


def _joining_ranges_by_links(network: Network, access: Access) -> Array:
    """As `_joining_ranges`, but over the measured links alone. It is infinite too where those do not lead."""
    assert network.measured_links is not None
    nodes, joined = network.nodes, _joined_nodes(network, access)
    tails, heads = np.vstack([network.measured_links, network.measured_links[:, ::-1]]).T
    to_loose = np.isin(heads, np.flatnonzero(access.groups >= 0))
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
    """The least radio range, or hop limit, at which the sensors that have a route can watch enough targets.

    `needs[s]` is the least range, or limit, at which sensor s has a route.
    """
    depths = settings.redundancies(network, rules)
    by_need = np.argsort(needs, kind="stable")
    sorted_reach = network.reach.take(by_need)
    watchers = sorted_reach.transposed(len(network.targets))  # [target]: its sensors, by ascending need
    has_enough = watchers.sizes >= depths
    of_targets = np.full(len(depths), np.inf)
    of_targets[has_enough] = needs[by_need[watchers.values[(watchers.starts[:-1] + depths - 1)[has_enough]]]]
    least = np.sort(of_targets)[rules.needed(network) - 1]
    return float(least if network.required is None else of_targets[network.required].max(initial=least))


def _rounded_up(length: float) -> str:
    """`length` rounded up to _DIGITS digits. An excess of 1e-13 of it is dropped, as the test of a link allows that."""
    unit = 10.0 ** (math.floor(math.log10(length)) + 1 - _DIGITS)
    return f"{math.ceil(length / unit * (1 - 1e-13)) * unit:.12g}"
