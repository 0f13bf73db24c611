"""Turns an approximate solution of the master into a schedule with no more covers than there are sensors.

A first-order method spreads the time over far more covers than a vertex of the LP has. Merely dropping the shortest
would lose several percent of the lifetime. There are two better ways, and neither handles required watch times:

- `purified` moves to a vertex without any loss. Its work grows with the cube of the number of sensors.
- `concentrated` drops covers in steps, and lets the first-order method give their time to the others.
"""

import numpy as np

from solver.kernels.purification import SLACK, Tableau, push
from solver.master.estimate import Estimate, estimate
from solver.master.parameters import MasterParameters
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.model.prices import Prices
from solver.stop import Stop

# The compiled pivoting loop returns after updating about this many tableau entries, so that the clock can be checked.
_ENTRIES_BETWEEN_POLLS = 10**8


def with_few_covers(
    schedule: Schedule, prices: Prices, objective: Objective, stop: Stop, parameters: MasterParameters
) -> Schedule:
    """Return a schedule that fits the batteries and is about as long as `schedule`, whose dual prices are `prices`."""
    model = prices.model
    if schedule.covers.length * model.sensor_count <= parameters.most_tableau_entries:
        return purified(model, Schedule.fitted(model, *schedule), stop)
    return concentrated(schedule, prices, objective, stop, parameters)


def purified(model: Model, schedule: Schedule, stop: Stop) -> Schedule:
    """Return a vertex of the LP over the covers of `schedule` that is at least as long. It must fit the batteries."""
    longest_first = np.argsort(-schedule.durations, kind="stable")
    covers = schedule.covers.take(longest_first)
    drains = np.tile(model.idle_drain, (covers.length, 1))
    drains[covers.owners, model.sensor_of[covers.values]] += model.extra_drain[covers.values]
    tableau = Tableau(
        entries=drains,
        gain=np.ones(covers.length),
        x=schedule.durations[longest_first],
        basis=np.full(model.sensor_count, SLACK),
        value=np.maximum(model.batteries - model.drained(*schedule), 0),
    )
    columns_per_call = 1 + _ENTRIES_BETWEEN_POLLS // max(drains.size, 1)
    for first in range(0, covers.length, columns_per_call):
        push(tableau, first, min(first + columns_per_call, covers.length))
        stop.do_chores()
    is_cover = tableau.basis != SLACK
    return Schedule.fitted(model, covers.take(tableau.basis[is_cover]), tableau.value[is_cover])


def concentrated(
    schedule: Schedule, prices: Prices, objective: Objective, stop: Stop, parameters: MasterParameters
) -> Schedule:
    """Drop the shortest covers in steps, until there are no more covers than sensors.

    After each step, the first-order method re-optimises the durations, which decide what the next step drops.
    """
    model = prices.model
    while True:
        count = max(model.sensor_count, int(parameters.concentration_share * schedule.covers.length))
        covers, durations = schedule.longest(count)
        start = Estimate(durations, prices)
        epochs = parameters.concentration_epochs
        durations, prices, _ = estimate(covers, start, objective, parameters.least_error, epochs, stop, parameters)
        schedule = Schedule.fitted(model, covers, durations)
        if schedule.covers.length <= model.sensor_count:
            return schedule
