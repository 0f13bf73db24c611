"""The named tuples of arrays that kernels work on, and the words that describe them.

- A *mode* is one way for a sensor to be on: as a *source*, which watches targets at one power level and in one
  direction, or as a *relay*, which only forwards data. The source modes are numbered first. With S source modes, the
  relay mode of sensor s has the number S + s.
- A *cover* is a set of modes, at most one for each sensor, that meets the problem's coverage and routing rules.
- A *layer* is one coverage requirement: how many targets one group of sensors must watch. Layer 0 is the overall
  requirement, to which all sensors contribute. The required targets and each sensor family may have a further layer.
- An *item* is a target in a layer. It is *watched* once as many sources watch it as its *redundancy* asks, which is
  usually 1. Kernels treat a target that does not count in a layer as always watched there.
- A *bitset* is an array of 64-bit *words*, in which element i is bit i % 64 of word i // 64. If a bitset of targets has
  W words, target t in layer l is item 64 * W * l + t. So a bitset of items is one bitset of targets for each layer.

A comment such as `[mode, word]` gives the axes of an array. A kernel cannot assign to a field of a named tuple, so a
number that changes is kept in an array of shape `[1]`.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged

# Stands in for a mode's number where there is no mode.
NO_MODE = -1

# Stands in for the hop limit of a problem that has none. No route has as many links.
NO_HOP_LIMIT = 2**30

# The hop count of a node that has no route. It is above every limit, and a sum of a few such counts cannot overflow.
NO_ROUTE = NO_HOP_LIMIT + 1

# `PartialCover.size[SOURCES]` is the number of the cover's sources: the sensors that are on to watch targets.
SOURCES = 0

# `PartialCover.size[ALL_MODES]` is the number of the cover's sources and relays together.
ALL_MODES = 1

# A CoverBuffer stores one 32-bit entry for each sensor of each cover. For covers that are yet to be appended, it
# reserves at most this many entries (16 MiB), unless one cover alone may need more. Room for every cover at its
# greatest possible length would be far more than usual covers take.
_MAX_RESERVED_MODES = 2**22


class Coverage(NamedTuple):
    """What each mode (one way for a sensor to be on) watches, and how much a cover must watch. Kernels only read it.

    A *layer* is one coverage requirement: the overall one, which is layer 0, or another such as a family's quota. An
    *item* is a target as counted in one layer. A *source mode* is a mode that watches targets, rather than only
    relaying.
    """

    bits: Array  # [source mode, word]: the bitset of the mode's targets; len(bits) is the number of source modes
    sensor: Array  # [mode]: the sensor that the mode belongs to
    layers: Array  # [source mode, i]: the layers in which the mode's targets count; layers[mode, 0] is layer 0
    # [layer]: how many items a cover must watch. Targets that the layer ignores are always treated as watched, and are
    # included in this number.
    need: Array
    targets: int  # the number of targets; a layer whose need equals this number needs all its items
    reachable: Array  # [word]: the bitset of the items that enough sensors can watch
    # [row, word]: bitsets of items that describe a PartialCover with no sensor on. The last row holds the items that
    # are always treated as watched. Any earlier rows are the starting values of its counter of watchers, `below`.
    given: Array
    watcher_starts: Array  # [item + 1]: where the item's part of `watchers` begins
    watchers: Array  # the modes that watch item i are watchers[watcher_starts[i] : watcher_starts[i + 1]]


class Graph(NamedTuple):
    """The radio links. The nodes are the sensors, followed by the base station."""

    neighbours: Array  # [node, word]: the bitset of the nodes that have a link with the node
    can_relay: Array  # [word]: the bitset of the nodes that may be switched on as relays
    max_hops: int  # the most links on the route of a sensor that is on, or NO_HOP_LIMIT
    least_hops: Array  # [node]: the fewest links that a route from it to the base station can have
    farthest_first: Array  # the sensors that may be switched on, by falling `least_hops`


class Costs(NamedTuple):
    """The objective of pricing: cost(cover) = (sum of its modes' costs) - (sum of its watched items' rewards).

    Costs and rewards are in the units of the master's objective, for each unit of time for which the cover runs. The
    energy that sensors use even when off costs the same for every cover, and is left out. A *mode* is one way for a
    sensor to be on, and an *item* is a target as counted in one coverage requirement.
    """

    mode: Array  # [mode]: its cost: the price of its sensor's battery * (the mode's drain - the drain when off)
    reward: Array  # [item]: the dual price of the master's row that asks for a least watch time of this target
    rewarded: Array  # [word]: the bitset of the items whose reward counts
    has_rewards: bool  # False if no item has a reward, so that kernels can skip all work on rewards


class PartialCover(NamedTuple):
    """A cover under construction, as a list of *modes*: one for each sensor that is on, which says how it is on.

    The last four fields are its *counts*, which follow from its sources (the sensors that watch targets). An *item* is
    a target as counted in one *layer*, which is one coverage requirement, such as a family's quota.
    solver/kernels/partial_cover.py has the operations on it.
    """

    modes: Array  # [sensor + 1]: its sources, then its relays, then unused room
    size: Array  # [2]: size[SOURCES] is the number of its sources, and size[ALL_MODES] includes its relays
    on: Array  # [sensor]: whether the sensor is one of its sources
    watched: Array  # [word]: the bitset of the items that it watches
    spare: Array  # [word]: the bitset of the items that would stay watched without any one of its sources
    # [row, word]: a unary counter of each item's sources, with R - 1 rows if an item may need up to R sources at once.
    # Row k is the bitset of the items that are at most R - 1 - k sources short of being watched. With R = 1 it is
    # empty.
    below: Array
    lack: Array  # [layer]: how many more items it must watch; negative if it watches more than the layer needs

    @staticmethod
    def empty(coverage: Coverage, sensors: int) -> "PartialCover":
        """A partial cover with no sensor on, for a network of `sensors` sensors."""
        always_watched = coverage.given[-1]
        watched_counts = np.bitwise_count(always_watched).reshape(len(coverage.need), -1).sum(axis=1, dtype=int)
        return PartialCover(
            modes=np.zeros(sensors + 1, np.uint32),
            size=np.zeros(2, np.int64),
            on=np.zeros(sensors, bool),
            watched=always_watched.copy(),
            spare=always_watched.copy(),
            below=coverage.given[:-1].copy(),
            lack=coverage.need - watched_counts,
        )


class CoverBuffer(NamedTuple):
    """A list of covers, with spare room so that compiled code can append to it without allocating memory."""

    starts: Array  # [cover + 1]: where the cover's part of `modes` begins
    modes: Array  # cover c is modes[starts[c] : starts[c + 1]], with one entry for each sensor that is on
    length: Array  # [1]: the number of covers in the list

    @staticmethod
    def holding(covers: Ragged, more: int, longest: int) -> "CoverBuffer":
        """A buffer that holds a copy of `covers`, and has room for `more` covers of up to `longest` sensors each.

        The total room is limited by _MAX_RESERVED_MODES, so fewer covers may fit if they turn out very long.
        """
        spare_modes = max(longest, min(more * longest, _MAX_RESERVED_MODES))
        starts = np.empty(covers.length + more + 1, np.int64)
        starts[: covers.length + 1] = covers.starts
        modes = np.empty(len(covers.values) + spare_modes, np.uint32)
        modes[: len(covers.values)] = covers.values
        return CoverBuffer(starts, modes, np.array([covers.length]))

    def since(self, first: int) -> Ragged:
        """A copy of the buffer's covers, from the one at index `first` to the last."""
        starts = self.starts[first : self.length[0] + 1]
        return Ragged(starts - starts[0], self.modes[starts[0] : starts[-1]].copy())
