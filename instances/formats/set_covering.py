"""Text files of numbers that list which sensor watches what: Belfort's and OR-Library's."""

import re
from collections.abc import Iterator

from instances import limits
from instances.errors import InputError, located, quote, whole
from instances.formats.numbers import decimal_mark, parse_number
from instances.formats.sites import Site, Survey, check_battery

_BELFORT = re.compile(r"\s*[-+]?\d+[^\S\n]*\n\s*[-+]?\d+[^\S\n]*(\n|$)")
_OR_LIBRARY = re.compile(r"\s*\d+[^\S\n]+\d+[^\S\n]*\n[\d\s]*+$")


def is_belfort(text: str) -> bool:
    return _BELFORT.match(text) is not None


def is_or_library(text: str) -> bool:
    return _OR_LIBRARY.match(text) is not None


def belfort(text: str) -> Survey:
    """Sensors, targets, the batteries, then a line of targets for each sensor.

    A blank line is a sensor that watches nothing if the count of lines calls for it, and padding otherwise.
    """
    limits.at_most("lines", text.count("\n"), 4 * limits.POINTS)
    limits.at_most("numbers", text.count(" ") + text.count("\t"), limits.PAIRS)
    lines = list(enumerate(text.split("\n"), 1))
    filled = [(number, line) for number, line in lines if line.strip()]
    sensors = _count("the number of sensors", filled[0][0], filled[0][1].strip(), 1, limits.POINTS)
    targets = _count("the number of targets", filled[1][0], filled[1][1].strip(), 1, limits.POINTS)
    if len(filled) < 3:
        raise InputError(f"line {filled[1][0] + 1}: the line of batteries is missing")
    battery_line, words = filled[2][0], filled[2][1].split()
    if len(words) != sensors:
        raise InputError(f"line {battery_line}: expected {sensors} batteries, found {len(words)}")
    rows = filled[3:]
    if len(rows) > sensors:
        raise InputError(f"line {rows[sensors][0]}: more lines of targets than the {sensors} sensors")
    if len(rows) < sensors:
        rows = lines[battery_line : len(lines) - (lines[-1][1] == "")]
        if len(rows) < sensors or filled[-1][0] > rows[sensors - 1][0]:
            raise InputError(f"line {filled[-1][0]}: expected {sensors} lines of targets, found {len(filled) - 3}")
    with located(f"line {battery_line}"):
        mark = decimal_mark(words)
        batteries = [check_battery(parse_number("a battery", word, mark)) for word in words]
    sites = []
    for battery, (number, line) in zip(batteries, rows, strict=False):
        covers = [f"t{_count('a target', number, target, 1, targets)}" for target in line.split()]
        sites.append(Site(f"line {number}", {"battery": battery, "covers": covers}))
    return Survey(sites, [Site(f"line {filled[1][0]}", {})] * targets, notes=["Belfort text"])


def or_library(text: str) -> Survey:
    """Rows are targets and columns are sensors with unit batteries. The costs play no part."""
    costs, rows = set_covering(text)
    covers: list[list[str]] = [[] for _ in costs]
    for target, columns in enumerate(rows, 1):
        name = f"t{target}"
        for column in columns:
            covers[column - 1].append(name)
    sensors = [Site(f"column {i}", {"covers": names}) for i, names in enumerate(covers, 1)]
    return Survey(sensors, [Site("line 1", {})] * len(rows), notes=["OR-Library set covering, costs ignored"])


def set_covering(text: str) -> tuple[list[int], list[list[int]]]:
    """The column costs, and each row's columns counted from 1."""
    words = _words(text)

    def take(what: str, low: int, high: int) -> int:
        if (found := next(words, None)) is None:
            raise InputError(
                f"line {text.rstrip().count(chr(10)) + 1}: the OR-Library file ends before {what}; "
                "if this is a table of positions, name its --columns"
            )
        return _count(what, *found, low, high)

    height, width = (take("the number of rows", 1, limits.POINTS), take("the number of columns", 1, limits.POINTS))
    costs = [take("a cost", 0, 2**53) for _ in range(width)]
    rows = [[take("a column", 1, width) for _ in range(take("a row's size", 0, width))] for _ in range(height)]
    if extra := next(words, None):
        raise InputError(f"line {extra[0]}: numbers follow the last of the {height} rows")
    return costs, rows


def _words(text: str) -> Iterator[tuple[int, str]]:
    line = 1
    for match in re.finditer(r"\S+|\n", text):
        if match[0] == "\n":
            line += 1
        else:
            yield line, match[0]


def _count(what: str, line: int, word: str, low: int, high: int) -> int:
    if not re.fullmatch(r"[-+]?[0-9]{1,18}", word):
        raise InputError(f"line {line}: {what} must be a whole number, not {quote(word)}")
    value = int(word)
    return value if low <= value <= high else whole(f"line {line}: {what}", value, low, high)
