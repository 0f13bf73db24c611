"""The master as an integer program: whole slots for the given covers."""

from functools import partial

import numpy as np

from instances.ragged import Ragged
from solver.cbc import Matrix, Program
from solver.master.simplex import cover_columns, lifetime_column
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.slots import in_whole_slots
from solver.stop import Stop


def solve_in_slots(
    model: Model, objective: Objective, covers: Ragged, wanted: float, nodes: float, stop: Stop
) -> Schedule | None:
    """A schedule whose value is at least `wanted`; an empty one if there is none; None if `nodes` do not tell."""
    slot, program = model.rules.slot, Program.integer(cuts=True)
    assert slot is not None
    if not covers.length:
        return Schedule()
    floors = np.where(objective.maximised, wanted, objective.floors)
    owed = model.over_items(np.rint(floors / slot)[:, None])
    items, lifetime = np.flatnonzero(owed), lifetime_column(model)
    program.add_columns(np.zeros(1))
    limits = np.concatenate([np.minimum(model.batteries / slot * (1 + 1e-10), 1e12), [0], -owed[items]])
    program.add_rows(limits, Matrix.of(len(limits), (lifetime.pattern.values, 0, lifetime.values)))
    program.add_columns(-np.ones(covers.length), cover_columns(model, covers, items), integer=True)
    least = round(wanted / slot) if objective.is_lifetime else 1
    program.add_rows(np.array([-1.0 * least]), Matrix.of(1, (0, 1 + np.arange(covers.length), -1)))
    result = stop.wait_for(partial(program.optimise, 0.5 - least, stop.remaining, nodes, first=True))
    if result.solutions:
        schedule = in_whole_slots(model, Schedule(covers, np.rint(result.solutions[0][1:]) * slot))
        return schedule if objective.value(model, schedule) > wanted - slot / 2 else None
    return Schedule() if result.complete else None
