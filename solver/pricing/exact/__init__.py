"""Pricers that prove the least cost of any cover: enumeration, branch and bound, and an integer program."""
