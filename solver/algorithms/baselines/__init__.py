"""The published algorithms. docs/algorithms.md lists where each departs from its paper."""
