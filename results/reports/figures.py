"""The figures of a report."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from results import statistics
from results.comparison import Comparison
from results.reports import gap_figures, scaling, scatter
from results.reports.canvas import GREY, PALETTE, label_logarithmic, line_style
from results.reports.islands import used_covers
from results.reports.layout import TEXT_LINE, algorithm_legend, legend, marked_style, new_figure, short_names, wrapped
from results.schema import PHASES

_MOST_POINTS = 600
_TICK_LINE = 22  # characters in a line of an algorithm's name beside a bar


def figures(comparison: Comparison, traces: pd.DataFrame) -> dict[str, Figure]:
    """By name. A figure that the runs have no data for is left out."""
    made = {
        "profile": profile(comparison.timed),
        "cactus": cactus(comparison.timed),
        "scatter": scatter.times(comparison),
        "lifetimes": scatter.lifetimes(comparison),
        "convergence": gap_figures.convergence(comparison),
        "primal": gap_figures.primal_convergence(comparison),
        "phases": phases(comparison),
        "islands": islands(comparison, traces),
        "scaling": speed_up_by_islands(comparison.timed),
        "alpha": gap_figures.lifetime_against_alpha(comparison),
    }
    return {name: figure for name, figure in made.items() if figure}


def _thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some of the sorted values, and how many are at most each."""
    places = np.unique(np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).astype(int))
    return values[places], places + 1


def profile(comparison: Comparison) -> Figure | None:
    if len(comparison.labels) < 2 or not comparison.shared.done.any():
        return None
    ratios = statistics.performance_ratios(comparison.times, comparison.done)
    end = max(2.0, 1.3 * ratios.to_numpy()[np.isfinite(ratios.to_numpy())].max(initial=1))
    figure, axes = new_figure("Performance profile", "time, as a multiple of the fastest", f"runs {comparison.goal}")
    lines = []
    for index, label in enumerate(comparison.labels):
        values, counts = _thinned(np.sort(ratios[label][np.isfinite(ratios[label])].to_numpy()))
        shares = np.concatenate([[0], counts, counts[-1:] if len(counts) else [0]]) / len(ratios)
        lines += axes.step([1, *values, end], shares, where="post", **line_style(index))
    axes.set(xscale="log", xlim=(0.95, end), ylim=(-0.02, 1.03))
    label_logarithmic(axes.xaxis)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return algorithm_legend(figure, comparison, dict(zip(comparison.labels, lines, strict=True)))


def cactus(comparison: Comparison) -> Figure | None:
    if not comparison.shared.done.any():
        return None
    figure, axes = new_figure("Cactus plot", f"runs {comparison.goal}, of {len(comparison.times)}", "seconds for each")
    lines = []
    for index, label in enumerate(comparison.labels):
        values, counts = _thinned(statistics.cactus(comparison.times[label], comparison.done[label]).clip(1e-6))
        lines += axes.plot(counts, values, marker="." if len(values) < 30 else None, **line_style(index))
    axes.set_yscale("log")
    label_logarithmic(axes.yaxis)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return algorithm_legend(figure, comparison, dict(zip(comparison.labels, lines, strict=True)))


def phases(comparison: Comparison) -> Figure | None:
    runs = comparison.shown
    columns = [f"{phase}_seconds" for phase in PHASES]
    totals = runs.groupby("label")[[*columns, "seconds"]].sum().reindex(comparison.labels)
    if not totals[columns].to_numpy().any():
        return None
    shares = totals[columns].div(totals.seconds, axis=0).fillna(0)
    shares["other"] = (1 - shares.sum(axis=1)).clip(lower=0)
    figure, axes = new_figure("Time by phase", "share of the algorithm's time", "")
    texts, shared = short_names(comparison)
    names = [
        wrapped(f"{texts[str(label)]} ({total:.3g}\u00a0s)", _TICK_LINE) for label, total in totals.seconds.items()
    ]
    most_lines = max(len(name.splitlines()) for name in names)
    figure.set_figheight(1.3 + (0.15 + TEXT_LINE * most_lines) * len(totals))
    bars = [
        axes.barh(
            range(len(shares)), shares[name], 0.7, shares.iloc[:, :i].sum(axis=1), color=colour, edgecolor="white"
        )
        for i, (name, colour) in enumerate(zip(shares, (*PALETTE[:4], GREY), strict=True))
    ]
    axes.set_yticks(range(len(totals)), names, fontsize=9)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return legend(figure, bars, ["set-up", "master", "heuristic pricing", "exact pricing", "other"], shared)


def islands(comparison: Comparison, traces: pd.DataFrame) -> Figure | None:
    """A line for each label, all of whose runs have the same number of islands."""
    means = used_covers(comparison, traces)
    if not any(own.any() for own in means.values()):
        return None
    figure, axes = new_figure("Each island's contribution", "island", "mean of the used covers")
    lines = {
        label: axes.plot(means[label], **marked_style(index))[0]
        for index, label in enumerate(comparison.labels)
        if label in means
    }
    axes.set_ylim(0, 1.1 * max(own.max() for own in means.values() if len(own)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return algorithm_legend(figure, comparison, lines)


def speed_up_by_islands(comparison: Comparison) -> Figure | None:
    by_algorithm: dict[str, list[scaling.Step]] = {}
    for step in scaling.steps(comparison):
        by_algorithm.setdefault(step.algorithm, []).append(step)
    if not by_algorithm:
        return None
    figure, axes = new_figure("Speed-up by islands", "islands (0 is one process)", "speed-up against the fewest")
    lines = []
    for index, steps in enumerate(by_algorithm.values()):
        lines += axes.plot([s.islands for s in steps], [s.speed_up.value for s in steps], **marked_style(index))
        for step in steps:
            place = step.islands, step.speed_up.value
            axes.annotate(step.speed_up.sign, place, (0, 6), textcoords="offset points", ha="center")
    axes.set_xticks(sorted({step.islands for steps in by_algorithm.values() for step in steps}))
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    return legend(figure, lines, list(by_algorithm))
