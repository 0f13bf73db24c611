"""What each island contributed, and what migration buys."""

import json
from collections import defaultdict

import pandas as pd

from results import statistics
from results.comparison import Comparison
from results.reports.table import Column, Table


def used_covers(comparison: Comparison, traces: pd.DataFrame) -> dict[str, pd.Series]:
    """For each label with islands, and each of its islands: the covers that the master used, as a mean for a run."""
    runs = comparison.shown[comparison.shown.islands > 0]
    last = traces.drop_duplicates("run_id", keep="last").merge(runs[["run_id", "label"]], on="run_id")
    return {str(label): pd.DataFrame(own.island_columns.tolist()).mean() for label, own in last.groupby("label")}


def contributions(comparison: Comparison, traces: pd.DataFrame) -> Table | None:
    means = used_covers(comparison, traces)
    labels = [label for label in comparison.labels if label in means and len(means[label])]
    if not labels:
        return None
    columns = [
        Column(f"island {island}", [means[label].get(island) for label in labels], ".1f")
        for island in range(max(len(means[label]) for label in labels))
    ]
    note = "The island's covers that the master used, as a mean for a run."
    title = f"{comparison.name}: each island's contribution"
    caption = f"Each island's contribution on the suite {comparison.name}."
    return Table(title, [Column("algorithm", labels)], columns, [note], "islands", caption)


def migration(comparison: Comparison) -> Table | None:
    """A row for each two labels that differ only in `migration`, over the runs that both have."""
    by_label = {label: own.set_index(["problem_id", "seed"]) for label, own in comparison.all.groupby("label")}
    rows = []
    for on, off in _pairs(comparison):
        both = by_label[on].add_suffix("_on").join(by_label[off].add_suffix("_off"), how="inner")
        if len(both):
            rows.append(both)
    if not rows:
        return None
    keys = [Column(side, [both[f"variant_{side}"].iloc[0] for both in rows]) for side in ("on", "off")]
    keys.append(Column("islands", [both.islands_on.iloc[0] for both in rows], "d"))
    columns = [Column("runs", [len(both) for both in rows], "d")]
    for side in ("on", "off"):
        signs = ["" if both[f"done_{side}"].all() else "≥" for both in rows]
        columns.append(
            Column(f"seconds {side}", [both[f"charged_{side}"].mean() for both in rows], "time", signs=signs)
        )
    ratios = [_speed_up(both) for both in rows]
    columns.append(Column("speed-up", [ratio.value for ratio in ratios], ".2f", signs=[ratio.sign for ratio in ratios]))
    for side in ("on", "off"):
        columns.append(Column(f"rounds {side}", [both[f"iterations_{side}"].mean() for both in rows], ".1f"))
    notes = ["Means for a run. The speed-up is the time without migration over the time with it."]
    if any(ratio.sign for ratio in ratios):
        notes.append(comparison.signs_note("figure"))
    caption = f"The time to {comparison.finish} on the suite {comparison.name}, with migration and without."
    return Table(f"{comparison.name}: migration on against off", keys, columns, notes, "migration", caption)


def _speed_up(both: pd.DataFrame) -> statistics.Ratio:
    times = both[["charged_on", "charged_off"]]
    _, _, of_totals = statistics.speed_ups(times, both[["done_on", "done_off"]].set_axis(times.columns, axis=1))
    return of_totals


def _pairs(comparison: Comparison) -> list[tuple[str, str]]:
    """Each pair of labels (with migration, without) whose runs are on islands and differ in nothing else."""
    runs = comparison.all[(comparison.all.islands > 0) & comparison.all.parameters.notna()]
    examples = runs.drop_duplicates("label").sort_values("label", key=comparison.places)
    sides: dict[str, dict[bool, str]] = defaultdict(dict)
    for run in examples.to_dict("records"):
        parameters = json.loads(run["parameters"])
        if "migration" in parameters:
            is_on = bool(parameters.pop("migration"))
            conditions = [run[name] for name in ("algorithm_name", "islands", "code", "time_limit", "memory_limit")]
            sides[repr([conditions, sorted(parameters.items())])][is_on] = run["label"]
    return [(labels[True], labels[False]) for labels in sides.values() if len(labels) == 2]
