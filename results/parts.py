"""A Parquet table that is readable at every moment, as a folder of parts.

The last part is written again, whole and atomically, as rows arrive, until it is large enough to be left
alone. No part is ever deleted or half written, so a reader meets each row exactly once.
"""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from instances import InputError
from instances.errors import located
from instances.formats.documents import check_format
from instances.formats.files import replace_file
from results.schema import FIELD_FORMAT, FORMAT, FORMAT_KEY, SCHEMAS, with_format

_PART_BYTES = 2 * 2**20  # in memory


class Damaged(InputError):
    pass


def part_paths(folder: Path, name: str) -> list[Path]:
    table = folder / f"{name}.parquet"
    return [table] if table.is_file() else sorted(table.glob("[!._]*.parquet"))


def read_part(path: Path, name: str, columns: list[str] | None = None) -> pa.Table:
    """With the declared schema. Columns that an older release did not write are empty."""
    schema = SCHEMAS[name]
    try:
        file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
        with located(path):
            check_format(int((file.schema_arrow.metadata or {}).get(FORMAT_KEY, FORMAT)), FIELD_FORMAT)
        wanted = columns or schema.names
        present = [column for column in wanted if column in file.schema_arrow.names]
        if schema.names[0] not in file.schema_arrow.names:
            raise ValueError(f"it has no column {schema.names[0]}")
        table = file.read(present, use_threads=False)
        arrays = [table[column] if column in present else pa.nulls(len(table)) for column in wanted]
        return pa.table(arrays, wanted).cast(pa.schema([schema.field(c) for c in wanted], schema.metadata))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Damaged(f"{path} is damaged: {str(error).splitlines()[0]}") from None


class PartedTable:
    number: int  # of the last part
    tail: pa.Table  # its rows

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name, self.path = folder, name, folder / f"{name}.parquet"
        self.pending: list[dict[str, Any]] = []
        self.key = SCHEMAS[name].names[0]
        if not self.path.exists():  # it appears with an empty part in it, which gives readers the schema
            scratch = folder / f".{name}.new"
            scratch.mkdir(exist_ok=True)
            _write(scratch / "part-000000.parquet", SCHEMAS[name].empty_table())
            scratch.rename(self.path)
        for leftover in self.path.glob(".*.tmp"):
            leftover.unlink()
        self.start_part()
        last = self._part(self.number - 1)
        if last.exists() and (tail := read_part(last, name)).nbytes < _PART_BYTES:
            self.number -= 1
            self.tail = tail

    def start_part(self) -> None:
        numbers = [int(path.stem[5:]) for path in self.path.glob("part-*.parquet") if path.stem[5:].isdigit()]
        self.number, self.tail = max(numbers, default=-1) + 1, SCHEMAS[self.name].empty_table()

    def flush(self) -> None:
        if self.pending:
            tail = pa.concat_tables([self.tail, pa.Table.from_pylist(self.pending, SCHEMAS[self.name])])
            _write(self._part(self.number), tail := tail.combine_chunks())
            self.tail, self.pending = tail, []
            if tail.nbytes >= _PART_BYTES:
                self.start_part()

    def read(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        return (read_part(path, self.name, columns) for path in part_paths(self.folder, self.name))

    def keys(self) -> set[str]:
        return {key for part in self.read([self.key]) for key in part[self.key].unique().to_pylist()}

    def rows(self, keys: Collection[str]) -> Iterator[list[dict[str, Any]]]:
        wanted = pa.array(keys, pa.string())
        return (part.filter(pc.is_in(part[self.key], wanted)).to_pylist() for part in self.read())

    def remove(self, keys: Collection[str]) -> None:
        unwanted = pa.array(keys, pa.string())
        for path in part_paths(self.folder, self.name) if keys else ():
            part = read_part(path, self.name)
            kept = part.filter(pc.invert(pc.is_in(part[self.key], unwanted)))
            if len(kept) < len(part):
                _write(path, kept)
                if path == self._part(self.number):
                    self.tail = kept

    def _part(self, number: int) -> Path:
        return self.path / f"part-{number:06}.parquet"


def _write(path: Path, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(with_format(table), sink, compression="zstd", write_page_checksum=True)
    replace_file(path, sink.getvalue().to_pybytes())
