"""What every algorithm is: checked parameters that make a plan for the loop."""

from dataclasses import dataclass, fields

from instances.errors import number, whole
from solver.generation.context import Plan
from solver.model.model import Model
from solver.pricing.contract import Pricer
from solver.pricing.heuristic.smoothing import DualSmoothing
from solver.pricing.team import Team
from solver.pricing.workspace import Workspace


@dataclass(frozen=True)
class Parameters:
    """An algorithm's parameters. Counts are at least 1, and the other numbers lie in (0, 1]."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is None and field.default is None:
                continue
            counted = "int" in str(field.type)
            checked = whole(field.name, value, 1, 10**6) if counted else number(field.name, value, 1e-3, 1)
            object.__setattr__(self, field.name, checked)

    def plan(self, model: Model, team: Team) -> Plan:
        raise NotImplementedError


@dataclass(frozen=True)
class Published(Parameters):
    """An algorithm of one process. Islands, if there are any, are one more pricer."""

    def plan(self, model: Model, team: Team) -> Plan:
        plan = self.own_plan(team.workspace(model))
        islands: list[Pricer] = [DualSmoothing(team)] if team.islands else []
        return plan._replace(pricers=[*islands, *plan.pricers])

    def own_plan(self, workspace: Workspace) -> Plan:
        raise NotImplementedError
