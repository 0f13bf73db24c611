"""Two result folders side by side: speed-ups, regressions and contradictions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from instances import InputError
from results import statistics
from results.comparison import annotated, mixed_conditions
from results.loading import Results
from results.reports.table import Column, Table

_TOLERANCE = 1e-6
_SLOWER, _NOTICEABLE = 1.5, 0.1  # a regression takes this many times as long, and this many seconds more
_MOST_ROWS = 30


class Differences(NamedTuple):
    """Frames with one row for each pair of runs; the columns of the first run end in _a, the second's in _b."""

    pairs: pd.DataFrame
    regressions: pd.DataFrame
    contradictions: pd.DataFrame  # where the lifetime of the first is above the proved bound of the second
    notes: list[str]


def compare(first: Results, second: Results) -> Differences:
    """Pair the runs by problem, seed and algorithm; if the folders share no algorithm, pair each with each."""
    for results in (first, second):
        if results.runs.empty:
            raise InputError(f"{results.folders[0]}: no finished runs to compare")
    both = pd.concat([first.runs.assign(side="A"), second.runs.assign(side="B")], ignore_index=True)
    charged = annotated(both).charged
    a, b = (annotated(own).assign(charged=charged) for _, own in both.groupby("side"))
    pairs = a.merge(b, on=["problem_id", "seed"], suffixes=("_a", "_b"))
    if (alike := pairs.algorithm_a == pairs.algorithm_b).any():
        pairs = pairs[alike]
    if not set(a.problem_id) & set(b.problem_id):
        raise InputError("the two folders have no problem in common")
    alone = len(both) - pairs.run_id_a.nunique() - pairs.run_id_b.nunique()
    notes = mixed_conditions(both) + [f"Left out: {alone} runs that have no partner in the other folder."] * bool(alone)

    slower = pairs.charged_b > np.maximum(_SLOWER * pairs.charged_a, pairs.charged_a + _NOTICEABLE)
    causes = {
        "failed": pairs.failed_b & ~pairs.failed_a,
        "no longer proved": pairs.proved_a & ~pairs.proved_b,
        "shorter lifetime": ~pairs.proved_b & (pairs.lifetime_b < pairs.lifetime_a * (1 - _TOLERANCE)),
        "slower": slower & pairs.proved_b,
    }
    pairs = pairs.assign(regression=np.select(list(causes.values()), list(causes), ""))
    return Differences(pairs, pairs[pairs.regression != ""], _contradictions(pd.concat([a, b])), notes)


def _contradictions(runs: pd.DataFrame) -> pd.DataFrame:
    """Over all seeds and algorithms, within a folder too."""
    longest = (
        runs.dropna(subset="lifetime").sort_values("lifetime").drop_duplicates(["problem_id", "w_min"], keep="last")
    )
    tightest = runs.dropna(subset="upper_bound").sort_values("upper_bound").drop_duplicates(["problem_id", "w_min"])
    pairs = longest.merge(tightest, on="problem_id", suffixes=("_a", "_b"))
    # With fairness a bound holds only for schedules that are as fair, and a proved w_min is a bound too.
    comparable = ~(pairs.w_min_a < pairs.w_min_b * (1 - 1e-9))
    fairer = (pairs.status_b == "optimal") & (pairs.w_min_a > pairs.w_min_b * (1 + 2 * _TOLERANCE))
    return pairs[fairer | (comparable & (pairs.lifetime_a > pairs.upper_bound_b * (1 + _TOLERANCE)))].drop_duplicates(
        "problem_id"
    )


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
        f"{len(pairs)} pairs of runs, {len(regressions)} regressions, {len(contradictions)} contradictions.",
    ]


def _speed_ups(pairs: pd.DataFrame) -> Table:
    rows = []
    for names, own in pairs.groupby(["suite_a", "label_a", "label_b"]):
        times = own[["charged_a", "charged_b"]]
        total, mean = times.sum().clip(lower=1e-9), statistics.shifted_geometric_mean(times).clip(lower=1e-9)
        problems = times.groupby(own.problem_id).mean()
        ratios = total.charged_a / total.charged_b, mean.charged_a / mean.charged_b
        p = statistics.wilcoxon(problems.charged_a, problems.charged_b)[1]
        rows.append((*names, len(own), own.proved_a.sum(), own.proved_b.sum(), *total, *ratios, p))
    styles = {"suite": None, "A": None, "B": None, "runs": "d", "A proved": "d", "B proved": "d", "A seconds": "time"}
    styles |= {"B seconds": "time", "total speed-up": ".2f", "geo.mean speed-up": ".2f", "Wilcoxon p": ".2g"}
    columns = [
        Column(name, values, style)
        for (name, style), values in zip(styles.items(), zip(*rows, strict=True), strict=True)
    ]
    return Table("Speed-ups", columns[:3], columns[3:], ["A speed-up above 1 means that B is faster."])


def _listing(title: str, pairs: pd.DataFrame, columns: dict[str, str], style: str) -> Table:
    shown = pairs.head(_MOST_ROWS)
    keys = [Column("instance", shown.instance_a.tolist()), Column("scenario", shown.scenario_a.tolist())]
    notes = [f"And {len(pairs) - len(shown)} more."] * (len(pairs) > len(shown))
    cells = [
        Column(name, shown[k].tolist(), style if shown[k].dtype.kind == "f" else None) for name, k in columns.items()
    ]
    return Table(title, keys, cells, notes)
