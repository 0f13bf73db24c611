"""Writing networks and solutions."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from instances.errors import InputError
from instances.formats import network_json, solution_json, timetable
from instances.formats.files import PathLike, write_file
from instances.network import Network
from instances.solution import Solution


def write(value: Network | Solution, path: PathLike) -> None:
    """Write a network or a solution as JSON, or a solution as a timetable if `path` ends in .csv."""
    if isinstance(value, Network):
        write_file(path, network_json.dumps(value))
    elif str(path).lower().endswith(".csv"):
        write_file(path, timetable.dumps(value))
    else:
        write_file(path, solution_json.dumps(value))


def write_or_rescue(solution: Solution, paths: Iterable[PathLike]) -> None:
    """If a path fails, keep the solution in a temporary folder, which the error names."""
    try:
        for path in paths:
            write(solution, path)
    except (InputError, OSError) as error:
        write(solution, spare := Path(tempfile.mkdtemp(prefix="wsn-bench-"), "solution.json"))
        raise type(error)(f"{error}. The solution is in {spare}") from None
