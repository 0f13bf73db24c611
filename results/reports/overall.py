"""Tables over a whole suite: summary statistics, and the failures."""

import pandas as pd

from instances.errors import counted
from results import statistics
from results.comparison import Comparison
from results.reports.table import Column, Table

_MOST_FAILURES = 100


def summary(comparison: Comparison, traces: pd.DataFrame) -> Table:
    shared, labels, timed = comparison.shared, comparison.labels, comparison.timed
    problems = shared.groupby("problem_id")
    runs = shared.assign(best=problems.lifetime.transform("max").fillna(0), horizon=problems.charged.transform("max"))
    integrals = statistics.primal_integrals(runs.set_index("run_id"), traces)
    by_label = runs.assign(integral=integrals.to_numpy(), traced=runs.run_id.isin(traces.run_id)).groupby("label")
    # A mean over some of an algorithm's runs could not be compared with the others' means.
    has_integral = by_label.traced.any() & (by_label.integral.count() == by_label.size())

    def column(name: str, values: pd.Series, style: str, group: str = "") -> Column:
        return Column(name, values.reindex(labels).tolist(), style, group)

    columns = [column("runs", by_label.size(), "d")]
    columns += [column(each.goal, each.done.sum(), "d").with_best(max) for each in dict.fromkeys([comparison, timed])]
    columns.append(column("failed", by_label.failed.sum(), "d"))
    notes = []
    if timed.shared.done.any():
        times = {
            "total": timed.times.sum(),
            "geometric mean": statistics.geometric_mean(timed.times),
            "shifted mean": statistics.shifted_geometric_mean(timed.times),
        }
        columns += [column(name, values, "time", "seconds").with_best(min) for name, values in times.items()]
        notes.append(f"The seconds are those to {timed.finish}. {timed.charging}")
        notes.append(
            f"The shifted mean is the geometric mean with a shift of {statistics.SHIFT:g} s, "
            "which gives short runs little weight." + " Speed-ups use the one without a shift." * (len(labels) > 1)
        )
    columns.append(column("primal integral", by_label.integral.mean().where(has_integral), "time").with_best(min))
    if not has_integral.all():
        notes.append("An algorithm whose runs lack a trace has no primal integral.")
    if shared.duplicated(["label", "problem_id"]).any():
        columns += [
            column(name, statistics.seed_spread(runs, name), ".2%", "spread") for name in ("seconds", "lifetime")
        ]
        notes.append("Spread is the standard deviation over seeds, relative to the mean, averaged over problems.")
    caption = f"Each algorithm's runs and times over all of the suite {comparison.name}."
    return Table(f"{comparison.name}: overall", [Column("algorithm", labels)], columns, notes, "overall", caption)


def failures(comparison: Comparison) -> Table | None:
    failed = comparison.all[comparison.all.failed]
    if failed.empty:
        return None
    shown = failed.head(_MOST_FAILURES)
    causes = [text.strip().splitlines()[-1][:200] if text.strip() else "" for text in shown.error.fillna("")]
    keys = [Column("instance", shown.instance.tolist()), Column("algorithm", shown.label.tolist())]
    columns = [
        Column("scenario", shown.scenario.tolist()),
        Column("seed", shown.seed.tolist(), "d"),
        Column("status", shown.status.tolist()),
        Column("error", causes),
    ]
    rest = len(failed) - len(shown)
    notes = [f"{counted(rest, 'more is', 'more are')} in runs.parquet."] if rest else []
    caption = f"The runs on the suite {comparison.name} that failed."
    return Table(f"{comparison.name}: failures", keys, columns, notes, "failures", caption)
