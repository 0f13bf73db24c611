"""Rows in a form that costs the writer of a table next to nothing. Workers make it, so it imports little."""

from typing import Any

import pyarrow as pa

from results.schema import SCHEMAS


def pack(name: str, rows: list[dict[str, Any]]) -> bytes:
    return pa.RecordBatch.from_pylist(rows, SCHEMAS[name]).serialize().to_pybytes()


def unpack(name: str, packed: list[bytes]) -> pa.Table:
    """One after another behind their schema, they are an Arrow stream."""
    return pa.ipc.open_stream(b"".join([SCHEMAS[name].serialize(), *packed])).read_all()
