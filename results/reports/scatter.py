"""Two algorithms against each other, with a point for each run."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from results import statistics
from results.comparison import Comparison
from results.reports.canvas import BLUE, GREY, VERMILION, label_logarithmic
from results.reports.layout import WIDTH, legend, new_figure, short_names, wrapped

_MOST_VECTOR_POINTS = 2000  # more are drawn as an image, which keeps the file small
_AXIS_LINE = 38  # characters in a line of an axis's label


def times(comparison: Comparison) -> Figure | None:
    """The baseline and the fastest other algorithm or, without a baseline, the two fastest."""
    timed = comparison.timed
    if len(timed.labels) < 2 or timed.shared.empty:
        return None
    first, second = timed.pairs(timed.ranking)[0]
    if not timed.done[[first, second]].any(axis=None):
        return None
    seconds = timed.times[[second, first]].clip(lower=statistics.INSTANT)
    figure, axes = _square(timed, f"Seconds to {timed.finish}", second, first)
    axes.set(xscale="log", yscale="log")
    _draw(axes, seconds, timed.done[[first, second]].all(axis=1), timed.goal, "at the limit")
    _set_limits(axes, seconds.min(axis=None) / 1.5, seconds.max(axis=None) * 1.5)
    label_logarithmic(axes.xaxis)
    label_logarithmic(axes.yaxis)
    return legend(figure, *axes.get_legend_handles_labels(), short_names(timed)[1])


def lifetimes(comparison: Comparison) -> Figure | None:
    """As `times`, for the algorithms with the longest lifetimes, unless they are equal in every run."""
    if len(comparison.labels) < 2 or comparison.shared.empty or comparison.lifetimes.empty:
        return None
    first, second = comparison.pairs(comparison.lifetime_ranking)[0]
    if comparison.shortfalls[first].equals(comparison.shortfalls[second]):
        return None
    found = comparison.lifetimes[[second, first]]
    figure, axes = _square(comparison, "Lifetimes", second, first)
    _draw(axes, found, comparison.proved.loc[found.index, [first, second]].all(axis=1), "proved", "")
    _set_limits(axes, 0, found.max(axis=None) * 1.05)
    return legend(figure, *axes.get_legend_handles_labels(), short_names(comparison)[1])


def _square(comparison: Comparison, title: str, x: str, y: str) -> tuple[Figure, Axes]:
    texts, _ = short_names(comparison)
    figure, axes = new_figure(title, wrapped(texts[x], _AXIS_LINE), wrapped(texts[y], _AXIS_LINE))
    figure.set_figheight(0.9 * WIDTH)
    return figure, axes


def _draw(axes: Axes, values: pd.DataFrame, are_both_done: pd.Series, goal: str, placed: str) -> None:
    """`values` has the columns x and y. `placed` says where a run that is not done is drawn, if not at its value."""
    kinds = (
        (values[are_both_done], f"both {goal}", "o", BLUE),
        (values[~are_both_done], f"not both {goal}" + f", {placed}" * bool(placed), "x", VERMILION),
    )
    for own, text, marker, colour in kinds:
        if len(own):
            (points,) = axes.plot(*own.to_numpy().T, marker, color=colour, markersize=4.5, fillstyle="none", label=text)
            points.set_rasterized(len(own) > _MOST_VECTOR_POINTS)


def _set_limits(axes: Axes, low: float, high: float) -> None:
    """The same for both axes, with the diagonal on which the two algorithms are equal."""
    axes.plot([low, high], [low, high], color=GREY, linewidth=1, zorder=1)
    axes.set(xlim=(low, high), ylim=(low, high))
