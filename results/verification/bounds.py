"""Do a solution's proofs support its bounds? docs/formats.md gives the argument."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from instances import Rules, settings, tolerances
from instances.solution import Proof
from results.verification.deadline import Deadline, Finding
from results.verification.pricing import Pricing
from results.verification.schedule import Replay
from results.verification.supply import Supply

_ROUNDING = 1e-12  # of a budget, relative to the sums whose difference it is
_NOISE = 1e-9  # of a cover's price, relative to the rewards that it may earn
_TINY = 1e-100  # stands for any price above 0


class Claim(NamedTuple):
    text: str
    counterexample: Callable[[], Finding] | None  # looks for one; None if the claim comes with no proof
    is_bound: bool = True


def claims(replay: Replay, deadline: Deadline) -> Iterator[Claim]:
    solution = replay.solution

    def argument(proof: Proof | None, rules: Rules = replay.rules) -> _Argument | None:
        return _Argument(replay, Pricing(replay.network, rules, proof, deadline)) if proof else None

    main = argument(solution.proof)
    if (fractional := solution.fractional_bound) is not None:  # first, since it often implies the next
        free = argument(solution.proof, replace(replay.rules, slot=None))
        yield Claim(f"the fractional bound {fractional:.9g}", partial(free.longer, fractional) if free else None)
        if main and free:  # slots allow no cover that fractions do not
            main.pricing.least = free.pricing.least
    if solution.status == "infeasible":
        yield Claim("the claim of infeasibility", partial(main.longer, 0.0) if main else None)
    elif (bound := solution.upper_bound) is not None:
        yield Claim(f"the upper bound {bound:.9g}", partial(main.longer, bound) if main else None)
        if main and bound:
            yield Claim(f"the least price {main.pricing.stated:.9g}", main.cheaper, is_bound=False)
    if (bound := solution.w_min_bound) is not None:
        fairness = argument(solution.w_min_proof)
        yield Claim(f"the bound {bound:.9g} on w_min", partial(fairness.fairer, bound) if fairness else None)


class _Argument:
    """Each method supposes that a claim is false. It finds "none" if that cannot be."""

    def __init__(self, replay: Replay, pricing: Pricing) -> None:
        self.network, self.rules, self.pricing = replay.network, pricing.rules, pricing
        self.regular, self.fair = settings.watch_time(self.rules), replay.w_min if self.rules.fair else 0.0

    def longer(self, bound: float) -> Finding:
        if slot := self.rules.slot:
            return self._in_slots(slot, self._slots_above(bound, slot), round(self.fair / slot))
        return self._by_prices(bound * (1 + tolerances.FIGURE), self.fair)

    def fairer(self, bound: float) -> Finding:
        if slot := self.rules.slot:
            return self._in_slots(slot, 1, self._slots_above(bound, slot))
        return self._by_prices(0.0, bound + tolerances.FIGURE * tolerances.scale(bound, self.network))

    def cheaper(self) -> Finding:
        stated = self.pricing.stated
        return self.pricing.cover_below(stated - tolerances.GAP * max(stated, self.pricing.earnings))

    @staticmethod
    def _slots_above(bound: float, slot: float) -> int:
        """One more than it has, or several if slots are finer than the precision of a bound."""
        return (
            settings.slots_within(bound * (1 + 3 * tolerances.FIGURE * (tolerances.FIGURE * bound > slot / 4)), slot)
            + 1
        )

    def _by_prices(self, lifetime: float, fair: float) -> Finding:
        """A cover cheap enough for a schedule that lasts longer than `lifetime`, and is that fair."""
        pricing = self.pricing
        budget, above_none = pricing.budget(self.regular, fair), max(_NOISE * pricing.earnings, _TINY)
        if budget < -_ROUNDING * pricing.stock:
            # Even the longest schedule of covers this cheap would pay more than it can.
            return pricing.cover_below(budget / (2 * (Supply(self.network, self.rules).longest() or 1.0)))
        if budget <= 0:
            return pricing.cover_below(max(pricing.stated / 2 * (not lifetime), above_none))
        return pricing.cover_below(max(budget / lifetime, above_none)) if lifetime else "found"

    def _in_slots(self, slot: float, length: int, fair: int) -> Finding:
        """A schedule of at least `length` slots, in which each family watches each target for `fair` of them."""
        regular = round(self.regular / slot)
        length = max(length, regular, fair)
        # A schedule that pays exactly its budget must not be ruled out, so it is supposed a little shorter.
        if (finding := self._by_prices(length * slot * (1 - tolerances.FIGURE), fair * slot)) != "found":
            return finding
        from results.verification.slots import Demand, schedule_for

        self.cheaper()  # if the stated least price holds, it narrows the search
        return schedule_for(Demand(length, regular, fair), self.pricing)
