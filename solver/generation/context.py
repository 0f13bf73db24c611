"""What every search of a solve is given, beside its problem."""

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
    # A search calls this whenever its incumbent or its pool may have changed. Checkpoints are written from there.
    report_change: Callable[[], None] = lambda: None
    logs_rounds: bool = True  # False for the many small LPs of the diving heuristic, which would flood the log
