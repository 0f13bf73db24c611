"""The restricted master problem of column generation: the best durations for the covers that are known so far.

restricted.py        `RestrictedMaster`, which column generation calls once in each round
pool.py              the covers that are known so far
simplex.py           the linear program, and its exact solution by CBC
estimate.py          an approximate solution of the same program, by a first-order method
estimate_policy.py   the choice, in each round, between an estimate and an exact solution
vertex.py            the way from an estimate to a schedule with few covers
thinning.py          the removal of a schedule's shortest covers
parameters.py        the numbers that shape these methods
"""
