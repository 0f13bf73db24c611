"""Tables for runs that end without a proof: their lifetimes, and their times to a gap."""

import numpy as np

from instances.errors import counted
from results import progress
from results.comparison import Comparison, percent
from results.reports.table import Column, Table

_SHOWN_GAPS = (0.1, 0.01, 0.001)  # besides the gap at which the times are compared


def lifetimes(comparison: Comparison) -> Table | None:
    """Each algorithm's lifetimes. There is no table if every run is proved, since they are then equal."""
    labels, found = comparison.labels, comparison.lifetimes
    if len(labels) < 2 or found.empty or comparison.shared.proved.all():
        return None
    shortfalls = comparison.shortfalls
    proved_gaps = comparison.by_run("gap").loc[found.index].astype(float)
    proved_gaps = proved_gaps.mask(comparison.by_run("failed").loc[found.index], 1.0)
    columns = [
        Column("runs", [len(found)] * len(labels), "d"),
        Column("mean lifetime", found.mean().tolist(), ".3f").with_best(max),
        Column("longest runs", (shortfalls == 0).sum().tolist(), "d").with_best(max),
        Column("mean", shortfalls.mean().tolist(), ".3%", "below the longest").with_best(min),
        Column("worst", shortfalls.max().tolist(), ".3%", "below the longest").with_best(min),
        Column("proved gap", proved_gaps.mean(skipna=False).tolist(), ".3%").with_best(min),
    ]
    notes = [
        "The longest runs are those whose lifetime no run in this report exceeds on the same problem. "
        "The proved gap is the mean of 1 − lifetime / bound, with each run's own bound."
    ]
    if comparison.shared.failed.any():
        notes.append("A failed run counts as lifetime 0.")
    if uneven := len(comparison.uneven_problems):
        notes.append(
            f"{counted(uneven, 'problem is', 'problems are')} left out, on which the runs reached different values "
            "of fairness or of the automatic threshold."
        )
    caption = f"The lifetimes that the algorithms reached on the suite {comparison.name}."
    return Table(f"{comparison.name}: lifetimes", [Column("algorithm", labels)], columns, notes, "lifetimes", caption)


def times_to_gaps(comparison: Comparison) -> Table | None:
    """For a hard suite, or a report that was asked for a gap: how many runs reached each of a few gaps, and when."""
    if not comparison.is_hard and comparison.timed is comparison:
        return None
    runs, labels = comparison.shared, comparison.labels
    gaps = {*_SHOWN_GAPS, comparison.timed.all.wanted_gap.max()}
    columns = []
    for gap in sorted((gap for gap in gaps if gap > 0 and gap >= runs.wanted_gap.max()), reverse=True):
        seconds = progress.seconds_to_gap(runs, comparison.points, gap)
        if seconds.notna().any():
            counts = seconds.groupby(runs.label).count()[labels]
            medians = seconds.fillna(np.inf).groupby(runs.label).median()[labels].replace(np.inf, np.nan)
            group = f"within {percent(gap)}"
            columns.append(Column("runs", counts.tolist(), "d", group).with_best(max))
            columns.append(Column("median seconds", medians.tolist(), "time", group).with_best(min))
    if not columns:
        return None
    notes = [
        f"Each algorithm has {counted(len(comparison.times), 'run')}. A run is within a gap once its own bound proves "
        "that. The median is over all the runs, so it needs more than half of them to be within the gap."
    ]
    if runs.fair.any() or runs.threshold_proved.notna().any():
        notes.append("A run with fairness or an automatic threshold counts only from its end, and only if it is done.")
    caption = f"How many runs on the suite {comparison.name} came within each proved gap, and how soon."
    return Table(f"{comparison.name}: time to a gap", [Column("algorithm", labels)], columns, notes, "gaps", caption)
