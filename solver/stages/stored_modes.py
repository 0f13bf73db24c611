"""How a checkpoint names a mode, which is a way for a sensor to be on.

A mode is stored as its sensor, role, direction and range, so that the file does not depend on how a release numbers
the modes. Full power is stored as the range 0, and a separate flag tells it from a power level whose range is 0.
"""

import numpy as np

from instances.ragged import Array
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.tolerances import ROUNDING


def descriptions(model: Model) -> Array:
    """A row for each mode: the sensor, whether it relays, its direction, and with power levels its range."""
    blueprint = model.blueprint
    mode_count = len(model.sensor_of)
    details = np.zeros((mode_count, 1 if blueprint.range is None else 2))
    for column, values in enumerate((blueprint.direction, blueprint.range)):
        if values is not None:
            details[: model.source_count, column] = np.nan_to_num(values[model.blueprint_mode])
    return np.column_stack([model.sensor_of, np.arange(mode_count) >= model.source_count, details])


def is_at_full_power(model: Model) -> Array:
    """For each mode, false if it watches targets at a lower power level, and otherwise true."""
    flags = np.ones(len(model.sensor_of), bool)
    if model.blueprint.range is not None:
        flags[: model.source_count] = np.isnan(model.blueprint.range[model.blueprint_mode])
    return flags


def modes_described(model: Model, rows: Array, full_power: Array | None, stored: Schedule) -> Array:
    """For each of a file's `rows` of descriptions, the model's mode, or -1 if the model has no such mode.

    The covers of `stored` list those rows. `full_power` holds their flags, and is None if the file has no flags.
    """
    own_rows = map(tuple, descriptions(model).tolist())
    mode_of = {key: mode for mode, key in enumerate(zip(own_rows, is_at_full_power(model).tolist(), strict=True))}
    as_full = np.array([mode_of.get((tuple(row), True), -1) for row in rows.tolist()], int)
    as_level = np.array([mode_of.get((tuple(row), False), -1) for row in rows.tolist()], int)
    if full_power is not None:
        return np.where(full_power, as_full, as_level)

    # Without flags, a row with the range 0 may mean full power or a power level of range 0. It is read as full power,
    # which watches all that the level does. But it is read as the level if it is the second of two equal rows, or if it
    # has no equal and full power would overdraw its sensor's battery in the stored schedule.
    _, first_rows, kind, counts = np.unique(rows, axis=0, return_index=True, return_inverse=True, return_counts=True)
    is_second = first_rows[kind] != np.arange(len(rows))
    modes = np.where((as_full < 0) | is_second, as_level, as_full)
    times = np.bincount(stored.covers.values, stored.durations[stored.covers.owners], len(rows)) * (modes >= 0)
    sensors = model.sensor_of[modes]
    extra_use = np.bincount(sensors, times * model.extra_drain[modes], model.sensor_count)
    is_overdrawn = extra_use + model.idle_drain * stored.lifetime > model.batteries * (1 + ROUNDING)
    return np.where(is_overdrawn[sensors] & (counts[kind] == 1) & (as_level >= 0), as_level, modes)
