"""The field's statistics. Times come as a frame with a row for each run and a column for each algorithm."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

SHIFT = 1.0  # seconds
INSTANT = 1e-6  # no time is taken to be shorter, so that ratios exist
_FOR_EVER = 1e30  # seconds that an unproved run might have needed
CONFIDENCE = 0.95
RESAMPLES = 2000  # of the bootstrap; with so many, the ends of an interval vary by about 2% of its width
FEWEST_PROBLEMS = 5  # for an interval; fewer have too few distinct resamples
_MOST_DRAWN = 2**21  # values in one batch of resamples, which bounds the memory


def geometric_mean(times: pd.DataFrame) -> pd.Series:
    """Of each column. The ratio of two of these is the geometric mean of the runs' ratios."""
    return np.exp(np.log(times.clip(lower=INSTANT)).mean())


def shifted_geometric_mean(times: pd.DataFrame, shift: float = SHIFT) -> pd.Series:
    return np.exp(np.log(times + shift).mean()) - shift


class Ratio(NamedTuple):
    value: float
    sign: str  # "≥" or "≤" if unproved runs make it a bound, and "≈" if they could move it either way

    def __str__(self) -> str:
        return f"{self.sign} {self.value:.{0 if self.value >= 100 else 1 if self.value >= 1 else 2}f}".strip()


def median_ratio(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The median of `second / first`. This and the next two functions reduce the last axis, and skip missing runs."""
    ratios = second / first
    return (np.nanmedian if np.isnan(ratios).any() else np.median)(ratios, axis=-1)


def geometric_mean_ratio(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.exp(np.nanmean(np.log(second / first), axis=-1))


def total_ratio(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):  # lifetimes can be 0
        return np.nansum(second, axis=-1) / np.nansum(first, axis=-1)


SPEED_UPS = {"median": median_ratio, "geometric mean": geometric_mean_ratio, "total": total_ratio}


def speed_ups(times: pd.DataFrame, proved: pd.DataFrame) -> list[Ratio]:
    """The second column's times over the first's: the median and geometric mean of the runs' ratios, and the total."""

    def figures(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.array([ratio(first, second) for ratio in SPEED_UPS.values()])

    counted = times.clip(lower=INSTANT).to_numpy(float).T
    longer = np.where(proved.to_numpy(bool).T, counted, _FOR_EVER)
    values = figures(*counted)
    # An unproved run might have taken any time. If that can raise a ratio, the ratio is a lower bound, and so on.
    rises = figures(counted[0], longer[1]) > values
    falls = figures(longer[0], counted[1]) < values
    return [Ratio(value, ("", "≥", "≤", "≈")[case]) for value, case in zip(values, rises + 2 * falls, strict=True)]


class Interval(NamedTuple):
    low: float
    high: float


def bootstrap_interval(
    first: pd.Series, second: pd.Series, ratio: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> Interval | None:
    """A confidence interval for `ratio` of two algorithms' values, which are indexed by problem and seed.

    The bootstrap resamples problems, each with both algorithms' values for all its seeds, since those are not
    independent. A plain percentile interval is too narrow for few problems, so this is the expanded one (Hesterberg,
    2015). The same values always give the same interval. There is none with too few problems, or if the ratio does
    not exist for some resample.
    """
    from scipy import special

    by_problem = [values.unstack().to_numpy(float) for values in (first, second)]  # [problem, seed]
    count = len(by_problem[0])
    if count < FEWEST_PROBLEMS:
        return None
    generator = np.random.default_rng(0)
    batch = max(1, _MOST_DRAWN // by_problem[0].size)
    batches = []
    for start in range(0, RESAMPLES, batch):
        drawn = generator.integers(count, size=(min(batch, RESAMPLES - start), count))
        batches.append(ratio(*(values[drawn].reshape(len(drawn), -1) for values in by_problem)))
    resampled = np.concatenate(batches)
    if not np.isfinite(resampled).all():
        return None
    tail = special.ndtr(np.sqrt(count / (count - 1)) * special.stdtrit(count - 1, (1 - CONFIDENCE) / 2))
    return Interval(*np.quantile(resampled, [tail, 1 - tail]).tolist())


def performance_ratios(times: pd.DataFrame, proved: pd.DataFrame) -> pd.DataFrame:
    """Each time over the best for its run (Dolan and Moré, 2002), and infinite where nothing was proved."""
    counted = times.clip(lower=INSTANT).where(proved)
    return counted.div(counted.min(axis=1), axis=0).fillna(np.inf)


def cactus(times: pd.Series, proved: pd.Series) -> np.ndarray:
    """The time limit under which one run, two runs and so on would be proved."""
    return np.sort(times[proved].to_numpy())


class SignedRanks(NamedTuple):
    """The outcome of Wilcoxon's signed-rank test."""

    positive: int  # the number of differences above 0
    negative: int
    tied: int
    p: float  # two-sided


def signed_rank_test(differences: pd.Series, tolerance: float = 0.0) -> SignedRanks:
    """Wilcoxon's test of paired differences. One within `tolerance` of 0 is a tie, and is dropped."""
    from scipy import stats

    rounded = differences.round(12)  # or rounding errors would give equal differences different ranks
    untied = rounded[rounded.abs() > tolerance]
    p = float(stats.wilcoxon(untied).pvalue) if len(untied) else 1.0
    return SignedRanks(int((untied > 0).sum()), int((untied < 0).sum()), len(rounded) - len(untied), p)


def wilcoxon(first: pd.Series, second: pd.Series) -> SignedRanks:
    """The signed-rank test on the logarithms of two algorithms' times. It is positive where `first` is faster."""
    return signed_rank_test(np.log(second.clip(lower=INSTANT) / first.clip(lower=INSTANT)))


def holm(p_values: Sequence[float], tests: int | None = None) -> list[float]:
    """The p-values after Holm's step-down correction for multiple tests (Holm, 1979), in their given order.

    `tests` is the size of the family, if `p_values` are only some of it. The others are then taken to be 1, which
    can only raise the result.
    """
    order = np.argsort(p_values, kind="stable")
    factors = (tests or len(order)) - np.arange(len(order))
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.asarray(p_values, float)[order] * factors).clip(max=1)
    return corrected.tolist()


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
