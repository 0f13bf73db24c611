"""Checking a solution against its network, with no code from the solver."""
