"""Parts of the pricing problem, made by forcing and banning modes, so that several searches can share the work."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.prices import Prices
from solver.parameters import Parameters, parameter
from solver.tolerances import TINY


class Subproblem(NamedTuple):
    """The covers that contain all the modes in `forced` and none of those in `banned`.

    A mode here is one way for a sensor to watch targets: at one power level and in one direction.
    """

    forced: tuple[int, ...] = ()
    banned: tuple[int, ...] = ()

    def allowed(self, model: Model) -> Array:
        """Return a mask of the sensing modes that a search may add: not banned, and of a sensor with no forced mode."""
        is_forced_on = np.zeros(model.sensor_count, bool)
        is_forced_on[model.sensor_of[list(self.forced)]] = True
        allowed = ~is_forced_on[model.sensor_of[: model.source_count]]
        allowed[list(self.banned)] = False
        return allowed


# The whole pricing problem, in which no mode is forced or banned.
WHOLE = Subproblem()


@dataclass(frozen=True)
class SplitParameters(Parameters):
    """How `split` judges which subproblem is the largest."""

    bans_per_forced_mode: float = parameter(
        4.0,
        "Forcing one sensor on, at a given power and direction, shrinks a subproblem about as much as banning this "
        "many such choices.",
    )


_DEFAULTS = SplitParameters()


def split(
    whole: Subproblem, prices: Prices, schedule: Schedule, count: int, parameters: SplitParameters = _DEFAULTS
) -> list[Subproblem]:
    """Divide `whole` into `count` subproblems, so that each of its covers is in exactly one of them.

    The subproblem that seems largest is divided again and again, by forcing one mode (a sensor with its power and
    direction) in one half and banning it in the other. That mode has the highest product of its cost under `prices` and
    the time for which `schedule` uses it. Fewer than `count` subproblems are returned if the largest has no mode left
    to divide it by.
    """

    def restriction(part: Subproblem) -> float:
        return parameters.bans_per_forced_mode * len(part.forced) + len(part.banned)

    model = prices.model
    covers, durations = schedule
    time_used = np.bincount(covers.values, np.repeat(durations, covers.sizes), len(model.sensor_of))
    # With TINY added, the modes that the schedule never uses are still ranked by their cost.
    priority = (prices.costs.mode * (time_used + TINY))[: model.source_count]
    parts = [whole]
    for _ in range(count - 1):
        largest = min(parts, key=restriction)
        allowed = largest.allowed(model)
        if not allowed.any():
            break
        mode = int(np.where(allowed, priority, -1).argmax())
        parts.remove(largest)
        parts.append(largest._replace(forced=(*largest.forced, mode)))
        parts.append(largest._replace(banned=(*largest.banned, mode)))
    return parts
