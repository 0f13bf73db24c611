"""Tables as Markdown and CSV."""

import re
from collections.abc import Iterable

import pandas as pd

from instances.formats.timetable import inert
from results.reports.table import Table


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


def csv(frame: pd.DataFrame) -> str:
    safe = frame.astype(object).map(lambda value: inert(value) if isinstance(value, str) else value)
    return safe.to_csv(index=False, lineterminator="\n")
