"""A part of the pricing problem, and how the whole is cut into parts."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.prices import Prices

_FORCING = 4  # bans that leave about as few covers as forcing one mode does


class Subproblem(NamedTuple):
    """The covers that have all the modes of `forced` and none of `banned`."""

    forced: tuple[int, ...] = ()
    banned: tuple[int, ...] = ()

    def allowed(self, model: Model) -> Array:
        """[source mode]: whether it may be added to the forced ones."""
        taken = np.zeros(model.sensor_count, bool)
        taken[model.sensor_of[list(self.forced)]] = True
        allowed = ~taken[model.sensor_of[: model.source_count]]
        allowed[list(self.banned)] = False
        return allowed


WHOLE = Subproblem()


def split(whole: Subproblem, prices: Prices, schedule: Schedule, count: int) -> list[Subproblem]:
    """About `count` parts that hold each cover exactly once. It branches on dear modes that `schedule` uses much."""
    model, (covers, durations) = prices.model, schedule
    usage = np.bincount(covers.values, np.repeat(durations, covers.sizes), len(model.sensor_of))[: model.source_count]
    weight = prices.costs.mode[: model.source_count] * (usage + 1e-9)
    parts = [whole]
    for _ in range(count - 1):
        part = min(parts, key=lambda part: _FORCING * len(part.forced) + len(part.banned))
        allowed = part.allowed(model)
        if not allowed.any():
            break
        mode = int(np.where(allowed, weight, -1).argmax())
        parts.remove(part)
        parts += [part._replace(forced=(*part.forced, mode)), part._replace(banned=(*part.banned, mode))]
    return parts
