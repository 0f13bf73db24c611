"""Runs a pricing heuristic that a user has written, and checks every cover that it returns."""
