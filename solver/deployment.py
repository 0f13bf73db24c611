"""What a user asks of a schedule that a real network is to run: its order, and the plan that it replaces."""

import logging
from dataclasses import dataclass

from instances import InputError, Network, Rules, Solution, tolerances
from instances.errors import number, quote, unknown
from instances.formats.flags import as_flags
from instances.ordering import ORDERS, Order
from instances.plans import covers_after, rules_of

log = logging.getLogger("wsn_bench")

# The share of a fresh solve's lifetime that a new plan may give up in order to keep the previous one, by default
_MAX_LOSS = 0.02
# These are two ways to state one rule.
_COVERAGE_RULES = {"alpha", "min_covered"}


@dataclass(frozen=True)
class Deployment:
    """The arguments of `solve` that shape the schedule after the search. That function describes them."""

    order: Order = "switches"
    previous: Solution | None = None
    at: float | None = None
    max_loss: float | None = None

    @property
    def allowed_loss(self) -> float:
        return _MAX_LOSS if self.max_loss is None else self.max_loss

    def rules(self, given: Rules | None) -> Rules:
        """The rules to solve under: the given ones, or else those of the previous plan, or else full coverage."""
        if not isinstance(self.previous, Solution):  # `check` refuses any other value but None
            return given or Rules()
        inherited = rules_of(self.previous)
        if given is None:
            return inherited
        replaced = set(given.to_dict())
        if replaced & _COVERAGE_RULES:
            replaced |= _COVERAGE_RULES
        dropped = {name: value for name, value in inherited.to_dict().items() if name not in replaced}
        if dropped:
            log.warning("The given rules replace all the previous plan's. No longer in force: %s.", as_flags(dropped))
        return given

    def check(self, network: Network, rules: Rules) -> None:
        """Raise InputError if an argument is wrong, or if nothing is left of the previous plan."""
        if self.order not in ORDERS:
            raise unknown("--order", self.order, ORDERS)
        previous = self.previous
        if previous is None:
            if self.at is not None or self.max_loss is not None:
                raise InputError("--at and --max-loss are for re-planning, so they need the previous plan: --from FILE")
            return
        if not isinstance(previous, Solution):
            raise InputError(f"previous must be a Solution, such as read_solution returns, not {quote(previous)}")
        if self.at is None:
            raise InputError("--from needs --at TIME: the moment of the previous plan at which the new one begins")
        at = number("--at", self.at, 0)
        number("--max-loss", self.allowed_loss, 0, 0.999)
        if not previous.schedule:
            raise InputError("the previous plan has no schedule to keep; solve without --from")
        if not covers_after(previous, at):
            raise InputError(
                f"the previous plan ends at {previous.lifetime:.10g}, so nothing of it is left at --at {at:.10g}; "
                "give an earlier time, or solve without --from"
            )
        slot = rules.slot
        if slot and slot == previous.rules.slot and abs(at / slot - round(at / slot)) > tolerances.SLOT * at / slot:
            start = at // slot * slot
            raise InputError(
                f"--at {at:.10g} is inside a slot of {slot:.10g}; give {start:.10g} or {start + slot:.10g}, "
                "with the batteries of that moment"
            )
        if not any(activity.sensor in network.sensor_index for cover in previous.schedule for activity in cover.active):
            log.warning("The previous plan names none of this network's sensors. Check that their ids are the same.")
