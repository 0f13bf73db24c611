"""A table, before it is given a format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

MISSING = "–"


@dataclass(frozen=True)
class Column:
    name: str
    values: Sequence[Any]
    style: str | None = None  # a format for numbers; text has none
    group: str = ""  # the heading above, such as an algorithm
    signs: Sequence[str] = ()  # to put before the values, such as ≥

    @property
    def heading(self) -> str:
        return f"{self.group} {self.name}".strip()

    @property
    def texts(self) -> list[str]:
        texts = [MISSING if is_missing(value) else _text(value, self.style) for value in self.values]
        return [f"{sign} {text}".strip() for sign, text in zip(self.signs, texts, strict=True)] if self.signs else texts


@dataclass(frozen=True)
class Table:
    title: str
    keys: list[Column]  # they name the rows, and are repeated when the table is split
    columns: list[Column]
    notes: list[str] = field(default_factory=list)

    @property
    def everything(self) -> list[Column]:
        return self.keys + self.columns

    def rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(column.texts for column in self.everything), strict=True)

    def stacked(self, groups: Sequence[str], heading: str) -> "Table":
        """With a row for each of `groups`, named in a new column `heading`, in place of its own set of columns."""
        own = [[column for column in self.columns if column.group == group] for group in groups]

        def repeated(column: Column) -> Column:
            return replace(column, values=[value for value in column.values for _ in groups])

        def interleaved(columns: Sequence[Column]) -> Column:
            rows = zip(*(column.values for column in columns), strict=True)
            return replace(columns[0], group="", values=[value for row in rows for value in row])

        row_count = len(self.keys[0].values)
        keys, notes = list(map(repeated, self.keys)), self.notes
        if row_count == 1:  # its keys would be the same in every row
            keys, notes = [], [*(f"{key.name}: {key.texts[0]}" for key in self.keys), *notes]
        columns = [repeated(column) for column in self.columns if not column.group]
        columns += map(interleaved, zip(*own, strict=True))
        columns += [repeated(column) for column in self.columns if column.group and column.group not in groups]
        return Table(self.title, [*keys, Column(heading, [*groups] * row_count)], columns, notes)

    def split(self, room: float, width: Callable[[Column], float]) -> list["Table"]:
        """Tables of as many columns as fit, with a group's columns kept together where they can be."""
        room -= sum(map(width, self.keys))
        parts: list[list[Column]] = [[]]
        for column in self.columns:
            starts_group = parts[-1] and column.group and parts[-1][-1].group != column.group
            coming = [c for c in self.columns if c.group == column.group] if starts_group else [column]
            if parts[-1] and sum(map(width, parts[-1] + coming)) > room:
                parts.append([])
            parts[-1].append(column)
        return [
            replace(
                self, columns=part, title=self.title + " (continued)" * bool(i), notes=self.notes * (part is parts[-1])
            )
            for i, part in enumerate(parts)
        ]


def is_missing(value: Any) -> bool:
    """As `pandas.isna`, which `bench solve` would have to wait half a second for."""
    return value is None or type(value).__name__ == "NAType" or value != value


def _text(value: Any, style: str | None) -> str:
    if style is None:
        return "".join(c if c.isprintable() else " " for c in str(value))
    if style == "time":  # three digits, but never an exponent
        return f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2 if value >= 1 else 3 if value >= 0.1 else 4}f}"
    return format(value, style)
