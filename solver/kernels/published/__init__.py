"""The kernels of the published algorithms, which `solver/algorithms/baselines/` runs.

They use the same bitsets and operations on partial covers as the kernels of `auto`, so that a comparison of times
measures the algorithms. docs/algorithms.md has the full references, and lists where each departs from its paper.

In all these algorithms but the one for directional sensors, a sensor has at most one way to sense: it has no choice
of power level or direction.
"""
