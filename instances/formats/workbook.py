"""Workbooks: xlsx, strict or not, xlsb, xls and ods."""

import io
import re
from functools import partial
from typing import Any

from instances import limits
from instances.errors import InputError
from instances.formats import archives, confined, layers, table
from instances.formats.headings import Naming
from instances.formats.sites import Survey
from instances.formats.table import HEADER_ROWS, Row

_ENTITIES = ["<!ENTITY".encode(encoding) for encoding in ("utf-8", "utf-16-le")]
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]{0,200}?\bt=)["']e["']""")


def is_workbook(members: dict[str, bytes]) -> bool:
    return any(name.lower().startswith("xl") for name in members) or b"spreadsheet" in members.get("mimetype", b"")


def repacked(members: dict[str, bytes]) -> bytes:
    """Only what was measured, and with errors such as #N/A as text: calamine would pass them off as empty cells."""
    if any(entity in content for content in members.values() for entity in _ENTITIES):
        raise InputError("the workbook declares XML entities, which are not read")
    return archives.pack({
        name: _ERROR_CELL.sub(rb'\1"str"', content) if b'"e"' in content or b"'e'" in content else content
        for name, content in members.items()
    })  # fmt: skip


def survey(data: bytes, naming: Naming) -> Survey:
    from python_calamine import CalamineWorkbook

    sheets = confined.call(lambda: _sheets(CalamineWorkbook.from_filelike(io.BytesIO(data))), "workbook", len(data))
    parts = []
    for name, numbered in sheets.items():
        if rows := [Row(f"row {number}", cells) for number, cells in numbered]:
            parts.append(layers.Part(name, table.has_header(rows, naming.headings), partial(table.survey, rows)))
    if not parts:
        raise InputError("the workbook is empty")
    return layers.survey(parts, naming, "sheet", lenient=True)


def _sheets(book: Any) -> dict[str, list[tuple[int, list[Any]]]]:
    from python_calamine import SheetTypeEnum

    sheets, cells = {}, 0
    for name in (sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(name)
        height, width = sheet.end or (0, 0)
        limits.at_most("cells", cells := cells + (height + 1) * (width + 1), limits.CELLS)
        rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
        sheets[name] = [(number, row) for number, row in rows if row.count("") < len(row)]
        limits.at_most("rows", len(sheets[name]), limits.POINTS + HEADER_ROWS)
    return sheets
