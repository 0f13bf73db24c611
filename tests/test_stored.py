"""Files that formats 1 to 3 wrote, with `suite.toml` and with the rules in `solution.json`. Never write them again.

The second release (1db0844) wrote `2-released`, from `sensors.csv`. Unlike `2`, which an earlier commit wrote, its
tables have several parts, of which the first is empty.
"""

import json
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest
from enumeration import optimum
from support import ROOT

import instances
import results
import runner
from results.schema import FORMAT_KEY
from results.store import open_store
from results.verification.folder import verify_runs
from solver import solve

STORED, FIELD = ROOT / "tests/stored/1", ROOT / "tests/stored/2"
RELEASED = ROOT / "tests/stored/2-released"
ROUTES = ROOT / "tests/stored/3"


def test_a_network_and_its_solution_still_verify():
    solution = instances.read_solution(STORED / "solution.json")
    verdict = results.verify(instances.read(STORED / "network.json"), solution)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")
    assert (solution.lifetime, solution.w_min) == pytest.approx((8, 1))


def test_a_checkpoint_still_resumes(tmp_path, caplog):
    caplog.set_level("INFO", "wsn_bench")
    rules = instances.Rules(alpha=0.8, min_target_time="auto", fair=True, angle=120, comm_range=300, relay_drain=0.5)
    folder = shutil.copytree(STORED / "checkpoint", tmp_path / "saved")
    solution = solve(instances.read(STORED / "network.json"), rules, checkpoint=folder)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(8))
    assert "Resuming" in caplog.text


def test_a_result_folder_still_verifies_and_reports():
    loaded = results.load(STORED / "results")
    assert sorted(loaded.runs.lifetime) == pytest.approx([5, 5, 10, 10])
    assert [verdict.bound for _, verdict in verify_runs(loaded, 60)] == ["confirmed"] * 4
    assert set(loaded.traces.run_id) == set(loaded.runs.run_id)
    assert "10.000" in results.report(loaded)


@pytest.mark.parametrize("folder", [STORED, FIELD, RELEASED, ROUTES], ids=["1", "2", "2-released", "3"])
def test_a_suite_file_still_names_the_same_problems(folder):
    planned, stored = runner.run(folder / "suite.toml", dry_run=True), results.load(folder / "results").runs
    columns = ["problem_id", "network_id", "algorithm", "seed", "scenario"]
    assert sorted(planned[columns].to_numpy().tolist()) == sorted(stored[columns].to_numpy().tolist())


def test_a_solution_of_format_2_still_verifies_and_resumes(tmp_path, caplog):
    caplog.set_level("INFO", "wsn_bench")
    network, solution = instances.read(FIELD / "network.json"), instances.read_solution(FIELD / "solution.json")
    asked = solution.rules.overridden({"min_target_time": "auto"})
    verdict = results.verify(network, solution, strict=True, rules=asked)
    assert (verdict.ok, verdict.bound, verdict.threshold) == (True, "confirmed", "confirmed")
    resumed = solve(network, asked, checkpoint=shutil.copytree(FIELD / "checkpoint", tmp_path / "saved"))
    assert "Resuming" in caplog.text
    assert solution.lifetime == resumed.lifetime == optimum(instances.to_dict(network), asked.to_dict())[0]


def test_folders_of_both_formats_mix():
    loaded = results.load(STORED / "results", FIELD / "results")
    tally = results.verify_folder(loaded, strict=True, workers=1)
    assert (tally.ok, tally.counts) == (True, {"confirmed": 8})
    assert (loaded.runs.field_rules.notna().sum(), loaded.schedules.ranges.notna().any()) == (4, True)
    assert all(words in results.report(loaded) for words in ("10.000", "levels=0.5:0.25"))


@pytest.mark.parametrize(("added", "version"), [(STORED, b"1"), (FIELD, b"2"), (ROUTES, b"3")], ids=["1", "2", "3"])
def test_a_part_has_the_oldest_format_that_holds_its_rules(added, version, tmp_path):
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    row = pq.read_table(added / "results/runs.parquet").to_pylist()[0]
    with open_store(folder) as store:
        store.add(row | {"run_id": "another"}, {})
    assert max(pq.read_schema(part).metadata[FORMAT_KEY] for part in folder.glob("runs.parquet/*.parquet")) == version
    assert len(results.load(folder).runs) == 5


def test_a_released_network_opens_whole():
    stored = json.loads((RELEASED / "network.json").read_text())
    reading = instances.read_solution(RELEASED / "solution.json").reading
    assert instances.to_dict(instances.read(RELEASED / "network.json")) == stored
    assert instances.to_dict(instances.read(RELEASED / "sensors.csv", **reading)) == stored


def test_a_released_solution_opens_whole(tmp_path):
    solution = instances.read_solution(RELEASED / "solution.json")
    verdict = results.verify(instances.read(RELEASED / "network.json"), solution, strict=True)
    assert (verdict.ok, verdict.bound, verdict.threshold) == (True, "confirmed", "confirmed")
    assert (solution.lifetime, solution.w_min, solution.threshold.lifetime) == (11.5, 2.5, 6.5)
    instances.write(solution, tmp_path / "solution.json")
    stored, written = (json.loads((folder / "solution.json").read_text()) for folder in (RELEASED, tmp_path))
    assert_contains(written, stored)


