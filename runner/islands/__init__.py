"""A multi-island GA on one network."""
