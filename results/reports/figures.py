"""The figures of a report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from results import statistics
from results.comparison import Comparison
from results.reports import scaling
from results.reports.canvas import GREY, PALETTE, label_logarithmic, line_style, short, wrapped
from results.reports.islands import used_covers
from results.schema import PHASES

_MOST_POINTS = 600
_MOST_TRACES = 200  # for each algorithm
_MOST_PANELS = 6
_TEXT_LINE = 0.2  # inches that a line of a legend or of a label takes
_MARKERS = "os^Dvx"
_LINE, _PHONE_LINE, _HANDLE = (
    96,
    52,
    8,
)  # characters: across a figure, across the main one on a phone, in a legend's key


def figures(comparison: Comparison, traces: pd.DataFrame) -> dict[str, Figure]:
    """By name. A figure that the runs have no data for is left out."""
    made = {
        "profile": profile(comparison),
        "cactus": cactus(comparison),
        "alpha": lifetime_against_alpha(comparison),
        "convergence": convergence(comparison, traces),
        "phases": phases(comparison),
        "islands": islands(comparison, traces),
        "scaling": speed_up_by_islands(comparison),
    }
    return {name: figure for name, figure in made.items() if figure}


def _figure(title: str, x: str, y: str) -> tuple[Figure, Axes]:
    figure = Figure((7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.grid()
    return figure, axes


def _legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str], room: int = _LINE) -> Figure:
    names = [wrapped(label) for label in labels]
    lines = [line for name in names for line in name.splitlines()]
    columns = min(3, len(names), room // (_HANDLE + max(map(len, lines))))
    figure.legend(handles, names, loc="outside lower center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + _TEXT_LINE * ((len(lines) - 1) // columns))
    return figure


def _marked_style(index: int) -> dict[str, Any]:
    return {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 5, "fillstyle": "none", **line_style(index)}


def _thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some of the sorted values, and how many are at most each."""
    places = np.unique(np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).astype(int))
    return values[places], places + 1


def profile(comparison: Comparison) -> Figure | None:
    if len(comparison.labels) < 2 or comparison.shared.empty:
        return None
    ratios = statistics.performance_ratios(comparison.times, comparison.done)
    end = max(2.0, 1.3 * ratios.to_numpy()[np.isfinite(ratios.to_numpy())].max(initial=1))
    figure, axes = _figure("Performance profile", "time, as a multiple of the fastest", f"runs {comparison.goal}")
    lines = []
    for index, label in enumerate(comparison.labels):
        values, counts = _thinned(np.sort(ratios[label][np.isfinite(ratios[label])].to_numpy()))
        shares = np.concatenate([[0], counts, counts[-1:] if len(counts) else [0]]) / len(ratios)
        lines += axes.step([1, *values, end], shares, where="post", **line_style(index))
    axes.set(xscale="log", xlim=(0.95, end), ylim=(-0.02, 1.03))
    label_logarithmic(axes.xaxis)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _legend(figure, lines, comparison.labels)


def cactus(comparison: Comparison) -> Figure | None:
    if not comparison.shared.done.any():
        return None
    figure, axes = _figure("Cactus plot", f"runs {comparison.goal}, of {len(comparison.times)}", "seconds for each")
    lines = []
    for index, label in enumerate(comparison.labels):
        values, counts = _thinned(statistics.cactus(comparison.times[label], comparison.done[label]).clip(1e-6))
        lines += axes.plot(counts, values, marker="." if len(values) < 30 else None, **line_style(index))
    axes.set_yscale("log")
    label_logarithmic(axes.yaxis)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _legend(figure, lines, comparison.labels, _PHONE_LINE)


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
    figure = Figure((7.2, 1.6 + 2.6 * rows), layout="constrained")
    figure.suptitle("Lifetime against α" + (f" ({len(shown)} of {len(panels)} groups)" if shown != panels else ""))
    common = set.intersection(*(set(str(name).split()) for name, _ in shown)) if len(shown) > 1 else set()
    for place, (name, own) in enumerate(shown, 1):
        axes = figure.add_subplot(
            rows, columns, place, xlabel="α, the share of targets watched", ylabel="mean lifetime"
        )
        axes.set_title(short(" ".join(word for word in str(name).split() if word not in common), 40), fontsize=9)
        axes.grid()
        means = own.groupby(["share", "label"]).lifetime.mean().unstack().reindex(columns=comparison.labels)
        lines = [axes.plot(means[label].dropna(), **_marked_style(i))[0] for i, label in enumerate(comparison.labels)]
        axes.set_ylim(bottom=0)
    return _legend(figure, lines, comparison.labels)


