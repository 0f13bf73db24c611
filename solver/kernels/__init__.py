"""The solver's inner loops, compiled by numba.

A *kernel* is a compiled function that Python calls. It allocates no memory, so its caller passes in every array,
scratch space included. Compiled code notices neither Ctrl-C nor a deadline, so a long search is cut into short calls,
and the caller checks the time between them.

`compiler.py` has the decorators that compile a function, and `structures.py` the named tuples of arrays that kernels
share.
"""
