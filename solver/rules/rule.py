"""The hooks through which a rule enters the solver."""

from typing import TYPE_CHECKING

from instances import Rules
from solver.goal import Bound
from solver.model import Blueprint, Model
from solver.search import Search

if TYPE_CHECKING:
    from solver.study import Study


class Rule:
    """Override what the rule needs. Modes and layers reach the GA and exact pricing without more work."""

    def applies(self, rules: Rules) -> bool:
        raise NotImplementedError

    def shape(self, plan: Blueprint) -> None:
        """Change the modes, drains, layers or links."""

    def obstacle(self, model: Model) -> str | None:
        """Why no cover exists, when the cheap bound shows that."""
        return None

    def cheap_bound(self, model: Model) -> Bound | None:
        """A bound on the lifetime that costs next to nothing."""
        return None

    def strong_bound(self, search: Search) -> Bound | None:
        """A bound on the lifetime that is worked out only if the first schedule misses the cheap ones."""
        return None

    def prepare(self, study: "Study") -> None:
        """Run the stages that come before the lifetime is maximised, and set floors on watch times."""
