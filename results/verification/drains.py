"""How fast sensors drain, before their families' factors, and which drains they can afford."""

import numpy as np

from instances import Network, Rules, settings, tolerances
from instances.ragged import Array


def affordable(network: Network, rules: Rules, sensors: Array, drains: Array) -> Array:
    """Whether each of `sensors` can keep up its drain for any time, or with slots for one."""
    batteries = settings.usable_batteries(network, rules)[sensors]
    if rules.slot is None:
        return (batteries > 0) | (drains == 0)
    return rules.slot * drains * rules.rates(network)[sensors] <= batteries * (1 + tolerances.BATTERY)


def forwarding(network: Network, rules: Rules) -> tuple[Array, Array]:
    """[sensor]: the least drain at which it forwards, as a relay or at a level, and whether it can afford that."""
    drains, levels = np.full(len(network.sensors), rules.relay_drain), settings.levels(network, rules)
    np.minimum.at(drains, levels.sensors, levels.drains)
    return drains, affordable(network, rules, np.arange(len(drains)), drains)


def at_levels(
    network: Network, rules: Rules, sensors: Array, stated: Array, precision: float = tolerances.FIGURE
) -> tuple[Array, Array]:
    """Return the range and the drain of the power level that each stated range means.

    Full power gives (NaN, 1), and a range that matches no level gives (NaN, NaN).
    A stated range means the nearest level, if it is off by no more than the share `precision`.
    """
    ranges, drains = np.full(len(sensors), np.nan), np.ones(len(sensors))
    if not len(lower := np.flatnonzero(~np.isnan(stated) & (stated != network.ranges[sensors]))):
        return ranges, drains
    levels = settings.levels(network, rules)
    first, last = (np.searchsorted(levels.sensors, sensors[lower] + end) for end in (0, 1))
    drains[lower], allowed = np.nan, precision * stated[lower]
    for rank in range((last - first).max()):
        level = (first + rank).clip(max=len(levels.sensors) - 1)
        errors = abs(levels.ranges[level] - stated[lower])
        best = (first + rank < last) & (errors <= allowed)
        allowed[best] = errors[best]
        ranges[lower[best]], drains[lower[best]] = levels.ranges[level[best]], levels.drains[level[best]]
    return ranges, drains
