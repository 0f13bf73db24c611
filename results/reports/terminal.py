"""Tables on a terminal of any width, or in a log file."""

import os
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from results.reports.table import Column, Table

_WIDEST_TEXT = 36
_FILE_WIDTH = 160


def console(*, stderr: bool = False, **options: object) -> Console:
    """One that never takes a name for markup. Prose is wrapped on a terminal, and left whole in a file."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False, **options)  # type: ignore[arg-type]
    if not made.is_terminal and "width" not in options and "COLUMNS" not in os.environ:
        made.width = _FILE_WIDTH
    return made


def say(out: Console, text: str, style: str | None = None) -> None:
    out.print(text, style=style, soft_wrap=not out.is_terminal)


def show(out: Console, blocks: Iterable[Table | str]) -> None:
    for block in blocks:
        if isinstance(block, str):
            say(out, f"{block}\n")
            continue
        for part in block.split(out.width + 2, _width):
            say(out, part.title, "bold")
            table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
            for column in part.everything:
                heading = Text("\n".join(_heading(column)))
                table.add_column(heading, justify="right" if column.style else "left", overflow="fold")
            for row in part.rows():
                table.add_row(*map(Text, row))
            out.print(table)
            for note in part.notes:
                say(out, note, "dim")
            out.print()


def fitted(table: Table, labels: Sequence[str], width: int) -> Table:
    """A table with columns for each algorithm in `labels` gets rows for them instead, if it is then in fewer parts."""
    own = {label: [column.name for column in table.columns if column.group == label] for label in labels}
    own = {label: names for label, names in own.items() if names}
    if len(set(map(tuple, own.values()))) != 1:
        return table
    return min(table, table.stacked(list(own), "algorithm"), key=lambda each: len(each.split(width + 2, _width)))


def _heading(column: Column) -> list[str]:
    return [*filter(None, [column.group]), *column.name.split(" ", 1)]


def _width(column: Column) -> int:
    return min(max(map(cell_len, [*_heading(column), *column.texts])), _WIDEST_TEXT) + 2
