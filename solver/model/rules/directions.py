"""Directional sensors: one source mode for each useful direction."""

from collections.abc import Iterator

from instances import Rules
from instances.geometry import DEGREE
from solver.model.model import Blueprint, Model
from solver.model.prices import Bound
from solver.model.relaxation import relaxed_bounds
from solver.model.rules.rule import Rule
from solver.model.rules.sectors import sectors
from solver.stop import Stop


class Directions(Rule):
    def applies(self, rules: Rules) -> bool:
        return rules.angle is not None

    def shape(self, plan: Blueprint) -> None:
        assert plan.rules.angle is not None
        width = round(plan.rules.angle * DEGREE)
        plan.sensor, starts, plan.watches = sectors(plan.network, width, plan.rules.directions == "fixed")
        plan.direction = starts / DEGREE

    def strong_bounds(self, model: Model, cap: float, stop: Stop) -> Iterator[Bound]:
        return relaxed_bounds(model, cap, stop)
