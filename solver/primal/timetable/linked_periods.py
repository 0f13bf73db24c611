"""Periods whose covers are connected to the base station, and what they use of the batteries that they share."""

import numpy as np

from instances.ragged import Array, Ragged, blocks
from solver.kernels.structures import Costs
from solver.kernels.timetable.turns import Accounts, Turns, take_turns
from solver.model.linked import connected_swaps
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.routes import connected_part
from solver.stop import Stop
from solver.tolerances import ROUNDING, TINY

# When one period's cover is annealed, it gets this many moves for each of its sensors. With fewer, setting up the
# kernel's state for the cover takes much of the time.
_MOVES_PER_SENSOR = 2
# A kernel returns after about this many moves, which take a few hundredths of a second.
_MOVES_BETWEEN_POLLS = 20_000


class LinkedPeriods:
    """A timetable in which every period is connected, but may watch too few targets and overdraw batteries.

    A layer is a coverage requirement, such as a family's quota, and an item is a target within one layer. `floors`
    gives each item's required watch time. A sensor's energy is measured as the time that it lasts at full power. The
    timetable starts with no periods.
    """

    def __init__(self, model: Model, floors: Array, first_price: float, random: Array) -> None:
        self._model = model
        self._random = random
        self._floors = floors
        self.has_hop_limit = model.max_hops is not None
        self._swaps = connected_swaps(model)
        self._full_drain = np.maximum(model.full_extra_drain, TINY)
        self._costs = Costs(
            mode=np.zeros(len(model.sensor_of)),
            reward=np.zeros(model.item_count),
            rewarded=np.zeros(0, np.uint64),
            has_rewards=bool(floors.any()),
        )
        self.accounts = Accounts(
            drain=model.extra_drain / self._full_drain[model.sensor_of],
            overdraft=np.zeros(model.sensor_count),
            price=np.full(model.sensor_count, first_price),
            owed_time=np.zeros(model.item_count),
            reward=np.zeros(model.item_count),
        )
        self._least_drain = self.accounts.drain[self.accounts.drain > 0].min()
        self.schedule = Schedule()
        self.target_worth = np.zeros((0, len(model.layers)))  # [period, layer]: what watching one target earns
        self.lacks = np.zeros((0, len(model.layers)), np.int64)  # [period, layer]: how many more targets it needs
        # Sensors use energy even while off. Each battery reserves that energy for a lifetime of this length, and the
        # covers may use the rest. None stands for the periods' total duration.
        self.idling_time: float | None = None
        self.moves = 0  # the total number of annealing moves allotted to the periods so far

    def replace(self, schedule: Schedule, target_worth: Array) -> None:
        """Make each cover of `schedule` a period, and recompute the overdrafts and the missing targets and watch times.

        The sensors' prices and the targets' rewards are kept.
        """
        model = self._model
        self.schedule = schedule
        self.target_worth = target_worth
        watch_times, watched_counts = model.tally(*schedule)
        self.lacks = np.ascontiguousarray(model.needs - watched_counts.T)
        idling_time = schedule.lifetime if self.idling_time is None else self.idling_time
        # A battery that idling alone would empty counts as just empty: no choice of covers could save it.
        energy_left = np.maximum(model.batteries - model.idle_drain * idling_time, 0)
        energy_used = model.drained(*schedule) - model.idle_drain * schedule.lifetime
        self.accounts.overdraft[:] = (energy_used - energy_left) / self._full_drain
        self.accounts.owed_time[:] = self._floors - watch_times

    def take(self, periods: Array) -> None:
        """Keep only the listed periods. One that is listed twice is copied."""
        covers, durations = self.schedule
        self.replace(Schedule(covers.take(periods), durations[periods]), self.target_worth[periods])

    def sweep(self, periods: Array, temperature: float, fine: float, stop: Stop, is_settling: bool = False) -> None:
        """Anneal the cover of each of the listed periods, one after another, at `temperature`.

        `fine` is the penalty for overdrawing a battery. `is_settling` is true during the final repair, in which a
        period gains nothing from watching more targets than it must.
        """
        covers, durations = self.schedule
        moves = np.clip(_MOVES_PER_SENSOR * covers.sizes[periods].astype(np.int64), 1, _MOVES_BETWEEN_POLLS)
        old_and_new = [covers]
        for block in blocks(moves, _MOVES_BETWEEN_POLLS):
            stop.poll()
            chosen = periods[block]
            before = covers.take(chosen)
            worth = self.target_worth[chosen]
            turns = Turns(before, durations[chosen], moves[block], worth, temperature, fine, is_settling)
            room = len(before.values) + 2 * moves[block].sum()
            after = Ragged(np.zeros_like(before.starts), np.empty(room, np.uint32))
            lacks = self.lacks[chosen]
            take_turns(self._swaps, self._costs, self.accounts, turns, after, lacks, self._random)
            self.lacks[chosen] = lacks
            old_and_new.append(Ragged(after.starts, after.values[: after.starts[-1]]))
        rows = np.arange(covers.length)
        rows[periods] = covers.length + np.arange(len(periods))
        self.schedule = Schedule(Ragged.join(old_and_new).take(rows), durations)
        self.moves += int(moves.sum())

    def evict(self, sensor: int) -> None:
        """Switch `sensor` off in one period, together with the sensors that then have no route to the base station.

        The period is the one that loses the fewest sensors.
        """
        model = self._model
        covers, durations = self.schedule
        users = covers.owners[model.sensor_of[covers.values] == sensor]
        before = covers.take(users)
        after = connected_part(model, before.where(model.sensor_of[before.values] != sensor))
        best = np.argmin(before.sizes - after.sizes)
        rows = np.arange(covers.length)
        rows[users[best]] = covers.length + best
        self.replace(Schedule(Ragged.join([covers, after]).take(rows), durations), self.target_worth)

    def evict_all(self) -> None:
        """Switch each overdrawn sensor off in as many periods as it takes, with the sensors that then have no route.

        A sensor is switched off in the last periods that use it. So the losses fall on few periods, which can be
        dropped if need be.
        """
        model = self._model
        covers, durations = self.schedule
        sensors = model.sensor_of[covers.values]
        energy = self.accounts.drain[covers.values] * durations[covers.owners]
        # For each use of a sensor: the energy that the sensor uses in later periods.
        by_sensor = np.argsort(sensors, kind="stable")
        later = np.empty(len(energy))
        later[by_sensor] = np.bincount(sensors, energy).cumsum()[sensors[by_sensor]] - energy[by_sensor].cumsum()
        is_excess = later < self.accounts.overdraft[sensors] - ROUNDING * self._shortest_duration
        self.replace(Schedule(connected_part(model, covers.where(~is_excess)), durations), self.target_worth)

    @property
    def _shortest_duration(self) -> float:
        durations = self.schedule.durations
        return float(durations.min()) if len(durations) else 1.0

    @property
    def rounded_overdrafts(self) -> Array:
        """[sensor]: the energy that it uses beyond its battery, or a negative number if it has energy left.

        The value is rounded up to a multiple of the least energy that any sensor can use in a period. So a remainder
        that is too small for any period counts as 0.
        """
        unit = self._least_drain * self._shortest_duration
        return np.asarray(np.ceil(self.accounts.overdraft / unit - ROUNDING) * unit)

    @property
    def overdrawn_share(self) -> float:
        """The energy that is used beyond the batteries, as a share of all the energy that the periods use."""
        covers, durations = self.schedule
        return float(self.rounded_overdrafts.clip(0).sum() / max(covers.sums(self.accounts.drain) @ durations, TINY))

    @property
    def is_overdrawn(self) -> Array:
        """[sensor]: whether the periods use more than its battery."""
        return self.rounded_overdrafts > 0

    @property
    def is_owed_time(self) -> Array:
        """[target in a coverage requirement]: whether the periods watch it for less than its required time."""
        return np.asarray(self.accounts.owed_time > ROUNDING * self._shortest_duration)

    @property
    def faults(self) -> Array:
        """[period]: how many targets it lacks, plus how many of its sensors are overdrawn."""
        overdrawn_counts = self.schedule.covers.sums(self.is_overdrawn[self._model.sensor_of].astype(float))
        return np.asarray(self.lacks.clip(0).sum(axis=1) + overdrawn_counts)
