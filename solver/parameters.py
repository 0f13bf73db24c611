"""What every algorithm is: checked parameters that make a plan for the loop."""

from dataclasses import dataclass, fields

from instances.errors import number, whole
from solver.pricing.source import Plan
from solver.search import Search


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

    def plan(self, search: Search) -> Plan:
        raise NotImplementedError
