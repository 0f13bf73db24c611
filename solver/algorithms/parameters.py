"""What every algorithm is: checked parameters that make a plan for the loop."""

from dataclasses import dataclass, fields
from typing import Any, Literal, get_args, get_origin

from instances.errors import InputError, number, quote, unknown, whole
from solver.generation.context import Plan
from solver.model.model import Model
from solver.pricing.contract import Pricer
from solver.pricing.exact.portfolio import Exact
from solver.pricing.heuristic.smoothing import DualSmoothing
from solver.pricing.team import Team
from solver.workspace import Workspace


@dataclass(frozen=True)
class Parameters:
    """An algorithm's parameters. Counts are at least 1, and the other numbers lie in (0, 1]."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is None and field.default is None:
                continue
            object.__setattr__(self, field.name, _checked(field.name, field.type, value))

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


@dataclass(frozen=True)
class Proving(Published):
    """Its last pricer is the paper's integer program on CBC, for which that of `auto` can stand in."""

    pricer: Literal["cbc", "portfolio"] = "cbc"

    def plan(self, model: Model, team: Team) -> Plan:
        plan = super().plan(model, team)
        return plan if self.pricer == "cbc" else plan._replace(pricers=[*plan.pricers[:-1], Exact(team)])


def _checked(name: str, kind: Any, value: object) -> object:
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise unknown(name, value, get_args(kind))
        return value
    if kind is bool:
        if (word := str(value).lower()) not in ("true", "false"):
            raise InputError(f"{name} must be true or false, not {quote(value)}")
        return word == "true"
    return whole(name, value, 1, 10**6) if "int" in str(kind) else number(name, value, 1e-3, 1)
