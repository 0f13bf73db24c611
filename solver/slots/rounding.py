"""Rounding schedules and bounds down to whole slots."""

import math

import numpy as np

from instances.ragged import Array
from solver.model.covers import keys_of
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.tolerances import OVERDRAFT, ROUNDING, SLOT_NOISE


def slot_of(model: Model) -> float:
    """The length of a slot, in a model whose rules have one."""
    assert model.rules.slot is not None
    return model.rules.slot


def rounded_down(bound: float, slot: float) -> float:
    """Round `bound` down to a multiple of `slot`. A value a rounding error below a multiple counts as that one."""
    return math.floor(bound / slot * (1 + ROUNDING)) * slot if math.isfinite(bound) else bound


def unusable_charge(model: Model, lifetime: float) -> Array:
    """Return, for each sensor, the charge that no schedule in whole slots of this lifetime can use.

    A sensor may drain its battery even while off, so that drain over the whole lifetime is subtracted first. The rest
    pays for a whole number of slots at full power, and leaves a remainder that is too little for one more. That
    remainder is unusable, unless the sensor can also be on at a lower drain, as a relay or at a lower power level.
    """
    charge_per_slot = model.full_extra_drain * slot_of(model)
    charge = np.maximum(model.batteries - model.idle_drain * lifetime, 0)
    slots = np.divide(charge, charge_per_slot, out=np.zeros(model.sensor_count), where=charge_per_slot > 0)
    remainder = np.maximum(slots - np.floor(slots + SLOT_NOISE), 0) * charge_per_slot
    drains_less = (model.extra_drain > 0) & (model.extra_drain < model.full_extra_drain[model.sensor_of])
    remainder[model.sensor_of[drains_less]] = 0
    return remainder


def is_affordable(model: Model, schedule: Schedule) -> bool:
    """Whether the schedule overdraws no battery."""
    return bool((model.drained(*schedule) <= model.batteries * (1 + OVERDRAFT)).all())


def in_whole_slots(model: Model, schedule: Schedule) -> Schedule:
    """Merge equal covers, and round durations down to whole slots. Drop the last slots until all batteries suffice."""
    slot = slot_of(model)
    _, first_copy, merged_index = np.unique(keys_of(schedule.covers), return_index=True, return_inverse=True)
    covers = schedule.covers.take(first_copy)
    slots = np.floor(np.bincount(merged_index, schedule.durations, covers.length) / slot + SLOT_NOISE)
    slots_before = slots.cumsum() - slots

    def first_slots(count: float) -> Schedule:
        return Schedule(covers, (count - slots_before).clip(0, slots) * slot)

    # Bisection for the most slots that the batteries allow. Usually they allow all.
    affordable = 0.0
    most = slots.sum()
    if is_affordable(model, first_slots(most)):
        affordable = most
    while affordable < most:
        middle = (affordable + most + 1) // 2
        if is_affordable(model, first_slots(middle)):
            affordable = middle
        else:
            most = middle - 1
    durations = first_slots(affordable).durations
    return Schedule(covers.take(np.flatnonzero(durations)), durations[durations > 0])
