"""Writing networks and solutions."""

import logging
import tempfile
from collections.abc import Iterable
from pathlib import Path

from instances.errors import InputError
from instances.formats import network_json, solution_json, timetable
from instances.formats.files import PathLike, write_file
from instances.network import Network
from instances.solution import Solution

log = logging.getLogger("wsn_bench")


def write(value: Network | Solution, path: PathLike) -> None:
    """Write a network or a solution as JSON, or a solution as a timetable if `path` ends in .csv.

    A solution without a schedule leaves an existing timetable as it is, since a network may be running on that.
    """
    if isinstance(value, Network):
        write_file(path, network_json.dumps(value))
    elif not is_timetable(path):
        write_file(path, solution_json.dumps(value))
    elif not value.schedule and Path(path).is_file():
        log.warning("There is no schedule, so %s is left as it was.", path)
    else:
        write_file(path, timetable.dumps(value))


def is_timetable(path: PathLike) -> bool:
    return str(path).lower().endswith(".csv")


def write_or_rescue(solution: Solution, paths: Iterable[PathLike]) -> None:
    """If a path fails, keep the solution in a temporary folder, which the error names."""
    try:
        for path in paths:
            write(solution, path)
    except (InputError, OSError) as error:
        write(solution, spare := Path(tempfile.mkdtemp(prefix="wsn-bench-"), "solution.json"))
        raise type(error)(f"{error}. The solution is in {spare}") from None
