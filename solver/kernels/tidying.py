"""The loops that take needless sensors out of a finished schedule, and shorten its routes.

A *mode* is one way for a sensor to be on: as a *source*, which watches targets, or as a *relay*, which only forwards
data. A *layer* is one coverage requirement, such as a family's quota, and an *item* is a target in one layer.
Everything here works on lists of indices, so it suits networks of any size.
"""

from typing import NamedTuple

from instances.ragged import Array, Ragged
from solver.kernels.bits import signed
from solver.kernels.compiler import kernel, part
from solver.kernels.partial_cover import append_cover, has_room
from solver.kernels.structures import NO_ROUTE, CoverBuffer

# The values of `Routing.state`. Of several possible parents, a route takes the one with the highest value.
OFF = 0  # the sensor must stay off
MAY_RELAY = 1  # it is off, but has the battery to relay
WAS_RELAY = 2  # it has been a relay of this cover so far
RELAY = 3  # it is a relay of the new routes
SOURCE = 4


class Demands(NamedTuple):
    """What the covers of a schedule must watch."""

    items_of: Ragged  # [mode]: the items that it watches
    redundancy: Array  # [item]: how many sensors must watch it at once
    layer_of: Array  # [item]
    needs: Array  # [layer]: how many of its items each cover must watch
    spare_time: Array  # [item]: the time for which the schedule watches it beyond the required time, or infinity


@kernel
def mark_needless(
    demands: Demands, covers: Ragged, durations: Array, watchers: Array, surplus: Array, is_needless: Array
) -> None:
    """Go through each cover's modes in order, and mark in `is_needless` those whose watching no rule needs.

    A marked mode counts as off from then on. Any watch time that an item loses by that is taken off
    `demands.spare_time`.

    `is_needless` has one entry for each of `covers.values`. `watchers` [item] must start as zeros, and is scratch
    space, as is `surplus` [layer].
    """
    starts = demands.items_of.starts
    items = demands.items_of.values
    for cover in range(len(durations)):
        first = covers.starts[cover]
        last = covers.starts[cover + 1]
        for layer in range(len(surplus)):
            surplus[layer] = -demands.needs[layer]
        for entry in range(first, last):
            for item in items[starts[covers.values[entry]] : starts[covers.values[entry] + 1]]:
                watchers[item] += 1
                surplus[demands.layer_of[item]] += watchers[item] == demands.redundancy[item]

        for entry in range(first, last):
            own_items = items[starts[covers.values[entry]] : starts[covers.values[entry] + 1]]
            # Count the mode's items as lost, until one is found that the cover cannot do without.
            counted = 0
            is_needed = False
            while counted < len(own_items) and not is_needed:
                item = own_items[counted]
                counted += 1
                if watchers[item] == demands.redundancy[item]:
                    surplus[demands.layer_of[item]] -= 1
                    is_needed = surplus[demands.layer_of[item]] < 0 or demands.spare_time[item] < durations[cover]
            for item in own_items[:counted]:
                is_lost = watchers[item] == demands.redundancy[item]
                if is_needed:
                    surplus[demands.layer_of[item]] += is_lost
                else:
                    demands.spare_time[item] -= is_lost * durations[cover]
                    watchers[item] -= 1
            is_needless[entry] = not is_needed

        for entry in range(first, last):
            for item in items[starts[covers.values[entry]] : starts[covers.values[entry] + 1]]:
                watchers[item] = 0


class Routing(NamedTuple):
    """The radio links, and the state of one cover's nodes. The nodes are the sensors, and then the base station."""

    links: Ragged  # [node]: its neighbours
    state: Array  # [node]: OFF, MAY_RELAY, WAS_RELAY, RELAY or SOURCE; the base station has SOURCE
    spare_time: Array  # [node]: for how much longer its battery would let it relay
    least_hops: Array  # [sensor]: the fewest links that its route could have if all sensors were on
    hops: Array  # [node]: the number of links on its route
    queue: Array  # [position]: scratch; the nodes in the order of their `hops`


class RoutedCovers(NamedTuple):
    """Covers with radio links, as lists of sensors."""

    sources: Ragged  # [cover]
    relays: Ragged  # [cover]
    durations: Array  # [cover]


