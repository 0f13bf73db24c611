"""Result folders, verification and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from results.verification.proof import Verdict, verify

if TYPE_CHECKING:
    from results.differences import compare
    from results.loading import Results, load
    from results.reports.picture import plot
    from results.reports.report import report
    from results.verification.folder import verify_folder
    from results.verification.timetable import verify_timetable

__all__ = ["Results", "Verdict", "compare", "load", "plot", "report", "verify", "verify_folder", "verify_timetable"]
_LAZY = {
    "Results": "loading",
    "load": "loading",
    "compare": "differences",
    "plot": "reports.picture",
    "report": "reports.report",
    "verify_folder": "verification.folder",
    "verify_timetable": "verification.timetable",
}


def __getattr__(name: str) -> Any:
    """Import pandas and Matplotlib only for those who use them."""
    if name not in _LAZY:
        raise AttributeError(f"module 'results' has no attribute {name!r}")
    return getattr(import_module(f"results.{_LAZY[name]}"), name)
