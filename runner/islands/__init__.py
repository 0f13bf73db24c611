"""Islands: Ray actors that run the tasks of one solve, each with its own population and random stream.

The driver is the process that runs the solve. It holds the column pool, and hands tasks to the islands. The master's
linear program moves to one more actor. Islands and that actor are together called members.
"""
