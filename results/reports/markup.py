"""Tables as Markdown, LaTeX and CSV."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import groupby

import pandas as pd

from instances.formats.timetable import inert
from results.reports.table import Column, Table

_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    **{symbol: "{" + symbol + "}" for symbol in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    "–": "--",
    "α": r"$\alpha$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "≈": r"$\approx$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[landscape,margin=15mm]{geometry}
\usepackage{booktabs,float}
\begin{document}
\small
"""
_LATEX_LINE = 150  # characters across the page
_LATEX_ROWS = 36  # down it
_LONGEST_CELL = 70


def markdown(blocks: Iterable[Table | str]) -> str:
    def plain(text: str) -> str:
        return re.sub(r"[\\`*_{}\[\]<>|$~&#]", r"\\\g<0>", text)

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    parts = []
    for block in blocks:
        if isinstance(block, str):
            parts.append(plain(block))
            continue
        head = [
            line(plain(c.heading) for c in block.everything),
            line("--:" if c.style else ":--" for c in block.everything),
        ]
        parts += [f"## {plain(block.title)}", "\n".join(head + [line(map(plain, row)) for row in block.rows()])]
        parts += map(plain, block.notes)
    return "\n\n".join(parts) + "\n"


def latex(blocks: Iterable[Table | str]) -> str:
    """A whole document, from which tables can be copied."""
    parts: list[str] = []
    for block in blocks:
        parts += [_escaped(block)] if isinstance(block, str) else map(_tabular, block.split(_LATEX_LINE, _width))
    return _PREAMBLE + "\n\n".join(parts) + "\n\\end{document}\n"


def _width(column: Column) -> float:
    return min(max(len(column.group) / 2, *map(len, [column.name, *column.texts])), _LONGEST_CELL) + 3


def _tabular(table: Table) -> str:
    columns = table.everything
    groups, rules, first = [], [], 1
    for group, members in groupby(column.group for column in columns):
        count = len(list(members))
        groups.append(rf"\multicolumn{{{count}}}{{c}}{{{_escaped(group)}}}")
        rules += [rf"\cmidrule(lr){{{first}-{first + count - 1}}}"] * bool(group)
        first += count
    kinds = ("r" if c.style else "p{10cm}" if _width(c) > _LONGEST_CELL else "l" for c in columns)
    head = [r"\toprule", *([" & ".join(groups) + r" \\ " + "".join(rules)] if rules else [])]
    head += [" & ".join(_escaped(column.name) for column in columns) + r" \\", r"\midrule"]
    rows = [" & ".join(map(_escaped, row)) + r" \\" for row in table.rows()]
    opening = [r"\begin{table}[H]", r"\centering\small", rf"\caption{{{_escaped(table.title)}}}"]
    opening += [rf"\begin{{tabular}}{{{''.join(kinds)}}}", *head]
    closing = [r"\bottomrule", r"\end{tabular}", *(rf"\par{{\footnotesize {_escaped(note)}}}" for note in table.notes)]
    pages = (rows[first : first + _LATEX_ROWS] for first in range(0, len(rows), _LATEX_ROWS))
    return "\n\n".join("\n".join([*opening, *page, *closing, r"\end{table}"]) for page in pages)


def _escaped(text: str) -> str:
    """Plain ASCII that any LaTeX takes. A character that it has no way to set shows as its code."""

    def character(symbol: str) -> str:
        if symbol in _LATEX or (symbol.isascii() and symbol.isprintable()):
            return _LATEX.get(symbol, symbol)
        letter, *marks = list(unicodedata.normalize("NFD", symbol))
        if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"(U+{ord(symbol):04X})"

    return "".join(map(character, text))


def csv(frame: pd.DataFrame) -> str:
    safe = frame.astype(object).map(lambda value: inert(value) if isinstance(value, str) else value)
    return safe.to_csv(index=False, lineterminator="\n")
