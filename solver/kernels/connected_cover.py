"""A set of sensors that stays connected to the base station while a local search changes it.

The *nodes* of the radio graph are the sensors, followed by the base station, which is always on. A sensor that is on
has one *mode*: it is a source, at one power level and in one direction, or only a relay. A *layer* is one coverage
requirement, such as a family's quota, and an *item* is a target as counted in one layer.

Everything here works on lists of indices, so its time does not grow with the size of the network. Hot loops cast an
index to np.uint64, which spares the compiled code its test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.bits import NO_BITS, popcount, signed
from solver.kernels.compiler import inlined, part
from solver.kernels.structures import NO_MODE, Costs

# Taking a sensor out may split the others into parts, and `joins_all_parts` notes each part as one bit of a 64-bit
# word. So a sensor can be taken out only if at most this many of its radio neighbours are on.
MOST_NEIGHBOURS_ON = 64

# Marks the end of a queue of nodes.
_END = -1


class LinkedModel(NamedTuple):
    """The radio links, and what each sensor can watch. Kernels only read it."""

    links: Ragged  # [node]: its radio neighbours, without itself and without the sensors that can never be on
    modes_of: Ragged  # [sensor]: its modes (ways to be on); relaying only is listed if that uses the least energy
    items_of: Ragged  # [mode]: the items that it watches; an item is a target as counted in one coverage requirement
    sensor_of: Array  # [mode]: the sensor that it belongs to
    source_modes: int  # the modes below this number watch targets, and the others only relay
    layer_of: Array  # [item]: the coverage requirement that it belongs to
    needs_all: Array  # [coverage requirement]: whether a cover must watch all of its targets


class ConnectedCover(NamedTuple):
    """Sensors that are on and connected to the base station. They need not watch enough targets yet."""

    sensors: Array  # [position]: the sensors that are on are sensors[: size[0]], in any order
    size: Array  # [1]: how many sensors are on
    mode: Array  # [node]: its mode, or NO_MODE if it is off; the base station has the value 0, to show that it is on
    # The radio neighbours of node n that are on are neighbours_on[first : first + degree[n]], where first is
    # LinkedModel.links.starts[n]. This is kept up to date for the nodes that are off too.
    neighbours_on: Array
    degree: Array  # [node]: how many of its radio neighbours are on
    missing: Array  # [target in a coverage requirement]: how many more sensors must watch it; at most 0 if enough do
    lack: Array  # [coverage requirement]: how many more targets it needs; at most 0 if it is met
    cost: Array  # [1]: the costs of the modes that are on, less the rewards of the targets that are watched


class Split(NamedTuple):
    """Scratch space for `split_at`, which runs one breadth-first search from each of a sensor's neighbours."""

    # [node]: first_label[0] + s if search s has reached the node. Labels grow from call to call, so a lower value is
    # from an earlier call, and nothing has to be cleared.
    label: Array
    first_label: Array  # [1]
    follower: Array  # [node]: the next node in the same search's queue, which is a linked list
    head: Array  # [search]: the first node of its queue, or _END if it has ended or was merged into another search
    tail: Array  # [search]: the last node of its queue
    merged_into: Array  # [search]: the search that took it over when the two met, or else itself

    @staticmethod
    def allocate(node_count: int) -> "Split":
        return Split(
            label=np.full(node_count, -1, np.int64),
            first_label=np.zeros(1, np.int64),
            follower=np.zeros(node_count, np.int32),
            head=np.zeros(MOST_NEIGHBOURS_ON, np.int32),
            tail=np.zeros(MOST_NEIGHBOURS_ON, np.int32),
            merged_into=np.zeros(MOST_NEIGHBOURS_ON, np.int32),
        )


class Parts(NamedTuple):
    """The connected parts into which a cover and the base station fall if one sensor is taken out."""

    number: int
    without: int  # the sensor that is taken out
    anchor: int  # a neighbour of that sensor, in a small part; a replacement is sought among this node's neighbours
    unfinished: int  # the search of `split_at` that did not end; every node that no search has reached is in its part


@inlined
def count_mode(model: LinkedModel, costs: Costs, cover: ConnectedCover, mode: int, change: int) -> None:
    """Update what the cover watches and costs, when a sensor is switched on (`change` = 1) or off (-1).

    `mode` identifies the sensor and the way in which it is on: its power level and direction, or as a relay only.
    """
    cost = change * costs.mode[mode]
    for index in range(np.uint64(model.items_of.starts[mode]), np.uint64(model.items_of.starts[mode + 1])):
        item = model.items_of.values[index]
        before = cover.missing[item]
        cover.missing[item] = before - change
        newly_watched = (before > 0) - (before - change > 0)
        cover.lack[model.layer_of[item]] -= newly_watched
        if costs.has_rewards:
            cost -= newly_watched * costs.reward[item]
    cover.cost[0] += cost


@inlined
def link(model: LinkedModel, cover: ConnectedCover, sensor: int) -> None:
    """Enter a sensor that is switched on into the lists of its radio neighbours."""
    for index in range(np.uint64(model.links.starts[sensor]), np.uint64(model.links.starts[sensor + 1])):
        neighbour = model.links.values[index]
        cover.neighbours_on[np.uint64(model.links.starts[neighbour] + cover.degree[neighbour])] = sensor
        cover.degree[neighbour] += 1


