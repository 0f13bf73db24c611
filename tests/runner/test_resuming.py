"""What stays in a result folder, what moves aside, and what comes back."""

import json
import os
import shutil
import socket
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from support import ROOT, bench

import results
import runner
from results.schema import SCHEMAS
from results.store import open_store

SOLVER = "def solve(network, rules):\n    return [({}, network.sensors)]\n"


def write(path, lifetime):
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text(SOLVER.format(lifetime))


def lifetimes(folder):
    return sorted(results.load(folder).runs[["algorithm", "lifetime"]].itertuples(index=False, name=None))


def labels(network_file, out, *files):
    return runner.run(network_file, algorithms=list(map(str, files)), out=out, dry_run=True).algorithm.tolist()


@pytest.mark.slow
def test_solvers_of_one_name_keep_their_results_and_an_undone_edit_brings_its_own_back(network_file):
    folder = network_file.parent / "project"
    write(folder / "a/ga.py", 1)
    write(folder / "b/ga.py", 0.5)
    command = ["run", network_file, "--out=out", "--algorithm"]
    bench(*command, "a/ga.py", cwd=folder)
    bench(*command, "b/ga.py", cwd=folder)
    both = [("b/ga.py:solve", 0.5), ("ga.py:solve", 1)]
    assert lifetimes(folder / "out") == both
    folder = folder.rename(folder.with_name("moved"))
    write(folder / "b/ga.py", 0.25)
    bench(*command, "b/ga.py", cwd=folder)
    assert lifetimes(folder / "out") == [("b/ga.py:solve", 0.25), both[1]]
    write(folder / "b/ga.py", 0.5)
    assert "done already" in bench(*command, "b/ga.py", cwd=folder).stderr
    assert (lifetimes(folder / "out"), lifetimes(folder / "out/superseded")) == (both, [("b/ga.py:solve", 0.25)])
    assert "2 valid, 0 rejected" in bench("verify", folder / "out").stdout


def test_a_solver_keeps_the_name_that_the_first_release_gave_it(network_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("a/ga.py"), 0.5)
    write(Path("b/ga.py"), 1)
    assert labels(network_file, "out", "a/ga.py", "b/ga.py") == ["a/ga.py:solve", "b/ga.py:solve"]
    command = {"command": "bench run n.json --algorithm=a/ga.py:solve", "suite": {"source": "n.json", "text": None}}
    Path("out").mkdir()
    document = {"format": 1, "commands": [command | {"solvers": {"ga.py": SOLVER.format(1)}}]}
    Path("out/provenance.json").write_text(json.dumps(document))
    assert labels(network_file, "out", "b/ga.py", "a/ga.py") == ["b/ga.py:solve", "ga.py:solve"]
    shutil.rmtree("a")  # so b is the same text in a new place
    assert labels(network_file, "out", "b/ga.py") == ["ga.py:solve"]


@pytest.mark.slow
def test_another_scipy_moves_nothing_until_it_has_a_result_and_going_back_restores(network_file, other_scipy):
    out = network_file.parent / "out"
    bench("run", network_file, "--seeds=2", "--out", out)
    before = results.load(out)
    schedules, other = len(before.schedules), {"PYTHONPATH": other_scipy}
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        bench("run", network_file, "--out", out, "--address", address, env=other, code=2)
    assert results.load(out).runs.equals(before.runs)
    assert "2 results are of other code" in bench("run", network_file, "--out", out, env=other).stderr
    assert "2 results are current again" in bench("run", network_file, "--out", out).stderr
    assert results.load(out).runs.equals(before.runs)
    assert (len(results.load(out).schedules), len(results.load(out / "superseded").runs)) == (schedules, 1)


@pytest.mark.slow
def test_a_released_folder_resumes_and_keeps_the_algorithms_that_are_not_run_again(tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/1", tmp_path / "stored")
    bench("run", "suite.toml", "--algorithm=auto", "--out=results", cwd=stored)
    assert sorted(results.load(stored / "results").runs.algorithm) == ["auto"] * 2 + ["gcg,population=25"] * 2
    assert results.load(stored / "results/superseded").runs.algorithm.tolist() == ["auto"] * 2


@pytest.mark.slow
def test_every_table_is_restored_once_its_damaged_part_is_moved_away(network_file, tmp_path):
    command = ["run", network_file, "--alpha=0.9", "--workers=1", "--out", tmp_path / "out"]
    bench(*command)
    for name in SCHEMAS:
        part = max((tmp_path / f"out/{name}.parquet").iterdir())
        rows = pq.read_metadata(part).num_rows
        content = bytearray(part.read_bytes())
        content[len(content) // 3] ^= 1
        part.write_bytes(content)
        assert f"{name}.parquet/{part.name}" in bench(*command, code=2).stderr
        part.unlink()
        bench(*command)
        assert pq.read_table(part.parent).num_rows == rows
    assert "1 valid, 0 rejected" in bench("verify", tmp_path / "out", "--strict").stdout


def test_a_run_that_the_first_release_stored_after_a_signal_is_done_again(network_file, tmp_path):
    from instances.suites.lookup import find_suite
    from runner.planning import plan, planned_columns
    from runner.resuming import Resumption

    planned = plan(find_suite(os.fspath(network_file)))
    jobs = planned.jobs
    for stopped_by, left in (("time limit", []), ("interrupt", jobs)):
        with open_store(tmp_path / stopped_by) as store:
            store.add(planned_columns(jobs[0]) | {"status": "feasible", "stopped_by": stopped_by}, {})
            store.flush()
            assert Resumption(store, planned, False).jobs == left
