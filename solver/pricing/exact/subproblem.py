"""A part of the pricing problem, and how the whole is cut into parts."""

from typing import NamedTuple

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.goal import Prices
from solver.model import Model


class Sweep(NamedTuple):
    """How an enumeration goes through a subproblem."""

    most: int  # covers to keep
    narrowing: float = 1.0  # above 1 it is a heuristic, and the quicker the higher
    stripe: int = 0  # it searches only this one of `stripes` shares
    stripes: int = 1


class Subproblem(NamedTuple):
    """Among the covers that have all of `forced` and none of `banned`, find those cheaper than `cutoff`."""

    cutoff: float
    forced: tuple[int, ...] = ()
    banned: tuple[int, ...] = ()
    sweep: Sweep | None = None  # if given, the part is enumerated, and no other method is tried

    def allowed(self, model: Model) -> Array:
        """[source mode]: whether it may be added to the forced ones."""
        taken = np.zeros(model.sensors, bool)
        taken[model.sensor[list(self.forced)]] = True
        allowed = ~taken[model.sensor[: model.sources]]
        allowed[list(self.banned)] = False
        return allowed


class Outcome(NamedTuple):
    covers: Ragged = EMPTY
    least: float = -np.inf  # no cover of the part costs less
    complete: bool = False
    work: int = 0  # steps of the branch and bound, or their equivalent


def split(whole: Subproblem, prices: Prices, usage: Array, count: int) -> list[Subproblem]:
    """About `count` parts that hold each cover exactly once. `usage` is each source mode's time so far."""
    model = prices.model
    weight = prices.tariff.cost[: model.sources] * (usage + 1e-9)
    parts = [whole]
    for _ in range(count - 1):
        # Forcing a mode leaves far fewer covers than banning it, so the part with the fewest forced is cut.
        part = min(parts, key=lambda part: 4 * len(part.forced) + len(part.banned))
        allowed = part.allowed(model)
        if not allowed.any():
            break
        mode = int(np.where(allowed, weight, -1).argmax())
        parts.remove(part)
        parts += [part._replace(forced=(*part.forced, mode)), part._replace(banned=(*part.banned, mode))]
    return parts
