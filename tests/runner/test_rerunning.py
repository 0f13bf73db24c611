"""`bench rerun`: from a result folder back to its runs."""

import json
import shutil
import zlib
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, bench

import results
import runner
from instances import InputError, Rules
from instances.suites.lookup import find_suite
from instances.suites.suite import Algorithm, Suite
from results.store import open_store
from runner import planning, provenance
from runner.rerunning import rerun
from runner.restoring import restore
from solver.algorithms import ALGORITHMS

STORED = ROOT / "tests/stored"
OLD_SOLVERS = STORED / "1-users-solvers"  # the first release wrote it; helped.py imported lab_constants.py beside it
HEURISTICS = Path(__file__).with_name("heuristics.py")
WHOLE = "from tools.time import SHARE\ndef solve(network, rules, seed, parts=[1]):\n    {}\n"
SCHEDULE = "return [(SHARE / (seed + 1) / len(parts), network.sensors)]"


def crashed_folder(folder, suite):
    """Store each of the suite's runs as a failure, which has no solution to tell its rules. Returns the plan."""
    plan = planning.plan(suite, folder=folder)
    with open_store(folder) as store:
        store.commands.append(provenance.describe(suite.name, plan, folder))
        store.write_provenance()
        for job in plan.jobs:
            store.add(planning.planned_columns(job) | {"status": "crashed"}, {})
        for network_id, packed in {job.columns["network_id"]: job.network for job in plan.jobs}.items():
            store.add_network(network_id, zlib.decompress(packed).decode())
    return plan


def restored(folder, tmp_path):
    loaded = results.load(folder)
    return restore(loaded, loaded.runs, tmp_path / "new")


def assert_restores(suite, tmp_path):
    plan = crashed_folder(tmp_path / "old", suite)
    jobs, left_out = restored(tmp_path / "old", tmp_path)
    assert not left_out
    for job in plan.jobs:
        again = jobs[job.run_id]
        assert (again.rules, planning.planned_columns(again)) == (job.rules, planning.planned_columns(job))


def test_every_pair_of_rules_comes_back_from_its_row(tmp_path):
    assert_restores(Suite("pairs", find_suite("combinations").cases[:91]), tmp_path)


def test_every_algorithm_comes_back_with_its_parameters_and_limits(tmp_path):
    tuned = [
        "auto,without=all-covers",
        "gcg,population=25,migration=false",
        f"gcg,heuristic={HEURISTICS},heuristic.noise=0.1",
    ]
    plain = [name for name, entry in ALGORITHMS.items() if not entry.needs]
    algorithms = tuple(map(Algorithm.parse, plain + tuned))
    cases = find_suite("deschinkel").cases[:1]
    assert_restores(Suite("all", cases, algorithms, (0, 7), 2.5, 2**32, islands=(0, 2), gaps=(0.0, 0.01)), tmp_path)


def test_a_parameter_whose_default_has_changed_keeps_its_old_value(tmp_path):
    crashed_folder(tmp_path / "old", Suite("one", find_suite("deschinkel").cases[:1], (Algorithm("gcg"),)))
    loaded = results.load(tmp_path / "old")
    parameters = json.loads(loaded.runs.parameters[0]) | {"population": 11, "since_removed": 1}
    (job,) = restore(loaded, loaded.runs.assign(parameters=json.dumps(parameters)), tmp_path).jobs.values()
    assert job.method.label == "gcg,population=11"


def test_what_a_folder_lacks_is_named(network_file, tmp_path):
    def price(network, rules, request):
        return []

    (tmp_path / "mine.py").write_text("def solve(network, rules): return []")
    (case,) = find_suite(network_file).cases
    cases = [case, type(case)(case.instance, Rules(levels={0.5: 1 / 3}))]
    algorithms = Algorithm("auto"), Algorithm("gcg", {"heuristic": price}), Algorithm(str(tmp_path / "mine.py"))
    crashed_folder(old := tmp_path / "old", Suite("lacking", cases, algorithms))
    (old / "provenance.json").write_text((old / "provenance.json").read_text().replace("return []", "return [1]"))
    jobs, left_out = restored(old, tmp_path)
    assert [job.method.label for job in jobs.values()] == ["auto"]
    for words, count in {
        "exact rules of network.json": 3,
        "Python callable": 1,
        "lacks the text of mine.py": 1,
    }.items():
        assert [number for reason, number in left_out.items() if words in reason] == [count]
    shutil.rmtree(old / "networks.parquet")
    with pytest.raises(
        InputError, match=r"6 runs cannot be repeated: networks\.parquet lacks the network network\.json"
    ):
        rerun(old, out=tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_a_module_that_is_not_beside_its_file_is_refused(tmp_path):
    from instances.user_code import UserCode
    from runner.stored_code import find

    code = UserCode("", "solve", "def solve(network, rules): ...", (("../elsewhere.py", ""),), "mine.py")
    command = {"solvers": {"mine.py": code.source}, "solver_modules": {"mine.py": dict(code.modules)}}
    with pytest.raises(InputError, match="no module beside it"):
        find([command], "mine.py:solve", code.digest, tmp_path)


def test_stored_code_may_import_a_loaded_module_that_has_no_spec(tmp_path, monkeypatch):
    from instances.user_code import UserCode
    from runner.stored_code import find

    monkeypatch.setattr("__main__.__spec__", None)  # as it is under the `bench` script
    code = UserCode("", "solve", "import __main__\ndef solve(network, rules): ...", (), "mine.py")
    assert find([{"solvers": {"mine.py": code.source}}], "mine.py:solve", code.digest, tmp_path).source == code.source


def test_the_old_folder_is_never_the_new_one(tmp_path):
    folder = shutil.copytree(STORED / "1/results", tmp_path / "out/superseded")
    for out in (folder, folder / "../superseded", folder.parent):
        with pytest.raises(InputError, match="would change the folder"):
            rerun(folder, out=out)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["1", "2", "2-released", "3"])
