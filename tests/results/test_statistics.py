"""Every expected value here is worked out by hand from the table below."""

import math

import pandas as pd
import pytest

from results import statistics
from results.comparison import Comparison
from results.reports.answer import answer

# Problem p3 is a tie, B times out on p4, A crashes on p5, and B lacks p6. The time limit is 15 s.
TABLE = {
    "A": {"p1": 1, "p2": 3, "p3": 7, "p4": 1, "p5": "crashed", "p6": 2},
    "B": {"p1": 3, "p2": 1, "p3": 7, "p4": "timeout", "p5": 3},
}


@pytest.fixture
def comparison():
    shared = {
        "seed": 0,
        "time_limit": 15.0,
        "memory_limit": None,
        "islands": 0,
        "code": "c",
        "cpu": "x",
        "scenario": "s",
        "redundancy": 1,
        "wanted_gap": 0.0,
        "gap": 0.0,
        "stopped_by": None,
        "fair": False,
        "threshold_proved": None,
        "w_min": math.nan,
        "min_target_time": math.nan,
    }
    rows = [
        {"algorithm": name, "algorithm_name": name, "problem_id": problem, **shared}
        | (
            {"status": outcome, "seconds": 0.5}
            if isinstance(outcome, str)
            else {"status": "optimal", "seconds": outcome}
        )
        for name, outcomes in TABLE.items()
        for problem, outcome in outcomes.items()
    ]
    return Comparison("suite", pd.DataFrame(rows))


def test_only_shared_runs_count_and_failures_are_charged_the_limit(comparison):
    assert comparison.times.to_dict("list") == {"A": [1, 3, 7, 1, 15], "B": [3, 1, 7, 15, 3]}
    assert comparison.notes == ["Left out: 1 of 11 runs, which not every algorithm has."]


def test_shifted_geometric_means(comparison):
    expected = [(2 * 4 * 8 * 2 * 16) ** 0.2 - 1, (4 * 2 * 8 * 16 * 4) ** 0.2 - 1]
    assert statistics.shifted_geometric_mean(comparison.times).tolist() == pytest.approx(expected)


def test_speed_ups_say_when_unproved_runs_make_them_bounds(comparison):
    def of(problems, *labels):
        rows = comparison.times.index.get_level_values("problem_id").isin(problems.split())
        return statistics.speed_ups(comparison.times.loc[rows, [*labels]], comparison.proved.loc[rows, [*labels]])

    # The ratios of B to A are 3, 1/3, 1, at least 15, and at most 1/5.
    assert list(map(str, of("p1 p2 p3", "A", "B"))) == ["1.0", "1.0", "1.0"]
    assert of("p1 p3 p4", "A", "B") == [
        (pytest.approx(3), ""),
        (pytest.approx(45 ** (1 / 3)), "≥"),
        (pytest.approx(25 / 9), "≥"),
    ]
    assert list(map(str, of("p4", "B", "A"))) == ["≤ 0.07"] * 3
    assert list(map(str, comparison.speed_ups("A", "B"))) == ["1.0", "≈ 1.2", "≈ 1.1"]


def test_the_answer_names_the_winner_by_proofs_then_time_or_else_by_lifetime(comparison):
    assert answer(comparison) == [
        "suite: 9 of 11 runs were proved; 2 failed.",
        "A wins, with 4 of 5 proved.",
        "A is 1.0 times as fast as B in the median, ≈ 1.2 in the geometric mean and ≈ 1.1 in total. "
        "A proved 4 of the 5 runs. B proved 4 of the 5 runs.",
    ]
    runs = comparison.all
    assert Comparison("suite", runs[runs.problem_id.isin(["p1", "p5"])]).ranking == ["B", "A"]
    unproved = runs.assign(status="feasible", gap=0.25, lifetime=runs.algorithm.map({"A": 2.0, "B": 3.0}))
    assert answer(Comparison("suite", unproved))[1:] == ["B wins by lifetime. The mean lifetime is 3 for B, 2 for A."]
    assert answer(Comparison("suite", unproved[:6]))[1:] == ["The unproved runs ended with gaps of up to 25.00%."]


def test_performance_ratios_and_cactus(comparison):
    ratios = statistics.performance_ratios(comparison.times, comparison.proved)
    assert ratios.to_dict("list") == {"A": [1, 3, 1, 1, math.inf], "B": [3, 1, 1, math.inf, 1]}
    assert statistics.cactus(comparison.times.B, comparison.proved.B).tolist() == [1, 3, 3, 7]


def test_wilcoxon(comparison):
    # The ranks are 1.5, 1.5, 3 and 4, and A is slower on 1.5 + 3. Of the 16 sign patterns, 8 sum to 4.5 or less.
    assert statistics.wilcoxon(comparison.times.A, comparison.times.B) == (2, 2, 1, pytest.approx(1.0))
    # Six differences of one sign: 2 of the 64 patterns are as extreme.
    slower = pd.Series([1.0, 2, 3, 4, 5, 6, 7])
    assert statistics.wilcoxon(pd.Series([1.0] * 7), slower) == (6, 0, 1, pytest.approx(2 / 64))
    assert statistics.wilcoxon(comparison.times.A, comparison.times.A) == (0, 0, 5, 1)


def test_primal_integrals():
    ids = pd.Index(["traced", "plain", "failed"], name="run_id")
    runs = pd.DataFrame({"seconds": [4, 2, 1], "lifetime": [10, 5, None], "best": 10.0, "horizon": 8.0}, ids)
    traces = pd.DataFrame({"run_id": "traced", "seconds": [1, 3, 4], "lifetime": [5, 10, 10]})
    expected = pytest.approx([1 + 2 * 0.5, math.nan, 8], nan_ok=True)
    assert statistics.primal_integrals(runs, traces).tolist() == expected
    boastful = traces.assign(lifetime=[5, 1000, 1000])
    assert statistics.primal_integrals(runs, boastful).tolist() == expected


def test_spread_over_seeds():
    runs = pd.DataFrame({"label": "A", "problem_id": list("pppqqq"), "seconds": [1, 2, 3, 5, 5, 5]})
    assert statistics.seed_spread(runs, "seconds").tolist() == pytest.approx([(1 / 2 + 0) / 2])


def test_mixed_cpus_and_limits_are_warned_of(comparison):
    runs = comparison.all.assign(cpu=["x"] * 10 + ["y"], time_limit=[15.0] * 10 + [None])
    assert [note[:8] for note in Comparison("suite", runs).notes] == ["Warning:", "Warning:", "Left out"]
