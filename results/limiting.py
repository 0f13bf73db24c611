"""What limits a lifetime, read from the prices in its proof."""

from typing import NamedTuple

import numpy as np

from instances import Network, Solution
from instances.ragged import Array


class Limits(NamedTuple):
    sensors: list[int]  # those whose batteries are worth something, the most first
    targets: list[int]  # those that cannot be watched without spending a valuable battery, weakest first
    supply: Array  # [target]: the total time for which its sensors could watch it
    worth: Array  # [sensor]: the most lifetime that a unit of its battery could add


def limits_of(network: Network, solution: Solution | None) -> Limits:
    reach, proof = network.reach, solution.proof if solution else None
    rates = solution.rules.rates(network) if solution else 1.0
    supply = np.bincount(reach.values, (network.batteries / rates)[reach.owners], len(network.targets))
    if not proof or proof.least_price <= 0:
        return Limits([], [], supply, np.zeros(len(network.sensors)))
    worth = np.array([proof.prices.get(name, 0.0) for name in network.sensors]) / proof.least_price
    worth[(network.batteries == 0) | (worth < 1e-9 * worth.max())] = 0
    cheapest = np.full(len(network.targets), np.inf)
    np.minimum.at(cheapest, reach.values, np.where(network.batteries > 0, worth * rates, np.inf)[reach.owners])
    weakest = np.lexsort((supply, -cheapest.round(9)))
    dearest = np.argsort(-worth.round(9), kind="stable")
    return Limits(dearest[worth[dearest] > 0].tolist(), weakest[cheapest[weakest] > 0].tolist(), supply, worth)
