"""Compiled inner loops. They allocate nothing, take a work budget, and return often."""