def test_a_stored_folder_is_repeated(release, tmp_path):
    old = shutil.copytree(STORED / release / "results", tmp_path / "old")
    files = {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}
    again = rerun(old, out=tmp_path / "new", workers=1)
    assert (again.ok, again.runs.same_result.all()) == (True, True)
    columns = ["problem_id", "algorithm", "seed", "suite", "instance", "scenario", "time_limit", "memory_limit"]
    before, after = (
        runs[columns].sort_values(columns[:2], ignore_index=True) for runs in (results.load(old).runs, again.runs)
    )
    pd.testing.assert_frame_equal(before, after)
    assert results.verify_folder(results.load(tmp_path / "new"), strict=True, workers=1).ok
    assert files == {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_users_code_runs_from_the_folder_alone_and_only_if_trusted(network_file, tmp_path):
    project, mark = tmp_path / "project", tmp_path / "imported"
    texts = {"a/whole.py": WHOLE.format(SCHEDULE), "b/whole.py": "def solve(network, rules): raise ValueError"}
    texts |= {"a/tools/__init__.py": "", "a/tools/time.py": f"open({str(mark)!r}, 'w')\nSHARE = 0.5\n"}
    texts |= {"tabu.py": "from moves import price\n", "moves.py": HEURISTICS.read_text()}
    for name, text in texts.items():
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).write_text(text)
    algorithms = [f'{project}/a/whole.py:solve,parts="ab"', f"{project}/b/whole.py"]
    algorithms.append(f"gcg,heuristic={project}/tabu.py,heuristic.tries=2")
    before = runner.run(network_file, out=tmp_path / "old", algorithms=algorithms, seeds=2, workers=1)
    shutil.rmtree(project)
    network_file.unlink()
    mark.unlink()

    refusal = bench("rerun", "old", "--out", "new", cwd=tmp_path, code=2).stderr
    assert [name for name in (*texts, "--trust-code") if name not in refusal] == []
    assert (mark.exists(), (tmp_path / "new").exists()) == (False, False)
    for old, new in (("old", "new"), ("new", "newer")):
        shown = bench("rerun", old, "--out", new, "--trust-code", "--workers", 1, cwd=tmp_path).stdout
        assert "6 of 6 runs ended with the same status and lifetime" in shown
        assert set(results.load(tmp_path / new).runs.run_id) == set(before.run_id)
    assert sorted(before.status) == ["crashed", "crashed", "feasible", "feasible", "optimal", "optimal"]


@pytest.mark.slow
def test_the_first_releases_solvers_run_once_their_modules_are_supplied(tmp_path):
    command = "rerun", OLD_SOLVERS, "--out", tmp_path / "new", "--trust-code", "--workers", 1
    done = bench(*command, code=1)
    assert "helped.py imports lab_constants, which the release that wrote the folder did not store" in done.stderr
    assert all(words in done.stdout for words in ("1 of 1 run ended with the same", "1 more run could not"))
    (tmp_path / "lab_constants.py").write_text("SHARE = 0.125")
    assert "2 of 2 runs ended with the same" in bench(*command, env={"PYTHONPATH": f"{tmp_path}:{ROOT}"}).stdout


@pytest.mark.slow
def test_a_false_bound_in_the_old_folder_is_a_contradiction(tmp_path):
    old = shutil.copytree(STORED / "1/results", tmp_path / "old")
    with open_store(old) as store:
        ids = store.read(["run_id"]).run_id
        store.tables["runs"].update(dict.fromkeys(ids, {"lifetime": 4.0, "upper_bound": 4.0}))  # noqa: RUF024
    again = rerun(old, out=tmp_path / "new", where="algorithm == 'auto'", workers=1)
    assert (again.ok, len(again.differences.contradictions), again.runs.same_result.tolist()) == (False, 2, [False] * 2)
