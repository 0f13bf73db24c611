"""Annealing a timetable, or one region of its network, for a run of sweeps in one process.

A timetable has equal *periods*, which the kernels take in *blocks* of up to 64. In a *sweep*, every sensor chooses
afresh the periods in which it is on, block by block. Sensors on the region's border are left out, and the others are
called `movable_sensors`. An *epoch* is a run of sweeps during which the region and the weights of the coverage
requirements stay the same. A *token* is a sensor's energy for one period at full power.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels.bits import gumbel_noise
from solver.kernels.timetable import moves
from solver.kernels.timetable.structures import (
    BLOCK_PERIODS,
    Block,
    MoveScores,
    SharedState,
    SparseModel,
    SweepSettings,
)
from solver.primal.timetable.pace import Pace
from solver.primal.timetable.parameters import TimetableParameters
from solver.primal.timetable.periods import Timetable
from solver.stop import Stop
from solver.tolerances import ROUNDING
from solver.workspace import Workspace

# A sensor moves only between periods of the same block. So the periods are shuffled among the blocks, up to this many
# times in one epoch.
_MOST_SHUFFLES = 4
# At least this many sweeps lie between two shuffles of the periods, because a shuffle takes about as long as a sweep.
_LEAST_SWEEPS_PER_SHUFFLE = 8
# The number of sensors that choose their periods afresh between two calls of `stop.poll()`.
_SENSORS_PER_POLL = 20_000
# Balancing reschedules sensors into the periods that are not yet covers. This many sensors are rescheduled between two
# checks of whether it is done. A few changes are often enough.
_SENSORS_PER_CHECK = 500
# The kernels always handle 64 periods at once. If there are fewer, the padding gets this score, which is so low that no
# sensor chooses to be on there.
_FORBIDDEN = -1e6


class TokenProblem(NamedTuple):
    """The batteries and the required watch times, measured in periods.

    An item is a target in one coverage requirement, such as a family's quota.
    """

    tokens: Array  # [sensor]: for how many periods it can watch its targets at full power
    floors: Array  # [item]: in how many periods it must be watched
    overlap_penalty: Array  # [item]: the score that a sensor loses for watching it when enough others already do

    def take(self, sensors: Array, items: Array) -> "TokenProblem":
        return TokenProblem(self.tokens[sensors], self.floors[items], self.overlap_penalty[items])


class Multipliers(NamedTuple):
    """The terms of a move's score that annealing adapts, like Lagrange multipliers. They are kept between calls."""

    token_price: Array  # [sensor]: the score that it pays for the energy of one period at full power
    # [sensor, and last the base station]: multiplies the penalty for being on without a route to the base station.
    # The array is empty if routes do not matter.
    stranding_factor: Array
    floor_bonus: Array  # [target in a requirement]: extra score for watching it while it lacks required watch time

    @staticmethod
    def initial(sparse: SparseModel) -> "Multipliers":
        return Multipliers(
            token_price=np.zeros(sparse.modes_of.length, np.float32),
            stranding_factor=np.ones(len(sparse.is_next_to_base), np.float32),
            floor_bonus=np.zeros(len(sparse.layer_of), np.float32),
        )

    def copy(self) -> "Multipliers":
        return Multipliers(self.token_price.copy(), self.stranding_factor.copy(), self.floor_bonus.copy())

    def take(self, sensors: Array, items: Array) -> "Multipliers":
        """A copy of the multipliers of these sensors and targets (`items`), and of the base station."""
        factors = self.stranding_factor
        if len(factors):
            factors = factors[np.append(sensors, -1)]
        return Multipliers(self.token_price[sensors], factors, self.floor_bonus[items])

    def put(self, sensors: Array, items: Array, values: "Multipliers") -> None:
        """Overwrite the multipliers of these sensors and items with `values`, in the order that `take` gives."""
        self.token_price[sensors] = values.token_price
        self.floor_bonus[items] = values.floor_bonus
        if len(self.stranding_factor):
            self.stranding_factor[sensors] = values.stranding_factor[:-1]


class Epoch(NamedTuple):
    """The instructions for the sweeps of one epoch.

    A layer is a coverage requirement, such as a family's quota. It asks for a number of watched targets in each period.
    """

    temperatures: Array  # [sweep]
    stranding_penalties: Array  # [sweep]: the score lost for a sensor that is on while no neighbour forwards its data
    layer_weights: Array  # [layer]: the score for one more target in a period that has just the required number
    stiffness: Array  # [layer]: how much the score for one more target grows with each target that the period lacks
    # If true, the scores in periods that lack targets rise from sweep to sweep. The run then ends as soon as every
    # period is a cover and every target has its required watch time.
    is_balancing: bool
    # On islands, the time that each gets for its part of the network. With None, each temperature gets one sweep.
    seconds: float | None = None


