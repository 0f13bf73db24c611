"""Tables over a whole suite: summary statistics, tests, and the failures."""

from itertools import combinations

import pandas as pd

from results import statistics
from results.comparison import Comparison
from results.reports.table import Column, Table

_MOST_FAILURES = 100


def summary(comparison: Comparison, traces: pd.DataFrame) -> Table:
    shared, labels = comparison.shared, comparison.labels
    problems = shared.groupby("problem_id")
    runs = shared.assign(best=problems.lifetime.transform("max").fillna(0), horizon=problems.charged.transform("max"))
    integrals = statistics.primal_integrals(runs.set_index("run_id"), traces)
    by_label = runs.assign(integral=integrals.to_numpy(), traced=runs.run_id.isin(traces.run_id)).groupby("label")
    # A mean over some of an algorithm's runs could not be compared with the others' means.
    has_integral = by_label.traced.any() & (by_label.integral.count() == by_label.size())
    mean = statistics.shifted_geometric_mean(comparison.times)
    measures = [
        ("runs", by_label.size(), ".0f"),
        (comparison.goal, by_label.done.sum(), ".0f"),
        ("failed", by_label.failed.sum(), ".0f"),
        ("total s", comparison.times.sum(), "time"),
        ("geo. mean s", mean, "time"),
        ("relative", mean / mean.min(), ".2f"),
        ("primal integral", by_label.integral.mean().where(has_integral), "time"),
    ]
    notes = [
        f"The geometric mean is shifted by {statistics.SHIFT:g} s. "
        f"A run that is not {comparison.goal} counts as its time limit or, without one, as the slowest run."
    ]
    if not has_integral.all():
        notes.append("An algorithm whose runs lack a trace has no primal integral.")
    if shared.duplicated(["label", "problem_id"]).any():
        measures += [(f"{name} spread", statistics.seed_spread(runs, name), ".2%") for name in ("seconds", "lifetime")]
        notes.append("Spread is the standard deviation over seeds, relative to the mean, averaged over problems.")
    columns = [Column(name, values.reindex(labels).tolist(), style) for name, values, style in measures]
    return Table(f"{comparison.name}: overall", [Column("algorithm", labels)], columns, notes)


def speed_ups(comparison: Comparison) -> Table:
    winner, *others = comparison.ranking
    ratios = zip(*(comparison.speed_ups(winner, other) for other in others), strict=True)
    columns = [
        Column(name, [ratio.value for ratio in own], "time", signs=[ratio.sign for ratio in own])
        for name, own in zip(("median", "geometric mean", "total"), ratios, strict=True)
    ]
    notes = ["The median and the geometric mean are of each run's ratio. A few slow runs can decide the total."]
    if not comparison.shared.done.all():
        notes.append(
            f"Runs that are not {comparison.goal} make a ratio a bound (≥, ≤) or, on both sides, an estimate (≈)."
        )
    return Table(f"{comparison.name}: speed-up of {winner}", [Column("over", others)], columns, notes)


def tests(comparison: Comparison) -> Table:
    times = comparison.times.groupby("problem_id").mean()  # the seeds of one problem are not independent
    pairs = list(combinations(comparison.labels, 2))
    results = [statistics.wilcoxon(times[a], times[b]) for a, b in pairs]
    columns = [
        Column("A faster", [(times[a] < times[b]).sum() for a, b in pairs], ".0f"),
        Column("B faster", [(times[a] > times[b]).sum() for a, b in pairs], ".0f"),
        Column("tied", [len(times) - differing for differing, _ in results], ".0f"),
        Column("p", [p for _, p in results], ".2g"),
    ]
    keys = [Column("A", [a for a, _ in pairs]), Column("B", [b for _, b in pairs])]
    note = "Two-sided, on log time ratios, one pair for each problem, with no correction for multiple tests."
    return Table(f"{comparison.name}: Wilcoxon signed-rank tests", keys, columns, [note])


def failures(comparison: Comparison) -> Table | None:
    failed = comparison.all[comparison.all.failed]
    if failed.empty:
        return None
    shown = failed.head(_MOST_FAILURES)
    causes = [text.strip().splitlines()[-1][:200] if text.strip() else "" for text in shown.error.fillna("")]
    keys = [Column("instance", shown.instance.tolist()), Column("algorithm", shown.label.tolist())]
    columns = [
        Column("seed", shown.seed.tolist(), "d"),
        Column("status", shown.status.tolist()),
        Column("error", causes),
    ]
    notes = [f"{len(failed) - len(shown)} more are in runs.parquet."] * (len(failed) > len(shown))
    return Table(f"{comparison.name}: failures", keys, columns, notes)
