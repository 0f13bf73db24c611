"""Column sources, from cheap to exact."""
