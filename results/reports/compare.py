"""What `bench compare` prints."""

import pandas as pd

from instances.errors import counted
from results import statistics
from results.comparison import goal
from results.differences import Differences
from results.reports.table import Column, Table

_MOST_ROWS = 30


def blocks(differences: Differences) -> list[Table | str]:
    pairs, regressions, contradictions, notes = differences
    result: list[Table | str] = [*notes, *([_speed_ups(pairs)] if len(pairs) else [])]
    if len(regressions):
        shown = regressions.sort_values("charged_b", ascending=False)
        columns = {"algorithm": "label_b", "what": "regression", "A seconds": "seconds_a", "B seconds": "seconds_b"}
        result.append(_listing("Regressions from A to B", shown, columns, "time"))
    if len(contradictions):
        names = {f"who_{s}": contradictions[f"side_{s}"] + ": " + contradictions[f"label_{s}"] for s in "ab"}
        columns = {"lifetime": "lifetime_a", "found by": "who_a", "bound": "upper_bound_b", "proved by": "who_b"}
        result.append(_listing("Contradictions", contradictions.assign(**names), columns, ".9g"))
    return [
        *result,
        f"{counted(len(pairs), 'pair')} of runs, {counted(len(regressions), 'regression')}, "
        f"{counted(len(contradictions), 'contradiction')}.",
    ]


def _speed_ups(pairs: pd.DataFrame) -> Table:
    rows = []
    for names, own in pairs.groupby(["suite_a", "label_a", "label_b"]):
        times = own[["charged_a", "charged_b"]]
        total, mean = times.sum().clip(lower=1e-9), statistics.geometric_mean(times)
        problems = times.groupby(own.problem_id).mean()
        ratios = total.charged_a / total.charged_b, mean.charged_a / mean.charged_b
        p = statistics.wilcoxon(problems.charged_a, problems.charged_b).p
        rows.append((*names, len(own), own.done_a.sum(), own.done_b.sum(), *total, *ratios, p))
    gaps = pairs.wanted_gap_a.unique()
    done = "done" if len(gaps) > 1 else goal(gaps[0])
    styles = {"suite": None, "A": None, "B": None, "runs": "d", f"A {done}": "d", f"B {done}": "d", "A seconds": "time"}
    styles |= {"B seconds": "time", "total speed-up": ".2f", "geo.mean speed-up": ".2f", "Wilcoxon p": "p"}
    columns = [
        Column(name, values, style)
        for (name, style), values in zip(styles.items(), zip(*rows, strict=True), strict=True)
    ]
    if len(rows) > 1:
        columns.append(Column("Holm's p", statistics.holm(columns[-1].values), "p"))
    return Table("Speed-ups", columns[:3], columns[3:], ["A speed-up above 1 means that B is faster."])


def _listing(title: str, pairs: pd.DataFrame, columns: dict[str, str], style: str) -> Table:
    shown = pairs.head(_MOST_ROWS)
    keys = [Column("instance", shown.instance_a.tolist()), Column("scenario", shown.scenario_a.tolist())]
    notes = [f"{counted(len(pairs) - len(shown), 'more is', 'more are')} not shown."] * (len(pairs) > len(shown))
    cells = [
        Column(name, shown[k].tolist(), style if shown[k].dtype.kind == "f" else None) for name, k in columns.items()
    ]
    return Table(title, keys, cells, notes)
