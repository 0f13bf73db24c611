"""Writing a result folder. One command at a time holds it."""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from instances import InputError
from instances.errors import counted, located
from instances.formats.documents import check_format, mapping, parse_json, sequence
from instances.formats.files import read_text, replace_file
from instances.formats.locking import Taken, lock
from instances.suites.suite import is_plugin
from results import best_known
from results.best_known.values import Values
from results.parts import Damaged, PartedTable
from results.schema import FORMAT, SCHEMAS

SUPERSEDED = "superseded"
_RESERVE = 32 * 2**20
_COPY_BYTES = 2 * 2**20  # of rows that are moved at a time
_SAVE_EVERY = 1.0  # seconds; saving costs as much as a dozen runs' other handling
_RARITY = 20  # parts are published after this fraction of the command's age, which keeps them few
_LONGEST_LAG = 60.0  # seconds, before other readers see a run
_BY_RUN = ("schedules", "traces", "methods", "proofs")
_METHOD_SECONDS = ["master_seconds", "heuristic_seconds", "exact_seconds"]


class DiskError(OSError):
    """The folder could not be written. The message says where the finished runs are."""


@contextmanager
def open_store(folder: Path) -> Iterator["Store"]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = lock(folder / ".lock")
    except Taken as advice:
        raise InputError(f"{folder}: another command is writing there; wait, or choose another --out{advice}") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot keep results there: {error.strerror}") from None
    with held:
        try:
            store = Store(folder)
        except Damaged as error:
            raise InputError(f"{error}. Move it away; then the same command restores what it held") from None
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
        self._runs: list[dict[str, Any]] = []  # not yet given to their table, which takes many at once much faster
        self._opened, self._save_due, self._publish_due = time.monotonic(), 0.0, 0.0
        self._mend()

    def _mend(self) -> None:
        """Drop what a killed command, or a lost part, left of a run, so that it is done again."""
        runs = self.read(["run_id", "verified", "covers", "upper_bound", "algorithm_name", *_METHOD_SECONDS])
        keys = {name: self.tables[name].keys() for name in _BY_RUN}
        partial = set(runs.run_id[runs.verified.fillna(False).astype(bool)]) - keys["proofs"]
        partial |= set(runs.run_id[runs.covers > 0]) - keys["schedules"]
        # A user's solver need have no trace or methods. Nor need a run of an earlier release, which has no name here.
        built_in = [name for name in runs.algorithm_name.dropna().unique() if not is_plugin(name)]
        is_built_in = runs.algorithm_name.isin(built_in)
        partial |= set(runs.run_id[is_built_in & runs.upper_bound.notna()]) - keys["traces"]
        partial |= set(runs.run_id[is_built_in & (runs[_METHOD_SECONDS].sum(axis=1) > 0)]) - keys["methods"]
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
        self.tables["networks"].add([{"network_id": network_id, "document": document}])

    def lost_networks(self) -> set[str]:
        """The ids of the networks that some run refers to, and that the folder lacks."""
        return set(self.read(["network_id"]).network_id.dropna()) - self._networks

    def add(self, run: dict[str, Any], others: Mapping[str, list[dict[str, Any]] | bytes]) -> None:
        """A run's row, and its rows in the other tables."""
        self._runs.append(run)
        for name, rows in others.items():
            self.tables[name].add(rows)

    def flush_if_due(self) -> None:
        if (now := time.monotonic()) >= self._save_due and self._runs:
            self._save_due = now + _SAVE_EVERY
            self.flush(publish=False)
        if now >= self._publish_due and len(self.tables["runs"].tail):
            self._publish_due = now + min((now - self._opened) / _RARITY, _LONGEST_LAG)
            self.flush()

    def flush(self, publish: bool = True) -> None:
        self.tables["runs"].add(self._runs)
        self._runs = []
        try:
            self._write(publish)
        except OSError as error:
            raise DiskError(f"{self.folder}: cannot write there: {error.strerror}. {self._rescue()}") from None

    def _write(self, publish: bool) -> None:
        for table in self.tables.values():
            table.save()
        if publish or any(table.is_full for table in self.tables.values()):
            self._publish()

    def _publish(self) -> None:
        for table in self.tables.values():
            table.publish()

    def _rescue(self) -> str:
        self.reserve.unlink(missing_ok=True)
        with suppress(OSError):
            self._publish()  # so that only the new rows need room
            self._write(True)
            return "Every finished run is saved; make room, and the same command goes on."
        runs = self.tables["runs"].unsaved().to_pandas()
        try:
            elsewhere = Store(Path(tempfile.mkdtemp(prefix="wsn-bench-rescued-")))
            self._copy(elsewhere, runs)
            return f"The last {counted(len(runs), 'finished run is', 'finished runs are')} in {elsewhere.folder}."
        except OSError:
            lost = counted(len(runs), "finished run")
            return f"The last {lost} could not be saved anywhere; the same command does again what is missing."
        finally:
            for table in self.tables.values():
                table.pending = []

    def _copy(self, other: "Store", runs: pd.DataFrame) -> None:
        for name, table in self.tables.items():
            target = other.tables[name]
            for rows in table.rows(set(runs[table.key]) - target.keys()):
                target.pending += [batch.serialize().to_pybytes() for batch in rows.to_batches() if len(batch)]
                if sum(map(len, target.pending)) >= _COPY_BYTES:
                    target.save()
                    target.publish()
            target.save()
            target.publish()
        other._networks |= set(runs.network_id) & self._networks

    def _move(self, other: "Store", runs: pd.DataFrame) -> None:
        other.remove(set(runs.run_id))  # an earlier result of the same run gives way to this one
        self._copy(other, runs)
        self.remove(set(runs.run_id))

    def remove(self, run_ids: Collection[str]) -> None:
        for name in ("runs", *_BY_RUN):
            self.tables[name].remove(run_ids)

    def set_best_known(self, run_ids: Collection[str], known: Mapping[str, Values]) -> None:
        """Make the best known values of these stored runs those of `known`, which is indexed by `problem_id`."""
        changes = {}
        for part in self.tables["runs"].read(["run_id", *best_known.OUTCOME_COLUMNS, *best_known.COLUMNS]):
            for run in (run for run in part.to_pylist() if run["run_id"] in run_ids):
                cells = best_known.columns_of(run, known.get(run["problem_id"]))
                if any(run[name] != value for name, value in cells.items()):
                    changes[run["run_id"]] = cells
        self.tables["runs"].update(changes)

    def supersede(self, runs: pd.DataFrame) -> None:
        """Move runs to a result folder of their own, inside this one."""
        with open_store(self.folder / SUPERSEDED) as other:
            other.commands = self.commands
            other.write_provenance()
            self._move(other, runs)

    def read_superseded(self, columns: list[str]) -> pd.DataFrame:
        if not (self.folder / SUPERSEDED).exists():
            return SCHEMAS["runs"].empty_table().select(columns).to_pandas()
        with open_store(self.folder / SUPERSEDED) as other:
            return other.read(columns)

    def restore(self, runs: pd.DataFrame) -> None:
        """The inverse of `supersede`."""
        with open_store(self.folder / SUPERSEDED) as other:
            other._move(self, runs)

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
