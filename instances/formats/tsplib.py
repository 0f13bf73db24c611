"""TSPLIB files, whose nodes are taken as sensors."""

import math
import re

from instances import limits
from instances.errors import InputError, counted, located
from instances.formats import table
from instances.formats.headings import Naming
from instances.formats.numbers import parse_number
from instances.formats.sites import Survey

_KEYWORD = re.compile(r"\s*(NAME|TYPE|COMMENT|DIMENSION|EDGE_WEIGHT_TYPE|NODE_COORD_SECTION)\s*[:\n]", re.IGNORECASE)
_SECTION = re.compile(r"^[ \t]*[A-Z_]+_SECTION\b", re.MULTILINE | re.IGNORECASE)


def is_tsplib(text: str) -> bool:
    return bool(_KEYWORD.match(text) and _SECTION.search(text[:100_000]))


def survey(text: str, naming: Naming) -> Survey:
    limits.at_most("lines", text.count("\n"), 4 * limits.POINTS)
    about: dict[str, str] = {}
    sections: dict[str, list[tuple[int, str]]] = {}
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if re.match(r"[A-Za-z_]+\s*(:|$)", line):
            key, _, value = (part.strip().upper() for part in line.partition(":"))
            about[key], lines = value, sections.setdefault(key, []) if key.endswith("_SECTION") else []
        elif line:
            lines.append((number, line))
    used = next((name for name in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if sections.get(name)), None)
    if used is None:
        raise InputError("this TSPLIB file has no coordinates; it needs a NODE_COORD_SECTION")
    nodes, metric = sections[used], about.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if (stated := about.get("DIMENSION", str(len(nodes)))).lstrip("0") != str(len(nodes)):
        raise InputError(f"DIMENSION is {stated[:20]}, but {used} has {counted(len(nodes), 'node')}")
    axes = ["lat", "lon"] if metric in ("GEO", "GEOM") else ["x", "y", "z"][: max(2, len(nodes[0][1].split()) - 1)]
    rows = [table.Row("the header", ["id", *axes])]
    for number, line in nodes:
        name, *cells = line.split()
        with located(f"line {number}"):
            rows.append(table.Row(f"line {number}", [name, *(map(_degrees, cells) if metric == "GEO" else cells)]))
    result = table.survey(rows, naming._replace(columns=None), "none")
    result.notes.insert(0, "TSPLIB" + ", in degrees and minutes" * (metric == "GEO"))
    if not metric.startswith(("EUC", "CEIL", "GEO")):
        result.notes.append(f"distances are straight lines, and not {metric[:20]}")
    result.notes += [f"ignored {name[:40]}" for name in sections if name != used]
    return result


def _degrees(word: str) -> float:
    """From DDD.MM."""
    minutes, degrees = math.modf(parse_number("a coordinate", word, "."))
    return degrees + minutes * 100 / 60
