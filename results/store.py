"""Writing a result folder. One command at a time holds it."""

import fcntl
import json
import os
import shutil
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from instances import InputError
from instances.errors import located
from instances.formats.documents import check_format, mapping, parse_json, sequence
from instances.formats.files import read_text, replace_file
from results.parts import Damaged, PartedTable
from results.schema import FORMAT, SCHEMAS, Record

SUPERSEDED = "superseded"
_RESERVE = 32 * 2**20
_BY_RUN = ("schedules", "traces", "proofs")


class DiskError(OSError):
    """The folder could not be written. The message says where the finished runs are."""


@contextmanager
def open_store(folder: Path) -> Iterator["Store"]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("ab")
    except OSError as error:
        raise InputError(f"{folder}: cannot keep results there: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            store = Store(folder)
        except BlockingIOError:
            raise InputError(f"{folder}: another command is writing there; wait, or choose another --out") from None
        except Damaged as error:
            raise InputError(f"{error}. Move it away; then the same command does its runs again") from None
        except OSError as error:
            raise DiskError(f"{folder}: cannot write there: {error.strerror}") from None
        try:
            yield store
        finally:
            store.reserve.unlink(missing_ok=True)
            store.flush()


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.reserve = folder, folder / ".reserve"
        self.commands = read_provenance(folder)
        self.tables = {name: PartedTable(folder, name) for name in SCHEMAS}
        self._networks = self.tables["networks"].keys()
        self._due = 0.0
        self._mend()

    def _mend(self) -> None:
        """Drop what a killed command, or a lost part, left of a run, so that it is done again."""
        runs = self.read(["run_id", "verified", "covers"])
        keys = {name: self.tables[name].keys() for name in _BY_RUN}
        partial = set(runs.run_id[runs.verified.fillna(False).astype(bool)]) - keys["proofs"]
        partial |= set(runs.run_id[runs.covers > 0]) - keys["schedules"]
        self.tables["runs"].remove(partial)
        whole = set(runs.run_id) - partial
        for name in _BY_RUN:
            self.tables[name].remove(keys[name] - whole)

    def read(self, columns: list[str]) -> pd.DataFrame:
        parts = [SCHEMAS["runs"].empty_table().select(columns), *self.tables["runs"].read(columns)]
        return pa.concat_tables(parts).to_pandas()

    def hold_reserve(self) -> None:
        """Set disk space aside, so that the runs in hand can still be written when the disk fills."""
        with suppress(OSError), self.reserve.open("wb") as file:
            size = min(_RESERVE, shutil.disk_usage(self.folder).free // 3)
            os.posix_fallocate(file.fileno(), 0, size) if hasattr(os, "posix_fallocate") else file.write(bytes(size))

    def has_network(self, network_id: str) -> bool:
        return network_id in self._networks

    def add_network(self, network_id: str, document: str) -> None:
        self._networks.add(network_id)
        self.tables["networks"].pending.append({"network_id": network_id, "document": document})

    def add(self, record: Record) -> None:
        self.tables["runs"].pending.append(record.run)
        for name in _BY_RUN:
            self.tables[name].pending += getattr(record, name)

    def flush_if_due(self) -> None:
        """Write at once, unless results come so fast that writing would take over a twentieth of the time."""
        if (started := time.monotonic()) >= self._due and self.tables["runs"].pending:
            self.flush()
            self._due = started + min(20 * (time.monotonic() - started), 2.0)

    def flush(self) -> None:
        try:
            self._write()
        except OSError as error:
            raise DiskError(f"{self.folder}: cannot write there: {error.strerror}. {self._rescue()}") from None

    def _write(self) -> None:
        for table in self.tables.values():
            table.flush()

    def _rescue(self) -> str:
        self.reserve.unlink(missing_ok=True)
        with suppress(OSError):
            for table in self.tables.values():
                table.start_part()
            self._write()
            return "Every finished run is saved; make room, and the same command goes on."
        runs = self.tables["runs"].pending
        try:
            elsewhere = Store(Path(tempfile.mkdtemp(prefix="wsn-bench-rescued-")))
            self._copy(elsewhere, {run["run_id"] for run in runs}, {run["network_id"] for run in runs})
            return f"The last {len(runs)} finished runs are in {elsewhere.folder}."
        except OSError:
            return f"The last {len(runs)} finished runs could not be saved anywhere; the same command does them again."
        finally:
            for table in self.tables.values():
                table.pending = []

    def _copy(self, other: "Store", run_ids: set[str], network_ids: set[str]) -> None:
        for name, table in self.tables.items():
            target = other.tables[name]
            keys = (network_ids if name == "networks" else run_ids) - target.keys()
            for rows in (*table.rows(keys), [row for row in table.pending if row[table.key] in keys]):
                target.pending += rows
                target.flush()

    def remove(self, run_ids: Collection[str]) -> None:
        for name in ("runs", *_BY_RUN):
            self.tables[name].remove(run_ids)

    def supersede(self, runs: pd.DataFrame) -> None:
        """Move runs to a result folder of their own, inside this one."""
        with open_store(self.folder / SUPERSEDED) as other:
            other.commands = self.commands
            other.write_provenance()
            other.remove(set(runs.run_id))  # an earlier result of the same run gives way to this one
            self._copy(other, set(runs.run_id), set(runs.network_id))
        self.remove(set(runs.run_id))

    def write_provenance(self) -> None:
        document = json.dumps({"format": FORMAT, "commands": self.commands}, indent=1)
        replace_file(self.folder / "provenance.json", document.encode())


def read_provenance(folder: Path) -> list[dict[str, Any]]:
    path = folder / "provenance.json"
    if not path.exists():
        return []
    with located(path):
        document = mapping("it", parse_json(read_text(path)))
        check_format(document.get("format"), FORMAT)
        return sequence("commands", document.get("commands"))
