"""The log of a search, as an LP solver prints one: a line for each round, and for each run of a primal heuristic."""

import logging
import math

from instances.errors import counted
from instances.solution import relative_gap
from solver.generation.incumbent import Incumbent

# `bench solve --verbose` sets this logger's level to DEBUG.
log = logging.getLogger("wsn_bench.rounds")
_LINE = "%6s %9s %14s %14s %14s %9s %8s  %s"


def log_heading(incumbent: Incumbent) -> None:
    if log.isEnabledFor(logging.DEBUG):
        objective = incumbent.objective
        if objective.is_lifetime:
            needed = incumbent.model.layers[0].need
            targets = counted(incumbent.model.target_count, "target")
            log.debug("Maximising the lifetime, with %d of %s watched", needed, targets)
        elif math.isfinite(objective.goal):
            log.debug("Raising the least watch time to %.7g", objective.goal)
        else:
            log.debug("Maximising w_min")
        log.debug(_LINE, "round", "seconds", "master", "best", "bound", "gap", "columns", "method")


def log_line(
    incumbent: Incumbent, seconds: float, columns: int, method: str, number: int | None = None, master: float = math.nan
) -> None:
    """Log one line. `number` is the round and `master` the master's value; a primal heuristic's line has neither."""
    if log.isEnabledFor(logging.DEBUG):
        best = max(incumbent.value, 0.0)
        bound = incumbent.bound.value
        figures = ("-" if math.isnan(value) else f"{value:.8g}" for value in (master, best, bound))
        log.debug(_LINE, number or "-", f"{seconds:.3f}", *figures, f"{relative_gap(best, bound):.3%}", columns, method)
