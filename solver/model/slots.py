"""Schedules and bounds in whole slots."""

import math

import numpy as np

from instances.ragged import Array
from solver.model.covers import keys_of
from solver.model.model import Model
from solver.model.objective import Schedule

_NOISE = 1e-6  # of a slot: what an LP's rounding may take off a duration
_GUARD = 1e-9  # relative, so that rounding cannot take a slot off a bound
_OVERDRAFT = 5e-10  # relative; half of what a schedule may have


def rounded_down(bound: float, slot: float) -> float:
    return math.floor(bound / slot * (1 + _GUARD)) * slot if math.isfinite(bound) else bound


def unusable(model: Model, lifetime: float) -> Array:
    """[sensor]: what idling for `lifetime` leaves of its battery beyond whole slots, if all its modes drain alike."""
    token = model.full_extra_drain * (model.rules.slot or 0.0)
    left = np.maximum(model.batteries - model.idle_drain * lifetime, 0)
    tokens = np.divide(left, token, out=np.zeros(model.sensor_count), where=token > 0)
    mixed = (model.extra_drain > 0) & (model.extra_drain < model.full_extra_drain[model.sensor_of])
    return (
        np.maximum(tokens - np.floor(tokens + _NOISE), 0)
        * token
        * (np.bincount(model.sensor_of, mixed, model.sensor_count) == 0)
    )


def is_affordable(model: Model, schedule: Schedule) -> bool:
    return bool((model.drained(*schedule) <= model.batteries * (1 + _OVERDRAFT)).all())


def in_whole_slots(model: Model, schedule: Schedule) -> Schedule:
    """Equal covers are merged, and every duration is rounded down. Last slots that overdraw a battery are dropped."""
    slot = model.rules.slot
    assert slot is not None
    _, first, same = np.unique(keys_of(schedule.covers), return_index=True, return_inverse=True)
    covers, times = schedule.covers.take(first), np.bincount(same, schedule.durations, len(first))
    slots = np.floor(times / slot + _NOISE)

    def first_of(count: float) -> Array:
        return (count - (slots.cumsum() - slots)).clip(0, slots) * slot

    low, high = 0.0, slots.sum()
    while low < high and not is_affordable(model, Schedule(covers, first_of(high))):
        middle = (low + high + 1) // 2
        low, high = (
            (middle, high - 1) if is_affordable(model, Schedule(covers, first_of(middle))) else (low, middle - 1)
        )
    durations = first_of(high)
    return Schedule(covers.take(np.flatnonzero(durations)), durations[durations > 0])
