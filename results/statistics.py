"""The field's statistics. Times come as a frame with a row for each run and a column for each algorithm."""

from typing import NamedTuple

import numpy as np
import pandas as pd

SHIFT = 1.0  # seconds
INSTANT = 1e-6  # no time is taken to be shorter, so that ratios exist
_FOR_EVER = 1e30  # seconds that an unproved run might have needed


def shifted_geometric_mean(times: pd.DataFrame, shift: float = SHIFT) -> pd.Series:
    return np.exp(np.log(times + shift).mean()) - shift


class Ratio(NamedTuple):
    value: float
    sign: str  # "≥" or "≤" if unproved runs make it a bound, and "≈" if they could move it either way

    def __str__(self) -> str:
        return f"{self.sign} {self.value:.{0 if self.value >= 100 else 1 if self.value >= 1 else 2}f}".strip()


def speed_ups(times: pd.DataFrame, proved: pd.DataFrame) -> list[Ratio]:
    """The second column's times over the first's: the median and geometric mean of the runs' ratios, and the total."""

    def figures(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        ratios = second / first
        return np.array([np.median(ratios), np.exp(np.log(ratios).mean()), second.sum() / first.sum()])

    counted = times.clip(lower=INSTANT).to_numpy(float).T
    longer = np.where(proved.to_numpy(bool).T, counted, _FOR_EVER)
    values = figures(*counted)
    rises, falls = figures(counted[0], longer[1]) > values, figures(longer[0], counted[1]) < values
    return [Ratio(value, ("", "≥", "≤", "≈")[case]) for value, case in zip(values, rises + 2 * falls, strict=True)]


def performance_ratios(times: pd.DataFrame, proved: pd.DataFrame) -> pd.DataFrame:
    """Each time over the best for its run (Dolan and Moré, 2002), and infinite where nothing was proved."""
    counted = times.clip(lower=INSTANT).where(proved)
    return counted.div(counted.min(axis=1), axis=0).fillna(np.inf)


def cactus(times: pd.Series, proved: pd.Series) -> np.ndarray:
    """The time limit under which one run, two runs and so on would be proved."""
    return np.sort(times[proved].to_numpy())


def wilcoxon(first: pd.Series, second: pd.Series) -> tuple[int, float]:
    """The pairs that differ, and the two-sided p-value of the signed-rank test on their log ratios."""
    from scipy import stats

    ratios = np.log(first.clip(lower=INSTANT) / second.clip(lower=INSTANT)).round(12)
    ratios = ratios[ratios != 0]
    return len(ratios), float(stats.wilcoxon(ratios).pvalue) if len(ratios) else 1.0


def primal_integrals(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.Series:
    """For each run, the integral of its relative distance from `best` over the time up to `horizon`.

    The distance is 1 until there is a schedule (Berthold, 2013). `runs` is indexed by run_id. A failed run,
    which has no lifetime, never had a schedule. Any other run without a trace has no integral.
    """
    points = pd.concat([traces[["run_id", "seconds", "lifetime"]], runs[["seconds", "lifetime"]].reset_index()])
    points = points.dropna().assign(run=lambda frame: runs.index.get_indexer(frame.run_id))
    points = points[points.run >= 0].sort_values(["run", "seconds"], kind="stable")
    run, best, horizon = points.run.to_numpy(), runs.best.to_numpy(), runs.horizon.to_numpy()
    # Only the final lifetime has been checked, so a user's trace is believed no further.
    reached = points.groupby("run").lifetime.cummax().clip(upper=runs.lifetime.fillna(0.0).to_numpy()[run])
    gained = (reached - reached.groupby(run).shift(fill_value=0.0)).to_numpy()
    credit = gained / np.where(best > 0, best, 1)[run] * (horizon[run] - points.seconds.to_numpy()).clip(0)
    integrals = pd.Series(np.where(best > 0, horizon - np.bincount(run, credit, len(runs)), 0.0), runs.index)
    return integrals.where(runs.index.isin(traces.run_id) | runs.lifetime.isna())


def seed_spread(runs: pd.DataFrame, column: str) -> pd.Series:
    """For each label, the mean over problems of the standard deviation over seeds, relative to the mean."""
    groups = runs.groupby(["label", "problem_id"], sort=False)[column]
    return (groups.std() / groups.mean()).groupby("label", sort=False).mean()
