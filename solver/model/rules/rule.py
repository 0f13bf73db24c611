"""What a rule tells the solver. It returns what it needs, and calls nothing back."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from instances import Network, Rules
from instances.ragged import Array
from solver.model.model import Blueprint, Model
from solver.model.prices import Bound
from solver.stop import Stop


class Stage(NamedTuple):
    """Sets a floor on the watch time of every target in some layers, before the lifetime is maximised."""

    layers: Array  # [layer]: whether it gets the floor
    floor: float = math.inf  # infinite for the highest that can be reached
    lifetime_under: Rules | None = None  # or the floor is the longest lifetime under these rules, of the same modes


class Rule:
    """Override what the rule needs. Modes and layers reach the GA and exact pricing without more work."""

    def applies(self, network: Network, rules: Rules) -> bool:
        raise NotImplementedError

    def shape(self, plan: Blueprint) -> None:
        """Change the modes, drains, layers or links."""

    def obstacle(self, model: Model) -> str | None:
        """Why no cover exists, when the cheap bound shows that."""
        return None

    def cheap_bound(self, model: Model) -> Bound | None:
        """A bound on the lifetime that costs next to nothing."""
        return None

    def strong_bounds(self, model: Model, cap: float, stop: Stop) -> Iterator[Bound]:
        """Dearer bounds on the lifetime, worked out one by one while the first schedule misses those before."""
        return iter(())

    def stage(self, model: Model) -> Stage | None:
        return None
