"""The column `parameters`: all of an algorithm's parameters as a JSON object."""

import json
import math
from collections.abc import Mapping
from functools import cache
from numbers import Integral, Real

import numpy as np

from instances import limits
from instances.errors import storable
from instances.suites.suite import HEURISTIC


def as_json(parameters: Mapping[str, object]) -> str:
    return json.dumps(plain(parameters), sort_keys=True)


def plain(value: object, depth: int = 0) -> object:
    """The value in types that every reader of JSON takes. What has no such type becomes its text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, Mapping) and depth < limits.NESTING:
        return {storable(str(key)): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple) and depth < limits.NESTING:
        return [plain(item, depth + 1) for item in value]
    return storable(str(value))


@cache
def defaults_of_auto() -> str:
    """The column `parameters` of plain `auto`.

    This imports the solver, which takes a second. So the driver calls it only for a row that no worker has filled in.
    """
    from solver.algorithms import ALGORITHMS

    settings = ALGORITHMS["auto"].defaults.settings()
    return as_json({name: setting.value for name, setting in settings.items() if name != HEURISTIC})
