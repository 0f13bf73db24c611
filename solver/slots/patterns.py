"""Rows that tighten the integer master where a sensor can be on at several drains, such as at several power levels.

In whole slots, such a sensor's battery is a knapsack, and the master's one row for it leaves CBC a wide gap to close.
So the master also gets the convex hull of that knapsack, as in the cutting-stock model of Gilmore and Gomory (1961).
A *pattern* says for how many slots the sensor is on at each of its drains, such that the battery suffices. The numbers
of slots that the schedule uses must lie below a convex combination of the sensor's patterns.
"""

import numpy as np

from instances.ragged import Array, Ragged, runs
from solver.cbc import Matrix, Program
from solver.model.model import Model

# A sensor with more patterns than this gets none. Its battery then lasts so many slots that rounding matters little.
_MOST_PATTERNS = 3000


def add_patterns(program: Program, model: Model, covers: Ragged, columns: Array, charge: Array) -> None:
    """Add the patterns of each sensor that `covers` use at less than full power.

    `columns` are those of `program` that count the covers' slots. `charge[s]` is what sensor s can spend beyond its
    idle drain, in units of one slot at a drain of 1.
    """
    is_draining = model.extra_drain[covers.values] > 0
    modes = covers.values[is_draining]
    column_of_use = columns[covers.owners[is_draining]]
    uses_of = Ragged.from_pairs(model.sensor_of[modes], np.arange(len(modes)), model.sensor_count)
    is_below_full_power = model.extra_drain[modes] < model.full_extra_drain[model.sensor_of[modes]]
    for sensor in np.unique(model.sensor_of[modes[is_below_full_power]]):
        uses = uses_of.row(sensor)
        drains, drain_of_use = np.unique(model.extra_drain[modes[uses]], return_inverse=True)
        patterns = _patterns(drains, float(charge[sensor]))
        if patterns is None:
            continue
        # The sensor's slots at each drain get integer columns of their own. They are better to branch on than covers.
        rows = np.arange(len(drains))
        totals = program.add_columns(np.zeros(len(rows)), integer=True)
        used_by_covers = (drain_of_use, column_of_use[uses], 1)
        program.add_rows(np.zeros(len(rows)), Matrix.of(len(rows), used_by_covers, (rows, totals, -1)))

        weights = program.add_columns(np.zeros(len(patterns)))
        program.add_rows(np.ones(1), Matrix.of(1, (0, weights, 1)))
        pattern, drain = np.nonzero(patterns)
        allowed_by_patterns = (drain, weights[pattern], -patterns[pattern, drain])
        program.add_rows(np.zeros(len(rows)), Matrix.of(len(rows), (rows, totals, 1), allowed_by_patterns))


def _patterns(drains: Array, charge: float) -> Array | None:
    """Return the maximal patterns: those that leave too little of `charge` for one more slot at any drain.

    The result holds the numbers of slots as [pattern, drain], or is None if there are too many patterns. `drains` must
    be in ascending order.
    """
    patterns = np.zeros((1, len(drains)))
    left = np.array([charge])
    for index in range(1, len(drains)):
        choices = np.floor(left / drains[index]) + 1
        if choices.sum() > _MOST_PATTERNS:
            return None
        choices = choices.astype(int)
        patterns = patterns.repeat(choices, axis=0)
        patterns[:, index] = runs(np.zeros(len(choices), int), choices)
        left = np.maximum(left.repeat(choices) - patterns[:, index] * drains[index], 0)
    patterns[:, 0] = np.floor(left / drains[0])
    return patterns
