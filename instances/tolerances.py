"""How exact a solution must be. All are relative, and every check takes them from here."""

from instances.network import Network
from instances.solution import OPTIMAL_GAP

BATTERY = 1e-9  # by which one may be overdrawn
SLOT = 1e-9  # by which a duration may miss a whole number of slots
WATCH_TIME = 1e-6  # by which one may fall short
FIGURE = 1e-7  # by which a stated figure may differ from the true one, and the precision of a confirmed bound
GAP = 1.001 * OPTIMAL_GAP  # the most of an optimal solution, once its sums are taken in another order


def close(stated: float, actual: float) -> bool:
    return abs(stated - actual) <= FIGURE * max(stated, actual)


def scale(time: float, network: Network) -> float:
    """What an error in `time` is relative to: itself, or the least battery if it is as good as none."""
    return time if time > GAP * network.least_battery else network.least_battery
