"""Do a solution's proofs support its bounds? docs/formats.md gives the argument."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from instances import InputError, Network, Solution
from instances.errors import quote
from instances.ragged import Array
from instances.solution import Proof
from results.verification.deadline import Deadline, OutOfTime
from results.verification.floors import Floors
from results.verification.schedule import Replay

_SLACK = 1e-7  # a bound is confirmed to this relative precision
Standing = Literal["confirmed", "unconfirmed", "rejected", "absent"]


@dataclass(frozen=True)
class Verdict:
    faults: tuple[str, ...]
    bound: Standing  # "unconfirmed" means that the time ran out, or that the schedule failed first

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(network: Network, solution: Solution, *, time_limit: float = 60.0) -> Verdict:
    """Check the schedule against the network, and prove the bounds again, with HiGHS where counting does not."""
    deadline = Deadline(time_limit)
    replay = Replay(network, solution)
    if faults := replay.faults():
        return Verdict(tuple(faults), "unconfirmed")
    standing: Standing = "absent"
    for claim, proof, bound, fairness in _claims(solution):
        if proof is None:
            return Verdict((f"{claim} comes with no proof",), "rejected")
        try:
            outcome = _test(replay, proof, bound, fairness, deadline)
        except OutOfTime:
            outcome = "unconfirmed"
        if outcome == "rejected":
            return Verdict((f"{claim} does not follow from its proof",), outcome)
        standing = "unconfirmed" if standing == "unconfirmed" else outcome
    return Verdict((), standing)


def _claims(solution: Solution) -> Iterator[tuple[str, Proof | None, float, bool]]:
    if solution.status == "infeasible":
        yield "the claim of infeasibility", solution.proof, 0.0, False
    elif solution.upper_bound is not None:
        yield f"the upper bound {solution.upper_bound:.9g}", solution.proof, solution.upper_bound, False
    if solution.w_min_bound is not None:
        yield (f"the bound {solution.w_min_bound:.9g} on w_min", solution.w_min_proof, solution.w_min_bound, True)


def _test(replay: Replay, proof: Proof, bound: float, fairness: bool, deadline: Deadline) -> Standing:
    network, rules = replay.network, replay.rules
    prices = _by_index("sensor", proof.prices, network.sensor_index)
    rewards: dict[str | None, Array] = {None: _by_index("target", proof.rewards, network.target_index)}
    for family, amounts in proof.family_rewards.items():
        if family not in network.family_names:
            raise InputError(f"proof: unknown family {quote(family)}")
        rewards[family] = _by_index("target", amounts, network.target_index)
    fair_weight = sum(amounts.sum() for family, amounts in rewards.items() if family is not None)
    regular = 0.0 if rules.min_target_time == "auto" else rules.min_target_time or 0.0
    fair = replay.w_min if rules.fair else 0.0
    if fairness:  # suppose a w_min just above the bound, and show that no schedule has it
        fair = bound + _SLACK * (bound or network.least_battery)
    # Over any schedule that meets the floors, the prices of the covers times their durations total at most this.
    budget = float(prices @ network.batteries - regular * rewards[None].sum() - fair * fair_weight)

    earnings = sum(amounts.sum() for amounts in rewards.values())
    if not fairness and bound > 0:
        needed = unit = max(budget / (bound * (1 + _SLACK)), 1e-9 * earnings, 1e-100)
    elif budget > 0:
        return "rejected"
    elif budget < -1e-12 * float(prices @ network.batteries):
        # Even the longest schedule of covers this cheap would pay more than it can.
        needed, unit = budget / (2 * _longest(network, replay)), earnings
    else:
        needed = unit = max(proof.least_price, 1e-9 * earnings, 1e-100) / 2
    deadline.check()
    most_earned = sum(amounts.clip(0).sum() for amounts in rewards.values())
    if any(floor - most_earned >= needed for floor in Floors(network, rules, prices, proof.least_price, deadline)):
        return "confirmed"
    from results.verification.cheapest import CoverProgram
    from results.verification.trees import tree_floor

    if tree_floor(network, rules, prices, rewards, deadline) >= needed:
        return "confirmed"
    finding = CoverProgram(network, rules, prices, rewards, deadline).cover_below(needed, max(unit, earnings))
    return "confirmed" if finding == "none" else "rejected" if finding == "found" else "unconfirmed"


def _longest(network: Network, replay: Replay) -> float:
    """No schedule lasts longer, because each cover watches one of the weakest targets that it may not all skip."""
    lives = network.batteries / replay.rules.rates(network)
    supplies = np.sort(np.bincount(network.reach.values, lives[network.reach.owners], len(network.targets)))
    return float(supplies[: len(supplies) - replay.rules.needed(network) + 1].sum()) or 1.0


def _by_index(kind: str, amounts: Mapping[str, float], index: Mapping[str, int]) -> Array:
    values = np.zeros(len(index))
    for name, amount in amounts.items():
        if name not in index:
            raise InputError(f"proof: unknown {kind} {quote(name)}")
        values[index[name]] = amount
    return values
