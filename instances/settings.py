"""What the rules come to for each sensor and target, once its own settings have overridden them."""

import math
from typing import NamedTuple

import numpy as np

from instances.geometry import DEGREE, TURN
from instances.network import Network
from instances.ragged import Array
from instances.rules import Rules

TURNING = -1  # the start of a sector that has no heading
_WHOLE = 1 + 1e-10  # keeps three slots of 0.1 within a time of 0.3
# Drains are compared as fractions with this denominator. It holds six decimals, and halves, thirds and so on to 1/16.
_DENOMINATOR = math.lcm(10**6, *range(1, 17))
_EXACT = 1e-14  # the relative rounding error that such a fraction may have as a float


class Sectors(NamedTuple):
    """In nanodegrees, for each sensor."""

    widths: Array  # 0 for a sensor that has no sector, and so no direction
    starts: Array


class Levels(NamedTuple):
    """Every power level below full power, sensor by sensor."""

    sensors: Array
    ranges: Array
    drains: Array


def field_rules(network: Network, rules: Rules) -> list[str]:
    """The names of the rules of format 2 that the problem uses."""
    used = {
        "slots": rules.slot is not None,
        "redundancy": rules.redundancy > 1 or network.redundancies is not None,
        "required targets": network.required is not None,
        "power levels": bool(rules.levels) or network.levels is not None,
        "own angles": network.angles is not None,
        "headings": network.headings is not None,
    }
    return [name for name, present in used.items() if present]


def route_rules(network: Network, rules: Rules) -> list[str]:
    """The names of the rules of format 3 that the problem uses."""
    used = {
        "named bases": network.bases is not None,
        "measured links": network.measured_links is not None,
        "a hop limit": rules.max_hops is not None,
    }
    return [name for name, present in used.items() if present]


def file_format(network: Network, rules: Rules) -> int:
    """The oldest format of solutions and checkpoints that can hold the problem."""
    if route_rules(network, rules):
        return 3
    return 2 if field_rules(network, rules) else 1


def redundancies(network: Network, rules: Rules) -> Array:
    """[target]: how many sensors must watch it."""
    if network.redundancies is None:
        return np.full(len(network.targets), rules.redundancy)
    return np.where(network.redundancies > 0, network.redundancies, rules.redundancy)


def sectors(network: Network, rules: Rules) -> Sectors:
    unset = np.full(len(network.sensors), np.nan)
    angles, headings = (unset if own is None else own for own in (network.angles, network.headings))
    widths = np.rint(np.nan_to_num(angles, nan=rules.angle or 0) * DEGREE).astype(np.int64)
    starts = (np.rint((90 - np.nan_to_num(headings)) * DEGREE).astype(np.int64) - widths // 2) % TURN
    return Sectors(widths, np.where(np.isnan(headings), TURNING, starts))


def levels(network: Network, rules: Rules) -> Levels:
    own = {sensor: listed for sensor, listed in enumerate(network.levels or ()) if listed is not None}
    others = np.setdiff1d(np.flatnonzero(network.ranges > 0), [*own]) if rules.levels else np.zeros(0, int)
    listed = np.array([(sensor, *level) for sensor in own for level in own[sensor]]).reshape(-1, 3)
    sensors = np.append(others.repeat(len(rules.levels)), listed[:, 0].astype(int))
    ranges = np.append(np.outer(network.ranges[others], [*rules.levels]), listed[:, 1])
    drains = np.append(np.tile([*rules.levels.values()], len(others)), listed[:, 2])
    order = np.argsort(sensors, kind="stable")
    return Levels(sensors[order], ranges[order], drains[order])


def usable_batteries(network: Network, rules: Rules) -> Array:
    """[sensor]: its battery, less the remainder that no schedule in whole slots can use.

    If all of a sensor's drains are multiples of one unit, then so is what it uses in any number of slots. For example,
    with slots of 1 and drains of 1 and 0.75, a battery of 1.9999999 is worth 1.75.
    """
    if rules.slot is None:
        return network.batteries
    unit = rules.slot * rules.rates(network) * _drain_units(network, rules)
    has_unit = unit > 0
    usable = network.batteries.copy()
    usable[has_unit] = np.floor(usable[has_unit] / unit[has_unit] * _WHOLE) * unit[has_unit]
    return usable


def _drain_units(network: Network, rules: Rules) -> Array:
    """[sensor]: the greatest common divisor of its drains, with full power as 1. It is 0 if they have none."""
    relay_drain = rules.relay_drain if rules.connected(network) else 0.0
    shared = np.gcd.reduce(_numerators(np.array([1.0, rules.idle_drain, relay_drain])))
    divisors = np.full(len(network.sensors), shared)
    lower = levels(network, rules)
    np.gcd.at(divisors, lower.sensors, _numerators(lower.drains))
    return np.where(divisors > 1, divisors / _DENOMINATOR, 0.0)


def _numerators(drains: Array) -> Array:
    """Each drain as a fraction of `_DENOMINATOR`. A drain that is no such fraction gets 1, so that the gcd is 1."""
    scaled = drains * _DENOMINATOR
    nearest = np.rint(scaled)
    return np.where(abs(scaled - nearest) <= _EXACT * scaled, nearest, 1).astype(np.int64)


def watch_time(rules: Rules) -> float:
    """For which each target must be watched, as far as that is known. With slots it is a whole number of them."""
    time = 0.0 if rules.min_target_time == "auto" else rules.min_target_time or 0.0
    return time if rules.slot is None else slots_for(time, rules.slot) * rules.slot


def slots_within(time: float, slot: float) -> int:
    return math.floor(time / slot * _WHOLE)


def slots_for(time: float, slot: float) -> int:
    """The fewest that last as long."""
    return math.ceil(time / slot / _WHOLE)
