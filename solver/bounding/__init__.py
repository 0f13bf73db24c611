"""Bounders: methods that prove an upper bound without solving the pricing problem."""
