"""How the runs' lifetimes and bounds developed, and when a run first had a given gap."""

import numpy as np
import pandas as pd

from instances.solution import OPTIMAL_GAP

_POINT = ["run_id", "seconds", "lifetime", "upper_bound"]


def checked_points(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """The points of the runs' traces and the runs' ends, in the order of time, each with its proved `gap`.

    Only a run's final lifetime and bound have been checked, so no point is believed to be better than those.
    A point without a bound has a gap of 1. A run without a lifetime has no points.
    """
    ends = runs.loc[runs.lifetime.notna() & runs.seconds.notna(), _POINT]
    points = pd.concat([traces.loc[traces.run_id.isin(ends.run_id), _POINT], ends], ignore_index=True)
    points = points.dropna(subset="seconds").merge(ends, on="run_id", suffixes=("", "_at_end"))
    lifetime = np.minimum(points.lifetime.fillna(0.0), points.lifetime_at_end)
    bound = np.maximum(points.upper_bound, points.upper_bound_at_end)  # missing if either is
    checked = pd.DataFrame(
        {
            "run_id": points.run_id,
            "seconds": np.minimum(points.seconds, points.seconds_at_end),
            "lifetime": lifetime,
            "gap": (1 - lifetime / bound).clip(lower=0).mask(bound == 0, 0.0).fillna(1.0),
        }
    )
    return checked.sort_values("seconds", kind="stable")


def seconds_to_gap(runs: pd.DataFrame, points: pd.DataFrame, gap: float) -> pd.Series:
    """For each run, the time at which its proved gap first was at most `gap`. It is missing if that never happened.

    `runs` has the column `done`, and `points` are its `checked_points`. A run that is done has reached the gap by its
    end, so `gap` must be no smaller than the gap that it wanted.
    """
    first = points[points.gap <= gap + OPTIMAL_GAP].groupby("run_id").seconds.min()
    # A trace does not show when fairness or an automatic threshold was settled, and until then its gap means nothing.
    has_earlier_stage = runs.fair.fillna(False).astype(bool) | runs.threshold_proved.notna()
    traced = runs.run_id.map(first).astype(float).mask(has_earlier_stage)
    return traced.fillna(runs.seconds.where(runs.done))


def stopped_at_gap(runs: pd.DataFrame, points: pd.DataFrame, gap: float) -> pd.DataFrame:
    """The runs with the times that they would have had with `--gap`. Their lifetimes stay the final ones."""
    seconds = seconds_to_gap(runs, points, gap)
    has_reached = seconds.notna()
    return runs.assign(
        wanted_gap=gap,
        seconds=seconds.fillna(runs.seconds),
        stopped_by=runs.stopped_by.mask(has_reached, "gap"),
        gap=runs.gap.where(has_reached),
    )
