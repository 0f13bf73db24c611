"""Users' pricing heuristics in suites, on real Ray."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, bench

import instances
import results
import runner
import solver
from instances import InputError

HEURISTICS = Path(__file__).with_name("heuristics.py")


@pytest.mark.slow
def test_a_suite_file_runs_a_heuristic_with_and_without_islands(network_file, tmp_path):
    (tmp_path / "study").mkdir()
    shutil.copy(HEURISTICS, tmp_path / "study/mine.py")
    (tmp_path / "study/suite.toml").write_text(
        "format = 1\n"
        "islands = [0, 2]\n"
        'algorithms = [{ name = "gcg", heuristic = "mine.py:price", "heuristic.tries" = 2 }]\n'
        '[[networks]]\nfiles = "../network.json"\n'
    )
    bench("run", "study/suite.toml", "--out=out", cwd=tmp_path)

    loaded = results.load(tmp_path / "out")
    runs = loaded.runs
    assert set(runs.algorithm) == {"gcg,heuristic=mine.py:price,heuristic.tries=2"}
    assert (sorted(runs.islands), set(runs.status)) == ([0, 2], {"optimal"})
    assert runs.lifetime.tolist() == pytest.approx([solver.solve(instances.read(network_file)).lifetime] * 2)
    parameters = runs[["algorithm_name", "param_heuristic", "param_heuristic_tries", "param_heuristic_noise"]]
    assert parameters.to_numpy().tolist() == [["gcg", "mine.py:price", 2, 0.5]] * 2
    assert set(loaded.traces.log_tries.dropna()) == {2}

    methods = loaded.methods.merge(runs, on="run_id")
    called = methods[(methods.method == "heuristic") & (methods.calls > 0)]
    assert called[called.islands == 0].island.isna().tolist() == [True]
    assert set(called[called.islands == 2].island.dropna()) == {0, 1}
    (command,) = json.loads((tmp_path / "out/provenance.json").read_text())["commands"]
    assert command["solvers"] == {"mine.py": HEURISTICS.read_text()}
    assert "done already" in bench("run", "suite.toml", "--out=../out", cwd=tmp_path / "study").stderr


@pytest.mark.slow
def test_the_example_runs_and_a_heuristic_is_called_once_before_the_clock_starts(network_file, tmp_path):
    flags = [f"--algorithm=gcg,heuristic={name}" for name in (ROOT / "examples/ga.py:price", f"{HEURISTICS}:counted")]
    bench("run", network_file, *flags, "--workers=1", "--out", tmp_path / "out")
    loaded = results.load(tmp_path / "out")
    assert loaded.runs.status.tolist() == ["optimal"] * 2
    assert loaded.traces.log_calls.min() == 2


@pytest.mark.slow
def test_a_faulty_heuristic_fails_its_run_and_is_named_with_the_cause(network_file, tmp_path):
    names = ("too_few", "too_few,heuristic.after=1", "raises", "price,heuristic.tries=many", "price")
    flags = [f"--algorithm=gcg,heuristic={HEURISTICS}:{name}" for name in names]
    bench("run", network_file, *flags, "--workers=1", "--out", tmp_path / "out", code=1)
    runs = results.load(tmp_path / "out").runs
    runs = runs.set_index(runs.algorithm.str.partition(":")[2]).loc[list(names)]
    assert runs.status.tolist() == ["invalid", "invalid", "crashed", "crashed", "optimal"]
    causes = ("returned a cover that", "returned a cover that", "ValueError: no tabu list", "TypeError")
    for error, cause in zip(runs.error, causes, strict=False):
        assert error.startswith("heuristics.py:")
        assert cause in error


@pytest.mark.slow
def test_a_fault_on_an_island_fails_its_run_and_not_the_next(network_file, tmp_path):
    names = ("too_few,heuristic.after=1", "too_few,heuristic.after=1000000", "raises,heuristic.on_islands_only=true")
    flags = [f"--algorithm=gcg,heuristic={HEURISTICS}:{name}" for name in names]
    bench("run", network_file, *flags, "--islands=1", "--workers=1", "--out", tmp_path / "out", code=1)
    runs = results.load(tmp_path / "out").runs
    assert runs.status.tolist() == ["invalid", "optimal", "crashed"]
    assert runs.error[0].startswith("heuristics.py:too_few: it returned a cover that")
    assert runs.error[2].startswith("heuristics.py:raises, at line")
    assert runs.error[2].endswith("ValueError: no tabu list")


SCRIPT = """
import logging
from functools import partial

import runner
from mine import price

def wrapped(network, rules, request, tries=1):
    return price(network, rules, request, tries)

logging.basicConfig(level="INFO")
options = {"algorithms": ["gcg"], "islands": [0, 1], "workers": 1, "out": "out"}
runner.run("network.json", heuristic=partial(wrapped, tries=2), **options)
"""


@pytest.mark.slow
def test_the_library_takes_a_callable_and_follows_its_code(network_file, tmp_path):
    def run_script():
        done = subprocess.run([sys.executable, "study/study.py"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    (tmp_path / "study").mkdir()
    (tmp_path / "study/study.py").write_text(SCRIPT)
    module = shutil.copy(HEURISTICS, tmp_path / "study/mine.py")
    run_script()
    runs = results.load(tmp_path / "out").runs
    assert set(runs.algorithm) == {"gcg,heuristic=study.py:wrapped,heuristic.tries=2"}
    assert (runs.status.tolist(), runs.islands.tolist()) == (["optimal"] * 2, [0, 1])
    (command,) = json.loads((tmp_path / "out/provenance.json").read_text())["commands"]
    assert command["solver_modules"] == {"study.py": {"mine.py": HEURISTICS.read_text()}}
    assert "done already" in run_script()

    module.write_text(HEURISTICS.read_text().replace("1e-9", "1e-8"))
    assert "2 results are of other code" in run_script()


def test_the_library_takes_a_heuristics_file_too(network_file):
    given = runner.run(network_file, algorithms=["gcg"], heuristic=f"{HEURISTICS}:price", dry_run=True)
    spelled = runner.run(network_file, algorithms=[f"gcg,heuristic={HEURISTICS}"], dry_run=True)
    assert given.run_id.tolist() == spelled.run_id.tolist()


@pytest.mark.parametrize(
    ("algorithm", "heuristic", "message"),
    [
        ("gcg,heuristic=absent.py:price", None, "absent.py"),
        (f"gcg,heuristic={HEURISTICS}:prize", None, "did you mean 'price'"),
        ("gcg,heuristic=tabu", None, "must be FILE.py:FUNCTION"),
        ("gcg,heuristic.tenure=5", None, "needs a heuristic"),
        (f"alpha-greedy,heuristic={HEURISTICS}", None, "no GA for a heuristic to replace"),
        (str(ROOT / "examples/greedy.py"), print, "is a whole solver"),
        (f"gcg,heuristic={HEURISTICS}", print, "not in both"),
        ("gcg", 5, "must be FILE.py:FUNCTION"),
    ],
)
def test_a_heuristic_that_cannot_run_is_refused_before_any_run(network_file, algorithm, heuristic, message):
    with pytest.raises(InputError, match=message):
        runner.run(network_file, algorithms=[algorithm], heuristic=heuristic, dry_run=True)
