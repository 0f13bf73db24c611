"""Files that format 1 wrote, with `suite.toml` and with the rules in `solution.json`. Never write them again."""

import shutil

import pytest
from support import ROOT

import instances
import results
import runner
from results.verification.folder import verify_runs
from solver import solve

STORED = ROOT / "tests/stored/1"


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


def test_a_suite_file_still_names_the_same_problems():
    planned, stored = runner.run(STORED / "suite.toml", dry_run=True), results.load(STORED / "results").runs
    columns = ["problem_id", "network_id", "algorithm", "seed", "scenario"]
    assert sorted(planned[columns].to_numpy().tolist()) == sorted(stored[columns].to_numpy().tolist())
