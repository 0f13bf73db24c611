"""The papers' mean lifetimes and times, by scenario. docs/suites.md names the table behind each."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

CAVEAT = "Published means come from other random networks and other hardware: a yardstick, not expected values."


class Figures(NamedTuple):
    lifetime: float | None
    seconds: float | None


@cache
def published() -> dict[tuple[str, str], dict[str, Figures]]:
    """By suite and scenario, then by algorithm."""
    figures: dict[tuple[str, str], dict[str, Figures]] = {}
    with Path(__file__).with_suffix(".csv").open(newline="") as file:
        for row in csv.DictReader(file):
            values = Figures(*(float(row[name]) if row[name] else None for name in Figures._fields))
            figures.setdefault((row["suite"], row["scenario"]), {})[row["algorithm"]] = values
    return figures
