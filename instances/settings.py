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
    """Less what no whole slot can use, for the sensors that drain at one rate only."""
    relays = rules.comm_range is not None and 0 < rules.relay_drain < 1
    if rules.slot is None or rules.idle_drain or relays:
        return network.batteries
    token = rules.slot * rules.rates(network)
    usable = np.floor(network.batteries / token * _WHOLE) * token
    several = levels(network, rules).sensors
    usable[several] = network.batteries[several]
    return usable


def watch_time(rules: Rules) -> float:
    """For which each target must be watched, as far as that is known. With slots it is a whole number of them."""
    time = 0.0 if rules.min_target_time == "auto" else rules.min_target_time or 0.0
    return time if rules.slot is None else slots_for(time, rules.slot) * rules.slot


def slots_within(time: float, slot: float) -> int:
    return math.floor(time / slot * _WHOLE)


def slots_for(time: float, slot: float) -> int:
    """The fewest that last as long."""
    return math.ceil(time / slot / _WHOLE)
