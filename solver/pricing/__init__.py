"""Pricers: each answers a request for covers that would improve the master."""
