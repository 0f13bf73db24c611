"""The draft of a model. Each rule changes the draft in turn, and the `Model` is then built from it.

A *source mode* is one way for a sensor to watch targets: at one power level and in one direction. A *layer* counts the
targets that one group of sensors watches. A *drain* is the battery that is used in one unit of time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from instances import Network, Rules
from instances.ragged import Array, Ragged, blocks

# The pairs of a source mode and a target that a rule handles at a time. Arrays of this length fit in the CPU's cache.
_PAIRS_AT_ONCE = 2**16


class Layer(NamedTuple):
    """A coverage requirement: in every cover, one group of sensors must watch at least `need` targets."""

    family: str | None  # the family whose sensors count in this layer; None if all sensors count
    need: int  # how many of the layer's targets every cover must watch
    members: Array | None = None  # [target]: whether the target counts in this layer; None if all targets count
    redundancies: Array | None = None  # [target]: how many sensors must watch it at once; None if one is enough


@dataclass
class Blueprint:
    """The draft of a model, which each rule changes in turn.

    A blueprint starts with one source mode for each sensor, and with one layer that asks for every target. An optional
    field stays None unless a rule sets it. A comment such as [sensor] says what an array is indexed by.
    """

    network: Network
    rules: Rules
    sensor_of: Array  # [source mode]: the sensor that the mode belongs to, in ascending order
    watches: Ragged  # [source mode]: the targets that the mode watches
    rates: Array  # [sensor]: the battery that it uses per unit of time when it watches at full power
    usable: Array  # [sensor]: whether the sensor may be switched on to watch targets
    layers: list[Layer]
    # What a sensor watches always counts towards `layers[0]`, the overall coverage requirement. Each array in this list
    # gives, for every sensor, the index of one more requirement that it counts towards, such as its family's quota.
    further_layers: list[Array] = field(default_factory=list)
    # [source mode]: where the mode's sector starts, in degrees anticlockwise from east; NaN if it watches all round
    direction: Array | None = None
    power: Array | None = None  # [source mode]: the mode's drain, as a share of its sensor's rate
    range: Array | None = None  # [source mode]: the sensing range of the mode's power level; NaN at full power
    links: Ragged | None = None  # [node]: the nodes in radio range; the nodes are the sensors, then the base station
    can_relay: Array | None = None  # [sensor]: whether the sensor can be on a route to the base station
    least_hops: Array | None = None  # [sensor]: the fewest links that its route can have, if it can be on a route
    max_hops: int | None = None  # the hop limit; None if there is none, or if no route could exceed it
    relay_power: Array | None = None  # [sensor]: the sensor's drain as a relay, as a share of its rate
    poll: Callable[[], None] = lambda: None  # raises an exception if the building is to be given up

    def replace_modes(self, origins: Array, watches: Ragged) -> None:
        """Replace all source modes by new ones.

        New mode m watches the targets in row m of `watches`. It takes its sensor, direction, power and range from the
        old mode `origins[m]`.
        """
        self.watches = watches
        self.sensor_of = self.sensor_of[origins]
        self.direction = take_optional(self.direction, origins)
        self.power = take_optional(self.power, origins)
        self.range = take_optional(self.range, origins)

    def in_blocks(self, modes: Array) -> Iterator[tuple[slice, Ragged]]:
        """Cut the list `modes` into blocks, and yield each block's slice of it with the targets that its modes watch.

        A rule that works on one block at a time needs little memory, and can be stopped between two blocks.
        """
        for block in blocks(self.watches.sizes[modes] + 1, _PAIRS_AT_ONCE):
            self.poll()
            yield block, self.watches.take(modes[block])


def take_optional(values: Array | None, indices: Array) -> Array | None:
    """Return `values[indices]`, or None if `values` is None."""
    return None if values is None else values[indices]
