"""Converts covers from the solver's form to the users' form: an `Activity` for each sensor that is on."""

import math
from collections.abc import Iterable
from functools import cache
from itertools import pairwise, repeat

import numpy as np

from instances import Activity, Network, Rules
from instances.geometry import distances
from instances.ragged import Array, Ragged
from solver.model.model import Model
from solver.model.routes import parents_in
from solver.model.rules.levels import stand_ins


def activity_lists(model: Model, covers: Ragged) -> list[tuple[Activity, ...]]:
    """Convert each cover to a tuple with one `Activity` (sensor, role, direction, range) for each sensor that is on.

    With radio links, an activity also names its parent: the next sensor on a route of fewest hops to the base.
    Equal activities in different covers are one object, because a big schedule has millions of them.
    """
    used_modes = np.bincount(covers.values, minlength=len(model.sensor_of)).nonzero()[0]
    activities = mode_activities(model, used_modes)
    if model.links is None:
        in_order = activities[covers.values].tolist()
        return [tuple(in_order[first:last]) for first, last in pairwise(covers.starts.tolist())]

    nearest_base = _nearest_bases(model.network, model.rules)

    @cache
    def with_parent(mode: int, parent: int) -> Activity:
        activity: Activity = activities.item(mode)
        is_first_hop = parent == model.sensor_count  # the node after the last sensor stands for all bases
        name = nearest_base.get(activity.sensor) if is_first_hop else model.network.sensors[parent]
        return tuple.__new__(Activity, (*activity[:3], name, *activity[4:]))  # several times as fast as `_replace`

    lists = []
    for modes in map(covers.row, range(covers.length)):
        lists.append(tuple(map(with_parent, modes.tolist(), parents_in(model, modes).tolist())))
    return lists


def _nearest_bases(network: Network, rules: Rules) -> dict[str, str]:
    """Map the id of each sensor that has a link to a base to the id of the nearest such base. Empty without ids."""
    if network.bases is None:
        return {}
    neighbours = network.base_neighbours(rules.comm_range)
    bases = neighbours.owners
    sensors = neighbours.values
    lengths = distances(network.bases.positions[bases], network.sensor_positions[sensors], network.geographic)
    farthest_first = np.argsort(lengths, kind="stable")[::-1]  # so that a nearer base overwrites a farther one
    return {network.sensors[sensors[link]]: network.bases.ids[bases[link]] for link in farthest_first}


def mode_activities(model: Model, modes: Array) -> Array:
    """Describe each of `modes` (numbered ways for a sensor to be on) as an `Activity`, leaving its next hop unset.

    The result is indexed by mode, and holds None for the modes that were not asked for.
    """
    # Look up each mode in the blueprint, the table of every range and direction at which a sensor can sense. A mode
    # that only relays gets -1. But if sensing at the lowest power level drains less than relaying does, the sensor is
    # reported as sensing at that level (it still forwards data), and gets that level's index.
    in_blueprint = np.append(model.blueprint_mode, stand_ins(model))[modes]
    sensors = map(model.network.sensors.__getitem__, model.sensor_of[modes].tolist())
    roles = ["source" if is_source else "relay" for is_source in (in_blueprint >= 0).tolist()]
    directions = _values_or_none(model.blueprint.direction, in_blueprint)
    fields: Iterable[tuple] = zip(sensors, roles, directions, repeat(None))
    if model.blueprint.range is not None:
        with_ranges = zip(fields, _values_or_none(model.blueprint.range, in_blueprint), strict=True)
        fields = [four if reach is None else (*four, reach) for four, reach in with_ranges]
    activities = np.empty(len(model.sensor_of), object)
    # Calling tuple.__new__ directly is several times as fast as Activity's own constructor.
    activities[modes] = np.fromiter(map(tuple.__new__, repeat(Activity), fields), object, len(modes))
    return activities


def _values_or_none(values: Array | None, places: Array) -> list[float | None]:
    """`values[places]` as a list, with None where the value is NaN or the place is -1. All None if `values` is."""
    if values is None:
        return [None] * len(places)
    return [None if math.isnan(value) else value for value in np.append(values, np.nan)[places].tolist()]
