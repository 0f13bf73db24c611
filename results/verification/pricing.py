"""The prices of a proof: what a schedule can pay under them, and what every cover must."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from instances import InputError, Network, Rules, settings
from instances.errors import quote
from instances.ragged import Array
from instances.solution import Proof
from results.verification.deadline import Deadline, Finding
from results.verification.floors import Floors

if TYPE_CHECKING:
    from results.verification.cheapest import CoverProgram

_FEW = 12  # sensors; HiGHS is done with so few long before the subsets of their targets are


class Pricing:
    def __init__(self, network: Network, rules: Rules, proof: Proof, deadline: Deadline) -> None:
        self.network, self.rules, self.stated, self.deadline = network, rules, proof.least_price, deadline
        self.prices = _by_index("sensor", proof.prices, network.sensor_index)
        self.rewards: dict[str | None, Array] = {None: _by_index("target", proof.rewards, network.target_index)}
        for family, amounts in proof.family_rewards.items():
            if family not in network.family_names:
                raise InputError(f"proof: unknown family {quote(family)}")
            self.rewards[family] = _by_index("target", amounts, network.target_index)
        self.earnings = float(sum(amounts.sum() for amounts in self.rewards.values()))
        self.stock = float(self.prices @ settings.usable_batteries(network, rules))
        self.least = -self.earnings  # no cover costs less, as far as has been proved

    def budget(self, regular: float, fair: float) -> float:
        """Over any schedule with those watch times, the covers' prices times their durations total at most this."""
        owed = sum((regular if family is None else fair) * amounts.sum() for family, amounts in self.rewards.items())
        return self.stock - float(owed)

    def cover_below(self, price: float) -> Finding:
        if price <= self.least:
            return "none"
        finding = self._search(price)
        if finding == "none":
            self.least = price
        return finding

    def _search(self, price: float) -> Finding:
        network, rules, deadline = self.network, self.rules, self.deadline
        deadline.check()
        if any(floor - self.earnings >= price for floor in Floors(network, rules, self.prices, self.stated, deadline)):
            return "none"
        from results.verification.trees import tree_floor

        if len(network.sensors) > _FEW:
            for by_depth in (False, True) if rules.max_hops else (False,):
                if tree_floor(network, rules, self.prices, self.rewards, deadline, by_depth) >= price:
                    return "none"
        return self.program().cover_below(price, max(price, self.earnings) or 1.0)

    def program(self, families: bool = False) -> "CoverProgram":
        """With `families`, each has a layer, even if it earns nothing."""
        from results.verification.cheapest import CoverProgram

        rewards = self.rewards.copy()
        for family in self.network.family_names if families else ():
            rewards.setdefault(family, 0 * rewards[None])
        return CoverProgram(self.network, self.rules, self.prices, rewards, self.deadline)


def _by_index(kind: str, amounts: Mapping[str, float], index: Mapping[str, int]) -> Array:
    values = np.zeros(len(index))
    for name, amount in amounts.items():
        if name not in index:
            raise InputError(f"proof: unknown {kind} {quote(name)}")
        if not 0 <= amount < np.inf:
            raise InputError(f"proof: the amount of {kind} {quote(name)} must be finite and at least 0, not {amount}")
        values[index[name]] = amount
    return values
