"""The papers' tables: means by scenario."""

import re

import pandas as pd

from instances.suites.published import CAVEAT, published
from results.comparison import Comparison
from results.reports.table import Column, Table

_PARAMETERS = ["subgroup", "families", "sensors", "targets", "range", "min_covered", "min_target_time"]
_PARAMETERS += ["angle", "directions", "comm_range", "relay_drain", "idle_drain", "fair", "quotas", "drains"]
_PARAMETERS += ["slot", "redundancy", "levels"]
_HEURISTICS = ("heur", "alpha-greedy")


class Scenarios:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, runs = comparison, comparison.shown
        self.keys = _keys(runs)
        # A failed run delivered no lifetime and closed no gap, and is counted so.
        runs = runs.assign(
            lifetime=runs.lifetime.fillna(0.0),
            gap=runs.gap.mask(runs.failed, 1.0),
            **{name: runs[name].astype(float) for name in ("ga_calls", "ga_failures", "exact_calls")},
        )
        means = ("lifetime", "w_min", "seconds", "gap", "ga_calls", "columns_per_call", "ga_failures", "exact_calls")
        self.means = runs.groupby(["label", "scenario"]).agg(
            runs=("status", "size"),
            proved=("proved", "sum"),
            failed=("failed", "sum"),
            **{m: (m, "mean") for m in means},
        )
        suites = runs.groupby("scenario").suite.first()
        self.published = {scenario: published().get((suites[scenario], scenario), {}) for scenario in self.keys.index}

    def tables(self) -> list[Table]:
        name = self.comparison.name
        fair = [("w_min", "w_min", ".3f")] if self.means.w_min.notna().any() else []
        first = self._columns(("lifetime", "lifetime", ".3f"), *fair, ("seconds", "seconds", "time"))
        proofs = self._columns(("proved", "proved", ".0f"), ("gap", "gap", ".3%"), ("failed", "failed", ".0f"))
        counters = self._columns(
            ("ga_calls", "GA calls", ".1f"),
            ("columns_per_call", "columns/call", ".1f"),
            ("ga_failures", "GA failures", ".1f"),
            ("exact_calls", "exact calls", ".1f"),
        )
        return [
            self._lifetimes(first, self._published()),
            self._table(f"{name}: proofs", [self._counts(), *proofs]),
            self._table(f"{name}: pricing", counters),
        ]

    def overview(self) -> Table:
        """One table, for the end of a run."""
        columns = self._columns(
            ("lifetime", "lifetime", ".3f"), ("seconds", "seconds", "time"), ("proved", "proved", ".0f")
        )
        return self._lifetimes(columns, self._published()[:1])

    def _lifetimes(self, ours: list[Column], theirs: list[Column]) -> Table:
        notes = [f"† {CAVEAT}"] * bool(theirs) + ["A failed run counts as lifetime 0."] * bool(self.means.failed.any())
        return self._table(f"{self.comparison.name}: mean lifetime and time", [self._counts(), *ours, *theirs], notes)

    def _counts(self) -> Column:
        return Column("runs", self.means.groupby("scenario").runs.max().reindex(self.keys.index).tolist(), ".0f")

    def tidy(self) -> pd.DataFrame:
        """A row for each scenario and algorithm."""
        frame = self.means.reset_index().rename(columns={"label": "algorithm"})
        frame = self.keys.drop(columns="scenario", errors="ignore").reset_index().merge(frame, on="scenario")
        figures = [self.published[s].get(a) for s, a in zip(frame.scenario, frame.algorithm, strict=True)]
        frame["published_lifetime"] = [self._published_lifetime(scenario) for scenario in frame.scenario]
        frame["published_seconds"] = [figure and figure.seconds for figure in figures]
        frame.insert(0, "suite", self.comparison.name)
        return frame

    def _table(self, title: str, columns: list[Column], notes: list[str] | None = None) -> Table:
        keys = [
            Column(str(name), values.tolist(), "g" if values.dtype.kind in "if" else None)
            for name, values in self.keys.items()
        ]
        # What all the rows share has no column, yet a filter may be what fixed it.
        first, *others = (scenario.split() for scenario in self.keys.index)
        shared = [word for word in first if "=" in word and all(word in other for other in others)]
        throughout = [f"In every row: {', '.join(shared)}."] * bool(shared and "scenario" not in self.keys)
        return Table(title, keys, columns, [*throughout, *(notes or [])])

    def _columns(self, *measures: tuple[str, str, str]) -> list[Column]:
        own = {label: self.means.loc[label].reindex(self.keys.index) for label in self.comparison.labels}
        return [Column(name, own[label][key].tolist(), style, label) for label in own for key, name, style in measures]

    def _published_lifetime(self, scenario: str) -> float | None:
        optima = (figures.lifetime for name, figures in self.published[scenario].items() if name not in _HEURISTICS)
        return next(optima, None)

    def _published(self) -> list[Column]:
        theirs = list(dict.fromkeys(name for figures in self.published.values() for name in figures))
        columns = [Column("lifetime", list(map(self._published_lifetime, self.published)), ".2f", "published†")]
        for name in theirs:
            figures = [own.get(name) for own in self.published.values()]
            if name in _HEURISTICS and name in self.comparison.labels:
                columns.append(Column(f"{name} lifetime", [f and f.lifetime for f in figures], ".2f", "published†"))
            columns.append(Column(f"{name} seconds", [f and f.seconds for f in figures], ".2f", "published†"))
        return [column for column in columns if any(value is not None for value in column.values)]


def _keys(runs: pd.DataFrame) -> pd.DataFrame:
    """The fewest parameters that tell the scenarios apart, indexed by scenario and in their natural order."""
    groups = runs.groupby("scenario")[_PARAMETERS]
    values = groups.first().loc[:, (groups.nunique(dropna=False) <= 1).all()]
    kept: list[str] = []
    for name in values.columns:
        if len(values[[*kept, name]].drop_duplicates()) > (len(values[kept].drop_duplicates()) if kept else 1):
            kept.append(name)
    if not kept or values[kept].duplicated().any():
        order = sorted(values.index, key=lambda text: [part.zfill(20) for part in re.split(r"(\d+)", text)])
        return pd.DataFrame({"scenario": order}, pd.Index(order, name="scenario"))
    return values[kept].sort_values(kept)
