"""The figures of lifetimes and their bounds: convergence, and the lifetime against α."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from instances.solution import OPTIMAL_GAP
from results.comparison import Comparison
from results.reports.canvas import GREY, label_logarithmic, line_style, short
from results.reports.layout import HEIGHT, WIDTH, algorithm_legend, marked_style, new_figure

_MOST_TRACES = 200  # for each algorithm
_MOST_PANELS = 6
_TIMES = 200  # at which a curve is computed
_TWO_PANELS = 8.4  # inches across, for both columns of an article


def convergence(comparison: Comparison) -> Figure | None:
    """The mean proved gap against time."""
    return _mean_against_time(comparison, _sampled_points(comparison), "gap", "Convergence", "mean proved gap")


def primal_convergence(comparison: Comparison) -> Figure | None:
    """The mean shortfall of the lifetime against time. It shows the algorithms that prove no good bound too."""
    if len(comparison.labels) < 2:
        return None
    points = _sampled_points(comparison)
    points = points[~points.problem_id.isin(comparison.uneven_problems)]
    points = points.assign(shortfall=1 - points.lifetime / points.longest)
    return _mean_against_time(
        comparison, points, "shortfall", "Convergence of the lifetime", "mean gap to the longest lifetime"
    )


def _sampled_points(comparison: Comparison) -> pd.DataFrame:
    """The points of some runs of each label, on the same problems. A failed run has one row, without a time."""
    runs = comparison.shown.assign(longest=lambda runs: runs.groupby("problem_id").lifetime.transform("max"))
    runs = runs[runs.longest > 0].sort_values(["problem_id", "seed"]).groupby("label").head(_MOST_TRACES)
    return runs[["run_id", "problem_id", "label", "longest"]].merge(comparison.points, how="left", on="run_id")


def _mean_against_time(comparison: Comparison, points: pd.DataFrame, gap: str, title: str, y: str) -> Figure | None:
    """`gap` is a column of `points`. It is 1 until a run's first point, and keeps its last value for ever."""
    if points.seconds.isna().all():
        return None
    grid = np.geomspace(max(points.seconds.quantile(0.02), 1e-5), 1.5 * max(points.seconds.max(), 1e-4), _TIMES)
    curves = {}
    for label, own in points.sort_values("seconds", kind="stable").groupby("label"):
        steps = [
            np.append(1.0, trace[gap])[np.searchsorted(trace.seconds, grid, side="right")]
            for _, trace in own.groupby("run_id")
        ]
        curves[str(label)] = np.mean(steps, axis=0)
    values = np.concatenate(list(curves.values()))
    bottom = 0.5 * values[values > OPTIMAL_GAP].min(initial=0.1)
    figure, axes = new_figure(title, "seconds", y)
    lines = {  # a gap of 0 leaves the figure at its bottom
        label: axes.plot(grid, curves[label].clip(min=bottom / 10), **line_style(index))[0]
        for index, label in enumerate(comparison.labels)
        if label in curves
    }
    axes.set(xscale="log", yscale="log", ylim=(bottom, 1.25))
    label_logarithmic(axes.xaxis)
    label_logarithmic(axes.yaxis)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    return algorithm_legend(figure, comparison, lines)


def lifetime_against_alpha(comparison: Comparison) -> Figure | None:
    """A panel for each family of scenarios that differ in coverage alone."""
    runs = comparison.shown
    rest = runs.scenario.str.replace(r"\b(min_covered|alpha)=\S+ ?", "", regex=True).str.strip()
    runs = runs.assign(share=(runs.min_covered / runs.targets).astype(float), lifetime=runs.lifetime.fillna(0.0))
    panels = [(name, own) for name, own in runs.groupby(rest, sort=False) if own.share.nunique() > 1]
    if not panels:
        return None
    panels.sort(key=lambda panel: panel[1].sensors.mean())
    shown = panels[:_MOST_PANELS]
    rows, columns = (len(shown) + 1) // 2, min(2, len(shown))
    figure = Figure((WIDTH if columns == 1 else _TWO_PANELS, HEIGHT + 2.4 * (rows - 1)), layout="constrained")
    figure.suptitle("Lifetime against α" + f" ({len(shown)} of {len(panels)} groups)" * (len(shown) < len(panels)))
    common = set.intersection(*(set(str(name).split()) for name, _ in shown)) if len(shown) > 1 else set()
    lines: dict[str, object] = {}
    bounds: dict[str, object] = {}
    for place, (name, own) in enumerate(shown, 1):
        axes = figure.add_subplot(
            rows, columns, place, xlabel="α, the share of targets watched", ylabel="mean lifetime"
        )
        axes.set_title(short(" ".join(word for word in str(name).split() if word not in common), 50), fontsize=9)
        axes.grid()
        means = own.groupby(["share", "label"]).lifetime.mean().unstack().reindex(columns=comparison.labels)
        for index, label in enumerate(comparison.labels):
            (lines[label],) = axes.plot(means[label].dropna(), **marked_style(index))
        bounds |= _draw_bounds(axes, own, means.max(axis=1), comparison.uneven_problems)
        axes.set_ylim(bottom=0)
    return algorithm_legend(figure, comparison, lines, bounds)


def _draw_bounds(axes: Axes, runs: pd.DataFrame, highest: pd.Series, uneven: pd.Index) -> dict[str, object]:
    """Draw the mean of each problem's tightest bound, if it is above the `highest` curve. Returns its legend."""
    by_problem = runs.groupby("problem_id").upper_bound
    # The runs of an `uneven` problem kept to different values of w_min or of the threshold. Only the loosest of their
    # bounds holds for all of them.
    tightest = by_problem.transform("min").mask(runs.problem_id.isin(uneven), by_problem.transform("max"))
    by_share = tightest.groupby(runs.share)
    bounds = by_share.mean().where(by_share.count() == by_share.size())
    if not (bounds > highest * (1 + 2 * OPTIMAL_GAP)).any():
        return {}
    axes.fill_between(bounds.index, highest, bounds, color=GREY, alpha=0.25, linewidth=0)
    return {"tightest upper bound": axes.plot(bounds, color=GREY, linewidth=1, marker="_", zorder=1)[0]}
