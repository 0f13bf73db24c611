"""Column generation for the longest schedule of a sensor network."""

from solver.exporting.entry import export
from solver.solving import solve

__all__ = ["export", "solve"]
