"""Column generation for the longest schedule of a sensor network."""

from solver.solving import solve

__all__ = ["solve"]
