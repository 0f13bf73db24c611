"""Reads a CSV timetable back, as `timetable.py` writes it or as a spreadsheet has saved it again.

A spreadsheet may change the delimiter, the decimal mark, the encoding and the order of the rows and columns. It rounds
the numbers, and it rewrites an id that looks like a number, such as 007.
"""

import csv
import io
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from instances import limits
from instances.errors import InputError, counted, listing, located, number, quote, unknown
from instances.formats.files import PathLike, read_text
from instances.formats.numbers import decimal_mark, is_number, parse_number
from instances.formats.timetable import inert
from instances.network import Network
from instances.ragged import Array
from instances.solution import Activity

_NEEDED = ("start", "end", "sensor", "role")
_OPTIONAL = ("direction", "parent", "range")
_DELIMITERS = ",;\t"
# Programs write at least 6 significant digits by default, and spreadsheets at least 9 unless told otherwise. A column
# whose numbers all have fewer than 6 was not rounded to so few: they are round numbers.
_FEWEST_DIGITS = 6
_SPREADSHEET_DIGITS = 9


class Timetable(NamedTuple):
    """The rows of a timetable. In each, a sensor keeps one activity from a start to an end."""

    starts: Array
    ends: Array
    activities: list[Activity]
    has_parents: bool  # whether the file has that column
    time_error: float  # the most by which rounding may have moved a start or an end
    direction_error: float  # the same for a direction, in degrees
    notes: list[str]  # for the user, about what was not read as it stands


def read_timetable(path: PathLike, network: Network) -> Timetable:
    """Read a timetable for `network`. Raises InputError, naming the line, for a cell that cannot be understood.

    Whether the timetable keeps any rules is not checked here.
    """
    with located(path):
        lines, cells = _columns(read_text(path))
        words = {word for name in ("start", "end", "direction", "range") for word in cells.get(name, ())}
        mark = decimal_mark(words) or ","  # a spreadsheet that writes 1,250 without any 1.5 has a decimal comma
        if any("." in word for word in words):
            mark = "."
        sensors = _Ids(network.sensors, "sensor")
        parents = _Ids(network.sensors + (network.bases.ids if network.bases else ()), "parent")

        def parsed(name: str, parse: Callable[[str], object]) -> list:
            return _parsed(cells.get(name, [""] * len(lines)), lines, parse)

        def amount(name: str, word: str, low: float = 0) -> float:
            return number(name, parse_number(name, word, mark), low)

        starts = np.array(parsed("start", lambda word: amount("start", word)), float)
        ends = np.array(parsed("end", lambda word: amount("end", word)), float)
        for row in np.flatnonzero(ends < starts):
            raise InputError(f"line {lines[row]}: the end, {ends[row]:.12g}, is before the start, {starts[row]:.12g}")
        fields = (
            parsed("sensor", sensors.meant_by),
            parsed("role", _role),
            parsed("direction", lambda word: amount("direction", word, -360) if word else None),
            parsed("parent", lambda word: parents.meant_by(word) if word else None),
            parsed("range", lambda word: amount("range", word) if word else None),
        )
    rewritten = [f"{word} as {name}" for word, name in (sensors.rewritten | parents.rewritten).items()]
    note = (
        f"A spreadsheet seems to have rewritten some ids, which the nodes may not accept. Read {listing(rewritten, 3)}."
    )
    return Timetable(
        starts,
        ends,
        list(map(cache(Activity), *fields)),
        has_parents="parent" in cells,
        time_error=_rounding_error({*cells["start"], *cells["end"]}, ends.max(initial=0)),
        direction_error=_rounding_error(set(cells.get("direction", ())), 360),
        notes=[note] if rewritten else [],
    )