def convergence(comparison: Comparison, traces: pd.DataFrame) -> Figure | None:
    runs = comparison.shown.assign(best=lambda runs: runs.groupby("problem_id").lifetime.transform("max"))
    runs = runs[runs.best > 0].sort_values(["problem_id", "seed"]).groupby("label").head(_MOST_TRACES)
    ends = runs[["run_id", "label", "best"]].assign(final=runs.lifetime)
    points = traces[traces.run_id.isin(runs.run_id)].merge(ends).sort_values("seconds", kind="stable")
    points["lifetime"] = points.lifetime.clip(upper=points.final)  # a user's trace is believed no further
    if points.empty:
        return None
    grid = np.geomspace(max(points.seconds.quantile(0.02), 1e-5), 1.5 * max(points.seconds.max(), 1e-4), 150)
    figure, axes = _figure(
        "Convergence\nmean lifetime from below, bound from above", "seconds", "share of the best lifetime"
    )
    lines, labels = [], []
    for index, label in enumerate(comparison.labels):
        lifetimes, bounds = [], []
        for _, trace in points[points.label == label].groupby("run_id"):
            at = np.searchsorted(trace.seconds, grid, side="right")
            lifetimes.append(np.append(0, trace.lifetime / trace.best)[at])
            bounds.append((trace.upper_bound / trace.best).to_numpy()[np.maximum(at - 1, 0)])
        if lifetimes:
            lines += axes.plot(grid, np.mean(lifetimes, axis=0), **line_style(index))
            axes.plot(grid, np.mean(bounds, axis=0), **line_style(index))[0].set_linewidth(1)
            labels.append(label)
    axes.set_xscale("log")
    label_logarithmic(axes.xaxis)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _legend(figure, lines, labels, _PHONE_LINE)


def phases(comparison: Comparison) -> Figure | None:
    runs = comparison.shown
    columns = [f"{phase}_seconds" for phase in PHASES]
    totals = runs.groupby("label")[[*columns, "seconds"]].sum().reindex(comparison.labels)
    if not totals[columns].to_numpy().any():
        return None
    shares = totals[columns].div(totals.seconds, axis=0).fillna(0)
    shares["other"] = (1 - shares.sum(axis=1)).clip(lower=0)
    figure, axes = _figure("Time by phase", "share of the algorithm's time", "")
    names = [f"{wrapped(str(label))} ({total:.3g} s)" for label, total in totals.seconds.items()]
    most_lines = max(len(name.splitlines()) for name in names)
    figure.set_figheight(1.7 + (0.25 + _TEXT_LINE * most_lines) * len(totals))
    bars = [
        axes.barh(
            range(len(shares)), shares[name], 0.7, shares.iloc[:, :i].sum(axis=1), color=colour, edgecolor="white"
        )
        for i, (name, colour) in enumerate(zip(shares, (*PALETTE[:4], GREY), strict=True))
    ]
    axes.set_yticks(range(len(totals)), names)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return _legend(figure, bars, ["set-up", "master", "heuristic pricing", "exact pricing", "other"])


def islands(comparison: Comparison, traces: pd.DataFrame) -> Figure | None:
    """A line for each label, all of whose runs have the same number of islands."""
    means = used_covers(comparison, traces)
    if not any(own.any() for own in means.values()):
        return None
    figure, axes = _figure("Each island's contribution", "island", "covers that the master used, mean for a run")
    lines = {
        label: axes.plot(means[label], **_marked_style(index))[0]
        for index, label in enumerate(comparison.labels)
        if label in means
    }
    axes.set_ylim(0, 1.1 * max(own.max() for own in means.values() if len(own)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return _legend(figure, list(lines.values()), list(lines))


def speed_up_by_islands(comparison: Comparison) -> Figure | None:
    by_algorithm: dict[str, list[scaling.Step]] = {}
    for step in scaling.steps(comparison):
        by_algorithm.setdefault(step.algorithm, []).append(step)
    if not by_algorithm:
        return None
    figure, axes = _figure("Speed-up by islands", "islands (0 is one process)", "speed-up against the fewest islands")
    lines = []
    for index, steps in enumerate(by_algorithm.values()):
        lines += axes.plot([s.islands for s in steps], [s.speed_up.value for s in steps], **_marked_style(index))
        for step in steps:
            place = step.islands, step.speed_up.value
            axes.annotate(step.speed_up.sign, place, (0, 6), textcoords="offset points", ha="center")
    axes.set_xticks(sorted({step.islands for steps in by_algorithm.values() for step in steps}))
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    return _legend(figure, lines, list(by_algorithm))
