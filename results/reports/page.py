"""A report as one HTML page that needs nothing else."""

import re
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from itertools import groupby, zip_longest
from pathlib import Path
from string import Template
from typing import NamedTuple

from matplotlib.figure import Figure

from results.reports.answer import Headline
from results.reports.canvas import rendered
from results.reports.table import Column, Table, is_missing

# Widths in digits of the tables' type, in the widest common font. A table that needs more than a line is split.
_LINE = 134  # across the page on a desktop
_HEADING_WIDTH, _GROUP_WIDTH, _LONGEST_CELL = 8, 14, 30  # a browser breaks what is longer, if it has to
_BETWEEN_COLUMNS = 2
_WIDE_FIGURE = 6.0  # inches from which a figure takes two places of the grid


class Opening(NamedTuple):
    """A suite's answer and its warnings, beside its main figure."""

    lines: list[str]
    figure: Figure | None


def page(title: str, blocks: Iterable[Opening | Table | Figure | str]) -> str:
    parts = []
    for are_figures, group in groupby(blocks, lambda block: isinstance(block, Figure)):
        content = "\n".join(map(_block, group))
        parts.append(f'<div class="figures">{content}</div>' if are_figures else content)
    template = Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    return template.substitute(title=escape(title), body="\n".join(parts))


def _address(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{b64encode(rendered(figure, 'svg')).decode()}"


def _block(block: Opening | Table | Figure | str) -> str:
    if isinstance(block, Opening):
        figure = _block(block.figure) if block.figure else ""
        return f'<section class="opening"><div>{"".join(map(_block, block.lines))}</div>{figure}</section>'
    if isinstance(block, str):
        text = re.sub("([≥≤≈]) ", r"\1&nbsp;", escape(block))
        return f'<p class="{"answer" if isinstance(block, Headline) else "notice"}">{text}</p>'
    if isinstance(block, Figure):
        title = block.get_suptitle() or block.axes[0].get_title()
        size = " class=wide" if block.get_figwidth() > _WIDE_FIGURE else ""
        return f'<img{size} alt="{escape(title)}" src="{_address(block)}">'
    parts = block.split(_LINE, block.widths(_HEADING_WIDTH, _GROUP_WIDTH, _LONGEST_CELL, _BETWEEN_COLUMNS))
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in block.notes)
    return f"<h2>{escape(block.title)}</h2>{''.join(map(_table, parts))}{notes}"


def _table(table: Table) -> str:
    columns = table.everything
    groups = [(name, len(list(members))) for name, members in groupby(column.group for column in columns)]
    above = "".join(
        f'<th colspan="{count}"{" class=group" * bool(name)}>{_breakable(name)}</th>' for name, count in groups
    )
    names = "".join(
        f"<th{' class=number' * bool(c.style)}><button title=Sort>{escape(c.in_words)}</button></th>" for c in columns
    )
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*map(_cells, columns), strict=True))
    head = f"<tr>{above}</tr>" * any(name for name, _ in groups) + f"<tr>{names}</tr>"
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{rows}</tbody></table></div>'


def _cells(column: Column) -> list[str]:
    if not column.style:
        return [f"<td>{_breakable(text)}</td>" for text in column.texts]
    cells = []
    for value, text, is_best in zip_longest(column.values, column.texts, column.best):
        order = "" if is_missing(value) else value[0] if isinstance(value, tuple) else value  # an interval's lower end
        cells.append(f'<td class="number{" best" if is_best else ""}" data-value="{order}">{escape(text)}</td>')
    return cells


def _breakable(text: str) -> str:
    """An algorithm's name has no spaces, so the browser is told that it may break it after a comma."""
    return escape(text).replace(",", ",<wbr>")
