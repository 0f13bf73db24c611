"""The ways in which a sensor can be on in a mended cover.

A *choice* is a mode of today's model (a sensor with a role, a range and a direction), or an activity of a given
schedule without its parent. Both kinds are needed: the model may lack an old direction that still serves, and turning
the sensor would change its timetable. The modes come first, so a mode's number is also its number as a choice.
An *item* is a target within one coverage requirement, such as a family's quota.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances import Activity, Cover, settings
from instances.geometry import TURN
from instances.ragged import Array, Ragged
from instances.roster import roster_of
from instances.watching import sector_starts, targets_of
from solver.activities import mode_activities
from solver.model.model import Model
from solver.replanning.routing import NOBODY, Radio

OFF = -1  # the choice of a sensor that is not on


class Draft(NamedTuple):
    """A cover that may break the rules. Its arrays are changed while it is mended."""

    choices: Array  # [sensor]: its choice, or OFF
    parents: Array  # [sensor]: its next hop as a node of `Radio`, or NOBODY

    @property
    def on(self) -> Array:
        return np.flatnonzero(self.choices != OFF)

    def copy(self) -> "Draft":
        return Draft(self.choices.copy(), self.parents.copy())


class Choices:
    """The modes of a model, followed by those activities of `covers` that today's network and rules allow."""

    def __init__(self, model: Model, covers: Sequence[Cover]) -> None:
        self.model = model
        self.radio = None if model.links is None else Radio(model)
        network = model.network
        distinct, self._covers = roster_of([cover.active for cover in covers])
        sensors = np.array([network.sensor_index.get(activity.sensor, -1) for activity in distinct], int)
        powers = _powers(model, distinct, sensors)
        allowed = np.flatnonzero(~np.isnan(powers))
        activities = [distinct[index] for index in allowed.tolist()]
        sensors = sensors[allowed]

        mode_count = len(model.sensor_of)
        self._choice_of = np.full(len(distinct), OFF)  # [distinct activity]
        self._choice_of[allowed] = mode_count + np.arange(len(allowed))
        self._parent_of = np.full(len(distinct), NOBODY)  # [distinct activity]
        if self.radio:
            self._parent_of[allowed] = self.radio.linked_parents(sensors, [activity.parent for activity in activities])
        self._activities = np.append(
            mode_activities(model, np.arange(mode_count)), np.fromiter(activities, object, len(activities))
        )
        self._with_parent: dict[tuple[int, int], Activity] = {}

        self.sensor_of = np.append(model.sensor_of, sensors)  # [choice]
        extra_drains = powers[allowed] * model.rates[sensors] - model.idle_drain[sensors]
        self.extra_drain = np.append(model.extra_drain, extra_drains.clip(0))  # [choice]: on top of the idle drain
        self.items_of = Ragged.join([model.items_of, _items(model, activities, sensors)])  # [choice]
        is_source = np.array([activity.role == "source" for activity in activities], bool)
        self.is_source = np.append(np.arange(mode_count) < model.source_count, is_source)  # [choice]

    def draft(self, cover: int) -> Draft:
        """One of the given covers, without the activities and the links that today's problem does not allow."""
        entries = self._covers.row(cover)
        entries = entries[self._choice_of[entries] != OFF]
        sensors = self.sensor_of[self._choice_of[entries]]
        draft = Draft(np.full(self.model.sensor_count, OFF), np.full(self.model.sensor_count, NOBODY))
        draft.choices[sensors] = self._choice_of[entries]
        draft.parents[sensors] = self._parent_of[entries]
        return draft

    def watchers(self, choices: Array) -> Array:
        """[item]: how many of these choices watch it."""
        return np.bincount(self.items_of.take(choices).values, minlength=self.model.item_count)

    def watched(self, choices: Array) -> Array:
        """[item]: whether these choices watch it with its redundancy."""
        return self.watchers(choices) >= self.model.redundancy

    def activities(self, draft: Draft) -> tuple[Activity, ...]:
        """The draft as a user sees it."""
        on = draft.on
        return tuple(map(self._activity, draft.choices[on].tolist(), draft.parents[on].tolist()))

    def _activity(self, choice: int, parent: int) -> Activity:
        if (choice, parent) not in self._with_parent:
            name = self.radio.names[parent] if self.radio else None
            self._with_parent[choice, parent] = self._activities[choice]._replace(parent=name)
        return self._with_parent[choice, parent]


def _powers(model: Model, activities: Sequence[Activity], sensors: Array) -> Array:
    """[activity]: its drain as a share of full power, or NaN if today's problem does not allow it.

    `sensors` has the index of each activity's sensor, or -1 if the network no longer has it.
    """
    network, rules = model.network, model.rules
    levels = settings.levels(network, rules)
    level_keys = zip(levels.sensors.tolist(), levels.ranges.tolist(), strict=True)
    level_drains = dict(zip(level_keys, levels.drains.tolist(), strict=True))

    def power(activity: Activity, sensor: int) -> float:
        if activity.role == "relay":
            return np.nan if model.links is None else rules.relay_drain
        return 1.0 if activity.range is None else level_drains.get((sensor, activity.range), np.nan)

    powers = np.array(list(map(power, activities, sensors.tolist())), float)
    is_source = np.array([activity.role == "source" for activity in activities], bool)
    directions = np.array([activity.direction for activity in activities], float)  # None becomes NaN
    sectors = settings.sectors(network, rules)
    widths = sectors.widths[sensors]
    _, may_face = sector_starts(sectors, rules, sensors, directions)
    needs_direction = is_source & (widths > 0) & (widths < TURN)
    is_well_aimed = np.where(np.isnan(directions), ~needs_direction, (widths > 0) & may_face)
    return np.where((sensors >= 0) & is_well_aimed, powers, np.nan)


def _items(model: Model, activities: Sequence[Activity], sensors: Array) -> Ragged:
    """[activity]: the items that it watches. `sensors` has the index of each activity's sensor."""
    targets = targets_of(model.network, model.rules, activities)
    further_layers = [layer_of[sensors] for layer_of in model.blueprint.further_layers]
    layers = np.column_stack([np.zeros(len(sensors), int), *further_layers])
    values = (layers[targets.owners] * model.items_per_layer + targets.values[:, None]).ravel()
    items = Ragged.from_sizes(targets.sizes * layers.shape[1], values)
    return items.where(~model.outside_layer[items.values])
