"""A Parquet table that is readable at every moment, as a folder of parts.

Other readers open a part more than once, and some read every file in the folder. So a part appears there whole, and
gains no more rows. Until then it grows in the folder `.open`, where a kill loses nothing and `part_paths` finds it.
"""

import os
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from instances import InputError
from instances.errors import located
from instances.formats.documents import check_format
from instances.formats.files import replace_file
from results.packing import pack, unpack
from results.schema import FORMAT, FORMAT_KEY, NEWEST_FORMAT, SCHEMAS, with_format
from results.sealing import is_seal_broken, sealed

_PART_BYTES = 2 * 2**20  # in memory
_OPEN = ".open"


class Damaged(InputError):
    pass


def part_paths(folder: Path, name: str) -> list[Path]:
    """The open part too. It is listed first, so that it is not missed if it is published meanwhile."""
    table = folder / f"{name}.parquet"
    if table.is_file():
        return [table]
    paths = {path.name: path for place in (folder / _OPEN / name, table) for path in place.glob("[!._]*.parquet")}
    return [paths[part] for part in sorted(paths)]


def _content(path: Path, name: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        if path.parent.parent.name != _OPEN:
            raise
        return (path.parents[2] / f"{name}.parquet" / path.name).read_bytes()


def read_part(path: Path, name: str, columns: list[str] | None = None) -> pa.Table:
    """With the declared schema. Columns that an older release did not write are empty."""
    schema = SCHEMAS[name]
    try:
        content = _content(path, name)
        if is_seal_broken(content):
            raise ValueError("its checksum does not fit")
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        with located(path):
            check_format(int((file.schema_arrow.metadata or {}).get(FORMAT_KEY, FORMAT)), NEWEST_FORMAT)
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
    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name, self.path = folder, name, folder / f"{name}.parquet"
        self.schema, self.staging = SCHEMAS[name], folder / _OPEN / name
        self.key = self.schema.names[0]
        self.pending: list[bytes] = []  # packed
        self.tail = self.schema.empty_table()  # the rows of the open part
        self.staging.mkdir(parents=True, exist_ok=True)
        if not self.path.exists():  # it appears with an empty part in it, which gives readers the schema
            scratch = folder / f".{name}.new"
            scratch.mkdir(exist_ok=True)
            _write(scratch / "part-000000.parquet", self.tail)
            scratch.rename(self.path)
        for leftover in (*self.path.glob(".*.tmp"), *self.staging.iterdir()):  # of a command that was killed
            whole = leftover.suffix == ".parquet" and not (self.path / leftover.name).exists()
            leftover.rename(self.path / leftover.name) if whole else leftover.unlink()
        numbers = [int(path.stem[5:]) for path in self.path.glob("part-*.parquet") if path.stem[5:].isdigit()]
        self.number = max(numbers, default=-1) + 1  # of the open part
        self._check_and_widen()

    def _check_and_widen(self) -> None:
        """Read every part whole, so that its checksums show any damage. Give an older release's parts today's columns.

        Readers expect the columns of the first part in all. Any part may lack some, because an older release can add to
        a folder of this one.
        """
        for path in reversed(part_paths(self.folder, self.name)):
            rows = read_part(path, self.name)
            if set(pq.read_schema(pa.BufferReader(path.read_bytes())).names) < set(self.schema.names):
                self._rewrite(path, rows)

    def add(self, rows: list[dict[str, Any]] | bytes) -> None:
        if rows:
            self.pending.append(rows if isinstance(rows, bytes) else pack(self.name, rows))

    def unsaved(self) -> pa.Table:
        return unpack(self.name, self.pending)

    def save(self) -> None:
        """Write the pending rows to the open part."""
        if self.pending:
            tail = pa.concat_tables([self.tail, self.unsaved()]).combine_chunks()
            _write(self._open_part, tail)
            self.tail, self.pending = tail, []

    @property
    def is_full(self) -> bool:
        return self.tail.nbytes >= _PART_BYTES

    def publish(self) -> None:
        if len(self.tail):
            self._open_part.rename(self.path / self._open_part.name)
            self.number, self.tail = self.number + 1, self.tail.slice(0, 0)

    def read(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        return (read_part(path, self.name, columns) for path in part_paths(self.folder, self.name))

    def keys(self) -> set[str]:
        return {key for part in self.read([self.key]) for key in part[self.key].unique().to_pylist()}

    def rows(self, keys: Collection[str]) -> Iterator[pa.Table]:
        """Pending ones too."""
        wanted = pa.array(keys, pa.string())
        for part in chain(self.read(), [self.unsaved()]):
            yield part.filter(pc.is_in(part[self.key], wanted))

    def remove(self, keys: Collection[str]) -> None:
        self.publish()
        unwanted = pa.array(keys, pa.string())
        for path in part_paths(self.folder, self.name) if keys else ():
            part = read_part(path, self.name)
            kept = part.filter(pc.invert(pc.is_in(part[self.key], unwanted)))
            if len(kept) < len(part):
                self._rewrite(path, kept)

    def update(self, cells: Mapping[str, Mapping[str, Any]]) -> None:
        """Set some cells of stored rows. `cells` maps a row's key to its new values by their columns."""
        self.publish()
        for path in part_paths(self.folder, self.name) if cells else ():
            rows = read_part(path, self.name).to_pylist()
            if any(row[self.key] in cells for row in rows):
                changed = [{**row, **cells.get(row[self.key], {})} for row in rows]
                self._rewrite(path, pa.Table.from_pylist(changed, self.schema))

    def _rewrite(self, path: Path, rows: pa.Table) -> None:
        _write(self.staging / ".rewritten", rows)
        os.replace(self.staging / ".rewritten", path)

    @property
    def _open_part(self) -> Path:
        return self.staging / f"part-{self.number:06}.parquet"


def _write(path: Path, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(with_format(table), sink, compression="zstd", write_page_checksum=True, write_statistics=False)
    replace_file(path, sealed(sink.getvalue().to_pybytes()))
