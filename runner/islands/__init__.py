"""Islands: Ray actors that run the tasks of one solve, each with its own population and random stream.

The main process runs the solve: it holds the column pool, and hands tasks to the islands. One more actor takes over
solving the master's linear program. The code calls each of these actors a member.
"""
