"""The task that anneals a timetable for a few passes over the sensors. Each call anneals one region.

A region is a rectangle of the network. A call may change the periods in which a sensor is on (`is_movable`) only if the
sensor, its targets and the sensors that it may forward data for all lie inside. The other sensors keep their periods.
No two regions can change who watches the same target, so the regions can be annealed at the same time and their results
added up.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.model.model import Model
from solver.primal.timetable.parameters import TimetableParameters
from solver.primal.timetable.periods import Timetable
from solver.primal.timetable.regions import Atlas
from solver.primal.timetable.sparse_model import Excerpt, excerpt, sparse_model_of
from solver.primal.timetable.sweeps import Epoch, Multipliers, Sweeper, TokenProblem
from solver.stop import Stop
from solver.workspace import Workspace


class RegionChoice(NamedTuple):
    """What one island is to do: cut the network into `region_count` regions, and anneal the one with this `number`."""

    number: int
    region_count: int
    seed: int  # decides where the cuts lie; all islands get the same seed, so their regions fit together


class TimetableSetup:
    """What a process builds once for a model, and keeps in its workspace, in order to anneal timetables.

    `whole` is the model as lists of indices. It holds the sensors that can be switched on at all, renumbered so that
    neighbours are close in memory. Every process arrives at the same numbers, and all timetables use them.
    """

    def __init__(self, workspace: Workspace) -> None:
        sparse = sparse_model_of(workspace.model)
        self.atlas = Atlas(workspace.model, sparse)
        self.whole = excerpt(sparse, self.atlas.order)

    def region(self, choice: RegionChoice) -> tuple[Excerpt, Array]:
        """Return the model cut down to one region, and for each of its sensors whether annealing may change it."""
        if choice.region_count == 1:
            return Excerpt.everything(self.whole.sparse), np.ones(len(self.whole.sensors), bool)
        region = self.atlas.region(choice.number, choice.region_count, choice.seed)
        return excerpt(self.whole.sparse, region.sensors.astype(np.uint32)), region.is_movable


class RegionResult(NamedTuple):
    """What annealing one region has changed. All indices are those of the whole network's timetable.

    A mode is one way for a sensor to be on. A layer is a coverage requirement, such as a family's quota, and an item is
    a target in a layer.
    """

    sensors: Array  # the sensors that were allowed to change the periods in which they are on
    modes: Array  # the modes of `sensors`
    items: Array  # the items that any of `modes` watches
    masks: Array  # [block, position in `modes`]: one bit for each of a block's 64 periods, set if the mode is now on
    watched_gains: Array  # [layer, period]: how many more targets are watched than before; it may be negative
    multipliers: Multipliers  # the new Lagrange-like prices and penalties of `sensors` and `items`
    usual_seconds: float  # how long the task would have taken with one sweep for each temperature

    def apply_to(self, timetable: Timetable, multipliers: Multipliers) -> None:
        """Write the changes into the timetable and the multipliers of the whole network."""
        timetable.masks[:, self.modes] = self.masks
        timetable.watched_counts[:] += self.watched_gains
        multipliers.put(self.sensors, self.items, self.multipliers)


@dataclass(frozen=True, eq=False)
class AnnealRegions:
    """The task of annealing `timetable` at the temperatures of `epoch`, one region of the network in each `run`.

    Sensors, their modes and the targets are numbered as in `TimetableSetup.whole`.
    """

    model: Model
    parameters: TimetableParameters
    problem: TokenProblem
    timetable: Timetable
    multipliers: Multipliers
    epoch: Epoch

    @property
    def method(self) -> str:
        return "timetable"

    def run(self, part: RegionChoice, workspace: Workspace, stop: Stop) -> RegionResult:
        """Anneal the rectangle of the network that `part` names, and return the changes. `self` is not modified."""
        region, is_movable = workspace.resident(TimetableSetup).region(part)
        sparse = region.sparse
        is_movable_mode = is_movable[sparse.sensor_of]
        is_affected_item = np.zeros(len(region.items), bool)
        is_affected_item[sparse.items_of.values[is_movable_mode.repeat(sparse.items_of.sizes)]] = True
        sensors = np.flatnonzero(is_movable).astype(np.uint32)
        modes = np.flatnonzero(is_movable_mode)
        items = np.flatnonzero(is_affected_item)

        problem = self.problem.take(region.sensors, region.items)
        # Required watch times (`floors`) are kept only for the targets that this call can affect: those in range of a
        # sensor that it may reschedule.
        problem = problem._replace(floors=np.where(is_affected_item, problem.floors, 0))
        multipliers = self.multipliers.take(region.sensors, region.items)
        before = Timetable(self.timetable.masks.take(region.modes, axis=1), self._counts_seen_by(part))
        after = before
        usual_seconds = 0.0
        if len(sensors):
            sweeper = Sweeper(sparse, sensors, problem, multipliers, self.epoch, workspace, self.parameters)
            setup_seconds = stop.elapsed
            after = sweeper.run(before, stop)
            sweep_seconds = (stop.elapsed - setup_seconds) / sweeper.pace.sweep_count
            usual_seconds = setup_seconds + sweep_seconds * len(self.epoch.temperatures)
        return RegionResult(
            sensors=region.sensors[sensors],
            modes=region.modes[modes],
            items=region.items[items],
            masks=after.masks.take(modes, axis=1),
            watched_gains=after.watched_counts - before.watched_counts,
            multipliers=multipliers.take(sensors, items),
            usual_seconds=usual_seconds,
        )

    def _counts_seen_by(self, part: RegionChoice) -> Array:
        """Return the counts of watched targets [coverage requirement, period] that one region's annealing starts from.

        The regions are rectangles of the network that are annealed in parallel. If a period watches too few targets and
        every region saw the whole shortfall, each would make up for all of it. So the counts are altered to show each
        region only its share. The shares are whole numbers that add up to the shortfall.
        """
        needs = self.model.needs[:, None]
        lack = needs - self.timetable.watched_counts
        return needs - (lack + part.number) // part.region_count
