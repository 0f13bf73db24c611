"""Pairing the runs of two result folders, to find regressions and contradictions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from instances import InputError
from instances.errors import counted
from instances.solution import OPTIMAL_GAP
from results.comparison import annotated, mixed_conditions
from results.loading import Results, false_baselines

_TOLERANCE = OPTIMAL_GAP
_SLOWER, _NOTICEABLE = 1.5, 0.1  # a regression takes this many times as long, and this many seconds more


class Differences(NamedTuple):
    """Frames with one row for each pair of runs; the columns of the first run end in _a, the second's in _b."""

    pairs: pd.DataFrame
    regressions: pd.DataFrame
    contradictions: pd.DataFrame  # where the lifetime of the first is above the proved bound of the second
    notes: list[str]


def compare(first: Results, second: Results) -> Differences:
    """Pair the runs by problem, seed, wanted gap, algorithm and islands.

    If the folders share no algorithm, or no number of islands, each is paired with each. Gaps are never mixed.
    """
    for results in (first, second):
        if results.runs.empty:
            raise InputError(f"{results.folders[0]}: no finished runs to compare")
    both = pd.concat([first.runs.assign(side="A"), second.runs.assign(side="B")], ignore_index=True)
    charged = annotated(both).charged
    a, b = (annotated(own, both).assign(charged=charged) for _, own in both.groupby("side"))
    pairs = a.merge(b, on=["problem_id", "seed"], suffixes=("_a", "_b"))
    pairs = pairs[pairs.wanted_gap_a == pairs.wanted_gap_b]
    for name in ("algorithm", "islands"):
        if (alike := pairs[f"{name}_a"] == pairs[f"{name}_b"]).any():
            pairs = pairs[alike]
    if not set(a.problem_id) & set(b.problem_id):
        raise InputError("the two folders have no problem in common")
    alone = len(both) - pairs.run_id_a.nunique() - pairs.run_id_b.nunique()
    notes = false_baselines(both.drop_duplicates(["folder", "run_id"])) + mixed_conditions(both)
    if set(a.wanted_gap) != set(b.wanted_gap):
        notes.append("The folders wanted different gaps, and only runs that wanted the same one are paired.")
    if (pairs.islands_a != pairs.islands_b).any():
        notes.append("Warning: no runs have the same number of islands, so A and B differ in their islands.")
    if alone:
        notes.append(
            f"Left out: {counted(alone, 'run')} that {'has' if alone == 1 else 'have'} no partner in the other folder."
        )

    slower = pairs.charged_b > np.maximum(_SLOWER * pairs.charged_a, pairs.charged_a + _NOTICEABLE)
    causes = {
        "failed": pairs.failed_b & ~pairs.failed_a,
        "no longer proved": pairs.done_a & ~pairs.done_b & (pairs.wanted_gap_b == 0),
        "no longer within the gap": pairs.done_a & ~pairs.done_b,
        "shorter lifetime": ~pairs.done_b & (pairs.lifetime_b < pairs.lifetime_a * (1 - _TOLERANCE)),
        "slower": slower & pairs.done_b,
    }
    pairs = pairs.assign(regression=np.select(list(causes.values()), list(causes), ""))
    return Differences(pairs, pairs[pairs.regression != ""], _contradictions(pd.concat([a, b])), notes)


def _contradictions(runs: pd.DataFrame) -> pd.DataFrame:
    """Over all seeds and algorithms, within a folder too."""
    floors = ["problem_id", "w_min", "min_target_time"]
    longest = runs.dropna(subset="lifetime").sort_values("lifetime").drop_duplicates(floors, keep="last")
    tightest = runs.dropna(subset="upper_bound").sort_values("upper_bound").drop_duplicates(floors)
    pairs = longest.merge(tightest, on="problem_id", suffixes=("_a", "_b"))
    pairs = pairs[~(pairs.min_target_time_a < pairs.min_target_time_b * (1 - 1e-9))]  # an unproved one may be lower
    # With fairness a bound holds only for schedules that are as fair, and a proved w_min is a bound too.
    comparable = ~(pairs.w_min_a < pairs.w_min_b * (1 - 1e-9))
    fairer = (pairs.status_b == "optimal") & (pairs.w_min_a > pairs.w_min_b * (1 + 2 * _TOLERANCE))
    return pairs[fairer | (comparable & (pairs.lifetime_a > pairs.upper_bound_b * (1 + _TOLERANCE)))].drop_duplicates(
        "problem_id"
    )
