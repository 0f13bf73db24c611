"""Tables about pairs of algorithms: ratios with their confidence intervals, and significance tests."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

import pandas as pd

from instances.solution import OPTIMAL_GAP
from results import statistics
from results.comparison import Comparison, percent
from results.reports.table import Column, Table

Pair = tuple[str, str]
INTERVAL = f"{percent(statistics.CONFIDENCE)} interval"
_INTERVALS = "The intervals come from a bootstrap over the problems."
_NO_INTERVAL = f"A confidence interval needs at least {statistics.FEWEST_PROBLEMS} problems with a result."


def speed_ups(comparison: Comparison) -> Table | None:
    """The speed-up of each algorithm against the baseline or, without one, of the winner against each other one."""
    timed = comparison.timed
    pairs = timed.pairs(timed.ranking)
    if not pairs or not timed.shared.done.any():
        return None
    columns = [column for name in statistics.SPEED_UPS for column in speed_up_columns(timed, pairs, name, name)]
    if timed.baseline:
        title, subject = f"speed-up against {timed.baseline}", f"each algorithm is as {timed.baseline}"
        key = Column("algorithm", [label for label, _ in pairs])
    else:
        title, subject = f"speed-up of {pairs[0][0]}", f"{pairs[0][0]} is as each other algorithm"
        key = Column("against", [other for _, other in pairs])
    notes = ["The median and the geometric mean are of each run's ratio. A few slow runs can decide the total."]
    notes += speed_up_notes(timed, columns)
    caption = f"How many times as fast {subject} on the suite {comparison.name}, in the time to {timed.finish}."
    return Table(f"{comparison.name}: {title}", [key], columns, notes, "speed-ups", caption)


def speed_up_columns(timed: Comparison, pairs: Sequence[Pair], mean: str, group: str = "") -> list[Column]:
    """A column with each pair's speed-up, and one with its confidence interval if any pair has one.

    `mean` is a key of `statistics.SPEED_UPS`. A pair gets no speed-up if neither algorithm is done in any run.
    """
    times = timed.times.clip(lower=statistics.INSTANT)
    ratios, intervals = [], []
    for first, second in pairs:
        ratio, interval = statistics.Ratio(float("nan"), ""), None
        if first == second:
            ratio = statistics.Ratio(1.0, "")
        elif timed.done[[first, second]].any(axis=None):
            ratio = timed.speed_ups(first, second)[list(statistics.SPEED_UPS).index(mean)]
            interval = statistics.bootstrap_interval(times[first], times[second], statistics.SPEED_UPS[mean])
        ratios.append(ratio)
        intervals.append(interval)
    values = Column("speed-up", [ratio.value for ratio in ratios], "time", group, [ratio.sign for ratio in ratios])
    return [values, Column(INTERVAL, intervals, "interval", group)] if any(intervals) else [values]


def speed_up_notes(timed: Comparison, columns: Sequence[Column]) -> list[str]:
    """What a reader must know about `speed_up_columns`."""
    has_interval = any(column.name == INTERVAL for column in columns)
    notes = [_INTERVALS if has_interval else _NO_INTERVAL]
    if not timed.shared.done.all():
        notes.append(timed.signs_note("ratio") + " Its interval is for the times as they are counted." * has_interval)
    return notes


def time_tests(comparison: Comparison) -> Table | None:
    timed = comparison.timed
    pairs = _tested_pairs(timed)
    if not pairs or not timed.shared.done.any():
        return None
    columns = _test_columns(time_ranks(timed, pairs), "faster")
    note = "The tests are two-sided, on the logarithms of the times, with one pair for each problem."
    caption = f"Wilcoxon signed-rank tests of the times to {timed.finish} on the suite {comparison.name}."
    title = f"{comparison.name}: Wilcoxon signed-rank tests of the times"
    return Table(title, _keys(pairs), columns, [note, _holm_note(len(pairs))], "time-tests", caption)


def lifetime_tests(comparison: Comparison) -> Table | None:
    """Ratios and tests of the lifetimes. There is no table if every run is proved, since they are then equal."""
    pairs, lifetimes = _tested_pairs(comparison), comparison.lifetimes
    if not pairs or lifetimes.empty or comparison.shared.proved.all():
        return None
    means = lifetimes.mean()
    ratios = [means[first] / means[second] if means[second] else None for first, second in pairs]
    intervals = [statistics.bootstrap_interval(lifetimes[b], lifetimes[a], statistics.total_ratio) for a, b in pairs]
    columns = [Column("ratio", ratios, ".4f"), *[Column(INTERVAL, intervals, "fine interval")] * any(intervals)]
    columns += _test_columns(lifetime_ranks(comparison, pairs), "longer")
    notes = ["The ratio is of the mean lifetimes, A's over B's."]
    notes.append(_INTERVALS if any(intervals) else _NO_INTERVAL)
    notes.append("The tests are two-sided, on lifetimes as shares of the longest, with one pair for each problem.")
    notes.append(_holm_note(len(pairs)))
    caption = f"Ratios and Wilcoxon signed-rank tests of the lifetimes on the suite {comparison.name}."
    title = f"{comparison.name}: Wilcoxon signed-rank tests of the lifetimes"
    return Table(title, _keys(pairs), columns, notes, "lifetime-tests", caption)


def time_ranks(timed: Comparison, pairs: Sequence[Pair]) -> list[statistics.SignedRanks]:
    """A problem counts as positive where the first of the pair is faster."""
    return _by_problem(timed.times, pairs, statistics.wilcoxon)


def lifetime_ranks(comparison: Comparison, pairs: Sequence[Pair]) -> list[statistics.SignedRanks]:
    """A problem counts as positive where the first of the pair lasts longer."""
    return _by_problem(
        comparison.shortfalls, pairs, lambda first, second: statistics.signed_rank_test(second - first, OPTIMAL_GAP)
    )


def _by_problem(
    values: pd.DataFrame, pairs: Sequence[Pair], test: Callable[[pd.Series, pd.Series], statistics.SignedRanks]
) -> list[statistics.SignedRanks]:
    means = values.groupby("problem_id").mean()  # the seeds of one problem are not independent
    return [test(means[first], means[second]) for first, second in pairs]


def family_size(comparison: Comparison) -> int:
    """How many tests Holm's correction is for. The data choose the winner, so without a baseline all pairs count."""
    return len(comparison.labels) - 1 if comparison.baseline else comb(len(comparison.labels), 2)


def _tested_pairs(comparison: Comparison) -> list[Pair]:
    return comparison.pairs(comparison.labels) if comparison.baseline else list(combinations(comparison.labels, 2))


def _keys(pairs: Sequence[Pair]) -> list[Column]:
    return [Column("A", [first for first, _ in pairs]), Column("B", [second for _, second in pairs])]


def _test_columns(tests: Sequence[statistics.SignedRanks], better: str) -> list[Column]:
    return [
        Column(f"A {better}", [test.positive for test in tests], "d"),
        Column(f"B {better}", [test.negative for test in tests], "d"),
        Column("tied", [test.tied for test in tests], "d"),
        Column("p", [test.p for test in tests], "p"),
        Column("Holm's p", statistics.holm([test.p for test in tests]), "p"),
    ]


def _holm_note(tests: int) -> str:
    if tests == 1:
        return "With one test, Holm's correction changes nothing."
    return f"Holm's p is corrected for the {tests} tests of this table."
