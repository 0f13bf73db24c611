"""A user's own suite, as a TOML file."""

import glob
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from instances import limits
from instances.errors import InputError, located, quote, storable, whole
from instances.formats.documents import check_format, identifier, mapping, parse_toml, required
from instances.formats.numbers import parse_amount
from instances.formats.options import FILE_OPTIONS, FORMAT_2_OPTIONS, READING_OPTIONS, Reading
from instances.formats.reader import read
from instances.generators import Recipe
from instances.rules import Rules
from instances.suites.suite import (
    HEURISTIC,
    Algorithm,
    Case,
    Instance,
    Suite,
    is_plugin,
    island_counts,
    show,
    wanted_gaps,
)

FORMAT = 3
_KEYS = ("format", "name", "networks", "rules", "algorithms", "seeds", "time_limit", "memory_limit", "islands", "gap")
_RECIPE_KEYS = tuple(field.name for field in fields(Recipe) if field.name != "kind")
_STRING_OR_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|#.*""")
_UNQUOTED_KEYWORD = re.compile(rf"\b{HEURISTIC}\.([\w-]+)\s*=")


def parse(text: str, path: Path, reading: Mapping[str, Any]) -> Suite:
    """Files, solvers and heuristics that the suite names are found from the folder of `path`."""
    document = mapping("the suite", _document(text))
    check_format(version := document.get("format", FORMAT), FORMAT)
    mapping("the suite", document, _KEYS)
    instances: list[Instance] = []
    for i, entry in enumerate(_several(required(document, "networks"))):
        with located(f"networks[{i}]"):
            drawn = "generator" in mapping("it", entry)
            instances += _drawn(entry) if drawn else _files(entry, path.parent, reading)
    with located("rules"):
        tables = _several(document.get("rules", {}))
        rules = [Rules.from_dict(values) for table in tables for values in _grid(mapping("they", table))]
    newer = any(key in entry for entry in _several(document["networks"]) for key in FORMAT_2_OPTIONS)
    if version < 2 and (newer or any(r.format == 2 for r in rules)):
        raise InputError(
            f"slot, redundancy, levels, {', '.join(FORMAT_2_OPTIONS)} are not in format 1; write format = 2"
        )
    routed = any(_needs_format_3(entry) for entry in _several(document["networks"]) if "files" in entry)
    if version < 3 and (routed or any(r.format > 2 for r in rules)):
        raise InputError(f"max_hops, links and several or named bases are not in format {version}; write format = 3")
    with located("algorithms"):
        entries = _several(document.get("algorithms", "auto"))
        algorithms = tuple(algorithm for entry in entries for algorithm in _algorithms(entry, path.parent))
    seeds = document.get("seeds", 1)
    if not isinstance(seeds, list):
        seeds = range(whole("seeds", seeds, 1, limits.RUNS))
    islands = island_counts("islands", document.get("islands", 0))
    gaps = wanted_gaps("gap", document.get("gap", 0))
    runs = len(instances) * len(rules) * len(algorithms) * len(seeds) * len(islands) * len(gaps)
    limits.at_most("runs", runs, limits.RUNS)
    if not runs:
        raise InputError("the suite has no runs, because one of its lists is empty")
    bounds = {
        name: parse_amount(name, document[name], kind)
        for name, kind in (("time_limit", "duration"), ("memory_limit", "size"))
        if name in document
    }
    name = identifier("name", document.get("name", storable(path.stem)))
    if Path(name).name != name or name == "..":
        raise InputError(f"name must do as a folder's name, and {quote(name)} does not")
    cases = [Case(instance, rule) for instance in instances for rule in rules]
    seeds = tuple(whole("a seed", seed) for seed in seeds)
    return Suite(name, cases, algorithms, seeds, **bounds, islands=islands, gaps=gaps)


def _needs_format_3(entry: Mapping[str, Any]) -> bool:
    return Reading(base=entry.get("base"), links=entry.get("links")).needs_format_3


def _document(text: str) -> dict[str, Any]:
    """TOML takes an unquoted `heuristic.NAME` for a key of a table `heuristic`, which clashes with the file's name."""
    try:
        return parse_toml(text)
    except InputError as error:
        unquoted = _UNQUOTED_KEYWORD.search(_STRING_OR_COMMENT.sub("", text))
        if not unquoted:
            raise
        raise InputError(f"{error}; {_advice_to_quote(unquoted[1])}") from None


def _advice_to_quote(keyword: str) -> str:
    example = f'{HEURISTIC} = "tabu.py:price", "{HEURISTIC}.{keyword}" = 5'
    return f'the key of a heuristic\'s parameter needs quotes, as in {{ name = "gcg", {example} }}'


def _several(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _grid(table: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Every combination of the values that are lists."""
    choices = [_several(value) for value in table.values()]
    limits.at_most("combinations", prod(map(len, choices)), limits.POINTS)
    return (dict(zip(table, values, strict=True)) for values in product(*choices))


def _drawn(entry: Mapping[str, Any]) -> list[Instance]:
    mapping("it", entry, ("generator", "count", "seed", *_RECIPE_KEYS))
    count, seed = whole("count", entry.get("count", 1), 1), whole("seed", entry.get("seed", 0))
    instances: list[Instance] = []
    for values in _grid({key: entry[key] for key in ("generator", *_RECIPE_KEYS) if key in entry}):
        limits.at_most("networks", len(instances) + count, limits.POINTS)
        kind = values.pop("generator")
        kind = kind.strip().lower() if isinstance(kind, str) else kind
        recipe = Recipe(kind=kind, **values)
        stem = "-".join([kind, *(f"{key}{show(v)}" for key, v in values.items()), *([f"seed{seed}"] if seed else [])])
        parameters = {"subgroup": kind, **values}
        instances += [Instance.drawn(f"{stem}-{i + 1:02}", recipe, "suite", parameters) for i in range(count)]
    return instances


def _files(entry: Mapping[str, Any], folder: Path, reading: Mapping[str, Any]) -> Iterator[Instance]:
    options = dict(mapping("it", entry, ("files", "generator", *READING_OPTIONS)))
    if "files" not in options:
        raise InputError("give a 'generator' or 'files'")
    patterns = _several(options.pop("files"))
    options |= {key: folder / options[key] for key in FILE_OPTIONS if isinstance(options.get(key), str)}
    options |= reading
    Reading(**options)
    for pattern in patterns:
        names = sorted(glob.glob(identifier("files", pattern), root_dir=folder, recursive=True))
        if not (names := [name for name in names if (folder / name).is_file()]):
            raise InputError(f"no file matches {quote(pattern)}")
        yield from (file_instance(folder / name, name, options) for name in names)


def file_instance(path: Path, name: str, options: Mapping[str, Any]) -> Instance:
    parameters = {"subgroup": name} | {key: options[key] for key in ("range", "battery", "grid") if key in options}
    return Instance(name, partial(read, path, **options), parameters)


def _algorithms(entry: Any, folder: Path) -> Iterator[Algorithm]:
    if isinstance(entry, str):
        parsed = Algorithm.parse(entry)
        entry = {"name": parsed.name, **parsed.parameters}
    for parameters in _grid(mapping("each", entry)):
        name = identifier("name", required(parameters, "name"))
        del parameters["name"]
        heuristic = parameters.get(HEURISTIC)
        if is_plugin(name):
            name = str(folder / name)
        elif isinstance(heuristic, Mapping):
            raise InputError(_advice_to_quote(next(iter(heuristic), "NAME")))
        elif isinstance(heuristic, str) and is_plugin(heuristic):
            parameters[HEURISTIC] = str(folder / heuristic)
        yield Algorithm(name, parameters)
