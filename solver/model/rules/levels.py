"""Power levels: a source may use a shorter sensing range and drain less. Each level is a source mode of its own.

A source forwards data at any level. If a sensor's lowest level drains less than a relay, then running that level is the
sensor's cheapest way to forward data. The model gives the sensor's relay mode this lower drain, and the relay mode is
then a *stand-in* for the level: a solution reports it as a source at that level.
"""

from collections.abc import Iterator

import numpy as np

from instances import Network, Rules, geometry, limits, settings
from instances.ragged import Array, Ragged
from solver.model.blueprint import Blueprint
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.rules.rule import Rule


class PowerLevels(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return bool(rules.levels) or network.levels is not None

    def shape(self, blueprint: Blueprint) -> None:
        """Add a source mode (a way for a sensor to watch targets) for each power level below full power.

        No earlier rule may have changed the modes: each sensor must still have just one, at full power.
        """
        levels = settings.levels(blueprint.network, blueprint.rules)
        sensor_count = len(blueprint.network.sensors)
        # These arrays list the full-power modes first and the lower levels after them. `order` sorts them by sensor.
        sensors = np.append(blueprint.sensor_of, levels.sensors)
        watches = Ragged.join([blueprint.watches, *_targets_in_range(blueprint, levels)])
        power = np.append(np.ones(sensor_count), levels.drains)
        ranges = np.append(np.full(sensor_count, np.nan), levels.ranges)
        order = np.argsort(sensors, kind="stable")
        blueprint.replace_modes(sensors[order], watches.take(order))
        blueprint.power = power[order]
        blueprint.range = ranges[order]
        if blueprint.relay_power is not None:
            # A sensor forwards data at any power level, so relaying need not drain more than its lowest level.
            np.minimum.at(blueprint.relay_power, levels.sensors, levels.drains)


def _targets_in_range(blueprint: Blueprint, levels: settings.Levels) -> Iterator[Ragged]:
    """Yield a row for each power level, in blocks, with the targets that its sensor can watch at the level's range."""
    network = blueprint.network
    limits.at_most("pairs of a power level and a target", blueprint.watches.sizes[levels.sensors].sum(), limits.PAIRS)
    for block, candidates in blueprint.in_blocks(levels.sensors):
        sensor_positions = network.sensor_positions[levels.sensors[block]].repeat(candidates.sizes, axis=0)
        target_positions = network.target_positions.take(candidates.values, axis=0)
        ranges = levels.ranges[block].repeat(candidates.sizes)
        yield candidates.where(geometry.in_range(sensor_positions, target_positions, ranges, network.geographic))


def stand_ins(model: Model) -> Array:
    """Return, for each sensor, the sensing level at which it runs in order to relay, or -1 if it is a plain relay.

    A level is given by its index among the source modes of `model.blueprint`, because the model itself has dropped the
    levels that watch nothing.
    """
    blueprint = model.blueprint
    source_modes = np.full(model.sensor_count, -1)
    if blueprint.power is None or blueprint.relay_power is None:
        return source_modes
    has_relay_power = blueprint.power == blueprint.relay_power[blueprint.sensor_of]
    is_candidate = has_relay_power & (blueprint.power < model.rules.relay_drain)
    candidates = np.flatnonzero(is_candidate)
    source_modes[blueprint.sensor_of[candidates]] = candidates
    # A sensor may have several modes at its lowest level, such as one for each direction. Prefer one that watches some
    # target. Those are the modes that the model has kept.
    kept = model.blueprint_mode[is_candidate[model.blueprint_mode]]
    source_modes[blueprint.sensor_of[kept]] = kept
    return source_modes


def without_stand_ins(model: Model, schedule: Schedule) -> Schedule:
    """Return the schedule with each stand-in replaced by the source mode of the level that it stands for.

    The drains stay the same, and the schedule's watch times then include the targets that the level watches. A stand-in
    for a level that watches nothing stays a relay.
    """
    if model.power is None or model.links is None:
        return schedule
    source_modes = stand_ins(model)
    is_in_model = np.isin(source_modes, model.blueprint_mode)
    replacement = np.arange(len(model.sensor_of), dtype=np.uint32)  # [mode]: the mode that takes its place
    replacement[model.source_count :][is_in_model] = np.searchsorted(model.blueprint_mode, source_modes[is_in_model])
    modes = replacement[schedule.covers.values]
    ascending_in_each_cover = np.lexsort((modes, schedule.covers.owners))
    return schedule._replace(covers=Ragged(schedule.covers.starts, modes[ascending_in_each_cover]))
