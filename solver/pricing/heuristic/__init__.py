"""Pricers that search, and prove nothing."""
