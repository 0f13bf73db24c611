"""The frame and the legend of a report's figures, sized for one column of an article."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from results.comparison import Comparison
from results.reports import names
from results.reports.canvas import line_style
from results.reports.table import broken

# Inches. Scaled to a column of 3.3 inches, the figure's text is 7 pt, and it can be read on a phone too.
WIDTH, HEIGHT = 4.6, 3.3
TEXT_LINE = 0.19  # inches that a line of a legend or of a label takes
_LEGEND_SIZE = 9  # points
_CHARACTERS_PER_INCH = 13  # of a legend
_HANDLE = 8  # characters that the key of a legend's entry takes
_MARKERS = "os^Dvx"


def new_figure(title: str, x: str, y: str) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, HEIGHT), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.grid()
    return figure, axes


def marked_style(index: int) -> dict[str, Any]:
    return {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 5, "fillstyle": "none", **line_style(index)}


def wrapped(label: str, width: int) -> str:
    """An algorithm's label in lines, with nothing left out, since any part may be what tells it from the others."""
    return "\n".join(piece for line in broken(label, width) for piece in textwrap.wrap(line, width))


def legend(figure: Figure, handles: Sequence[Any], texts: Sequence[str], title: str = "") -> Figure:
    """Put a legend below the figure, which grows to make room for it."""
    room = int(figure.get_figwidth() * _CHARACTERS_PER_INCH)
    entries = [wrapped(text, room - _HANDLE) for text in texts]
    lines = [line for entry in entries for line in entry.splitlines()]
    columns = min(3, len(entries), room // (_HANDLE + max(map(len, lines))))
    title = wrapped(title, room)
    sizes = {"fontsize": _LEGEND_SIZE, "title_fontsize": _LEGEND_SIZE, "columnspacing": 1.2, "handlelength": 2.6}
    figure.legend(handles, entries, loc="outside lower center", ncols=columns, title=title or None, **sizes)
    figure.set_figheight(figure.get_figheight() + TEXT_LINE * ((len(lines) - 1) // columns + len(title.splitlines())))
    return figure


def short_names(comparison: Comparison) -> tuple[dict[str, str], str]:
    """For each label, only what tells it from the others; and a line that says what was left out."""
    parts = names.split_labels(comparison)
    if len(parts.common) == 1 and len(comparison.labels) > 1 and all(parts.settings.values()):
        ((stem, common),) = parts.common.items()
        texts = {label: ", ".join(own) + parts.conditions[label] for label, own in parts.settings.items()}
        return texts, f"{stem} with {', '.join(common)}" if common else stem
    shared = [f"every {stem} has {', '.join(common)}" for stem, common in parts.common.items() if common]
    return {label: parts.name(label) for label in comparison.labels}, "; ".join(shared)


def algorithm_legend(
    figure: Figure, comparison: Comparison, handles: Mapping[str, Any], others: Mapping[str, Any] | None = None
) -> Figure:
    """A legend of `handles`, which are by label, and then of `others`, which are by their text."""
    texts, title = short_names(comparison)
    others = others or {}
    return legend(figure, [*handles.values(), *others.values()], [*map(texts.__getitem__, handles), *others], title)