def assert_contains(document, stored):
    """Assert that a JSON document has all the stored one's content. It may have further keys, at any depth."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_contains(document[key], value)
    elif isinstance(stored, list):
        for item, stored_item in zip(document, stored, strict=True):
            assert_contains(item, stored_item)
    else:
        assert document == stored


def test_a_released_checkpoint_resumes_with_all_its_covers(tmp_path, caplog):
    caplog.set_level("INFO", "wsn_bench")
    with np.load(RELEASED / "checkpoint/checkpoint.npz") as saved:
        covers = {frozenset(cover.tolist()) for cover in np.split(saved["covers"], saved["starts"][1:-1])}
    rules = instances.read_solution(RELEASED / "solution.json").rules.overridden({"min_target_time": "auto"})
    folder = shutil.copytree(RELEASED / "checkpoint", tmp_path / "saved")
    solution = solve(instances.read(RELEASED / "network.json"), rules, checkpoint=folder)
    assert f"with {len(covers)} covers" in caplog.text
    assert (solution.status, solution.lifetime, solution.w_min) == ("optimal", 11.5, 2.5)


def test_a_released_suite_file_keeps_its_limits():
    planned = runner.run(RELEASED / "suite.toml", dry_run=True)
    assert (set(planned.time_limit), set(planned.memory_limit)) == ({60}, {4 * 2**30})


def test_a_released_result_folder_opens_whole():
    loaded = results.load(RELEASED / "results")
    assert not loaded.warnings
    for table in ("runs", "schedules", "traces"):
        stored = pq.read_table(RELEASED / f"results/{table}.parquet")
        frame = getattr(loaded, table)
        assert frame[stored.column_names].notna().sum().tolist() == [len(c) - c.null_count for c in stored.columns]
    assert sorted(loaded.runs.lifetime) == pytest.approx([73 / 15, 73 / 15, 7, 7, 10, 10])
    for run in loaded.runs.itertuples():
        assert instances.to_dict(loaded.network(run.network_id)) == json.loads((RELEASED / "network.json").read_text())
        assert len(loaded.solution(run.run_id).schedule) == run.covers


def test_a_released_result_folder_mixes_with_the_earlier_ones():
    loaded = results.load(STORED / "results", FIELD / "results", RELEASED / "results")
    tally = results.verify_folder(loaded, strict=True, workers=1)
    assert (tally.ok, tally.counts) == (True, {"confirmed": 14})
    assert "exact,pricer=portfolio" in results.report(loaded)


def test_a_released_result_folder_takes_further_runs(tmp_path):
    folder = shutil.copytree(RELEASED / "results", tmp_path / "results")
    row = pq.read_table(folder / "runs.parquet").to_pylist()[0]
    with open_store(folder) as store:
        store.add(row | {"run_id": "another"}, {})
    assert len(results.load(folder).runs) == 7


def lifetime_with_routes(rules):
    document = json.loads((ROUTES / "network.json").read_text())
    return optimum(document | {"sensors": [sensor | {"family": ""} for sensor in document["sensors"]]}, rules)[0]


def test_a_network_solution_and_checkpoint_of_format_3_open_whole(tmp_path, caplog):
    caplog.set_level("INFO", "wsn_bench")
    document = json.loads((ROUTES / "network.json").read_text())
    network, solution = instances.read(ROUTES / "network.json"), instances.read_solution(ROUTES / "solution.json")
    assert instances.to_dict(network) == document
    assert results.verify(network, solution, strict=True).ok
    instances.write(solution, tmp_path / "solution.json")
    assert_contains(*(json.loads((folder / "solution.json").read_text()) for folder in (tmp_path, ROUTES)))
    resumed = solve(network, solution.rules, checkpoint=shutil.copytree(ROUTES / "checkpoint", tmp_path / "saved"))
    assert "Resuming" in caplog.text
    assert [solution.lifetime, resumed.lifetime] == pytest.approx([lifetime_with_routes(solution.rules.to_dict())] * 2)


def test_a_result_folder_of_format_3_opens_whole_and_mixes_with_the_earlier_ones():
    document = json.loads((ROUTES / "network.json").read_text())
    loaded = results.load(ROUTES / "results")
    for run in loaded.runs.itertuples():
        assert (instances.to_dict(loaded.network(run.network_id)), run.bases, run.measured_links) == (document, 2, 8)
        rules = {"min_covered": 2, "relay_drain": 0.5, "max_hops": run.max_hops}
        assert run.lifetime == pytest.approx(lifetime_with_routes(rules))
    assert {"west", "east"} <= set(loaded.schedules.parents.explode())
    mixed = results.load(*(folder / "results" for folder in (STORED, RELEASED, ROUTES)))
    tally = results.verify_folder(mixed, strict=True, workers=1)
    assert (tally.ok, tally.counts) == (True, {"confirmed": 13})
    assert "5.250" in results.report(mixed)
