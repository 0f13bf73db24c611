"""Tables as LaTeX: a whole document, or one table for an article to `\\input`."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from math import ceil

from results.reports.table import Column, Table, broken

_SYMBOLS = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    **{symbol: "{" + symbol + "}" for symbol in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"$\dagger$",
    "–": "--",
    "−": "$-$",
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
\usepackage{booktabs,float,graphicx}
\begin{document}
\small
"""
# Widths are in characters of the tables' type, at about 3.6 pt each. A table that is still too wide is scaled to fit.
_LANDSCAPE_LINE = 190
_ARTICLE_LINE = 135  # across both columns of an article
_ARTICLE_COLUMN = 62
_SMALLEST_SCALE = 0.85  # a table that fits at this size, which is about 7 pt, is scaled and not split
_BETWEEN_COLUMNS = 2
_HEADING_WIDTH = 10  # a longer heading is broken into lines
_GROUP_WIDTH = 16  # the same, for the heading above several columns
_LONGEST_CELL = 45  # a longer text is set as a paragraph
_LANDSCAPE_ROWS = 32  # lines on one page, besides the caption, the headings and the notes
_ARTICLE_ROWS = 42
_MOST_WAITING_FLOATS = 12  # LaTeX stops with an error if many more tables wait for a place


def document(blocks: Iterable[Table | str]) -> str:
    """A whole document on landscape pages."""
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, str):
            parts.append(escaped(block))
        else:
            parts += _floats(_parts(block, _LANDSCAPE_LINE, _LANDSCAPE_ROWS), block.title, "table", "H")
    return _PREAMBLE + "\n\n".join(parts) + "\n\\end{document}\n"


def for_article(table: Table, label: str) -> str:
    """The table with its caption, as a float for an article with one column or two.

    It spans both columns if it needs to. One that is too wide or too long for a page goes on in further floats,
    which keep its number. `label` is for `\\ref`.
    """
    parts = _parts(table, _ARTICLE_LINE, _ARTICLE_ROWS)
    is_narrow = all(sum(map(_widths(part), part.everything)) <= _ARTICLE_COLUMN for part in parts)
    floats = _floats(parts, table.caption or table.title, "table" if is_narrow else "table*", "tp", label)
    for place in range(_MOST_WAITING_FLOATS, len(floats), _MOST_WAITING_FLOATS):
        floats[place] = "\\clearpage\n" + floats[place]
    return "% Needs \\usepackage{booktabs,graphicx}.\n" + "\n\n".join(floats) + "\n"


def _parts(table: Table, line: int, most_lines: int) -> list[Table]:
    """Tables that each fit on a page, with about equally many rows. Only the last has the notes."""
    longest = max(len(text) for column in table.everything for text in column.texts)
    most_rows = max(1, most_lines // max(1, ceil(longest / _LONGEST_CELL)))
    size = ceil(table.row_count / ceil(table.row_count / most_rows))
    is_whole = sum(map(_widths(table), table.everything)) * _SMALLEST_SCALE <= line
    parts = [
        Table(part.title, [key.rows(rows) for key in part.keys], [column.rows(rows) for column in part.columns])
        for part in ([table] if is_whole else table.split(line, _widths(table)))
        for rows in (slice(first, first + size) for first in range(0, table.row_count, size))
    ]
    return [*parts[:-1], replace(parts[-1], notes=table.notes)]


def _widths(table: Table) -> Callable[[Column], float]:
    return table.widths(_HEADING_WIDTH, _GROUP_WIDTH, _LONGEST_CELL, _BETWEEN_COLUMNS)


def _floats(parts: Sequence[Table], caption: str, environment: str, placement: str, label: str = "") -> list[str]:
    floats = []
    for place, part in enumerate(parts):
        lines = [rf"\begin{{{environment}}}[{placement}]", r"\centering"]
        if place == 0:
            lines += [rf"\caption{{{escaped(caption)}}}", *[rf"\label{{{label}}}"] * bool(label)]
        else:
            lines += [r"\addtocounter{table}{-1}", rf"\caption[]{{{escaped(caption.rstrip('.'))} (continued).}}"]
        lines += [r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}", r"\sbox0{%", *_tabular(part), "}%"]
        lines.append(r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi")
        if part.notes:
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\scriptsize {escaped(' '.join(part.notes))}}}")
        floats.append("\n".join([*lines, rf"\end{{{environment}}}"]))
    return floats


def _tabular(table: Table) -> list[str]:
    columns = table.everything
    groups, rules, first = [], [], 1
    for group, members in groupby(column.group for column in columns):
        count = len(list(members))
        groups.append(
            rf"\multicolumn{{{count}}}{{c}}{{{_heading(group, table.group_width(group, _GROUP_WIDTH), 'c')}}}"
        )
        rules += [rf"\cmidrule(lr){{{first}-{first + count - 1}}}"] * bool(group)
        first += count
    names = [_heading(column.in_words, _HEADING_WIDTH, "r" if column.style else "l") for column in columns]
    rows = zip(*map(_cells, columns), strict=True)
    return [
        rf"\begin{{tabular}}{{{''.join(map(_alignment, columns))}}}",
        r"\toprule",
        *([" & ".join(groups) + r" \\ " + "".join(rules)] if rules else []),
        " & ".join(names) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}%",
    ]


def _alignment(column: Column) -> str:
    if column.style:
        return "r"
    return "l" if max(map(len, column.texts)) <= _LONGEST_CELL else f"p{{{_LONGEST_CELL / 2:g}em}}"


def _heading(text: str, width: int, alignment: str) -> str:
    lines = [escaped(line) for line in broken(text, width)]
    if len(lines) < 2:
        return escaped(text)
    return rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _cells(column: Column) -> list[str]:
    cells = [escaped(text) for text in column.texts]
    if column.style:
        cells = [re.sub("^-(?=[0-9])", "$-$", cell) for cell in cells]
    elif _alignment(column) != "l":
        cells = [cell.replace(",", r",\allowbreak{}") for cell in cells]
    is_best = column.best or [False] * len(cells)
    return [rf"\textbf{{{cell}}}" if is_bold else cell for cell, is_bold in zip(cells, is_best, strict=True)]


def escaped(text: str) -> str:
    """Plain ASCII that any LaTeX takes. A character that it has no way to set shows as its code."""

    def character(symbol: str) -> str:
        if symbol in _SYMBOLS or (symbol.isascii() and symbol.isprintable()):
            return _SYMBOLS.get(symbol, symbol)
        letter, *marks = list(unicodedata.normalize("NFD", symbol))
        if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"(U+{ord(symbol):04X})"

    return "".join(map(character, text))
