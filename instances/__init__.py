"""Networks, rules, solutions, and the files that hold them."""

from instances.errors import InputError
from instances.formats.network_json import from_dict, to_dict
from instances.formats.reader import read
from instances.formats.solution_json import read_solution
from instances.formats.writer import write
from instances.generators import generate
from instances.network import Network
from instances.rules import Rules
from instances.solution import Activity, Cover, Solution

__all__ = [
    "Activity",
    "Cover",
    "InputError",
    "Network",
    "Rules",
    "Solution",
    "from_dict",
    "generate",
    "read",
    "read_solution",
    "to_dict",
    "write",
]
