"""Suites and users' whole solvers with several bases, measured links and a hop limit."""

import pyarrow.parquet as pq
import pytest
from support import ROOT, load_cases, problem_of

import instances
import results
import runner
from results.schema import FORMAT_KEY
from runner import cluster

pytestmark = pytest.mark.slow
NETWORK = ROOT / "tests/stored/3/network.json"
SOLVERS = """
from instances import Activity

def ids(network, rules):
    return [(1, ["s1", "s3"])]

def parents(network, rules, base="west"):
    return [(1, [Activity("s1", "relay", parent=base), Activity("s3", parent="s1")])]

def too_far(network, rules):
    return [(1, ["s1", "s3", "s5"])]

def unlinked(network, rules):
    return [(1, ["s3"])]

def ours(network, rules):
    import solver
    assert (network.bases.ids, len(network.measured_links), rules.max_hops) == (("west", "east"), 8, 2)
    return solver.solve(network, rules)
"""


def formats(folder):
    return max(pq.read_schema(part).metadata[FORMAT_KEY] for part in folder.glob("runs.parquet/*.parquet"))


def test_a_folder_holds_each_case_whole(tmp_path):
    cases = load_cases("routes")[::3]
    with cluster.connected(None, 1):
        for number, case in enumerate(cases):
            network, rules = problem_of(case)
            instances.write(network, tmp_path / f"{number}.json")
            runner.run(tmp_path / f"{number}.json", rules=rules, out=tmp_path / "out", workers=1)
    loaded = results.load(tmp_path / "out")
    for run, case in zip(loaded.runs.itertuples(), cases, strict=True):
        network, rules = problem_of(case)
        assert (run.status, run.lifetime) == (case["status"], pytest.approx(case.get("lifetime", 0), rel=1e-6))
        assert instances.to_dict(loaded.network(run.network_id)) == instances.to_dict(network)
        assert run.bases == len(case["network"].get("bases", [0]))
    assert results.verify_folder(loaded, strict=True, workers=1).ok


def test_only_the_rules_of_routes_make_a_folder_format_3(network_file, tmp_path):
    runs = runner.run(network_file, rules={"comm_range": 200}, out=tmp_path / "out", workers=1)
    assert (formats(tmp_path / "out"), runs.bases[0], runs.measured_links.isna().all()) == (b"1", 1, True)
    runs = runner.run(network_file, rules={"comm_range": 200, "max_hops": 2}, out=tmp_path / "out", workers=1)
    assert (formats(tmp_path / "out"), runs.max_hops[0], runs.route_rules[0]) == (b"3", 2, "a hop limit")


def test_users_solvers_are_held_to_the_links_and_the_hop_limit(tmp_path):
    (tmp_path / "mine.py").write_text(SOLVERS)
    expected = {"ids": "feasible", "parents": "feasible", "ours": "optimal"}
    expected |= dict.fromkeys(["parents,base=east", "parents,base=nowhere", "too_far", "unlinked"], "invalid")
    algorithms = [f"{tmp_path}/mine.py:{name}" for name in expected]
    rules = {"min_covered": 2, "max_hops": 2}
    runs = runner.run(NETWORK, rules=rules, algorithms=algorithms, out=tmp_path / "out", workers=1)
    assert dict(zip(runs.algorithm.str.removeprefix("mine.py:"), runs.status, strict=True)) == expected
    loaded = results.load(tmp_path / "out")
    (run_id,) = runs.run_id[runs.algorithm == "mine.py:parents"]
    assert [activity.parent for activity in loaded.solution(run_id).schedule[0].active] == ["west", "s1"]
    assert results.verify_folder(loaded, strict=True, workers=1).ok
