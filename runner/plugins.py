"""Users' own solvers: `--algorithm my_file.py:solve`."""

import ast
import inspect
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from instances import Activity, Cover, InputError, Rules, Solution
from instances.errors import located, number, quote, unknown
from instances.formats import solution_json
from instances.formats.documents import parse_json
from instances.formats.files import read_text
from runner import machine
from runner.job import Plugin

log = logging.getLogger("wsn_bench")


def find(name: str) -> Plugin:
    """Read and check the file, but do not run it: that is for the workers, under their limits."""
    path, _, function = name.rpartition(":") if ".py:" in name else (name, "", "solve")
    with located(path):
        source = read_text(path)
        try:
            tree = ast.parse(source)
        except (SyntaxError, ValueError) as error:
            raise InputError(f"line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None
        nodes = list(ast.walk(tree))
        functions = [node.name for node in nodes if isinstance(node, ast.FunctionDef)]
        others = [node.asname or node.name for node in nodes if isinstance(node, ast.alias)]
        others += [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
        if function not in functions + others:
            raise unknown("function", function, functions)
    file = Path(path).resolve()
    if _is_beside("instances", file):
        log.warning("%s: `import instances` gives wsn-bench's package, not the module beside it; rename that.", path)
    shadows = tuple(package for package in ("solver", "results", "runner", "cli") if _is_beside(package, file))
    return Plugin(str(file), source, function, file.name, shadows)


def _is_beside(module: str, file: Path) -> bool:
    """A folder of data is no module, and a solver that is itself `solver.py` means ours by `import solver`."""
    spec = PathFinder.find_spec(module, [str(file.parent)])
    return bool(spec and spec.origin not in (None, str(file)) and file.parent != machine.ROOT)


def keywords(function: Callable[..., Any], offered: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `offered` that the function asks for."""
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return {name: value for name, value in offered.items() if takes_all or name in parameters}


def solution_of(result: Any, rules: Rules) -> Solution:
    """From a Solution, or from pairs of a duration and its sensors. Raises InputError for anything else."""
    try:
        if not isinstance(result, Solution):
            schedule = tuple(
                Cover(
                    number("a duration", duration, 0),
                    tuple(a if isinstance(a, Activity) else Activity(a) for a in active),
                )
                for duration, active in result
            )
            lifetime = sum(cover.duration for cover in schedule)
            result = Solution(status="feasible" if lifetime else "unknown", lifetime=lifetime, schedule=schedule)
        # The round trip subjects every value to the checks that a file gets.
        checked = solution_json.from_dict(parse_json(solution_json.dumps(replace(result, rules=rules))))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"expected a Solution or (duration, sensor ids) pairs, not {quote(result)}: {error}") from None
    return replace(checked, schedule=tuple(cover for cover in checked.schedule if cover.duration), trace=())
