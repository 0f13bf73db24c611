"""Pricers that prove a least price: enumeration, branch and bound, and an integer program."""
