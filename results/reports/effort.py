"""Where the time went, and which methods found the covers that were used."""

import pandas as pd

from results.comparison import Comparison
from results.reports.table import Column, Table

# A method with less than this share of both the time and the used covers gets no row, which keeps the table short.
_LEAST_SHARE = 0.02
_OTHERS = "(others)"


def table(comparison: Comparison, methods: pd.DataFrame) -> Table | None:
    runs = comparison.shown[comparison.shown.run_id.isin(methods.run_id)]
    if runs.empty:
        return None
    by_label = dict(list(runs.groupby("label")))
    rows = pd.concat(
        _means(by_label[label], methods).assign(label=label) for label in comparison.labels if label in by_label
    )
    keys = [Column("algorithm", rows.label.tolist()), Column("method", rows.index.tolist())]
    columns = [
        Column("seconds", rows.driver_seconds.tolist(), "time"),
        Column("of the time", rows.time_share.tolist(), ".0%"),
        Column("used covers", rows.used.tolist(), ".1f"),
        Column("of the used", rows.used_share.tolist(), ".0%"),
    ]
    notes = ["Means for a run. A cover is used if it was ever in the master's solution or in the best schedule."]
    if rows.island_seconds.any():
        columns.insert(2, Column("island seconds", rows.island_seconds.where(rows.island_seconds > 0).tolist(), "time"))
        notes.append("Seconds are the driver's, and include its waiting. Island seconds are summed over the islands.")
    caption = f"The time that each method took on the suite {comparison.name}, and how many of its covers were used."
    return Table(f"{comparison.name}: time and used covers by method", keys, columns, notes, "methods", caption)


def _means(runs: pd.DataFrame, methods: pd.DataFrame) -> pd.DataFrame:
    """A row for each method of one algorithm, from the one that took longest."""
    own = methods[methods.run_id.isin(runs.run_id)]
    in_driver = own.island.isna()
    own = own.assign(driver_seconds=own.seconds.where(in_driver, 0.0), island_seconds=own.seconds.mask(in_driver, 0.0))
    means = own.groupby("method")[["driver_seconds", "island_seconds", "used"]].sum() / len(runs)
    means = means.sort_values("driver_seconds", ascending=False)
    means["time_share"] = means.driver_seconds / runs.seconds.mean()
    means["used_share"] = means.used / means.used.sum()
    island_share = means.island_seconds / means.island_seconds.sum()
    is_minor = pd.concat([means.time_share, means.used_share, island_share], axis=1).max(axis=1) < _LEAST_SHARE
    if is_minor.sum() < 2:
        return means
    return pd.concat([means[~is_minor], means[is_minor].sum(min_count=1).to_frame(_OTHERS).T])
