"""Tables of positions: find the header, and the rows below it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from instances.errors import InputError, counted, located, quote, unknown
from instances.formats import advice, degrees, entries, packed, roles, sheet_cells
from instances.formats import headings as heads
from instances.formats.headings import AXES, Naming, is_header, key_of, text_of
from instances.formats.numbers import is_number
from instances.formats.sheet_cells import Row
from instances.formats.sites import Survey

HEADER_ROWS = 30  # how far down a header is looked for
_TOTALS = ("total", "totals", "sum", "mean", "average")
_NO_COMMENT = re.compile(r"#(\d+|N/A|[A-Z/0]+[!?])")  # an id such as #12, or a spreadsheet's error
Padding = Literal["any", "ignored", "none"]


def survey(rows: Sequence[Row], naming: Naming, padding: Padding = "any") -> Survey:
    """`padding` is which cells a row may lack at its end. In text, a short row may have lost one earlier."""
    columns, headings = naming.columns, naming.headings
    rows = [row for row in rows if any(map(text_of, row.cells)) and not _is_comment(row, headings)]
    if not columns and not has_header(rows, headings) and (result := _survey_packed(rows, naming, padding)):
        return result
    names, found, body = _named(rows, columns) if columns else _headed(rows, naming, padding == "none")
    notes = [f"data from {body[0].place}"] if columns and body and body[0] is not rows[0] else []
    if body and body[0] is not rows[0] and (units := _with_units(names, found, body[0])):
        with located(body[0].place):
            heads.check_units(units, found)
        notes, body = [f"units in {body[0].place}"], body[1:]
        if "battery" in found and not heads.battery_note(names[found["battery"]]):
            notes += heads.battery_note(units[found["battery"]])
    result = entries.survey(_entries(names, found, body, padding), found, naming)
    result.notes += notes
    return result


def _survey_packed(rows: Sequence[Row], naming: Naming, padding: Padding) -> Survey | None:
    """Survey a table that has each position in one cell, or return None if it has not."""
    if (at := packed_header(rows)) is None:
        return None
    names = [text_of(cell) for cell in rows[at].cells]
    body = [row for row in rows[at + 1 :] if list(row.cells) != list(rows[at].cells)]
    with located(rows[at].place):
        found = heads.recognise(names, naming.headings)
    if not (wider := packed.unpacked(_entries(names, found, body, padding), naming)):
        return None
    table, found, notes = wider
    result = entries.survey(table, found, naming)
    result.notes += notes
    return result


def _entries(names: Sequence[str], found: Mapping[str, int], body: Sequence[Row], padding: Padding) -> entries.Entries:
    """The rows `body` as columns. Raises InputError for a row that is too wide, and for a row of totals."""
    body = sheet_cells.resolved(body, names, found) if padding == "any" else body
    shortest = max(found.values(), default=0) + 1 if padding == "ignored" else len(names) if padding == "none" else 0
    faults = {}
    for i, (place, cells) in enumerate(body):
        if len(cells) > len(names) and any(map(text_of, cells[len(names) :])):
            raise InputError(f"{place}: expected {counted(len(names), 'cell')}, found {len(cells)}")
        if len(cells) < shortest:
            faults[i] = f"expected {counted(len(names), 'cell')}, found {len(cells)}"
    at = found.get("id", 0)
    for place, cells in body[-1:]:
        if at < len(cells) and (name := text_of(cells[at])).lower().rstrip(":") in _TOTALS:
            raise InputError(f"{place}: the last row, {quote(name)}, looks like a total; remove it or rename it")

    def column(i: int) -> list[Any]:
        return [cells[i] if i < len(cells) else None for _, cells in body]

    return entries.Entries(names, [row.place for row in body], column, body[0].cells if body else (), faults)


def packed_header(rows: Sequence[Row]) -> int | None:
    """The index of the header, if a column below it has whole positions in its cells."""
    return packed.header_index([row.cells for row in rows[:HEADER_ROWS]])


def has_header(rows: Sequence[Row], headings: Mapping[str, str]) -> bool:
    return any(is_header(row.cells, headings) for row in rows[:HEADER_ROWS])


def _headed(rows: Sequence[Row], naming: Naming, spaced: bool) -> tuple[list[str], dict[str, int], Sequence[Row]]:
    headings = naming.headings
    for at, (place, cells) in enumerate(rows[:HEADER_ROWS]):
        if is_header(cells, headings):
            names = [text_of(cell) for cell in cells]
            if spaced and names[0] == "#":  # as numpy.savetxt writes it
                del names[0]
            with located(place):
                found = heads.recognise(names, headings)
                heads.check_units(names, found)
            return names, found, [row for row in rows[at + 1 :] if list(row.cells) != list(cells)]
    raise _no_header(rows[: 2 * HEADER_ROWS], headings, naming.range)


def _no_header(rows: Sequence[Row], headings: Mapping[str, str], sensing_range: float | None) -> InputError:
    texts = [[text_of(cell) for cell in row.cells] for row in rows]
    data = next((at for at, cells in enumerate(texts) if sum(map(is_number, cells)) > 1), len(rows))
    at = max(range(data), key=lambda at: sum(map(bool, texts[at])), default=0)
    for field in AXES:
        if field in headings and not any(field in heads.chosen(cells, headings) for cells in texts):
            return heads.no_heading(field, headings[field], texts[at] if rows else [])
    fault = f"{rows[at].place if rows else 'line 1'}: no header names x and y, or lat and lon; "
    if data and sum(map(bool, texts[at])) > 1:
        return InputError(f"{fault}give {advice.position_flags(texts[at], texts[at + 1 :], sensing_range)}")
    return InputError(f"{fault}name the columns in order, as in {advice.columns_flag(texts[data:], sensing_range)}")


def _with_units(names: Sequence[str], found: Mapping[str, int], row: Row) -> list[str] | None:
    """The headings with the units of `row`, if that is what it holds."""
    cells = [*map(text_of, row.cells), *[""] * len(names)]
    units = [cell.strip("([]) -\u2013") for cell in cells]
    known = [heads.ANY_UNIT.fullmatch(unit.lower()) for unit in units]
    # A dash is no unit, but beside a name it is a missing position.
    bare = all(cells[found[axis]] for axis in AXES if axis in found) and all(
        known[i] or not unit for i, unit in enumerate(units)
    )
    if not bare and not all(known[found[axis]] for axis in AXES if axis in found):
        return None
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]


def _named(rows: Sequence[Row], columns: Sequence[str]) -> tuple[list[str], dict[str, int], Sequence[Row]]:
    names = [name.strip() for name in columns]
    found = heads.recognise(names, {})
    for name in names:
        if name not in heads.SKIP and not heads.field_named(name) and not roles.HEADINGS.fullmatch(key_of(name)):
            raise unknown("name in --columns", name, [*heads.NAMES, "role", "-"])
    if not heads.has_position(found):
        raise InputError("--columns must name x and y, or lat and lon")
    axes = [found[axis] for axis in AXES if axis in found]

    def is_title(row: Row) -> bool:
        return sum(bool(text_of(cell)) for cell in row.cells) == 1 and not is_number(text_of(row.cells[0]))

    def is_heading(row: Row) -> bool:
        texts = [text_of(row.cells[i]) for i in axes if i < len(row.cells)]
        return len(set(texts)) == 2 and all(text[:1].isalpha() and not degrees.parse(text) for text in texts)

    first = next((at for at, row in enumerate(rows[:HEADER_ROWS]) if not is_title(row)), 0)
    return names, found, rows[first + (len(rows) > first and is_heading(rows[first])) :]


def _is_comment(row: Row, headings: Mapping[str, str]) -> bool:
    first = text_of(row.cells[0])
    return first.startswith("#") and not _NO_COMMENT.fullmatch(first) and not is_header(row.cells, headings)
