"""What a user is told before any run, and what `bench solve` says of a heuristic."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from support import listed

import runner
import solver
from instances import InputError
from instances.suites.suite import Algorithm
from results.reports import ending, live, summaries
from solver.algorithms import configure, describe

H = "gcg,heuristic=tabu.py:price"
SOURCE = """
import functools

def price(network, rules, request, tenure=5, share=1.0): return []
def needy(network, rules, request, tenure): return []
def open_ended(network, rules, request, **options): return []
def solve(network, rules, seed, step=0.1): return []

@functools.cache
def decorated(network, rules, request, tenure=5): return []

def rebound(network, rules, request): return []
rebound = price
"""


@pytest.fixture
def planned(network_file, monkeypatch):
    monkeypatch.chdir(network_file.parent)
    Path("tabu.py").write_text(SOURCE)
    return lambda *algorithms, **options: runner.run(network_file, algorithms=algorithms, dry_run=True, **options)


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (f"{H},population=20", "population has no effect"),
        ("auto,heuristic=tabu.py,spread=1", "spread has no effect"),
        ("auto,heuristic=tabu.py,without=greedy+ga", "without=ga has no effect"),
        ("family-ga,heuristic=tabu.py,threshold=0.5", "threshold has no effect"),
        (f"{H},heuristic.tenur=2", "did you mean 'heuristic.tenure'"),
        (f"{H},tenure=3", "write heuristic.tenure=VALUE"),
        ("gcg,heuristic=tabu.py:needy", "give it as heuristic.tenure=VALUE"),
    ],
)
def test_a_mistake_is_refused_with_advice(planned, algorithm, message):
    with pytest.raises(InputError, match=message):
        planned(algorithm)


@pytest.mark.parametrize(
    ("algorithm", "message"), [("tabu.py:solve,stepp=1", "did you mean 'step'"), ("tabu.py:price", f"--algorithm {H}")]
)
def test_a_whole_solver_that_must_crash_gets_a_warning_and_stops_no_other_run(planned, caplog, algorithm, message):
    assert len(planned("gcg", algorithm)) == 2
    assert message in caplog.text


def test_a_callables_keywords_are_checked_too(planned):
    with pytest.raises(InputError, match=r"did you mean 'heuristic\.tenure'"):
        planned("gcg,heuristic.tenur=2", heuristic=lambda network, rules, request, tenure=5: [])


def test_solve_tells_a_heuristic_from_a_whole_solver(planned):
    with pytest.raises(InputError, match=f"use --algorithm {H}"):
        configure(Algorithm("tabu.py:price"))
    with pytest.raises(InputError, match="give it to `bench run`"):
        configure(Algorithm("tabu.py:solve"))


def test_what_may_work_is_not_refused(planned):
    unclear = [f"gcg,heuristic=tabu.py:{name},heuristic.other=1" for name in ("open_ended", "decorated", "rebound")]
    assert len(planned(*unclear, "tabu.py:solve,step=1", "tabu.py:price,request=1")) == 5
    assert len(planned("gcg", "tabu.py:solve,stepp=1", where="algorithm == 'gcg'")) == 1


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("gcg", "migration pricer"),
        ("directional-ga", "migration pricer"),
        ("family-ga", "migration pricer inequalities"),
        ("cg-only", "pricer inequalities"),
        ("ecg-mr", "migration pricer threshold"),
        ("auto", "migration without"),
    ],
)
def test_only_parameters_in_effect_are_recorded(planned, name, kept):
    (text,) = planned(f"{name},heuristic=tabu.py", rules={"comm_range": 200}).parameters
    assert set(json.loads(text)) == {"heuristic", "heuristic.tenure", "heuristic.share", *kept.split()}


def test_a_keyword_at_its_default_is_the_same_algorithm(planned):
    runs = planned(f"{H},heuristic.tenure=5", f"{H},heuristic.share=1", H)
    assert runs.algorithm.tolist() == [H]
    assert ending.listing(runs).endswith("\n1 run")
    assert len(planned(H, f"{H},heuristic.share=true")) == 2
    assert len(planned("gcg,heuristic=tabu.py:decorated", "gcg,heuristic=tabu.py:decorated,heuristic.tenure=5")) == 2


def test_the_summary_names_the_heuristics_calls_and_the_islands_covers():
    network = listed([1], [1])
    solution = solver.solve(network, algorithm="exact", heuristic=lambda network, rules, request: [])

    def summary(*used):
        trace = (solution.trace[-1]._replace(island_columns=used),)
        return summaries.describe(network, replace(solution, trace=trace), 200)

    assert "heuristic call" in summary()
    assert "the master used none of their covers" in summary(0, 0)
    assert "5 covers of theirs: 2 from island 0, 3 from island 1" in summary(2, 3)


@pytest.mark.parametrize("shown", [True, False])
def test_progress_lines_can_be_left_out(monkeypatch, capfd, shown):
    monkeypatch.setattr(live, "_LOG_EVERY", 0.0)
    with live.watching(str, shown=shown) as update:
        update("lifetime 5")
    assert ("lifetime 5" in capfd.readouterr().err) is shown


def test_the_list_of_auto_says_where_its_methods_are_explained():
    assert "docs/architecture.md" in describe("auto", 80)
