"""Users' whole solvers, and the modules that users' code imports from its own folder."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from support import bench, start_bench, wait_until

import results
import runner
from instances import Activity, Cover, Rules, Solution
from instances.solution import Progress, Statistics
from runner import ray_internals
from runner.returned import solution_of

SOLVERS = Path(__file__).with_name("solvers.py")
HEURISTICS = Path(__file__).with_name("heuristics.py")
PROJECT = {
    "whole.py": "def solve(network, rules):\n    from tools.time import SHARE\n    return [(SHARE, network.sensors)]\n",
    "tabu.py": (
        "from moves import price as search\n"
        "from tools.time import SHARE\n"
        "def price(network, rules, request):\n"
        "    request.log(share=SHARE)\n"
        "    return search(network, rules, request)\n"
    ),
    "moves.py": HEURISTICS.read_text(),
    "tools/__init__.py": "",
    "tools/time.py": "from .constants import SHARE\n",
    "tools/constants.py": "SHARE = 0.5\n",
    "unused.py": "",
}
BOTH = ["--algorithm=project/whole.py", "--algorithm=gcg,heuristic=project/tabu.py"]


@pytest.fixture
def project(tmp_path):
    for name, text in PROJECT.items():
        (tmp_path / "project" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "project" / name).write_text(text)
    return tmp_path / "project"


def shares(folder):
    """The constant as the solver saw it, and as the heuristic did."""
    loaded = results.load(folder)
    return {*loaded.runs.lifetime[loaded.runs.algorithm == "whole.py:solve"]}, {*loaded.traces.log_share.dropna()}


@pytest.mark.slow
def test_an_edit_to_an_imported_module_has_the_runs_done_again(network_file, project, tmp_path):
    command = ["run", network_file, *BOTH, "--algorithm=gcg", "--workers=1", "--out=out"]
    bench(*command, cwd=tmp_path)
    (project / "unused.py").write_text("EDITED = True")
    assert "done already" in bench(*command, cwd=tmp_path).stderr

    (project / "tools/constants.py").write_text("SHARE = 0.2\n")
    assert "Resuming: 1 of 3 runs are done" in bench(*command, cwd=tmp_path).stderr
    assert shares(tmp_path / "out") == ({0.2}, {0.2})
    assert shares(tmp_path / "out/superseded") == ({0.5}, {0.5})
    first, second = json.loads((tmp_path / "out/provenance.json").read_text())["commands"]
    assert first["solver_modules"]["whole.py"] == {name: text for name, text in PROJECT.items() if "tools/" in name}
    assert second["solver_modules"]["tabu.py"]["tools/constants.py"] == "SHARE = 0.2\n"


@pytest.mark.slow
def test_a_node_needs_none_of_the_users_files(network_file, project, tmp_path):
    """The only node with CPUs joins when the runs are planned and the files are gone."""
    node = {"num_gpus": 0, "object_store_memory": 100 * 2**20}
    before = dict(os.environ)
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.environ["RAY_TMPDIR"] = folder
        nodes = ray_internals.local_cluster(node | {"num_cpus": 0})
        try:
            flags = ["--islands=2", "--address", nodes.address, "--out=out"]
            process = start_bench("run", network_file, *BOTH, *flags, cwd=tmp_path)
            wait_until(lambda: (tmp_path / "out/provenance.json").exists() or process.poll() is not None)
            shutil.rmtree(project)
            nodes.add_node(**node, num_cpus=2)
            said = process.communicate(timeout=200)[1]
        finally:
            nodes.shutdown()
            os.environ.clear()
            os.environ.update(before)
    assert process.returncode == 0, said
    assert shares(tmp_path / "out") == ({0.5}, {0.5})
    assert set(results.load(tmp_path / "out").traces.island.dropna()) == {0, 1}


def test_a_solver_without_modules_has_the_id_that_the_releases_gave_it(tmp_path):
    (tmp_path / "mine.py").write_text("import math\n\ndef solve(network, rules, step=1):\n    return []\n")
    network = Path(__file__).parents[1] / "stored/1/network.json"
    planned = runner.run(network, algorithms=[f"{tmp_path}/mine.py,step=2"], islands=2, time_limit=60, dry_run=True)
    assert planned.run_id.tolist() == ["15936f95fcc44580714a"]


@pytest.mark.slow
def test_a_solver_keeps_its_measurements_and_may_use_or_tools(network_file, tmp_path):
    names = ("auto", f"{SOLVERS}:honest", f"{SOLVERS}:everyone", SOLVERS.with_name("disjoint_covers.py"))
    bench("run", network_file, *(f"--algorithm={name}" for name in names), "--workers=1", "--out", tmp_path / "out")
    loaded = results.load(tmp_path / "out")
    runs = loaded.runs.set_index(loaded.runs.algorithm.str.rpartition(":")[2])
    assert runs.lifetime["solve"] == 2
    assert runs.status["honest"] == "optimal"
    assert runs.setup_seconds.notna()[["honest", "everyone"]].tolist() == [True, False]
    measured = set(runs.run_id[["honest", "auto"]])
    assert set(loaded.traces.run_id) == set(loaded.methods.run_id) == measured


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"trace": (Progress(0.0, 9.0, 9.0, 1, ()),)}, "it has a lifetime of 9, and the schedule lasts 1"),
        ({"trace": (Progress(1e9, 1.0, 1.0, 1, ()),)}, "it has a point at 1e+09 s"),
        ({"trace": None}, "`trace` of its solution is left out"),
        ({"statistics": Statistics(iterations=-1)}, "iterations must be at least 0"),
        ({"methods": ("tabu",)}, "`methods` of its solution is left out"),
    ],
)
def test_a_senseless_measurement_costs_a_solution_nothing_else(wrong, cause):
    schedule = (Cover(1.0, (Activity("s1"),)),)
    solution, (warning,) = solution_of(Solution(status="feasible", lifetime=1, schedule=schedule, **wrong), Rules(), 2)
    assert cause in warning
    assert (solution.schedule, solution.trace, solution.statistics) == (schedule, (), Statistics())
