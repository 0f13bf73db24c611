"""What limits a lifetime, read from the prices in its proof."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances import Network, Rules, Solution, settings, tolerances
from instances.ragged import Array
from results.verification.routes import routable
from results.verification.supply import Supply


class Limits(NamedTuple):
    sensors: list[int]  # those whose batteries are worth something, the most first
    targets: list[int]  # those that can be watched, but only by spending a valuable battery; the least supplied first
    supply: Array  # [target]: the total time for which its sensors could watch it, with its redundancy
    worth: Array  # [sensor]: the most lifetime that a unit of its battery could add


class IdleCap(NamedTuple):
    """Sensors that cap the lifetime by merely idling, since a schedule must end when any battery is empty."""

    sensors: list[int]  # the weakest first
    removable: list[int]  # those of them that the schedule never turns on, so that it is valid without them too
    lives: Array  # [sensor]: for how long it can idle
    next_sensor: int | None  # of the other sensors, the first to run empty


def limits_of(network: Network, solution: Solution | None, rules: Rules | None = None) -> Limits:
    """Find the sensors and targets that limit a solution. Without one, only `supply` is found, under `rules`.

    A sensor that has no route to a base within the rules adds to no supply.
    """
    reach, proof = network.reach, solution.proof if solution else None
    rules = solution.rules if solution else rules or Rules()
    if rules.angle is None and network.headings is not None:  # a heading needs an angle, which `plot` may not know
        rules = replace(rules, angle=360)
    usable = routable(network, rules) if rules.connected(network) else np.ones(len(network.sensors), bool)
    sources, depths = Supply(network, rules), settings.redundancies(network, rules)
    supply, able = sources.times(depths, usable), np.isfinite(sources.drains) & usable[sources.owners]
    if not proof or proof.least_price <= 0:
        return Limits([], [], supply, np.zeros(len(network.sensors)))
    worth = np.array([proof.prices.get(name, 0.0) for name in network.sensors]) / proof.least_price
    worth[(network.batteries == 0) | (worth < 1e-9 * worth.max())] = 0
    cheapest = np.full(len(network.targets), np.inf)
    targets, costs = reach.values[able], (worth * rules.rates(network))[reach.owners[able]] * sources.drains[able]
    free = np.bincount(targets, costs == 0, len(depths))
    np.minimum.at(cheapest, targets[costs > 0], costs[costs > 0])
    cheapest = np.where(free >= depths, 0, cheapest) * (depths - free).clip(1)
    cheapest[supply == 0] = 0  # every cover skips such a target, so it is no part of the bottleneck
    weakest = np.argsort(supply, kind="stable")
    dearest = np.argsort(-worth.round(9), kind="stable")
    return Limits(dearest[worth[dearest] > 0].tolist(), weakest[cheapest[weakest] > 0].tolist(), supply, worth)


def idle_cap(network: Network, solution: Solution) -> IdleCap | None:
    """Find the sensors that idling alone empties by the solution's upper bound. None if there are none.

    The sensors that would run empty next are included for as long as they are of no use, since leaving out only the
    first would then gain little. If all sensors cap the lifetime, no weak one is to blame, and the result is None.
    """
    rules = solution.rules
    if not rules.idle_drain:
        return None
    lives = network.batteries / (rules.idle_drain * rules.rates(network))
    bound = solution.lifetime if solution.upper_bound is None else solution.upper_bound
    if rules.slot:
        is_capping = lives * (1 + tolerances.BATTERY) < bound + rules.slot
    else:
        is_capping = lives <= bound * (1 + tolerances.GAP)
    if not is_capping.any() or is_capping.all():
        return None
    is_useful = routable(network, rules) if rules.connected(network) else network.reach.sizes > 0
    weakest = np.argsort(lives, kind="stable")
    count = int(np.append((is_useful & ~is_capping)[weakest], True).argmax())
    sensors = weakest[:count].tolist()
    is_on = {activity.sensor for activity in solution.roster.distinct}
    removable = [sensor for sensor in sensors if network.sensors[sensor] not in is_on]
    return IdleCap(sensors, removable, lives, int(weakest[count]) if count < len(weakest) else None)
