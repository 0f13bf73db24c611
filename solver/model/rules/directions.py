"""Directional sensors: one source mode for each useful direction."""

import numpy as np

from instances import Network, Rules, geometry, settings
from solver.model.model import Blueprint
from solver.model.rules.rule import Rule
from solver.model.rules.sectors import sectors


class Directions(Rule):
    def applies(self, network: Network, rules: Rules) -> bool:
        return rules.angle is not None or network.angles is not None

    def shape(self, plan: Blueprint) -> None:
        network, reach = plan.network, plan.watches
        own = settings.Sectors(*(values[plan.sensor] for values in settings.sectors(network, plan.rules)))
        if reach is network.reach and own.widths.all():
            bearings = network.bearings
        else:  # a sensor without a sector needs no position
            ends = network.sensor_positions[plan.sensor[reach.owners]], network.target_positions[reach.values]
            bearings = geometry.bearings(np.nan_to_num(ends[0]), np.nan_to_num(ends[1]), network.geographic)
        views, starts, watches = sectors(reach, bearings, own, plan.rules.directions == "fixed")
        plan.branch(views, watches)
        plan.direction = np.where(own.widths[views] > 0, starts / geometry.DEGREE, np.nan)
