"""Intervals and tests, against SciPy, closed forms and worked examples."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from results import statistics


def by_run(values):
    """A series by problem and seed, from an array [problem] or [problem, seed]."""
    return pd.DataFrame(values).stack().dropna()


def test_holms_correction_of_a_worked_example():
    # In order, 0.005 × 4, 0.01 × 3, 0.03 × 2 and 0.04 × 1, which may not fall below the one before it.
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.4, 0.5, 0.9]) == [1, 1, 1]
    assert statistics.holm([0.01, 0.02], tests=10) == pytest.approx([0.1, 0.18])


def test_holms_correction_is_the_closed_test_of_bonferronis():
    """A hypothesis gets the largest p-value that Bonferroni's test gives to any set which holds it."""
    p = np.random.default_rng(1).uniform(0, 0.3, 6)
    sets = [own for size in range(1, 7) for own in itertools.combinations(range(6), size)]
    closed = [min(1, max(len(own) * p[list(own)].min() for own in sets if i in own)) for i in range(6)]
    assert statistics.holm(p) == pytest.approx(closed)


def test_the_signed_rank_test_is_that_of_all_sign_patterns():
    differences = np.array([0.5, -0.1, 0.8, 0.3, -0.2, 0.9, 0.7, 0.4])
    ranks = stats.rankdata(abs(differences))
    sums = np.array([ranks @ signs for signs in itertools.product([-1, 1], repeat=8)])
    exact = np.mean(abs(sums) >= abs(ranks @ np.sign(differences)))
    with_ties = pd.Series([*differences, 0, 1e-7, -1e-7])
    assert statistics.signed_rank_test(with_ties, tolerance=1e-6) == (6, 2, 3, pytest.approx(exact))


@pytest.mark.parametrize(
    ("name", "plainly"),
    [
        ("median", lambda a, b, axis: np.median(b / a, axis=axis)),
        ("geometric mean", lambda a, b, axis: stats.gmean(b / a, axis=axis)),
        ("total", lambda a, b, axis: b.sum(axis) / a.sum(axis)),
    ],
)
def test_an_interval_for_many_problems_is_scipys(name, plainly):
    generator = np.random.default_rng(2)
    first = generator.lognormal(0, 1, 300)
    second = first * generator.lognormal(1, 0.5, 300)
    expected = stats.bootstrap((first, second), plainly, paired=True, method="percentile", rng=3).confidence_interval
    found = statistics.bootstrap_interval(by_run(first), by_run(second), statistics.SPEED_UPS[name])
    # Both are random, and the resampled medians jump from one of the ratios to the next.
    assert [*found] == pytest.approx([*expected], abs=0.1 * (expected.high - expected.low))


def test_an_interval_for_few_problems_covers_the_truth_about_as_often_as_it_says():
    """A plain percentile interval covers it in about 88% of such samples."""
    generator = np.random.default_rng(4)
    samples = [by_run(3 * generator.lognormal(0, 1, 8)) for _ in range(400)]
    ones = by_run(np.ones(8))
    intervals = [statistics.bootstrap_interval(ones, each, statistics.geometric_mean_ratio) for each in samples]
    assert 0.92 <= np.mean([low <= 3 <= high for low, high in intervals]) <= 0.98


@pytest.mark.parametrize("ratio", statistics.SPEED_UPS.values())
def test_more_seeds_with_the_same_times_do_not_narrow_an_interval(ratio):
    first, second = np.random.default_rng(5).lognormal(0, 1, (2, 12, 1))
    once = statistics.bootstrap_interval(by_run(first), by_run(second), ratio)
    repeated = statistics.bootstrap_interval(by_run(first.repeat(9, 1)), by_run(second.repeat(9, 1)), ratio)
    assert repeated == pytest.approx(once)


@pytest.mark.parametrize("ratio", statistics.SPEED_UPS.values())
def test_problems_may_have_different_numbers_of_seeds(ratio):
    first = by_run([[1, 2], [3, np.nan], [4, 5], [6, np.nan], [7, 8]])
    assert statistics.bootstrap_interval(first, 2 * first, ratio) == pytest.approx((2, 2))


def test_there_is_no_interval_for_too_few_problems_or_a_ratio_that_may_not_exist():
    ones = by_run(np.ones((5, 3)))
    assert statistics.bootstrap_interval(ones[:12], ones[:12], statistics.total_ratio) is None
    assert statistics.bootstrap_interval(by_run([0, 0, 0, 0, 1]), by_run(np.ones(5)), statistics.total_ratio) is None