@inlined
def unlink(model: LinkedModel, cover: ConnectedCover, sensor: int) -> None:
    """Remove a sensor that is switched off from the lists of its radio neighbours."""
    for index in range(np.uint64(model.links.starts[sensor]), np.uint64(model.links.starts[sensor + 1])):
        neighbour = model.links.values[index]
        cover.degree[neighbour] -= 1
        first = np.uint64(model.links.starts[neighbour])
        last = first + np.uint64(cover.degree[neighbour])
        for place in range(first, last):
            is_sensor = cover.neighbours_on[place] == sensor
            cover.neighbours_on[place] = cover.neighbours_on[last] if is_sensor else cover.neighbours_on[place]


@part
def switch_on(model: LinkedModel, costs: Costs, cover: ConnectedCover, mode: int) -> None:
    """Add a sensor that is off to the cover. `mode` identifies the sensor and the way in which it is to be on."""
    sensor = model.sensor_of[mode]
    cover.sensors[cover.size[0]] = sensor
    cover.size[0] += 1
    cover.mode[sensor] = mode
    count_mode(model, costs, cover, mode, 1)
    link(model, cover, sensor)


@part
def switch_all_off(model: LinkedModel, costs: Costs, cover: ConnectedCover) -> None:
    for position in range(cover.size[0]):
        sensor = cover.sensors[position]
        count_mode(model, costs, cover, cover.mode[sensor], -1)
        unlink(model, cover, sensor)
        cover.mode[sensor] = NO_MODE
    cover.size[0] = 0
    cover.cost[0] = 0.0


@part
def store(model: LinkedModel, cover: ConnectedCover, modes: Array) -> int:
    """Write the cover into `modes`, and return its size. Sensors that watch targets come before those that only relay.

    Each entry is a mode: a number that identifies a sensor and the way in which it is on.
    """
    size = cover.size[0]
    sources = 0
    relays = 0
    for position in range(size):
        mode = cover.mode[cover.sensors[position]]
        if mode < model.source_modes:
            modes[sources] = mode
            sources += 1
        else:
            relays += 1
            modes[size - relays] = mode
    return size


@inlined
def split_at(model: LinkedModel, cover: ConnectedCover, split: Split, sensor: int) -> Parts:
    """Find the connected components (parts) that the cover would have without `sensor`. The cover is not changed.

    A breadth-first search starts from each neighbour of the sensor that is on, and the searches take turns. Two that
    meet are merged. One that runs out of nodes has found a whole part. When one search is left, all other nodes belong
    to its part. So the work depends on the small parts only (Even and Shiloach, 1981).
    """
    searches = cover.degree[sensor]
    first_neighbour = model.links.starts[sensor]
    split.first_label[0] += MOST_NEIGHBOURS_ON
    for search in range(searches):
        start = cover.neighbours_on[np.uint64(first_neighbour + search)]
        split.label[start] = split.first_label[0] + search
        split.follower[start] = _END
        split.head[search] = start
        split.tail[search] = start
        split.merged_into[search] = search

    running = searches
    part_count = 1
    small = 0
    while running > 1:
        for search in range(searches):
            if split.head[search] != _END and running > 1:
                running -= _expand(model, cover, split, sensor, search)
                if split.head[search] == _END and running > 1:
                    running -= 1
                    part_count += 1
                    small = search

    unfinished = 0
    for search in range(searches):
        if split.head[search] != _END:
            unfinished = search
    return Parts(part_count, sensor, signed(cover.neighbours_on[first_neighbour + small]), unfinished)


@inlined
def _expand(model: LinkedModel, cover: ConnectedCover, split: Split, left_out: int, search: int) -> int:
    """Advance one of several breadth-first searches: take the first node from its queue, and queue its new neighbours.

    Any other search that has already reached one of the neighbours is merged into this one. Returns how many were.
    """
    first_label = split.first_label[0]
    node = np.uint64(split.head[search])
    first = model.links.starts[node]
    met = 0
    for place in range(np.uint64(first), np.uint64(first + cover.degree[node])):
        neighbour = cover.neighbours_on[place]
        if neighbour == left_out:
            continue
        if split.label[neighbour] < first_label:
            split.label[neighbour] = first_label + search
            split.follower[neighbour] = _END
            split.follower[np.uint64(split.tail[search])] = neighbour
            split.tail[search] = neighbour
            continue
        other = split.merged_into[np.uint64(split.label[neighbour] - first_label)]
        if other != search:
            # The other search's queue is appended to this one's.
            split.follower[np.uint64(split.tail[search])] = split.head[other]
            split.tail[search] = split.tail[other]
            split.head[other] = _END
            for each in range(cover.degree[left_out]):
                if split.merged_into[each] == other:
                    split.merged_into[each] = search
            met += 1
    split.head[search] = split.follower[node]
    return met


@inlined
def joins_all_parts(model: LinkedModel, cover: ConnectedCover, split: Split, parts: Parts, sensor: int) -> bool:
    """Whether `sensor`, which is off, would reconnect the cover after the sensor `parts.without` is taken out.

    It must have a radio link into each of the connected components (parts) that `split_at` has just found.
    """
    first = model.links.starts[sensor]
    touched = NO_BITS
    for place in range(np.uint64(first), np.uint64(first + cover.degree[sensor])):
        neighbour = cover.neighbours_on[place]
        search = split.label[neighbour] - split.first_label[0]
        its_part = split.merged_into[np.uint64(max(search, 0))] if search >= 0 else parts.unfinished
        touched |= np.uint64(neighbour != parts.without) << np.uint64(its_part)
    return popcount(touched) == parts.number
