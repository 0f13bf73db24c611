"""The named tuples of arrays that kernels work on.

A *mode* is one way for a sensor to be on. Source modes come first; the relay mode of sensor `s` is
numbered `sources + s`. A *layer* counts the targets that some of the sensors watch: layer 0 counts for all
of them, and each family may have its own. An *item* is a target in a layer, numbered so that it is also
the index of its bit in a set of `layers * words` words. It is *watched* once as many sources watch it as its *depth*
asks, which is 1 without redundancy. Kernels take a target that does not count in a layer for watched there.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged

_MOST_MODES = 2**22  # that a buffer reserves at once, since the longest possible cover is far above the usual one


class Coverage(NamedTuple):
    bits: Array  # [source mode, word]: its targets
    sensor: Array  # [mode]
    layers: Array  # [source mode, i]: the layers in which it counts
    need: Array  # [layer]: how many targets a cover must watch in it
    targets: int
    reachable: Array  # the items that some mode watches, as bits
    given: Array  # [plane, word]: `PartialCover.below` and then `watched`, for an empty cover
    watcher_starts: Array  # with `watchers`: for each item, the modes that watch it
    watchers: Array


class Graph(NamedTuple):
    """Radio links between the sensors, with the base station as the last node."""

    neighbours: Array  # [node, word]
    can_relay: Array  # nodes, as bits


class Costs(NamedTuple):
    """The price of a cover is the cost of its modes, less the rewards of the items that it watches."""

    mode: Array  # [mode]: its cost
    reward: Array  # [item]
    rewarded: Array  # the items with a reward, as bits
    has_rewards: bool


class PartialCover(NamedTuple):
    """A cover in the making."""

    modes: Array  # its sources, then its relays
    size: Array  # how many sources, and how many modes in all
    on: Array  # [sensor]: whether it is a source
    watched: Array  # items, as bits
    twice: Array  # the items that have a source to spare
    below: Array  # [plane, word]: counts in unary on the way to being watched; an item of less depth starts higher
    lack: Array  # [layer]: how many more targets it needs; negative when it has spare ones

    @staticmethod
    def empty(coverage: Coverage, sensors: int) -> "PartialCover":
        return PartialCover(
            np.zeros(sensors + 1, np.uint32),
            np.zeros(2, np.int64),
            np.zeros(sensors, bool),
            coverage.given[-1].copy(),
            coverage.given[-1].copy(),
            coverage.given[:-1].copy(),
            coverage.need - np.bitwise_count(coverage.given[-1]).reshape(len(coverage.need), -1).sum(axis=1, dtype=int),
        )


class CoverBuffer(NamedTuple):
    """Covers one after another, with room for more."""

    starts: Array
    modes: Array
    length: Array

    @staticmethod
    def holding(covers: Ragged, more: int, longest: int) -> "CoverBuffer":
        """Room for `more` covers, or for fewer when they turn out very long."""
        starts = np.empty(covers.length + more + 1, np.int64)
        modes = np.empty(len(covers.values) + max(longest, min(more * longest, _MOST_MODES)), np.uint32)
        starts[: covers.length + 1], modes[: len(covers.values)] = covers
        return CoverBuffer(starts, modes, np.array([covers.length]))

    def since(self, first: int) -> Ragged:
        starts = self.starts[first : self.length[0] + 1]
        return Ragged(starts - starts[0], self.modes[starts[0] : starts[-1]].copy())
