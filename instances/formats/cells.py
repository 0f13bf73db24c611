"""Cutting delimited text and Parquet files into rows of cells."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from instances import limits
from instances.errors import InputError
from instances.formats import packed, table
from instances.formats.headings import Naming, is_header
from instances.formats.numbers import as_typed, is_number
from instances.formats.sites import Survey
from instances.formats.table import HEADER_ROWS, Row

_DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_MOST_ROWS = limits.POINTS + HEADER_ROWS


def delimited(text: str, naming: Naming) -> Survey:
    limits.at_most("lines", text.count("\n"), _MOST_ROWS)
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text[:100_000], candidate, naming))
    limits.at_most("cells", text.count(delimiter), limits.CELLS)
    survey = table.survey(list(_rows(text, delimiter)), naming, "none" if delimiter == " " else "ignored")
    survey.notes.insert(0, f"{_DELIMITERS[delimiter]}-separated")
    return survey


def cut(text: str, fit: Callable[[list[Row]], int]) -> list[Row]:
    """Split `text` at the delimiter that gives its first rows the highest `fit`, and then that splits most of them."""

    def merit(delimiter: str) -> tuple[int, int]:
        head = _first_rows(text[:100_000], delimiter)
        return fit(head), sum(len(row.cells) > 1 for row in head)

    delimiter = max(_DELIMITERS, key=merit)
    limits.at_most("cells", text.count(delimiter) + text.count("\n"), limits.CELLS)
    return list(_rows(text, delimiter))


def _first_rows(head: str, delimiter: str) -> list[Row]:
    """The first rows that are not empty, up to any line that cannot be read."""
    found: list[Row] = []
    with suppress(InputError):
        found.extend(islice((row for row in _rows(head, delimiter) if row.cells), 2 * HEADER_ROWS))
    return found


def _fit(head: str, delimiter: str, naming: Naming) -> tuple[int, int]:
    """How well `delimiter` explains the first lines, as a rank and a count of rows that breaks ties.

    The rank is 2 for a header that names the axes and is as wide as another row, 1 for any other header, 0 without
    one, and -1 without any row. With --columns, it is the number of rows that have as many cells as are named.
    """
    if not (rows := _first_rows(head, delimiter)):
        return -1, 0
    if columns := naming.columns:
        widths = [len("\0".join(row.cells).rstrip("\0").split("\0")) for row in rows]
        return widths.count(len(columns)), sum(width > 1 for width in widths)
    headers = [len(row.cells) for row in rows if is_header(row.cells, naming.headings)]
    is_followed = bool(headers) and sum(len(row.cells) == headers[0] for row in rows) > 1
    if not is_followed and (fitting := _packed_rows(rows)):
        return 1, fitting
    if not headers:  # so that the refusal can name the headings
        return 0, max(Counter(len(row.cells) for row in rows if len(row.cells) > 1).values(), default=0)
    # A title such as "x and y of the motes" is a header only to the space, and no row is as wide.
    return (2 if is_followed else 1), 0


def _packed_rows(rows: list[Row]) -> int:
    """How many rows are as wide as the header above a column of whole positions; 0 without such a header."""
    if (at := table.packed_header(rows)) is None:
        return 0
    names = rows[at].cells
    # Under the wrong delimiter, two ordinary columns look like one that holds pairs.
    if any(mark in name for name in names for mark in "\t;|") or (len(names) == 1 and re.search("[, ]", names[0])):
        return 0
    fitting = sum(len(row.cells) == len(names) for row in rows[at + 1 :])
    return fitting if 2 * fitting >= len(rows) - at - 1 else 0


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            limits.at_most(f"cells in line {line}", len(cells), limits.COLUMNS)
            if reader.line_num > line and any(_swallows_rows(cell, delimiter) for cell in cells):
                raise InputError(f"line {line}: a quotation mark is left open, and hides the next rows")
            yield Row(f"line {line}", cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None


def _swallows_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell has a later line with two numbers. That is a row of data, and no note with line breaks."""
    return any(sum(is_number(w.strip()) for w in line.split(delimiter)) > 1 for line in cell.split("\n")[1:])


def parquet(data: bytes, naming: Naming) -> Survey:
    rows = parquet_rows(data)
    survey = table.survey(rows[1:] if naming.columns else rows, naming)
    survey.notes.insert(0, "Parquet")
    return survey


def parquet_rows(data: bytes) -> list[Row]:
    """The names of the columns, and then the rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        names, metadata = file.schema_arrow.names, file.metadata
        limits.at_most("rows", metadata.num_rows, limits.POINTS)
        limits.at_most("cells", metadata.num_rows * len(names), limits.CELLS)
        unpacked = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        limits.at_most("bytes in the unpacked file", unpacked, limits.UNPACKED_BYTES)
        values = [_parquet_cells(column) for column in file.read().columns]
        for name, code in _geometry_columns(file.schema_arrow.metadata or {}).items():
            if name in names:
                i = names.index(name)
                values[i] = [packed.wkb_as_text(cell, code) if type(cell) is bytes else cell for cell in values[i]]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"not a readable Parquet file: {error}") from None
    rows = [Row(f"row {i}", cells) for i, cells in enumerate(zip(*values, strict=True), 1)]
    return [Row("the schema", names), *rows]


def _geometry_columns(metadata: dict[bytes, bytes]) -> dict[str, Any]:
    """The columns of shapes in a GeoParquet file, each with the code of its system, or None if it has no system."""
    codes = {}
    with suppress(KeyError, TypeError, AttributeError, ValueError, RecursionError):  # such a column stays unread
        for name, about in json.loads(metadata[b"geo"])["columns"].items():
            code = (about["crs"] and about["crs"]["id"]["code"]) if "crs" in about else "CRS84"
            codes[name] = 4326 if code == "CRS84" else code
    return codes


def _parquet_cells(column: Any) -> list[Any]:
    import pyarrow as pa

    if column.type not in (pa.float16(), pa.float32()):
        return list(column.to_pylist())
    values = as_typed(column.to_numpy()).tolist()
    return [None if is_null else value for value, is_null in zip(values, column.is_null().to_pylist(), strict=True)]
