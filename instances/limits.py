"""Sizes beyond which input is refused, before anything that large is allocated."""

from instances.errors import InputError

FILE_BYTES = 128 * 2**20
UNPACKED_BYTES = 2 * FILE_BYTES
MEMBERS = 10_000  # files in an archive
PARSER_BYTES = 4 * 2**30  # of memory, for the library that reads a workbook or a GIS file
PARSER_SECONDS = 300  # of CPU time, likewise
SOLUTION_BYTES = 2**30  # an activity takes 40 to 90
ACTIVITIES = 12_000_000  # in a solution that is read
NESTING = 32
POINTS = 1_000_000  # sensors, targets or grid points
COLUMNS = 1000
KEYS = 10_000  # different ones in a list of records
CELLS = 30 * POINTS
PAIRS = 50_000_000  # a sensor and a target in its range, or two sensors in radio range
BITSET_BYTES = 2 * 2**30  # one bit for each source mode and target
REDUNDANCY = 100  # sensors that must watch one target
RUNS = 5_000_000
LARGEST = 1e15  # of a coordinate, a range or a battery
SMALLEST = 1e-15  # of a battery that is not empty
LEVELS = 100  # of one sensor
LEAST_ANGLE = 1e-3
LEAST_DRAIN = 1e-6  # of a power level


def at_most(what: str, count: float, limit: int) -> None:
    if count > limit:
        raise InputError(f"too many {what}: the limit is {limit:,}")
