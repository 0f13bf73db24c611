"""`auto` and the published algorithms. Each is a choice of pricers for the loop."""

from solver.algorithms.registry import ALGORITHMS, check_suits, configure

__all__ = ["ALGORITHMS", "check_suits", "configure"]