def _columns(text: str) -> tuple[list[int], dict[str, list[str]]]:
    """The number of each line that holds a row, and the rows' cells under each heading that a timetable can have."""
    limits.at_most("lines", text.count("\n"), limits.CELLS)
    head = text.lstrip().split("\n", 2)[:2]
    has_hint = head[0].lower().startswith("sep=")  # Excel's line "sep=;" comes before the headings
    delimiter = max(_DELIMITERS, key=("".join(head) if has_hint else head[0]).count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    try:
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip() and row[0].lower() != "sep="]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None
    headings = [heading.strip().lower() for heading in rows.pop(0)[1]] if rows else []
    if missing := [name for name in _NEEDED if name not in headings]:
        raise InputError(f"not a timetable, since its first line lacks the headings {listing(missing)}")
    places = {name: headings.index(name) for name in _NEEDED + _OPTIONAL if name in headings}
    for name in places:
        if headings.count(name) > 1:
            raise InputError(f"two columns have the heading {name}")
    for line, row in rows:
        if "".join(row[len(headings) :]).strip():
            raise InputError(f"line {line}: expected {counted(len(headings), 'cell')}, found {len(row)}")
        row += [""] * (len(headings) - len(row))  # some programs leave out the empty cells at the end of a row
    return [line for line, _ in rows], {name: [row[at].strip() for _, row in rows] for name, at in places.items()}


def _parsed(words: list[str], lines: list[int], parse: Callable[[str], object]) -> list:
    """Parse each word, and each distinct one only once. An error names the first line that has it."""
    values = dict.fromkeys(words)
    for word in values:
        try:
            values[word] = parse(word)
        except InputError as error:
            raise InputError(f"line {lines[words.index(word)]}: {error}") from None
    return [values[word] for word in words]


def _role(word: str) -> str:
    if word.lower() not in ("source", "relay"):
        raise unknown("role", word, ["source", "relay"])
    return word.lower()


class _Ids:
    """Finds the id that a cell means."""

    def __init__(self, ids: Sequence[str], kind: str) -> None:
        self.ids = ids
        self.kind = kind
        # A spreadsheet may keep or drop the apostrophe that protects an id such as +1.
        self.by_text = {name.strip(): name for name in ids} | {inert(name).strip(): name for name in ids}
        self.by_value: dict[Decimal | str, str] | None = None
        self.rewritten: dict[str, str] = {}  # the cells that were matched only by their value, and their ids

    def meant_by(self, word: str) -> str:
        if word in self.by_text:
            return self.by_text[word]
        if self.by_value is None:
            counts = Counter(map(_value, self.ids))
            self.by_value = {_value(name): name for name in self.ids if counts[_value(name)] == 1}
        if _value(word) not in self.by_value:
            raise InputError(
                f"the {self.kind} {quote(word)} is not in the network; "
                "if a spreadsheet has made a date or a number of an id, import that column as text"
            )
        self.rewritten[word] = self.by_value[_value(word)]
        return self.rewritten[word]


def _value(word: str) -> Decimal | str:
    """What a spreadsheet takes the word for: a number, a truth value, or the text itself."""
    if is_number(word):
        try:
            return _decimal(word)
        except ArithmeticError:  # an id in hexadecimal can look like a number with an absurd exponent
            return word
    return word.upper() if word.upper() in ("TRUE", "FALSE") else word


def _decimal(word: str) -> Decimal:
    return Decimal(word.replace(",", ".").replace("\u2212", "-"))


def _rounding_error(words: Iterable[str], largest: float) -> float:
    """Half a unit in the last place of `largest`, if it is written with as many digits as the longest of `words`."""
    inexact = [word for word in words if is_number(word) and not word.removesuffix(".0").isdigit()]
    huge = [word for word in inexact if "e+" in word.lower()]  # a spreadsheet gives these fewer digits than the rest
    digits = max((len(_decimal(word).as_tuple().digits) for word in huge or inexact), default=0)
    if not _FEWEST_DIGITS <= digits <= _SPREADSHEET_DIGITS:
        digits = _SPREADSHEET_DIGITS
    return 0.5 * 10.0 ** (math.floor(math.log10(largest)) + 1 - digits) if largest > 0 else 0.0
