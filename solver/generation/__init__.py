"""Column generation: the loop, its stages, progress and checkpoints. Only this changes a solve's state."""
