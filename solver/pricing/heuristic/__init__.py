"""Pricers that find covers quickly, and prove nothing about the covers that they miss."""
