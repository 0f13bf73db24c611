"""A table, before it is given a format."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

MISSING = "–"
_NUMBER_WIDTH = 8  # characters that a column of numbers usually takes
_IN_WORDS = {
    "min_covered": "targets to watch",
    "min_target_time": "time for each target",
    "comm_range": "radio range",
    "relay_drain": "relay drain",
    "idle_drain": "idle drain",
    "max_hops": "hop limit",
    "w_min": "least family time",
    "columns/call": "columns per call",
    "w_min†": "least family time†",
    "columns/call†": "columns per call†",
}


@dataclass(frozen=True)
class Column:
    name: str
    values: Sequence[Any]
    style: str | None = None  # a format for numbers; text has none
    group: str = ""  # the heading above, such as an algorithm
    signs: Sequence[str] = ()  # to put before the values, such as ≥
    best: Sequence[bool] = ()  # which values are the best among the algorithms, for formats that have bold type

    @property
    def heading(self) -> str:
        return f"{self.group} {self.name}".strip()

    @property
    def texts(self) -> list[str]:
        texts = [MISSING if is_missing(value) else _text(value, self.style) for value in self.values]
        return [f"{sign} {text}".strip() for sign, text in zip(self.signs, texts, strict=True)] if self.signs else texts

    @property
    def in_words(self) -> str:
        """The name for a reader who does not know the columns of a result folder."""
        return " ".join(_IN_WORDS.get(word, word) for word in self.name.split(" "))

    @property
    def is_empty(self) -> bool:
        return all(map(is_missing, self.values))

    def with_best(self, choose: Callable[..., Any]) -> "Column":
        """With the best of its values marked. `choose` is `min` or `max`."""
        return replace(self, best=_are_best(self.values, self.style, choose) if len(self.values) > 1 else ())

    def rows(self, rows: slice) -> "Column":
        return replace(self, values=self.values[rows], signs=self.signs[rows], best=self.best[rows])


def with_best_in_rows(
    columns: Sequence[Column], choose: Callable[..., Any], eligible: Sequence[Sequence[bool]] | None = None
) -> list[Column]:
    """Columns of one measure, with the best value of each row marked. Only `eligible[column][row]` values compete."""
    if len(columns) < 2:
        return list(columns)
    competing = [column.values for column in columns]
    if eligible is not None:
        competing = [
            [value if may_compete else None for value, may_compete in zip(*own, strict=True)]
            for own in zip(competing, eligible, strict=True)
        ]
    marks = [_are_best(row, columns[0].style, choose) for row in zip(*competing, strict=True)]
    return [replace(column, best=[row[place] for row in marks]) for place, column in enumerate(columns)]


def _are_best(values: Sequence[Any], style: str | None, choose: Callable[..., Any]) -> list[bool]:
    """Values that are printed alike are equally good. Where more is better, 0 is never the best."""
    known = [value for value in values if not is_missing(value) and (value or choose is min)]
    best = _text(choose(known), style) if known else None
    return [not is_missing(value) and _text(value, style) == best for value in values]


@dataclass(frozen=True)
class Table:
    title: str
    keys: list[Column]  # they name the rows, and are repeated when the table is split
    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    name: str = ""  # a word or two with hyphens, for its file and its LaTeX label
    caption: str = ""  # a sentence that says what it shows; without one, the title serves

    @property
    def everything(self) -> list[Column]:
        return self.keys + self.columns

    @property
    def row_count(self) -> int:
        return len(self.keys[0].values)

    def rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(column.texts for column in self.everything), strict=True)

    def stacked(self, groups: Sequence[str], heading: str) -> "Table":
        """With a row for each of `groups`, named in a new column `heading`, in place of its own set of columns."""
        own = [[column for column in self.columns if column.group == group] for group in groups]

        def repeated(column: Column) -> Column:
            return replace(column, values=[value for value in column.values for _ in groups], best=())

        def interleaved(columns: Sequence[Column]) -> Column:
            rows = zip(*(column.values for column in columns), strict=True)
            return replace(columns[0], group="", values=[value for row in rows for value in row], best=())

        row_count = self.row_count
        keys, notes = list(map(repeated, self.keys)), self.notes
        if row_count == 1:  # its keys would be the same in every row
            keys, notes = [], [*(f"{key.name}: {key.texts[0]}" for key in self.keys), *notes]
        columns = [repeated(column) for column in self.columns if not column.group]
        columns += map(interleaved, zip(*own, strict=True))
        columns += [repeated(column) for column in self.columns if column.group and column.group not in groups]
        return replace(self, keys=[*keys, Column(heading, [*groups] * row_count)], columns=columns, notes=notes)

    def group_width(self, group: str, least: int) -> int:
        """The characters in a line of a group's heading: `least`, or about as many as its columns take anyway."""
        return max(least, _NUMBER_WIDTH * sum(column.group == group for column in self.columns))

    def widths(self, heading: int, group: int, cell: int, padding: float) -> Callable[[Column], float]:
        """A function for `split` that gives a column's width in characters, with `padding`.

        Headings are in words, and `broken` at `heading` characters. Those of groups are broken at their `group_width`,
        and cells at `cell`.
        """

        def width(column: Column) -> float:
            own = max(*map(len, broken(column.in_words, heading)), min(max(map(len, column.texts)), cell))
            above = max(map(len, broken(column.group, self.group_width(column.group, group))))
            return max(own + padding, (above + padding) / sum(each.group == column.group for each in self.everything))

        return width

    def split(self, room: float, width: Callable[[Column], float]) -> list["Table"]:
        """Tables of as many columns as fit, with a group's columns kept together where they can be."""
        room -= sum(map(width, self.keys))
        widths = {id(column): width(column) for column in self.columns}
        parts: list[list[Column]] = [[]]
        for column in self.columns:
            starts_group = parts[-1] and column.group and parts[-1][-1].group != column.group
            coming = [c for c in self.columns if c.group == column.group] if starts_group else [column]
            if parts[-1] and sum(widths[id(each)] for each in parts[-1] + coming) > room:
                parts.append([])
            parts[-1].append(column)
        return [
            replace(
                self, columns=part, title=self.title + " (continued)" * bool(i), notes=self.notes * (part is parts[-1])
            )
            for i, part in enumerate(parts)
        ]


def broken(text: str, width: int) -> list[str]:
    """Lines of at most `width` characters, broken at spaces and after commas. A longer word stays whole."""
    lines = [""]
    for word in re.split("(?<=[, ])(?! )", text):
        if lines[-1] and len((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def is_missing(value: Any) -> bool:
    """As `pandas.isna`, which `bench solve` would have to wait half a second for."""
    return value is None or type(value).__name__ == "NAType" or value != value


def _text(value: Any, style: str | None) -> str:
    if style is None:
        return "".join(c if c.isprintable() else " " for c in str(value))
    if style == "interval":
        return f"[{_text(value[0], 'time')}, {_text(value[1], 'time')}]"
    if style == "fine interval":
        return f"[{value[0]:.4f}, {value[1]:.4f}]"
    if style == "p":
        return "< 0.0001" if value < 0.0001 else f"{value:.{4 if value < 0.001 else 3}f}"
    if style == "time":  # three digits, but never an exponent
        return f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2 if value >= 1 else 3 if value >= 0.1 else 4}f}"
    return format(value, style)