@kernel
def reroute(routing: Routing, covers: RoutedCovers, may_add_relays: bool, relays: CoverBuffer, detours: Array) -> None:
    """Give each cover's sources routes of the fewest links, and append the relays of those routes to `relays`.

    The routes pass through the cover's own sensors. With `may_add_relays`, they may also use any sensor that has the
    battery to relay for as long as the cover runs. `detours[cover]` gets the most links of any source whose route is
    longer than its `least_hops`, or 0. The call ends early if `relays` is full.
    """
    base = len(routing.state) - 1
    for cover in range(len(covers.durations)):
        if not has_room(relays, base):
            return
        duration = covers.durations[cover]
        sources = covers.sources.values[covers.sources.starts[cover] : covers.sources.starts[cover + 1]]
        for node in range(base):
            routing.state[node] = MAY_RELAY if may_add_relays and routing.spare_time[node] >= duration else OFF
            routing.hops[node] = NO_ROUTE
        for sensor in covers.relays.values[covers.relays.starts[cover] : covers.relays.starts[cover + 1]]:
            routing.state[sensor] = WAS_RELAY
            routing.spare_time[sensor] += duration
        for sensor in sources:
            routing.state[sensor] = SOURCE
        routing.state[base] = SOURCE

        _choose_relays(routing, len(sources))

        count = 0
        for node in range(base):
            if routing.state[node] == RELAY:
                routing.spare_time[node] -= duration
                routing.queue[count] = node
                count += 1
        append_cover(relays, routing.queue, count)
        detours[cover] = 0
        for sensor in sources:
            if routing.hops[sensor] > routing.least_hops[sensor]:
                detours[cover] = max(detours[cover], routing.hops[sensor])


@part
def _choose_relays(routing: Routing, source_count: int) -> None:
    """Give each of the `source_count` sources a route of the fewest links, through the sensors that are not OFF.

    The relays of these routes get the state RELAY. Each of them is the only parent that keeps some other sensor's route
    so short. `routing.hops` must start as NO_ROUTE, and every source must have a route.
    """
    reached = _search_from_base(routing, source_count)
    # From the farthest sensor inwards, each one that is on makes sure that it has a parent that is on.
    for position in range(reached - 1, 0, -1):
        node = routing.queue[position]
        if routing.state[node] >= RELAY:
            parent = _best_parent(routing, node)
            routing.state[parent] = max(routing.state[parent], RELAY)
    # A parent that was chosen later may serve all the children of one that was chosen before.
    for position in range(reached - 1, 0, -1):
        node = routing.queue[position]
        if routing.state[node] == RELAY:
            routing.state[node] = WAS_RELAY
            if _has_orphan(routing, node):
                routing.state[node] = RELAY


@part
def _search_from_base(routing: Routing, source_count: int) -> int:
    """Search breadth first until all sources are reached, and return how many nodes that has put into the queue."""
    links = routing.links
    base = len(routing.state) - 1
    routing.queue[0] = base
    routing.hops[base] = 0
    expanded = 0
    queued = 1
    while expanded < queued and source_count:
        node = routing.queue[expanded]
        expanded += 1
        for neighbour in links.values[links.starts[node] : links.starts[node + 1]]:
            if routing.hops[neighbour] == NO_ROUTE and routing.state[neighbour] != OFF:
                routing.hops[neighbour] = routing.hops[node] + 1
                routing.queue[queued] = neighbour
                queued += 1
                source_count -= routing.state[neighbour] == SOURCE
    return queued


@part
def _best_parent(routing: Routing, node: int) -> int:
    """Of the neighbours that are one link nearer the base, the one of the highest state, and then most spare time."""
    links = routing.links
    best = node
    best_rank = (OFF, 0.0)
    for neighbour in links.values[links.starts[node] : links.starts[node + 1]]:
        if routing.hops[neighbour] == routing.hops[node] - 1:
            rank = (signed(routing.state[neighbour]), routing.spare_time[neighbour])
            if rank > best_rank:
                best = signed(neighbour)
                best_rank = rank
    return best


@part
def _has_orphan(routing: Routing, node: int) -> bool:
    """Whether a neighbour of `node` that is on, and one link farther from the base, has no parent that is on."""
    links = routing.links
    for child in links.values[links.starts[node] : links.starts[node + 1]]:
        is_child = routing.state[child] >= RELAY and routing.hops[child] == routing.hops[node] + 1
        if is_child and routing.state[_best_parent(routing, signed(child))] < RELAY:
            return True
    return False
