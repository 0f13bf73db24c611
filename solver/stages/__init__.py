"""A whole solve: its stages (one for each objective), its progress and checkpoints, and the solution it returns."""
