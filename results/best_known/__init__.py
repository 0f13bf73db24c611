"""Best known lifetimes and bounds: those of the papers' suites, which wsn-bench ships, and those of a user's file.

The solver cannot import this package, so no run is helped by the values that it is measured against.
"""

from results.best_known.matching import (
    COLUMNS,
    OUTCOME_COLUMNS,
    Findings,
    columns_of,
    fill,
    findings,
    known_to,
    look_up,
)
from results.best_known.tables import SHIPPED

__all__ = ["COLUMNS", "OUTCOME_COLUMNS", "SHIPPED", "Findings", "columns_of", "fill", "findings", "known_to", "look_up"]
