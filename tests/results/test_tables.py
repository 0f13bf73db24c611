"""The table of methods, logged values and parameters, from a solution to a folder and back."""

import json
import shutil
from dataclasses import replace

import duckdb
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ROOT

import instances
import results
import solver
from instances import InputError
from instances.solution import Statistics
from results.schema import FORMAT_KEY, record_of, with_parameter_columns
from results.store import open_store

RELEASED = ROOT / "tests/stored/2-released/results"
OLD_RUNS = 6


def logging_heuristic(network, rules, request):
    request.state["calls"] = request.state.get("calls", 0) + 1
    request.log(calls=request.state["calls"], half=0.5)
    return []


@pytest.fixture(scope="module")
def solution():
    network = instances.generate("uniform", sensors=20, targets=8, range=250, seed=1)
    return solver.solve(network, instances.Rules(alpha=0.75), algorithm="gcg", heuristic=logging_heuristic)


def add(folder, solution, run_id="new", **columns):
    tables = record_of(run_id, solution)._asdict()
    planned = pq.read_table(RELEASED / "runs.parquet").to_pylist()[0]
    planned |= {"run_id": run_id, "algorithm": "gcg", "algorithm_name": "gcg", "parameters": '{"population": 50}'}
    with open_store(folder) as store:
        store.add(planned | {"wanted_gap": 0.0} | tables.pop("run") | columns, tables)


@pytest.fixture
def mixed(tmp_path, solution):
    """A released folder, with one run of this release."""
    folder = shutil.copytree(RELEASED, tmp_path / "mixed")
    add(folder, solution)
    return folder


def test_methods_come_back_with_their_settings_as_columns(tmp_path, solution):
    first = solution.methods[0]
    on_island = first._replace(island=1, settings={"population": 30, "noise": 0.5})
    add(tmp_path, replace(solution, methods=(*solution.methods, on_island)))
    methods = results.load(tmp_path).methods
    counts = ["method", "calls", "seconds", "covers", "attractive", "used"]
    columns = ["method", "calls", "seconds", "covers", "attractive", "used"]
    assert methods[columns].to_numpy().tolist() == [[getattr(m, c) for c in counts] for m in (*solution.methods, first)]
    assert methods.island.tolist() == [pd.NA] * len(solution.methods) + [1]
    assert methods[["setting_population", "setting_noise"]].iloc[-1].tolist() == [30, 0.5]


def test_the_settings_of_methods_do_not_hide_the_parameters_of_runs(tmp_path, solution):
    add(tmp_path, replace(solution, methods=(solution.methods[0]._replace(settings={"population": 30}),)))
    loaded = results.load(tmp_path)
    assert set(loaded.methods) & set(loaded.runs) == {"run_id", "seconds", "covers"}


def test_logged_values_are_numeric_columns_that_leave_a_report_as_it_is(tmp_path, solution):
    add(tmp_path / "logged", solution)
    add(tmp_path / "plain", replace(solution, trace=tuple(point for point in solution.trace if not point.logged)))
    logged, plain = results.load(tmp_path / "logged"), results.load(tmp_path / "plain")
    calls = logged.traces.log_calls.dropna().tolist()
    assert calls == list(range(1, sum(bool(point.logged) for point in solution.trace) + 1)) != []
    assert (logged.traces.log_half.dtype, logged.traces.island.dtype) == ("float64", "Int64")
    assert results.report(logged, "html") == results.report(plain, "html")


def test_a_released_folder_has_no_methods_and_the_parameters_of_its_labels():
    loaded = results.load(RELEASED)
    assert loaded.methods.empty
    assert "by method" not in results.report(loaded)
    assert loaded.warnings == []
    exact = loaded.runs[loaded.runs.algorithm == "exact,pricer=portfolio"]
    assert set(zip(exact.algorithm_name, exact.param_pricer, exact.wanted_gap, strict=True)) == {
        ("exact", "portfolio", 0)
    }


def test_parameters_get_types_that_can_be_grouped():
    new = {"population": 50, "migration": False, "heuristic": "a.py:f", "heuristic.tenure": 5, "rate": 1}
    runs = pd.DataFrame(
        {
            "algorithm": ["gcg", "a.py:f,migration=True,rate=0.5,sizes=[1, 2],word=x", "auto", "b.py:f,word=3"],
            "parameters": [json.dumps(new), None, None, None],
        },
        index=[7, 5, 3, 1],
    )
    columns = with_parameter_columns(runs).filter(like="param_")
    assert {name: column.dropna().to_dict() for name, column in columns.items()} == {
        "param_heuristic": {7: "a.py:f"},
        "param_heuristic_tenure": {7: 5},
        "param_migration": {7: False, 5: True},
        "param_population": {7: 50},
        "param_rate": {7: 1, 5: 0.5},
        "param_sizes": {5: "[1, 2]"},
        "param_word": {5: "x", 1: "3"},
    }
    assert columns[["param_migration", "param_population", "param_rate"]].dtypes.tolist() == ["boolean", "Int64", float]


