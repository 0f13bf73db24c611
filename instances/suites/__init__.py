"""Suites: which networks are solved under which rules."""
