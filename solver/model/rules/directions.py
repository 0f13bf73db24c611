"""Directional sensors: a sensor watches only the targets in one sector, and each cover chooses which sector."""

import numpy as np

from instances import Network, Rules, geometry, settings
from instances.ragged import Array
from solver.model.blueprint import Blueprint
from solver.model.rules.rule import Rule
from solver.model.rules.sectors import useful_sectors


class Directions(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.angle is not None or network.angles is not None

    def shape(self, blueprint: Blueprint) -> None:
        """Split each sensing mode (a sensor at one power level) into one mode for each direction worth facing."""
        by_sensor = settings.sectors(blueprint.network, blueprint.rules)
        by_mode = settings.Sectors(by_sensor.widths[blueprint.sensor_of], by_sensor.starts[blueprint.sensor_of])
        is_directional = by_mode.widths > 0
        if blueprint.has_initial_modes and is_directional.all():
            bearings = blueprint.network.bearings
        else:
            bearings = _bearings(blueprint)
        on_grid = blueprint.rules.directions == "fixed"
        origins, starts, watches = useful_sectors(blueprint.watches, bearings, by_mode, on_grid)
        blueprint.replace_modes(origins, watches)
        blueprint.direction = np.where(is_directional[origins], starts / geometry.DEGREE, np.nan)


def _bearings(blueprint: Blueprint) -> Array:
    """Return the bearing from the sensor to the target, in nanodegrees, for each entry of `blueprint.watches`."""
    network = blueprint.network
    sensor_positions = network.sensor_positions[blueprint.sensor_of[blueprint.watches.owners]]
    target_positions = network.target_positions[blueprint.watches.values]
    # A sensor that watches all round may have NaN for its position. Its bearings do not matter, so NaN becomes 0.
    return geometry.bearings(np.nan_to_num(sensor_positions), np.nan_to_num(target_positions), network.geographic)
