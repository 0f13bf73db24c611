"""Workbooks: xlsx, strict or not, xlsb, xls and ods."""

import io
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from instances import limits
from instances.errors import InputError
from instances.formats import archives, confined, layers, sheet_cells, table
from instances.formats.headings import Naming
from instances.formats.sites import Survey
from instances.formats.table import HEADER_ROWS, Row

_ENTITIES = ["<!ENTITY".encode(encoding) for encoding in ("utf-8", "utf-16-le")]
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]{0,200}?\bt=)["']e["']""")


def is_workbook(members: dict[str, bytes]) -> bool:
    return any(name.lower().startswith("xl") for name in members) or b"spreadsheet" in members.get("mimetype", b"")


def repacked(members: dict[str, bytes]) -> bytes:
    """A new archive of `members`, whose sizes have been checked, for calamine to read.

    Errors such as #N/A, and formulas without a value, become text. Calamine would give them as empty cells.
    """
    if any(entity in content for content in members.values() for entity in _ENTITIES):
        raise InputError("the workbook declares XML entities, which are not read")
    return archives.pack({
        name: _ERROR_CELL.sub(rb'\1"str"', content) if b'"e"' in content or b"'e'" in content else content
        for name, content in sheet_cells.with_formulas_marked(members).items()
    })  # fmt: skip


def survey(data: bytes, naming: Naming, ods_content: bytes = b"") -> Survey:
    sheets = tables(data, ods_content)
    placed = {name for name, rows in sheets.items() if table.has_header(rows, naming.headings)}
    placed = placed or {name for name, rows in sheets.items() if table.packed_header(rows) is not None}
    parts = [layers.Part(name, name in placed, partial(table.survey, rows)) for name, rows in sheets.items()]
    return layers.survey(parts, naming, "sheet", lenient=True)


def tables(data: bytes, ods_content: bytes = b"") -> dict[str, list[Row]]:
    """The rows of each sheet that has any. `ods_content` is the file content.xml of an ods workbook."""
    from python_calamine import CalamineWorkbook

    def read() -> dict[str, list[tuple[int, list[Any]]]]:
        return _sheets(CalamineWorkbook.from_filelike(io.BytesIO(data)), sheet_cells.merged_in_ods(ods_content))

    sheets = {name: rows for name, rows in confined.call(read, "workbook", len(data)).items() if rows}
    if not sheets:
        raise InputError("the workbook is empty")
    return {name: [Row(f"row {number}", cells) for number, cells in rows] for name, rows in sheets.items()}


def _sheets(
    book: Any, merged_in_ods: Mapping[str, Sequence[sheet_cells.Block]]
) -> dict[str, list[tuple[int, list[Any]]]]:
    from python_calamine import SheetTypeEnum

    sheets, cells = {}, 0
    for name in (sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(name)
        height, width = sheet.end or (0, 0)
        cells += (height + 1) * (width + 1)
        limits.at_most("cells", cells, limits.CELLS)
        grid = sheet.to_python(skip_empty_area=False)
        sheet_cells.mark_merged(grid, sheet.merged_cell_ranges or merged_in_ods.get(name, ()))
        rows = enumerate(grid, 1)
        sheets[name] = [(number, row) for number, row in rows if row.count("") < len(row)]
        limits.at_most("rows", len(sheets[name]), limits.POINTS + HEADER_ROWS)
    return sheets
