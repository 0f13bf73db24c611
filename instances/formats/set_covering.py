"""Text files of numbers that list which sensor watches what: Belfort's and OR-Library's."""

import re
from itertools import islice

import numpy as np

from instances import limits
from instances.errors import InputError, counted, located, quote, whole
from instances.formats.numbers import decimal_mark, parse_number
from instances.formats.sites import Site, Survey, check_battery

_BELFORT = re.compile(r"\s*[-+]?\d+[^\S\n]*\n\s*[-+]?\d+[^\S\n]*(\n|$)")
_OR_LIBRARY = re.compile(r"\s*[0-9]+[^\S\n]+[0-9]+[^\S\n]*\n[0-9\s]*+$")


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
        expected = counted(sensors, "battery", "batteries")
        raise InputError(f"line {battery_line}: expected {expected}, found {len(words)}")
    rows = filled[3:]
    if len(rows) > sensors:
        raise InputError(f"line {rows[sensors][0]}: more lines of targets than the {counted(sensors, 'sensor')}")
    if len(rows) < sensors:
        rows = lines[battery_line : len(lines) - (lines[-1][1] == "")]
        if len(rows) < sensors or filled[-1][0] > rows[sensors - 1][0]:
            expected = counted(sensors, "line")
            raise InputError(f"line {filled[-1][0]}: expected {expected} of targets, found {len(filled) - 3}")
    with located(f"line {battery_line}"):
        mark = decimal_mark(words)
        batteries = [check_battery(parse_number("a battery", word, mark)) for word in words]
    sites = []
    for battery, (number, line) in zip(batteries, rows, strict=False):
        covers = [f"t{_count('a target', number, target, 1, targets)}" for target in line.split()]
        sites.append(Site(f"line {number}", {"battery": battery, "covers": covers}))
    return Survey(sites, [Site(f"line {filled[1][0]}", {})] * targets, notes=["Belfort text"], closed=True)


def or_library(text: str) -> Survey:
    """Rows are targets and columns are sensors with unit batteries. The costs play no part."""
    readings, faults = {}, []
    for layout, parse in (("by rows", _by_rows), ("by columns", _by_columns)):
        try:
            readings[layout] = parse(text)
        except InputError as error:
            faults.append(f"{layout}, {error}")
    if not readings:
        raise InputError(f"as OR-Library {'; '.join(faults)}; if this is a table of positions, name its --columns")
    layout, (height, columns) = next(iter(readings.items()))
    names = [f"t{row}" for row in range(height + 1)]
    sensors = [Site(f"column {i}", {"covers": [names[row] for row in rows]}) for i, rows in enumerate(columns, 1)]
    notes = [f"OR-Library set covering {layout}{' (it would also fit by columns)' * (not faults)}, costs ignored"]
    return Survey(sensors, [Site("line 1", {})] * height, notes=notes, closed=True)


class _Numbers:
    """The numbers of an OR-Library file in turn, after the two of its size."""

    def __init__(self, text: str) -> None:
        limits.at_most("numbers", sum(map(text.count, " \t\n")), 2 * limits.PAIRS)
        self.text, self.at = text, 0
        self.values = np.fromstring(re.sub(r"[^0-9 \n]", " ", text), np.int64, sep=" ")
        self.height, self.width = (self.take(f"the number of {n}", 1, limits.POINTS)[0] for n in ("rows", "columns"))

    def take(self, what: str, low: int, high: int, count: int = 1) -> list[int]:
        taken = self.values[self.at : self.at + count].tolist()
        if taken and not low <= min(taken) <= max(taken) <= high:
            first = next(i for i, value in enumerate(taken) if not low <= value <= high)
            whole(f"line {self._line(self.at + first)}: {what}", taken[first], low, high)
        if len(taken) < count:
            raise InputError(f"line {self._line(len(self.values) - 1)}: the file ends before {what}")
        self.at += count
        return taken

    def listed(self, owner: str, member: str, most: int) -> list[int]:
        return self.take(f"a {member}", 1, most, self.take(f"a {owner}'s size", 0, most)[0])

    def finish(self, last: str) -> None:
        if self.at < len(self.values):
            raise InputError(f"line {self._line(self.at)}: numbers follow the last of the {last}")

    def _line(self, index: int) -> int:
        return self.text.count("\n", 0, next(islice(re.finditer("[0-9]+", self.text), index, None)).start()) + 1


def set_covering(text: str) -> tuple[list[int], list[list[int]]]:
    """The column costs, and each row's columns counted from 1."""
    numbers = _Numbers(text)
    costs = numbers.take("a cost", 0, 2**53, numbers.width)
    rows = [numbers.listed("row", "column", numbers.width) for _ in range(numbers.height)]
    numbers.finish(counted(numbers.height, "row"))
    return costs, rows


def _by_rows(text: str) -> tuple[int, list[list[int]]]:
    """The number of rows, and each column's rows."""
    costs, rows = set_covering(text)
    columns: list[list[int]] = [[] for _ in costs]
    for row, listed in enumerate(rows, 1):
        for column in listed:
            columns[column - 1].append(row)
    return len(rows), columns


def _by_columns(text: str) -> tuple[int, list[list[int]]]:
    """As in the rail files: for each column its cost, a count and its rows."""
    numbers, columns = _Numbers(text), []
    for _ in range(numbers.width):
        numbers.take("a cost", 0, 2**53)
        columns.append(numbers.listed("column", "row", numbers.height))
    numbers.finish(counted(numbers.width, "column"))
    return numbers.height, columns


def _count(what: str, line: int, word: str, low: int, high: int) -> int:
    if not re.fullmatch(r"[-+]?[0-9]{1,18}", word):
        raise InputError(f"line {line}: {what} must be a whole number, not {quote(word)}")
    value = int(word)
    return value if low <= value <= high else whole(f"line {line}: {what}", value, low, high)
