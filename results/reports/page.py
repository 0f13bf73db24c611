"""A report as one HTML page that needs nothing else."""

import re
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from itertools import groupby
from pathlib import Path
from string import Template
from typing import NamedTuple

from matplotlib.figure import Figure

from results.reports.answer import Headline
from results.reports.canvas import rendered
from results.reports.table import Table, is_missing

_PHONE_WIDTH = 4.0  # inches at which a figure's text can still be read on one
_PHONE_SHORTER = 0.6  # inches less in height, which keeps the narrow figure about square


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


def _at_any_width(figure: Figure) -> str:
    width, height = figure.get_size_inches()
    figure.set_size_inches(_PHONE_WIDTH, height - _PHONE_SHORTER)
    narrow = _address(figure)
    figure.set_size_inches(width, height)
    return f'<picture><source media="(max-width: 34rem)" srcset="{narrow}">{_block(figure)}</picture>'


def _block(block: Opening | Table | Figure | str) -> str:
    if isinstance(block, Opening):
        figure = _at_any_width(block.figure) if block.figure else ""
        return f'<section class="opening"><div>{"".join(map(_block, block.lines))}</div>{figure}</section>'
    if isinstance(block, str):
        text = re.sub("([≥≤≈]) ", r"\1&nbsp;", escape(block))
        return f'<p class="{"answer" if isinstance(block, Headline) else "notice"}">{text}</p>'
    if isinstance(block, Figure):
        return f'<img alt="{escape(block.get_suptitle() or block.axes[0].get_title())}" src="{_address(block)}">'
    columns = block.everything
    groups = [(name, len(list(members))) for name, members in groupby(column.group for column in columns)]
    above = "".join(f'<th colspan="{count}"{" class=group" * bool(name)}>{escape(name)}</th>' for name, count in groups)
    names = "".join(
        f"<th{' class=number' * bool(c.style)}><button title=Sort>{escape(c.name)}</button></th>" for c in columns
    )
    cells = [
        [
            f'<td class=number data-value="{"" if is_missing(value) else value}">{text}</td>'
            if c.style
            else f"<td>{escape(text)}</td>"
            for value, text in zip(c.values, c.texts, strict=True)
        ]
        for c in columns
    ]
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    head = f"<tr>{above}</tr>" * any(name for name, _ in groups) + f"<tr>{names}</tr>"
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in block.notes)
    table = f"<table><thead>{head}</thead><tbody>{rows}</tbody></table>"
    return f'<h2>{escape(block.title)}</h2><div class="scroll">{table}</div>{notes}'
