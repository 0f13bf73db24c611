"""Primal heuristics: methods that build whole schedules, and need no dual prices."""
