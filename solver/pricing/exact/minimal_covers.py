"""Lists all minimal covers of a small problem. It uses NumPy alone, so a solve that needs no more compiles little.

A mode is one way for a sensor to be on, and an item is a target in one coverage requirement (layer). To *turn a mode
down* is to replace it by the next lower mode of its sensor, or by nothing if there is none. A lower mode drains no
more, and watches only items that the mode itself watches. A cover is *minimal* if turning any of its modes down would
break a coverage requirement, or lose an item whose watch time matters. Some optimal schedule uses only such covers.

The sensors are decided one after another, for all partial covers at once. A partial cover is dropped once the sensors
to come cannot complete it, or once one of its modes could be turned down at no loss, whatever is added later.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.model.model import Model
from solver.model.objective import Objective
from solver.stop import Stop

# In a partial cover, this stands for a sensor that is off. As an index it picks a table's last row, which is empty.
_OFF = -1


class _Partial(NamedTuple):
    """Partial covers, in which the sensors up to some point are decided."""

    modes: Array  # [partial cover, sensor]: the sensor's mode, or _OFF
    counts: Array  # [partial cover, item]: how many of its modes watch the item

    def where(self, kept: Array) -> "_Partial":
        return _Partial(self.modes[kept], self.counts[kept])

    @staticmethod
    def join(parts: list["_Partial"]) -> "_Partial":
        return _Partial(np.concatenate([part.modes for part in parts]), np.concatenate([part.counts for part in parts]))


def minimal_covers(model: Model, objective: Objective, most_steps: float, stop: Stop) -> Ragged | None:
    """List the minimal covers of a model without radio links. A few covers that are not minimal may be among them.

    The result is None if that would take more than `most_steps`. A step handles one sensor or item of a partial cover.
    """
    if model.source_count * len(model.layers) * model.target_count > most_steps:
        return None
    # A product of 0/1 matrices has no NaN, but OpenBLAS on AVX-512 can warn of one in an unused vector lane.
    with np.errstate(invalid="ignore"):
        return _Listing(model, objective).covers(most_steps, stop)


class _Listing:
    """The tables of one model. They have a column for each item that some sensor watches and some rule cares about."""

    def __init__(self, model: Model, objective: Objective) -> None:
        self.model = model
        layer_of = np.arange(model.item_count) // model.items_per_layer
        is_timed = (objective.maximised | (objective.floors > 0))[layer_of]
        items = np.flatnonzero((model.watchers.sizes > 0) & (is_timed | (model.needs[layer_of] > 0)))
        self.is_timed = is_timed[items]  # [item]: whether its watch time is constrained or maximised
        self.redundancy = model.redundancy[items].astype(np.int16)
        self.in_layer = (layer_of[items, None] == np.arange(len(model.layers))).astype(np.float32)  # [item, layer]
        watchers = model.watchers.take(items)
        self.watches = np.zeros((model.source_count + 1, len(items)), bool)  # [mode, item]
        self.watches[watchers.values, watchers.owners] = True
        # [mode, item]: whether the sensor would stop watching the item if the mode were turned down
        self.at_stake = self.watches & ~self.watches[self._next_lower_modes()]

    def _next_lower_modes(self) -> Array:
        """For each mode, and then for _OFF: of its sensor's lower modes, the one that watches most, or else _OFF."""
        model = self.model
        lower = np.full(model.source_count + 1, _OFF)
        sizes = self.watches.sum(axis=1)
        for sensor in np.flatnonzero(np.diff(model.mode_starts) > 1):
            modes = np.arange(model.mode_starts[sensor], model.mode_starts[sensor + 1])
            modes = modes[np.lexsort((sizes[modes], model.extra_drain[modes]))]
            for rank, mode in enumerate(modes):
                candidates = modes[:rank][(self.watches[modes[:rank]] <= self.watches[mode]).all(axis=1)]
                if len(candidates):
                    lower[mode] = candidates[sizes[candidates].argmax()]
        return lower

    def covers(self, most_steps: float, stop: Stop) -> Ragged | None:
        model = self.model
        item_count = len(self.redundancy)
        modes_of = [np.arange(*model.mode_starts[sensor : sensor + 2]) for sensor in range(model.sensor_count)]
        can_watch = np.array([self.watches[modes].any(axis=0) for modes in modes_of])  # [sensor, item]
        watchers_to_come = can_watch.sum(axis=0, dtype=np.int16)
        partial = _Partial(np.full((1, model.sensor_count), _OFF, np.int32), np.zeros((1, item_count), np.int16))
        complete = []
        steps = 0
        for sensor, modes in enumerate(modes_of):
            stop.poll()
            steps += len(partial.modes) * (len(modes) + 1) * (item_count + model.sensor_count)
            if steps > most_steps:
                return None
            watchers_to_come = watchers_to_come - can_watch[sensor]
            partial = _Partial.join([partial, self._extended(partial, sensor, modes)])
            partial = partial.where(self._meets_needs(partial.counts + watchers_to_come >= self.redundancy))
            if not self.is_timed.any():  # a cover that meets the coverage requirements gains nothing from more sensors
                is_complete = self._meets_needs(partial.counts >= self.redundancy)
                complete.append(partial.where(is_complete))
                partial = partial.where(~is_complete)
        modes = self._only_minimal(_Partial.join([*complete, partial])).modes
        return Ragged.from_sizes((modes != _OFF).sum(axis=1), modes[modes != _OFF])

    def _extended(self, partial: _Partial, sensor: int, modes: Array) -> _Partial:
        """Add each of the sensor's `modes` to each partial cover. Keep the results whose modes may all be needed."""
        parents, choices = np.nonzero((partial.counts < self.redundancy) @ self.at_stake[modes].T)
        extended = _Partial(partial.modes[parents], partial.counts[parents] + self.watches[modes[choices]])
        extended.modes[:, sensor] = modes[choices]
        # [partial cover, mode]: how many of the items that the mode has at stake have no watcher to spare
        needed_for = (extended.counts <= self.redundancy).astype(np.float32) @ self.at_stake.T.astype(np.float32)
        needed_for[:, _OFF] = 1
        return extended.where(np.take_along_axis(needed_for, extended.modes, axis=1).min(axis=1) > 0)

    def _only_minimal(self, covers: _Partial) -> _Partial:
        for sensor in range(self.model.sensor_count):
            modes = covers.modes[:, sensor]
            lost = self.at_stake[modes] & (covers.counts == self.redundancy)
            is_still_a_cover = self._meets_needs((covers.counts >= self.redundancy) & ~lost)
            can_turn_down = (modes != _OFF) & is_still_a_cover & ~(lost & self.is_timed).any(axis=1)
            covers = covers.where(~can_turn_down)
        return covers

    def _meets_needs(self, watched: Array) -> Array:
        """For each row of the mask `watched` over the items, whether it holds enough of them for every layer."""
        return np.asarray((watched.astype(np.float32) @ self.in_layer >= self.model.needs).all(axis=1))
