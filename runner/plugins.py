"""Users' own solvers: `--algorithm my_file.py:solve`."""

import ast
import inspect
import linecache
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from instances import Activity, Cover, InputError, Rules, Solution
from instances.errors import located, number, quote, unknown
from instances.formats import solution_json
from instances.formats.documents import parse_json
from instances.formats.files import read_text
from runner.job import Plugin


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
    return Plugin(str(Path(path).resolve()), source, function)


@cache
def load(plugin: Plugin) -> Callable[..., Any]:
    name = f"wsn_bench_plugin_{Path(plugin.path).stem}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = plugin.path
    sys.path.append(str(Path(plugin.path).parent))
    linecache.cache[plugin.path] = len(plugin.source), None, plugin.source.splitlines(True), plugin.path
    exec(compile(plugin.source, plugin.path, "exec"), vars(module))
    return getattr(module, plugin.function)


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