@pytest.mark.parametrize(("table", "column"), [("runs", "parameters"), ("traces", "logged"), ("methods", "used")])
def test_every_reader_sees_the_new_columns_among_old_parts(mixed, table, column):
    if table != "methods":  # as if an earlier release had added a part after ours
        old = pq.read_table(RELEASED / f"{table}.parquet")
        pq.write_table(old.slice(0, 0), mixed / f"{table}.parquet/part-000100.parquet")
    with open_store(mixed):
        path = mixed / f"{table}.parquet"
    count = getattr(results.load(mixed), table)[column].count()
    assert count > 0
    assert pd.read_parquet(path)[column].count() == polars.read_parquet(path)[column].count() == count
    assert duckdb.sql(f"select count({column}) from '{path}/*.parquet'").fetchall()[0] == (count,)


def test_methods_go_wherever_their_run_goes(mixed):
    before = results.load(mixed)
    methods = before.methods
    with open_store(mixed) as store:
        store.supersede(before.runs)
    assert pd.read_parquet(mixed / "methods.parquet").empty
    assert results.load(mixed / "superseded").methods.equals(methods)
    with open_store(mixed) as store:
        store.restore(before.runs)
    assert pd.read_parquet(mixed / "superseded/methods.parquet").empty
    assert results.load(mixed).methods.equals(methods)
    with open_store(mixed) as store:
        store.remove({"new"})
    assert pd.read_parquet(mixed / "methods.parquet").empty
    assert len(results.load(mixed).runs) == OLD_RUNS


@pytest.mark.parametrize("table", ["methods", "traces"])
def test_a_damaged_part_is_named_and_its_runs_are_done_again(mixed, solution, table):
    part = max((mixed / f"{table}.parquet").iterdir())
    part.write_text("junk")
    assert f"{part.name} is damaged" in results.report(results.load(mixed))
    with pytest.raises(InputError, match="Move it away"), open_store(mixed):
        pass
    part.unlink()
    add(mixed, replace(solution, trace=(), methods=()), "users", algorithm_name="mine.py:solve")
    with open_store(mixed) as store:
        kept = set(store.read(["run_id"]).run_id)
    assert kept == {*results.load(RELEASED).runs.run_id, "users"}


def test_only_a_wanted_gap_or_a_logged_value_raises_the_format(tmp_path, solution):
    def formats(folder):
        parts = folder.glob("*.parquet/*.parquet")
        return {part.parent.stem for part in parts if pq.read_schema(part).metadata[FORMAT_KEY] == b"3"}

    plain = replace(solution, trace=solution.trace[-1:])
    add(tmp_path / "plain", plain)
    add(tmp_path / "gap", plain, wanted_gap=0.01)
    add(tmp_path / "logged", solution)
    assert [formats(tmp_path / name) for name in ("plain", "gap", "logged")] == [set(), {"runs"}, {"traces"}]


def test_counters_and_traces_are_stored_independently(solution):
    counted = record_of("id", replace(solution, trace=(), statistics=Statistics(ga_calls=2, ga_columns=6)))
    assert (counted.run["columns_per_call"], counted.traces) == (3, [])
    traced = record_of("id", replace(solution, statistics=Statistics()))
    assert "ga_calls" not in traced.run
    assert len(traced.traces) == len(solution.trace)


def test_only_an_earlier_releases_baselines_on_islands_are_warned_of(tmp_path, solution):
    add(tmp_path, solution, "ours", islands=2)
    add(tmp_path, solution, "auto", islands=2, algorithm="auto", algorithm_name=None, parameters=None)
    add(tmp_path, solution, "alone", algorithm_name=None, parameters=None)
    assert results.load(tmp_path).warnings == []

    folder = shutil.copytree(RELEASED, tmp_path / "old")
    for part in folder.glob("runs.parquet/*.parquet"):
        rows = pq.read_table(part)
        place = rows.column_names.index("islands")
        pq.write_table(rows.set_column(place, "islands", pa.array([2] * len(rows), pa.int64())), part)
    loaded = results.load(folder)
    (warning,) = loaded.warnings
    assert "island runs of exact from an earlier release" in warning
    assert "ran the GA of auto" in results.report(loaded)
    assert results.compare(loaded, loaded).notes == [warning]
    assert results.verify_folder(loaded, workers=1).ok
