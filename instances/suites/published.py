"""The papers' means, by scenario. papers.py names the table behind each. One that was illegible is left empty."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

CAVEAT = "Published means come from other random networks and other hardware: a yardstick, not expected values."
# By suite and a word of the scenario. benchmarks/yardsticks.py has the evidence.
MISMATCHES = {
    ("group2", "subgroup=design"): (
        "Known mismatch: at K = 100 every published design network lasts 3, and 18 of our 30 do not. The paper does "
        "not say how it placed their sensors. Ours have none to spare, so three at each target need not make three "
        "covers. The placements that we tried and that do reach 3 last 10% to 32% too long at K = 85 and below."
    ),
    ("group2-regular", "subgroup=design"): (
        "Known mismatch: the threshold is 3 on every published design network, and lower on 18 of our 30."
    ),
    ("roles", "range=125"): (
        "Known mismatch: at range 125 our networks last longer than the published ones, such as 33.7 against 24.88 "
        "for 400 sensors and 15 targets. Chance moves a mean of four networks by 10% to 16%, and range 100 fits within "
        "that. No other place for the base fits better, and the rest of the cause is unknown."
    ),
}


class Figures(NamedTuple):
    """Named as the columns of a result folder are."""

    lifetime: float | None
    seconds: float | None
    proved: float | None  # a count
    ga_calls: float | None
    ga_columns: float | None
    columns_per_call: float | None
    ga_failures: float | None
    exact_calls: float | None
    w_min: float | None
    least_watched: float | None
    most_watched: float | None


@cache
def published() -> dict[tuple[str, str], dict[str, Figures]]:
    """By suite and scenario, then by algorithm."""
    figures: dict[tuple[str, str], dict[str, Figures]] = {}
    with Path(__file__).with_suffix(".csv").open(newline="") as file:
        for row in csv.DictReader(file):
            values = Figures(*(float(row[name]) if row[name] else None for name in Figures._fields))
            figures.setdefault((row["suite"], row["scenario"]), {})[row["algorithm"]] = values
    return figures
