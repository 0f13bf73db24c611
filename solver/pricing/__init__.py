"""Pricers: methods that look for covers with a negative reduced cost."""
