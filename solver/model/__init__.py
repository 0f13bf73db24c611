"""A problem as modes and layers, its prices and bounds, and one file for each rule."""
