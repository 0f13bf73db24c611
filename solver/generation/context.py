"""What all column-generation runs of one solve share: worker processes, time limit, statistics and options."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.generation.ledger import Ledger
from solver.stop import Stop
from solver.tasks.team import Team


@dataclass(frozen=True)
class Context:
    team: Team
    stop: Stop
    ledger: Ledger
    without: frozenset[str] = frozenset()  # the pricers, heuristics and other components that the user switched off
    # Called whenever the best schedule, the bound or the column pool may have changed. It may write a checkpoint.
    report_change: Callable[[], None] = lambda: None
    logs_rounds: bool = True  # False for the many small LPs of the diving heuristic, which would flood the log
