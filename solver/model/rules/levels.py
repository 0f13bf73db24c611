"""Power levels: one more source mode for each shorter range."""

import numpy as np

from instances import Network, Rules, geometry, limits, settings
from instances.ragged import Array, Ragged
from solver.model.model import Blueprint, Model
from solver.model.objective import Schedule
from solver.model.rules.rule import Rule


class PowerLevels(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return bool(rules.levels) or network.levels is not None

    def shape(self, plan: Blueprint) -> None:
        network, (sensors, ranges, drains) = plan.network, settings.levels(plan.network, plan.rules)
        limits.at_most("pairs of a power level and a target", plan.watches.sizes[sensors].sum(), limits.PAIRS)
        far = plan.watches.take(sensors)
        ends = network.sensor_positions[sensors[far.owners]], network.target_positions[far.values]
        near = far.where(geometry.in_range(*ends, ranges[far.owners], network.geographic))
        full, parents = np.ones(len(plan.sensor)), np.append(plan.sensor, sensors)
        order = np.argsort(parents, kind="stable")
        plan.branch(parents[order], Ragged.join([plan.watches, near]).take(order))
        plan.power, plan.range = np.append(full, drains)[order], np.append(full * np.nan, ranges)[order]
        if plan.relay_power is not None:  # a source at any level forwards data
            np.minimum.at(plan.relay_power, sensors, drains)


def stand_ins(model: Model) -> Array:
    """[sensor]: the plan's source mode that its relay stands for, or -1. If possible, one that watches something."""
    plan, modes = model.blueprint, np.full(model.sensor_count, -1)
    if plan.power is not None and plan.relay_power is not None:
        cheapest = (plan.power == plan.relay_power[plan.sensor]) & (plan.power < model.rules.relay_drain)
        for found in (np.flatnonzero(cheapest), model.blueprint_mode[cheapest[model.blueprint_mode]]):
            modes[plan.sensor[found]] = found
    return modes


def without_stand_ins(model: Model, schedule: Schedule) -> Schedule:
    """Relays that are really sources of some targets become those, so that the watch times are true."""
    if model.power is None or model.links is None:
        return schedule
    modes, real = np.arange(len(model.sensor_of), dtype=np.uint32), stand_ins(model)
    watching = np.isin(real, model.blueprint_mode)
    modes[model.source_count :][watching] = np.searchsorted(model.blueprint_mode, real[watching])
    owners, values = schedule.covers.owners, modes[schedule.covers.values]
    return schedule._replace(covers=Ragged(schedule.covers.starts, values[np.lexsort((values, owners))]))
