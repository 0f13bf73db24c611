"""A whole solve: its stages in order, its progress and checkpoints, and the solution that it returns."""
