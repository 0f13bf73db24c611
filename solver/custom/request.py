"""The `request` object that a user's pricing heuristic is called with: prices, a cutoff and helper methods."""

import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Real

import numpy as np

from instances.ragged import Array, Ragged
from instances.solution import Note
from solver.activities import mode_activities
from solver.custom.covers import CoverReader, Member
from solver.model.model import Model
from solver.pricing.contract import PricingRequest

# The time limit is checked once in this many calls of `cost` or `is_valid`, which is every few milliseconds.
_CALLS_BETWEEN_POLLS = 500


class HeuristicRequest:
    """The third argument of a user's heuristic: find covers whose `cost` is below `cutoff`.

    A cover is a list of sensor ids, sensor indices or `Activity` objects. An id or an index means that the sensor
    senses at full power. Changing this object has no effect on the solve, except through `state` and `log`.

    Attributes:
        cutoff: A cover is attractive, and can lengthen the schedule, if it costs less than this.
        rng: A NumPy `Generator`, seeded by the run and the island.
        state: A dict that lasts from call to call. Each island has its own.
        island: The index of the island that the heuristic runs on, or None in the main process.
    """

    def __init__(
        self,
        request: PricingRequest,
        reader: CoverReader,
        members: list[Member],
        rng: np.random.Generator,
        state: dict,
        island: int | None,
    ) -> None:
        self.cutoff = float(request.cutoff)
        self.rng = rng
        self.state = state
        self.island = island
        self._request = request
        self._reader = reader
        self._members = members
        self._calls = 0
        self._notes: list[Note] = []

    @cached_property
    def prices(self) -> Array:
        """The dual price of each sensor's battery, in the order of `network.sensors`.

        An empty battery has a price so high that no cover which drains it is attractive.
        """
        prices = self._request.prices
        prohibitive = 2 + float(prices.reward.sum())
        return np.where(prices.model.network.batteries > 0, prices.battery, prohibitive)

    @cached_property
    def rewards(self) -> Array:
        """What a cover earns for watching each target, in the order of `network.targets`.

        They are the duals of the master's rows for minimum watch times, and are 0 without `--min-target-time`. With
        `--fair`, the master also has such rows for each sensor family. `cost` subtracts their duals too, but this array
        leaves them out.
        """
        prices = self._request.prices
        return prices.model.by_layer(prices.reward)[0].copy()

    @cached_property
    def covers(self) -> list[list[Member]]:
        """The covers of the master's solution and, on an island, those sent by other islands. There may be none.

        Each is a list of sensor indices or `Activity` objects, as in `modes`.
        """
        covers = Ragged.join([self._request.solution.covers, self._request.migrants])
        return [[self._members[mode] for mode in cover] for cover in covers.rows()]

    @cached_property
    def modes(self) -> list[Member]:
        """Every useful way for a sensor to be on.

        Sensing at full power, with no direction to choose, is given as the sensor's index. Relaying, or sensing in one
        direction or at lower power, is given as an `Activity`. A cover may hold at most one entry for each sensor.
        """
        model = self._reader.model
        sources = self._members[: model.source_count]
        if model.can_relay is None:
            return sources
        relays = (self._members[model.source_count + sensor] for sensor in np.flatnonzero(model.can_relay).tolist())
        return list(dict.fromkeys([*sources, *relays]))

    @property
    def seconds_left(self) -> float:
        """The seconds until the solve's time limit. It is infinite if there is none, and on an island."""
        return self._request.stop.remaining

    def cost(self, cover: Iterable[Member]) -> float:
        """The sum of price * drain over all sensors, minus the rewards of the targets that the cover watches.

        The sum includes what sensors drain while they are off. The cover need not keep the rules. It costs infinity if
        it drains an empty battery.
        """
        self._count_call()
        entries = self._reader.read(cover)
        cost = self._request.prices.idle_cost
        mode_costs = self._mode_costs
        for entry in entries:
            if not entry.is_usable:
                return math.inf
            if entry.mode is not None:
                cost += mode_costs[entry.mode]
        if self._item_rewards:
            watched = self._reader.watched(entries)
            cost -= sum(reward for item, reward in self._item_rewards if watched >> item & 1)
        return cost

    def is_valid(self, cover: Iterable[Member]) -> bool:
        """Whether the cover keeps every rule and drains no empty battery."""
        self._count_call()
        entries = self._reader.read(cover)
        return all(entry.is_usable for entry in entries) and self._reader.fault(entries) is None

    def log(self, **values: float) -> None:
        """Save these named numbers with the run's results, beside its history of lifetime and bound over time."""
        for name, value in values.items():
            if not isinstance(value, (Real, np.bool_)):
                raise TypeError(f"request.log takes numbers, but {name} is {value!r}")
        self._notes.append(Note({name: float(value) for name, value in values.items()}, self.island))

    @cached_property
    def _mode_costs(self) -> list[float]:
        costs: list[float] = self._request.prices.costs.mode.tolist()
        return costs

    @cached_property
    def _item_rewards(self) -> list[tuple[int, float]]:
        reward = self._request.prices.reward
        return [(item, float(reward[item])) for item in np.flatnonzero(reward).tolist()]

    def _count_call(self) -> None:
        self._calls += 1
        if self._calls % _CALLS_BETWEEN_POLLS == 0:
            self._request.stop.poll()


def members_of(model: Model) -> list[Member]:
    """For each way that a sensor can be on, how a user's heuristic sees it: a sensor's index, or an `Activity`."""
    activities = mode_activities(model, np.arange(len(model.sensor_of))).tolist()
    return [
        sensor if activity.role == "source" and activity.direction is None and activity.range is None else activity
        for sensor, activity in zip(model.sensor_of.tolist(), activities, strict=True)
    ]
