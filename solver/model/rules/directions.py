"""Directional sensors: a sensor watches only the targets in one sector, and each cover chooses which sector."""

import numpy as np

from instances import Network, Rules, geometry, limits, settings
from instances.ragged import Array, Ragged
from solver.model.blueprint import Blueprint
from solver.model.rules.rule import Rule
from solver.model.rules.sectors import useful_sectors


class Directions(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.angle is not None or network.angles is not None

    def shape(self, blueprint: Blueprint) -> None:
        """Split each sensing mode (a sensor at one power level) into one mode for each direction worth facing."""
        by_sensor = settings.sectors(blueprint.network, blueprint.rules)
        on_grid = blueprint.rules.directions == "fixed"
        origins, starts, watches = [], [], []
        room = limits.PAIRS
        for block, reach in blueprint.in_blocks(np.arange(len(blueprint.sensor_of))):
            sensors = blueprint.sensor_of[block]
            sectors = settings.Sectors(by_sensor.widths[sensors], by_sensor.starts[sensors])
            useful = useful_sectors(reach, _bearings(blueprint.network, sensors, reach), sectors, on_grid, room)
            room -= len(useful.targets.values)
            origins.append(block.start + useful.views)
            starts.append(useful.starts)
            watches.append(useful.targets)
        blueprint.replace_modes(np.concatenate(origins), Ragged.join(watches))
        is_directional = by_sensor.widths[blueprint.sensor_of] > 0
        blueprint.direction = np.where(is_directional, np.concatenate(starts) / geometry.DEGREE, np.nan)


def _bearings(network: Network, sensors: Array, reach: Ragged) -> Array:
    """Return the bearing, in nanodegrees, from each of `sensors` to each of the targets in its row of `reach`."""
    sensor_positions = network.sensor_positions[sensors].repeat(reach.sizes, axis=0)
    target_positions = network.target_positions.take(reach.values, axis=0)
    # A sensor that watches all round may have NaN for its position. Its bearings do not matter, so NaN becomes 0.
    return geometry.bearings(np.nan_to_num(sensor_positions), np.nan_to_num(target_positions), network.geographic)
