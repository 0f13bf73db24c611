"""What limits a lifetime, read from the prices in its proof."""

from typing import NamedTuple

import numpy as np

from instances import Network, Rules, Solution, settings
from instances.ragged import Array
from results.verification.supply import Supply


class Limits(NamedTuple):
    sensors: list[int]  # those whose batteries are worth something, the most first
    targets: list[int]  # those that cannot be watched without spending a valuable battery, weakest first
    supply: Array  # [target]: the total time for which its sensors could watch it, with its redundancy
    worth: Array  # [sensor]: the most lifetime that a unit of its battery could add


def limits_of(network: Network, solution: Solution | None) -> Limits:
    reach, proof = network.reach, solution.proof if solution else None
    rules = solution.rules if solution else Rules(angle=None if network.headings is None else 360)
    sources, depths = Supply(network, rules), settings.redundancies(network, rules)
    supply, able = sources.times(depths), np.isfinite(sources.drains)
    if not proof or proof.least_price <= 0:
        return Limits([], [], supply, np.zeros(len(network.sensors)))
    worth = np.array([proof.prices.get(name, 0.0) for name in network.sensors]) / proof.least_price
    worth[(network.batteries == 0) | (worth < 1e-9 * worth.max())] = 0
    cheapest = np.full(len(network.targets), np.inf)
    targets, costs = reach.values[able], (worth * rules.rates(network))[reach.owners[able]] * sources.drains[able]
    free = np.bincount(targets, costs == 0, len(depths))
    np.minimum.at(cheapest, targets[costs > 0], costs[costs > 0])
    cheapest = np.where(free >= depths, 0, cheapest) * (depths - free).clip(1)
    weakest = np.lexsort((supply, -cheapest.round(9)))
    dearest = np.argsort(-worth.round(9), kind="stable")
    return Limits(dearest[worth[dearest] > 0].tolist(), weakest[cheapest[weakest] > 0].tolist(), supply, worth)