class Sweeper:
    """Anneals one region of the network at the temperatures of `epoch`.

    Each temperature gets one sweep. If `epoch.seconds` is set, temperatures are skipped or repeated to fill that time.
    The arrays of `multipliers` are adapted in place.
    """

    def __init__(
        self,
        sparse: SparseModel,
        movable_sensors: Array,
        problem: TokenProblem,
        multipliers: Multipliers,
        epoch: Epoch,
        workspace: Workspace,
        parameters: TimetableParameters,
    ) -> None:
        self._sparse = sparse
        self._movable_sensors = movable_sensors
        self._problem = problem
        self._multipliers = multipliers
        self._epoch = epoch
        self._parameters = parameters
        self._random = workspace.random
        self._needs = workspace.model.needs[:, None]
        self._partial_credit = np.where(workspace.model.needs_all, 1, parameters.partial_credit).astype(np.float32)
        self.pace = Pace(len(epoch.temperatures), epoch.seconds)
        self._scores = MoveScores.empty(len(self._needs))

    def run(self, timetable: Timetable, stop: Stop) -> Timetable:
        """Return the timetable after the epoch's sweeps, with its periods in the same order."""
        sweeps = range(len(self._epoch.temperatures))
        if timetable.block_count == 1:
            return self._run_sweeps(timetable, sweeps, stop)[0]

        # A sensor moves only between periods of the same block, so the periods are shuffled among the blocks.
        sweeps_per_shuffle = max(_LEAST_SWEEPS_PER_SHUFFLE, math.ceil(len(sweeps) / _MOST_SHUFFLES))
        original_numbers = np.arange(timetable.period_count)
        for first in sweeps[::sweeps_per_shuffle]:
            order = self._shuffled_order(timetable)
            original_numbers = original_numbers[order]
            next_sweeps = sweeps[first : first + sweeps_per_shuffle]
            timetable, is_done = self._run_sweeps(timetable.take(order), next_sweeps, stop)
            if is_done:
                break
        return timetable.take(np.argsort(original_numbers))

    def _shuffled_order(self, timetable: Timetable) -> Array:
        """A random order of the periods that spreads those furthest from being covers evenly over the blocks of 64.

        With B blocks, the periods are sorted by how many targets they watch beyond the required number, and then
        shuffled within each run of B. The periods of such a run go to B different blocks.
        """
        tie_breaks, shuffle_keys = np.random.default_rng(int(self._random[0])).random((2, timetable.period_count))
        least_spare = (timetable.watched_counts - self._needs).min(axis=0)
        weakest_first = np.argsort(least_spare + tie_breaks)
        run_numbers = np.arange(timetable.period_count) // timetable.block_count
        return weakest_first[np.argsort(run_numbers + shuffle_keys)]

    def _run_sweeps(self, timetable: Timetable, sweeps: range, stop: Stop) -> tuple[Timetable, bool]:
        """Return the timetable after these sweeps, and whether the remaining sweeps can be skipped.

        Sweeps are skipped only in a run that repairs the periods which lack targets (`epoch.is_balancing`). Such a run
        ends once every period is a cover and every target has its required watch time.
        """
        shared = self._shared_state()
        lack = self._needs - timetable.watched_counts
        blocks = [
            self._loaded_block(shared, masks, lack[:, number :: timetable.block_count])
            for number, masks in enumerate(timetable.masks)
        ]
        is_done = False
        for sweep in self.pace.sweeps(sweeps, stop):
            for number, block in enumerate(blocks):
                self._sweep_block(block, shared, sweep, len(blocks) - number, stop)
            self._adapt_multipliers(blocks, shared)
            is_done = self._epoch.is_balancing and all(_is_satisfied(block, shared) for block in blocks)
            if is_done:
                break
        # With B blocks, period p is at place p // B of block p % B.
        lack = np.stack([block.lack for block in blocks], axis=2).reshape(len(lack), -1)[:, : timetable.period_count]
        return Timetable(np.array([block.mode_on for block in blocks]), self._needs - lack), is_done

    def _sweep_block(self, block: Block, shared: SharedState, sweep: int, blocks_left: int, stop: Stop) -> None:
        """Let each movable sensor choose afresh in which periods of `block` it is on.

        `blocks_left` counts this block and those after it in this sweep.
        """
        epoch = self._epoch
        settings = SweepSettings(
            temperature=float(epoch.temperatures[sweep]),
            stranding_penalty=float(epoch.stranding_penalties[sweep]),
            # Normally the score for watching a target falls as a period's surplus of watched targets grows. While
            # periods that are not covers are being repaired (balancing), a surplus does not lower the score.
            least_lack=0.0 if epoch.is_balancing else -np.inf,
            spending_share=1 / blocks_left,
        )
        at_once = _SENSORS_PER_CHECK if epoch.is_balancing else _SENSORS_PER_POLL
        for first in range(0, len(self._movable_sensors), at_once):
            if epoch.is_balancing and _is_satisfied(block, shared):
                break
            sensors = self._movable_sensors[first : first + at_once]
            moves.sweep(self._sparse, block, shared, self._scores, sensors, settings, self._random)
            stop.poll()
        if epoch.is_balancing:
            change = self._parameters.balancing_growth * np.sign(block.lack)
            block.extra_weight[:] = np.maximum(block.extra_weight + change, 0)

    def _adapt_multipliers(self, blocks: list[Block], shared: SharedState) -> None:
        """Raise the penalties and bonuses that steer the annealing towards a feasible timetable.

        A sensor's penalty rises if it is on while no neighbour forwards its data. The bonus for watching a target rises
        if the target lacks required watch time. All of them also fade a little, so that they vanish once their cause is
        gone.
        """
        parameters = self._parameters
        factors = shared.stranding_factor
        if len(factors):
            lacks_forwarder = np.any([block.sensor_on & ~block.has_forwarder for block in blocks], axis=0)
            is_stranded = lacks_forwarder & ~self._sparse.is_next_to_base
            growth = np.where(is_stranded, parameters.stranding_growth, 1)
            factors[:] = np.minimum(factors**parameters.fading * growth, parameters.most_stranding_factor)
        if self._problem.floors.any():
            growth = np.where(shared.periods_owed > 0, parameters.bonus_growth, 0)
            shared.floor_bonus[:] = shared.floor_bonus * parameters.fading + growth

    def _shared_state(self) -> SharedState:
        """The kernels' state that spans all periods, such as the energy left, as it is before any sensor is on."""
        return SharedState(
            tokens_left=self._problem.tokens + ROUNDING,
            token_price=self._multipliers.token_price,
            stranding_factor=self._multipliers.stranding_factor,
            periods_owed=self._problem.floors.astype(np.int32),
            floor_bonus=self._multipliers.floor_bonus,
            overlap_penalty=self._problem.overlap_penalty,
            layer_weight=self._epoch.layer_weights.astype(np.float32),
            stiffness=self._epoch.stiffness.astype(np.float32),
            partial_credit=self._partial_credit,
            noise=gumbel_noise(),
        )

    def _loaded_block(self, shared: SharedState, masks: Array, lack: Array) -> Block:
        """Return the kernels' state for one block. `masks` says which sensors are on in its periods, and how.

        `lack` [coverage requirement, period] says how many more targets must be watched. `shared` is updated: the
        energy that these sensors use is subtracted from the energy left, and the periods in which they watch a target
        from its required watch time.
        """
        sparse = self._sparse
        layer_count, period_count = lack.shape
        node_count = len(sparse.is_next_to_base)
        block = Block(
            mode_on=np.zeros(len(sparse.sensor_of), np.uint64),
            source_count=np.zeros((len(sparse.layer_of), BLOCK_PERIODS), np.uint8),
            lack=np.zeros((layer_count, BLOCK_PERIODS), np.int32),
            extra_weight=np.zeros((layer_count, BLOCK_PERIODS), np.float32),
            initial_score=np.where(np.arange(BLOCK_PERIODS) < period_count, 0, _FORBIDDEN).astype(np.float32),
            sensor_on=np.zeros(node_count, np.uint64),
            forwarder_count=np.zeros((node_count, BLOCK_PERIODS), np.uint8),
            has_forwarder=np.zeros(node_count, np.uint64),
        )
        moves.load(sparse, block, shared, masks)
        # `load` has counted the missing targets too, but from `sparse`, which may hold only a part of the network.
        block.lack[:, :period_count] = lack
        return block


def _is_satisfied(block: Block, shared: SharedState) -> bool:
    """Whether every period of `block` watches enough targets, and the timetable meets every required watch time."""
    return bool(block.lack.max() <= 0 and shared.periods_owed.max() <= 0)
