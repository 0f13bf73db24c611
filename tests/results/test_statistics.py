"""Every expected value here is worked out by hand from the table below."""

import math

import pandas as pd
import pytest

from results import statistics
from results.comparison import Comparison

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
    }
    rows = [
        {"algorithm": name, "problem_id": problem, **shared}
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


def test_performance_ratios_and_cactus(comparison):
    ratios = statistics.performance_ratios(comparison.times, comparison.proved)
    assert ratios.to_dict("list") == {"A": [1, 3, 1, 1, math.inf], "B": [3, 1, 1, math.inf, 1]}
    assert statistics.cactus(comparison.times.B, comparison.proved.B).tolist() == [1, 3, 3, 7]


def test_wilcoxon(comparison):
    # The ranks are 1.5, 1.5, 3 and 4, and A is slower on 1.5 + 3. Of the 16 sign patterns, 8 sum to 4.5 or less.
    assert statistics.wilcoxon(comparison.times.A, comparison.times.B) == (4, pytest.approx(1.0))
    # Six differences of one sign: 2 of the 64 patterns are as extreme.
    assert statistics.wilcoxon(pd.Series([1.0] * 7), pd.Series([1.0, 2, 3, 4, 5, 6, 7])) == (6, pytest.approx(2 / 64))
    assert statistics.wilcoxon(comparison.times.A, comparison.times.A) == (0, 1)


def test_primal_integrals():
    ids = pd.Index(["traced", "plain", "failed"], name="run_id")
    runs = pd.DataFrame({"seconds": [4, 2, 1], "lifetime": [10, 5, None], "best": 10.0, "horizon": 8.0}, ids)
    traces = pd.DataFrame({"run_id": "traced", "seconds": [1, 3, 4], "lifetime": [5, 10, 10]})
    assert statistics.primal_integrals(runs, traces).tolist() == pytest.approx([1 + 2 * 0.5, 2 + 6 * 0.5, 8])


def test_spread_over_seeds():
    runs = pd.DataFrame({"label": "A", "problem_id": list("pppqqq"), "seconds": [1, 2, 3, 5, 5, 5]})
    assert statistics.seed_spread(runs, "seconds").tolist() == pytest.approx([(1 / 2 + 0) / 2])


def test_mixed_cpus_and_limits_are_warned_of(comparison):
    runs = comparison.all.assign(cpu=["x"] * 10 + ["y"], time_limit=[15.0] * 10 + [None])
    assert [note[:8] for note in Comparison("suite", runs).notes] == ["Warning:", "Warning:", "Left out"]
