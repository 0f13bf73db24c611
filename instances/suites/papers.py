"""Each paper's tables: the runs behind them, and what they measure. docs/algorithms.md has the references."""

from typing import NamedTuple


class PaperTable(NamedTuple):
    number: str
    suite: str
    algorithms: str  # words, as are the measures
    measures: str
    where: str = "seed == 0"


_TIMES = "lifetime seconds"
_GCG = f"{_TIMES} ga_calls columns_per_call ga_failures"
_WATCHED = "least_watched most_watched"
_CALLS = f"{_TIMES} ga_calls exact_calls"
_PROVED = f"{_TIMES} proved"
_FAMILIES = "families", "families-fair"

PAPERS = {
    "gcg": [
        PaperTable("2", "deschinkel", "gcg", _GCG),
        PaperTable("3", "deschinkel", "exact heur mixed gcg", _TIMES),
        PaperTable("4", "group2", "gcg", _GCG),
        PaperTable("5", "group2", "gr gcg", _TIMES),
        PaperTable("6", "group1", "gcg", _GCG),
        PaperTable("7", "group1", "gr gcg", _TIMES),
    ],
    "alpha-coverage": [
        PaperTable("1", "group1", "alpha-greedy gr", "lifetime"),
        PaperTable("2", "group2", "alpha-greedy gr", "lifetime"),
        *(PaperTable("3", suite, "gr", _TIMES) for suite in ("group1", "group1-regular")),
        *(PaperTable("4", suite, "gr", _TIMES) for suite in ("group2", "group2-regular")),
        *(PaperTable("5", suite, "gr", _WATCHED) for suite in ("group1", "group1-regular")),
        *(PaperTable("6", suite, "gr", _WATCHED) for suite in ("group2", "group2-regular")),
    ],
    "families": [
        *(
            PaperTable(number, suite, "cg-only family-ga", _CALLS, "sensors == 50 * families")
            for number, suite in zip(("5.3", "B.1"), _FAMILIES, strict=True)
        ),
        *(
            PaperTable(number, suite, "family-ga", measures, f"families == {count}")
            for numbers, measures in (("5.4 B.2 B.3", f"{_CALLS} ga_columns"), ("5.5 B.4 B.5", "w_min"))
            for number, count in zip(numbers.split(), (4, 2, 6), strict=True)
            for suite in _FAMILIES
        ),
    ],
    "directional": [
        PaperTable("1", "directional", "exact directional-ga", "seconds", "sensors == 50"),
        PaperTable("3", "directional", "directional-ga", _PROVED),
    ],
    "roles": [
        PaperTable("1", "roles", "cg-m2 cg-sp", _PROVED, "sensors <= 200"),
        PaperTable("2", "roles", "ecg-mr", _TIMES, "range == 100"),
        PaperTable("3", "roles", "ecg-mr", _TIMES, "range == 125"),
    ],
}
