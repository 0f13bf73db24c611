import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
from support import ROOT

import results
from results.parts import Damaged, read_part
from results.store import open_store


def test_a_run_that_is_superseded_twice_is_kept_once_and_whole(tmp_path):
    original = results.load(ROOT / "tests/stored/1/results")
    for _ in range(2):
        for table in (ROOT / "tests/stored/1/results").glob("*.parquet"):
            shutil.rmtree(tmp_path / table.name, ignore_errors=True)
            shutil.copytree(table, tmp_path / table.name)
        with open_store(tmp_path) as store:
            store.supersede(original.runs)
    assert results.load(tmp_path).runs.empty
    kept = results.load(tmp_path / "superseded")
    assert (len(kept.runs), len(kept.schedules)) == (4, len(original.schedules))
    assert all(kept.solution(run) == original.solution(run) for run in original.runs.run_id)


WRITER = """
import pathlib, sys, time
from results import store
store._SAVE_EVERY = 0.005
with store.open_store(pathlib.Path(sys.argv[1])) as opened:
    print(flush=True)
    for seed in range(10**6):
        opened.add({"run_id": str(seed), "seed": seed}, {})
        opened.flush_if_due()
        time.sleep(0.002)
"""
READERS = {
    "pandas": lambda table: pd.read_parquet(table).seed,
    "polars": lambda table: polars.read_parquet(table)["seed"],
    "duckdb": lambda table: duckdb.sql(f"select * from '{table}/*.parquet'").df().seed,
    "ours": lambda table: results.load(table).runs.seed,
}


def test_every_reader_gets_each_row_once_while_a_command_writes(tmp_path):
    table, parts, counts = tmp_path / "runs.parquet", {}, set()
    with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path], cwd=ROOT, stdout=subprocess.PIPE) as writer:
        try:
            writer.stdout.readline()
            while len(counts) < 40:
                assert writer.poll() is None
                for read in READERS.values():
                    seeds = sorted(read(table))
                    assert seeds == list(range(len(seeds)))
                    counts.add(len(seeds))
                for path in table.iterdir():  # which is why: a file that is there is whole, and stays as it is
                    assert parts.setdefault(path, path.read_bytes()) == path.read_bytes()
        finally:
            writer.kill()
    saved = len(results.load(tmp_path).runs)
    with open_store(tmp_path):
        assert len(pd.read_parquet(table)) == saved >= max(counts)


def test_the_parts_of_an_older_release_get_the_new_columns(tmp_path):
    (table := tmp_path / "runs.parquet").mkdir()
    pq.write_table(pa.table({"run_id": ["old"]}), table / "part-000000.parquet")
    with open_store(tmp_path) as store:
        store.add({"run_id": "new", "seed": 1}, {})
    assert polars.read_parquet(table)["seed"].to_list() == [None, 1]


def test_no_flipped_bit_changes_a_part_unnoticed(tmp_path):
    with open_store(tmp_path) as store:
        store.add({"run_id": "only", "seed": 1, "lifetime": 2.5}, {})
    path = max((tmp_path / "runs.parquet").iterdir())  # the first part is empty
    saved, rows = path.read_bytes(), read_part(path, "runs")
    noticed = 0
    for place in range(0, len(saved), 11):
        flipped = bytearray(saved)
        flipped[place] ^= 1 << place % 8
        path.write_bytes(flipped)
        try:
            assert read_part(path, "runs").equals(rows)
        except Damaged:
            noticed += 1
    assert noticed > 0.99 * len(saved) / 11


def test_a_part_that_another_program_rewrote_is_not_damaged(tmp_path):
    with open_store(tmp_path) as store:
        store.add({"run_id": "only", "seed": 1}, {})
    path = max((tmp_path / "runs.parquet").iterdir())  # the first part is empty
    pd.read_parquet(path).assign(seed=2).to_parquet(path)
    assert results.load(tmp_path).runs.seed.tolist() == [2]
