"""The master as an integer program, in which each of the given covers runs for a whole number of slots."""

from functools import partial
from typing import NamedTuple

import numpy as np

from instances.ragged import Ragged
from solver.cbc import Matrix, Program
from solver.master.simplex import cover_columns, lifetime_column
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.slots.patterns import add_patterns
from solver.slots.rounding import in_whole_slots, slot_of
from solver.stop import Stop
from solver.tolerances import BATTERY_SLACK, LP_LARGEST_LIMIT


class IntegerAnswer(NamedTuple):
    """What CBC has found and proved about the schedules of some covers. A field that it left open is None."""

    schedule: Schedule | None = None  # a schedule that reaches the wanted objective value
    out_of_reach: float | None = None  # an objective value that no schedule of these covers reaches


def solve_in_slots(
    model: Model, objective: Objective, covers: Ragged, wanted: float, nodes: float, stop: Stop, longest: bool = False
) -> IntegerAnswer:
    """Look for a schedule of `covers` whose objective value is at least `wanted`, within `nodes` nodes of CBC.

    The search ends at the first such schedule. With `longest`, for a lifetime objective, it goes on to the optimum.
    """
    if not covers.length:
        return IntegerAnswer(out_of_reach=wanted)
    slot = slot_of(model)
    least_slots = round(wanted / slot) if objective.is_lifetime else 1
    program = _program(model, np.where(objective.maximised, wanted, objective.floors), covers, least_slots)
    # The objective is -(number of slots), to be minimised. So any solution of `least_slots` or more passes this cutoff.
    cutoff = 0.5 - least_slots
    result = stop.wait_for(partial(program.optimise, cutoff, stop.remaining, nodes, first=not longest))
    if not result.solutions:
        return IntegerAnswer(out_of_reach=wanted if result.complete else None)
    slots = np.rint(result.solutions[0][1 : 1 + covers.length])
    out_of_reach = (slots.sum() + 1) * slot if longest and result.complete else None
    # Within its tolerances, CBC may slightly exceed a battery. `in_whole_slots` then drops slots until the schedule
    # fits, so its value must be checked again.
    schedule = in_whole_slots(model, Schedule(covers, slots * slot))
    return IntegerAnswer(schedule if objective.value(model, schedule) > wanted - slot / 2 else None, out_of_reach)


def _program(model: Model, floors: np.ndarray, covers: Ragged, least_slots: int) -> Program:
    """Build the master as an integer program whose variables count each cover's slots, at least `least_slots` in all.

    `floors` has the targets' minimum watch times. The other rows and columns are those of solver/master/simplex.py,
    followed by those of patterns.py.
    """
    slot = slot_of(model)
    slots_owed = model.over_items(np.rint(floors / slot)[:, None])
    timed_items = np.flatnonzero(slots_owed)
    batteries = np.minimum(model.batteries / slot * (1 + BATTERY_SLACK), LP_LARGEST_LIMIT)
    limits = np.concatenate([batteries, [0], -slots_owed[timed_items]])
    lifetime = lifetime_column(model)

    # With power levels, the rows of patterns.py tighten the LP relaxation, and CBC's own cuts would only cost time.
    program = Program.integer(cuts=model.power is None)
    program.add_columns(np.zeros(1))
    program.add_rows(limits, Matrix.of(len(limits), (lifetime.pattern.values, 0, lifetime.values)))
    columns = program.add_columns(-np.ones(covers.length), cover_columns(model, covers, timed_items), integer=True)
    program.add_rows(np.array([-1.0 * least_slots]), Matrix.of(1, (0, columns, -1)))
    add_patterns(program, model, covers, columns, np.maximum(batteries - least_slots * model.idle_drain, 0))
    return program
