"""Islands, gaps and parameters as parts of a run."""

import json
from dataclasses import replace

import pytest
from support import ROOT, bench

import instances
import results
import runner
from instances import InputError
from instances.suites.lookup import find_suite
from runner import planning

GREEDY = ROOT / "examples/greedy.py"


@pytest.mark.slow
def test_a_suite_mixes_counts_of_islands_and_gaps(tmp_path):
    instances.write(instances.generate("scattering", targets=40, range=125, seed=1), tmp_path / "network.json")
    (tmp_path / "suite.toml").write_text(
        "islands = [2, 0, 1]\n"
        "gap = [0, 0.5]\n"
        f'algorithms = ["auto", "gcg", "exact", "{GREEDY}"]\n'
        '[[networks]]\nfiles = "network.json"\n'
        "[rules]\nalpha = 0.8\n"
    )
    said = bench("run", "suite.toml", "--out=out", cwd=tmp_path).stderr
    assert "exact has no GA for islands to run, so it runs without islands." in said
    assert "greedy.py:solve is a whole solver, so it runs without islands." in said

    loaded = results.load(tmp_path / "out")
    runs = loaded.runs
    counts = runs.groupby("algorithm").islands.agg(sorted).to_dict()
    assert counts["auto"] == counts["gcg"] == [0, 0, 1, 1, 2, 2]
    assert counts["exact"] == counts["greedy.py:solve"] == [0, 0]
    built_in = runs[runs.algorithm != "greedy.py:solve"]
    assert set(built_in[built_in.wanted_gap == 0].status) == {"optimal"}
    assert (built_in.gap <= built_in.wanted_gap + 1e-6).all()
    assert "gap" in set(built_in.stopped_by)

    assert set(loaded.methods.run_id) == set(built_in.run_id)
    assert not loaded.methods.duplicated(["run_id", "island", "method"]).any()
    on_two = runs[(runs.algorithm == "gcg") & (runs.islands == 2) & (runs.wanted_gap == 0)]
    assert set(loaded.methods.merge(on_two[["run_id"]]).island.dropna()) == {0, 1}

    planned = runner.run(tmp_path / "suite.toml", dry_run=True).set_index("run_id")
    assert runs.parameters.tolist() == planned.parameters[runs.run_id].tolist()
    assert runs[runs.algorithm.isin(["auto", "gcg"])].param_population.notna().all()
    assert "done already" in bench("run", "suite.toml", "--gap=0.5", "--islands=1", "--out=out", cwd=tmp_path).stderr


def test_islands_and_gap_are_part_of_a_runs_identity(network_file):
    def ids(**options):
        return runner.run(network_file, dry_run=True, **options).run_id.tolist()

    assert ids() == ids(gap=0, islands=0) == ids(gap=[0, 0.0])
    assert len(set(ids(gap=[0, 0.01, 0.1], islands=[0, 1, 2]))) == 9
    assert ids(algorithms=["exact"]) == ids(algorithms=["exact"], islands=[1, 2])


@pytest.mark.parametrize("release", ["1", "2", "2-released"])
def test_a_run_of_the_same_code_has_the_id_that_a_release_stored(release):
    folder = ROOT / "tests/stored" / release
    stored = results.load(folder / "results").runs
    (code,) = set(stored.code)
    jobs = planning.plan(find_suite(folder / "suite.toml")).jobs
    ids = [planning.run_id(job.columns["problem_id"], replace(job.method, code=code), job.seed) for job in jobs]
    assert sorted(ids) == sorted(stored.run_id)


def test_parameters_are_planned_with_their_defaults_and_can_be_filtered(network_file, tmp_path):
    (tmp_path / "mine.py").write_text("STEP = 0.1\ndef solve(network, rules, seed=0, step=STEP, *, depth=2): ...")
    algorithms = ["gcg", "gcg,population=7", f"{tmp_path}/mine.py,depth=3"]
    usual, changed, own = map(json.loads, runner.run(network_file, algorithms=algorithms, dry_run=True).parameters)
    assert (usual["migration"], changed) == (True, usual | {"population": 7})
    assert own == {"step": 0.1, "depth": 3}
    kept = runner.run(network_file, algorithms=algorithms, where="param_population == 7", dry_run=True)
    assert kept.algorithm.tolist() == ["gcg,population=7"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": 1}, "--gap must be at most"),
        ({"gap": float("nan")}, "--gap must be"),
        ({"gap": []}, "--gap is an empty list"),
        ({"islands": [1, -1]}, "--islands must be at least 0"),
        ({"islands": 10**6}, "--islands must be at most"),
    ],
)
def test_bad_islands_or_gaps_name_the_cause(network_file, options, message):
    with pytest.raises(InputError, match=message):
        runner.run(network_file, dry_run=True, **options)
