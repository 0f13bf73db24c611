"""Writing networks and solutions."""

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
