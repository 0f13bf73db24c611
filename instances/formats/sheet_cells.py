"""The cells of a workbook that look empty to calamine, but are not: merged cells, and formulas without a value."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from instances import limits
from instances.errors import InputError
from instances.formats.headings import AXES, text_of

UNCALCULATED = "#UNCALCULATED!"  # stands in for a formula whose value the workbook does not hold
Block = tuple[tuple[int, int], tuple[int, int]]  # the row and column of its first and of its last cell, from 0

_XLSX_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c\b(?P<attributes>[^<>]*)>\s*<(?P=prefix)f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?P=prefix)f>)\s*"
    rb"(?P<stored><(?P=prefix)v\s*/>|<(?P=prefix)v\b[^<>]*>(?P<value>[^<]*)</(?P=prefix)v>)?\s*</(?P=prefix)c>"
)
_XLSX_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_ODS_FORMULA = re.compile(rb"<table:table-cell\b(?=[^<>]*\stable:formula=)((?:(?!value-type=)[^<>])*?)/>")


class Row(NamedTuple):
    place: str
    cells: Sequence[Any]  # text, numbers or None


class Merged(str):
    """A cell that a merged block covers. It is empty text until `resolved` finds it below a table's header."""

    value: Any  # of the block
    first_place: str  # of the block's first row
    is_first_column: bool


def with_formulas_marked(members: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files of an xlsx or ods workbook, with UNCALCULATED in place of each formula that has no stored value."""
    marked = dict(members)
    sheets = {name: content for name, content in members.items() if re.search(rb"<(\w+:)?f[ >/]", content)}
    # XlsxWriter stores 0 for every formula, and asks the next program to calculate them.
    placeholders = b"fullCalcOnLoad" in members.get("xl/workbook.xml", b"") and all(
        formula["value"] in (None, b"", b"0") for sheet in sheets.values() for formula in _XLSX_FORMULA.finditer(sheet)
    )

    def mark(formula: re.Match[bytes]) -> bytes:
        is_empty_text = formula["stored"] and _XLSX_TYPE.findall(formula["attributes"]) == [b"str"]
        if is_empty_text or (formula["value"] and not placeholders):
            return formula[0]
        prefix, attributes = formula["prefix"], _XLSX_TYPE.sub(b"", formula["attributes"])
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    marked |= {name: _XLSX_FORMULA.sub(mark, sheet) for name, sheet in sheets.items()}
    if b"table:formula" in (content := members.get("content.xml", b"")):
        text = rb'<table:table-cell\1 office:value-type="string"><text:p>%b</text:p></table:table-cell>'
        marked["content.xml"] = _ODS_FORMULA.sub(text % UNCALCULATED.encode(), content)
    return marked


def merged_in_ods(content: bytes) -> dict[str, list[Block]]:
    """The merged blocks of each sheet in the content.xml of an ods workbook, which calamine does not give."""
    if b"-spanned" not in content:
        return {}
    from defusedxml import ElementTree

    sheets: dict[str, list[Block]] = {}
    blocks: list[Block] = []
    row = column = 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        tag = element.tag.rpartition("}")[2]
        own = {key.rpartition("}")[2]: value for key, value in element.items()}
        if tag in ("table-cell", "covered-table-cell"):
            height, width = (int(own.get(f"number-{kind}-spanned", 1)) for kind in ("rows", "columns"))
            if height * width > 1:
                blocks.append(((row, column), (row + height - 1, column + width - 1)))
            column += int(own.get("number-columns-repeated", 1))
        elif tag == "table-row":
            row += int(own.get("number-rows-repeated", 1))
            column = 0
            element.clear()
        elif tag == "table":
            sheets[own.get("name", "")] = blocks
            blocks = []
            row = 0
    return sheets


def mark_merged(grid: list[list[Any]], blocks: Iterable[Block]) -> None:
    """Replace the empty cells that `blocks` cover in `grid` by `Merged` ones."""
    cells = 0
    for (top, left), (bottom, right) in blocks:
        if top >= len(grid) or left >= len(grid[top]) or grid[top][left] == "":
            continue
        below, beside = Merged(), Merged()
        for cell in (below, beside):
            cell.value = grid[top][left]
            cell.first_place = f"row {top + 1}"
            cell.is_first_column = cell is below
        for row in grid[top : bottom + 1]:
            columns = range(left, min(right + 1, len(row)))
            cells += len(columns)
            limits.at_most("merged cells", cells, limits.CELLS)
            for column in columns:
                if row[column] == "":
                    row[column] = below if column == left else beside


def resolved(body: Sequence[Row], names: Sequence[str], found: Mapping[str, int]) -> list[Row]:
    """The rows below a header, in which a merged cell has the value of its block.

    Raises InputError for a formula without a value in one of the columns `found`. Elsewhere it counts as empty.
    """
    places = {row.place for row in body}
    axes = [found[axis] for axis in AXES if axis in found]

    def value(cell: Any, column: int) -> Any:
        # A block that begins in the header is a part of it. One that runs across the coordinates is a caption.
        if type(cell) is Merged and cell.first_place in places and (cell.is_first_column or column not in axes):
            return cell.value
        return cell

    rows = []
    for place, cells in body:
        if Merged in map(type, cells):
            cells = [value(cell, column) for column, cell in enumerate(cells)]
        if UNCALCULATED in cells:
            for column in found.values():
                if column < len(cells) and cells[column] == UNCALCULATED:
                    raise InputError(
                        f"{place}: {names[column]} is a formula whose value is not stored; "
                        "open the workbook in a spreadsheet, let it calculate, and save it"
                    )
            if all(cell == UNCALCULATED or not text_of(cell) for cell in cells):
                continue
        rows.append(Row(place, cells))
    return rows
