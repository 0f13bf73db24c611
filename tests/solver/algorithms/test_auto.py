"""The settings of `auto`, and what a solve records of its methods."""

import re

import pytest
from support import AS_IF_BIG, assert_matches, bench, case_named, problem_of

import instances
from instances import InputError, Rules
from instances.suites.suite import Algorithm
from results import verify
from solver import solve
from solver.algorithms import ALGORITHMS, configure
from solver.algorithms.auto_settings import METHODS

CASE = case_named("scattering-85")
OTHER_VALUES = {
    "population": 300,
    "children": 100,
    "tournament": 1,
    "crossover": 0,
    "noise": 0,
    "temperature": 1,
    "swaps": 0,
    "swap_temperature": 0,
    "smoothing": 0,
    "learning_rate": 0,
    "batch": 0.1,
}


def search_of(solution):
    return solution.statistics.iterations, solution.statistics.columns, solution.schedule


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_a_setting_changes_the_search_and_not_the_optimum(name):
    usual = solve(*problem_of(CASE), algorithm="auto,without=enumeration")
    varied = solve(*problem_of(CASE), algorithm=f"auto,without=enumeration,{name}={OTHER_VALUES[name]}")
    assert_matches(varied, CASE)
    assert search_of(varied) != search_of(usual)
    assert any(row.settings.get(name) == OTHER_VALUES[name] for row in varied.methods)


@pytest.mark.parametrize("name", ["design-85", "everything-1", "roles-1"])
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"portfolio"}))
def test_auto_proves_the_optimum_without_any_one_method(method, name):
    solution = solve(*problem_of(case_named(name)), algorithm=f"{AS_IF_BIG}+{method}")
    assert_matches(solution, case_named(name))
    assert method not in {row.method for row in solution.methods}


@pytest.mark.parametrize("rules", [{}, {"slot": 0.5}, {"min_target_time": "auto"}, {"min_target_time": 1}], ids=str)
@pytest.mark.parametrize("kept", ["", "greedy", "ga"])
def test_auto_claims_nothing_when_its_exact_methods_are_left_out(kept, rules):
    network = problem_of(case_named("design-85"))[0]
    without = "+".join(method for method in METHODS if method != kept)
    solution = solve(network, Rules(min_covered=85, **rules), algorithm=f"auto,without={without}")
    assert (solution.status in ("feasible", "unknown"), solution.stopped_by) == (True, "heuristic")
    assert verify(network, solution).faults == ()


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ("auto,without=enumerations", "unknown method 'enumerations'; did you mean 'enumeration'"),
        ("auto,without=3", "without must be names of methods"),
        ("auto,crossover=2", "crossover must be at most 1"),
        ("auto,population=1.5", "population must be a whole number"),
        ("auto,migration=maybe", "migration must be true or false"),
        ("auto,methods=1", "unknown parameter 'methods'"),
        ("gcg,mutation=0.1", "unknown parameter 'mutation'; its parameters are .*max_iterations"),
    ],
)
def test_a_bad_setting_is_named(algorithm, message):
    with pytest.raises(InputError, match=message):
        configure(Algorithm.parse(algorithm))


def test_the_order_of_the_methods_left_out_does_not_matter():
    first, second = (configure(Algorithm.parse(f"auto,without={names}")) for names in ("ga+greedy", "greedy+ga+ga"))
    assert first.settings() == second.settings()


@pytest.mark.parametrize("name", ["auto", "gcg"])
def test_bench_list_gives_every_parameter_with_its_default_and_meaning(name):
    printed = " ".join(bench("list", name).stdout.split())
    for key, setting in ALGORITHMS[name].defaults.settings().items():
        assert re.search(rf"{key} (= \S+|\(not set by default\)) {re.escape(setting.meaning)}", printed)
    assert "unknown algorithm 'gcgg'; did you mean 'gcg'" in bench("list", "gcgg", code=2).stderr


@pytest.mark.parametrize(("algorithm", "name"), [("auto", "scattering-85"), ("gcg", "design-85")])
def test_the_rows_of_the_methods_add_up_to_the_statistics(algorithm, name):
    solution = solve(*problem_of(case_named(name)), algorithm=algorithm)
    rows, counters = {row.method: row for row in solution.methods}, solution.statistics
    assert rows["master"].calls == counters.iterations
    timed = counters.master_seconds + counters.heuristic_seconds + counters.exact_seconds
    assert sum(row.seconds for row in rows.values()) == pytest.approx(timed)
    assert timed < solution.seconds
    assert sum(row.covers for row in rows.values()) >= counters.columns >= sum(row.used for row in rows.values())
    assert sum(row.used for row in rows.values()) >= len(solution.schedule)
    assert all(row.island is None and row.covers >= row.attractive for row in rows.values())


def test_verbose_prints_a_line_for_each_round(tmp_path):
    instances.write(problem_of(CASE)[0], tmp_path / "network.json")
    command = ["solve", "network.json", *CASE["args"], "--out=solution.json"]
    lines = bench(*command, "--verbose", cwd=tmp_path).stderr
    rounds = instances.read_solution(tmp_path / "solution.json").statistics.iterations
    assert re.findall(r"^ *(\d+) +[\d.]+ ", lines, re.MULTILINE) == [str(number + 1) for number in range(rounds)]
    assert "round" not in bench(*command, cwd=tmp_path).stderr
