"""The contract of a rule: how it changes the model, bounds the lifetime, adds a stage and explains infeasibility."""

import math
from typing import NamedTuple

from instances import Network, Rules
from instances.ragged import Array
from solver.model.blueprint import Blueprint
from solver.model.model import Model
from solver.model.prices import Bound


class FloorStage(NamedTuple):
    """A stage that runs before the lifetime is maximised, and settles a minimum watch time (floor) for each target.

    The floor applies in the chosen layers. A layer says whose watching counts: that of all sensors, say, or of one
    family. All later stages keep the floor.
    """

    layers: Array  # [layer]: whether the layer gets the floor
    floor: float = math.inf  # the floor to reach; infinity asks for the highest floor that any schedule can meet
    # If this is given, `floor` is ignored, and the floor is the longest lifetime of the network under these rules.
    # They must give the sensors the same modes (ways to be on) as the problem's own rules, because covers are shared.
    lifetime_under: Rules | None = None


class Rule:
    """The base class of the rules. A subclass defines `applies`, and overrides the other methods that it needs.

    A rule needs no code in the pricers if it only changes the ways in which a sensor can be on (modes) and the coverage
    requirements (layers). One instance serves all problems, so a rule keeps no state.
    """

    def applies(self, network: Network, rules: Rules) -> bool:
        """Whether the problem uses this rule. The other methods are called only if it does."""
        raise NotImplementedError

    def shape(self, blueprint: Blueprint) -> None:
        """Write the rule into `blueprint`, the draft of the model, such as by adding power levels or radio links."""

    def cheap_bound(self, model: Model) -> Bound | None:
        """Return a bound on the lifetime that needs no LP and prices only batteries, or None if the rule gives none."""
        return None

    def obstacle(self, model: Model) -> str | None:
        """Tell the user why this rule allows no schedule, or return None if the rule is not the cause.

        The solver asks only after some rule's `cheap_bound` on the lifetime has come out as 0.
        """
        return None

    def stage(self, model: Model) -> FloorStage | None:
        """Return the optimisation of watch times that must precede that of the lifetime, or None if there is none."""
        return None
