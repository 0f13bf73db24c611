"""`auto` and the published algorithms. Each is a set of parameters, and a strategy for the column-generation loop."""

from solver.algorithms.registry import ALGORITHMS, check_suits, configure, describe

__all__ = ["ALGORITHMS", "check_suits", "configure", "describe"]
