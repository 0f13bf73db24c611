"""The papers' tables: means by scenario."""

import re
from dataclasses import replace
from itertools import product

import pandas as pd

from instances.suites.published import CAVEAT, MISMATCHES, Figures, published
from results.comparison import Comparison
from results.reports.table import Column, Table

_PARAMETERS = ["subgroup", "families", "sensors", "targets", "range", "min_covered", "min_target_time"]
_PARAMETERS += ["angle", "directions", "comm_range", "relay_drain", "idle_drain", "fair", "quotas", "drains"]
_PARAMETERS += ["slot", "redundancy", "levels"]
_HEURISTICS = ("heur", "alpha-greedy")
_SHORT = (*_HEURISTICS, "cg-m2", "cg-sp")  # their published lifetimes are not all optimal
_SIDE_TABLES = ("cg-only", "cg-m2", "cg-sp")  # published for the smallest networks only
_NOT_UNIQUE = "Optimal schedules can differ in these times."
_MEASURES = {  # a column of the runs: its heading and its style
    "proved": ("proved", ".0f"),
    "done": ("done", ".0f"),
    "failed": ("failed", ".0f"),
    "lifetime": ("lifetime", ".3f"),
    "w_min": ("w_min", ".3f"),
    "seconds": ("seconds", "time"),
    "gap": ("gap", ".3%"),
    "ga_calls": ("GA calls", ".1f"),
    "columns_per_call": ("columns/call", ".1f"),
    "ga_failures": ("GA failures", ".1f"),
    "exact_calls": ("exact calls", ".1f"),
    "ga_columns": ("GA columns", ".1f"),
    "least_watched": ("least watched", ".3f"),
    "most_watched": ("most watched", ".3f"),
}


class Scenarios:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, runs = comparison, comparison.shown
        self.keys = _keys(runs)
        # A failed run delivered no lifetime and closed no gap, and is counted so.
        runs = runs.assign(lifetime=runs.lifetime.fillna(0.0), gap=runs.gap.mask(runs.failed, 1.0))
        means = [name for name in _MEASURES if name not in ("proved", "done", "failed")]
        self.means = (
            runs.astype(dict.fromkeys(means, float))
            .groupby(["label", "scenario"])
            .agg(
                runs=("status", "size"),
                proved=("proved", "sum"),
                failed=("failed", "sum"),
                **{m: (m, "mean") for m in means},
                done=("done", "sum"),
            )
        )
        self.suites = suites = runs.groupby("scenario").suite.first()
        self.published = {scenario: published().get((suites[scenario], scenario), {}) for scenario in self.keys.index}

    def tables(self) -> list[Table]:
        name, fair = self.comparison.name, ["w_min"] * bool(self.means.w_min.notna().any())
        counters = "ga_calls", "columns_per_call", "ga_failures", "exact_calls"
        theirs = [*self._published_lifetimes(), *self._published(*fair, "seconds")]
        proofs = [self._counts(), *self._columns("done", "gap", "failed"), *self._published("proved")]
        total = ["ga_columns"] * bool(self._published("ga_columns"))
        has_heuristic = any(",heuristic=" in stored for stored in self._stored_names)
        of_pricing = ["With a heuristic of your own, the GA's figures are those of the heuristic."] * has_heuristic
        tables = [
            self._lifetimes(self._columns("lifetime", *fair, "seconds"), theirs),
            self._table(f"{name}: proofs", proofs),
            self._table(
                f"{name}: pricing", [*self._columns(*counters, *total), *self._published(*counters, *total)], of_pricing
            ),
        ]
        if watched := self._published("least_watched", "most_watched"):
            ours = self._columns("least_watched", "most_watched")
            tables.append(self._table(f"{name}: coverage times", [*ours, *watched], [_NOT_UNIQUE]))
        return tables

    def overview(self) -> Table:
        """One table, for the end of a run."""
        return self._lifetimes(self._columns("lifetime", "seconds", "done"), self._published_lifetimes()[:1])

    def beside(self, title: str, measures: list[str]) -> Table:
        """Each of our columns, and then the published one."""
        columns = [self._counts()]
        for label, key in product(self.comparison.labels, measures):
            columns.append(self._column(label, key))
            if theirs := self._published_column(label, key):
                columns.append(replace(theirs, name=f"{_MEASURES[key][0]}†", group=label))
        unproved = int((self.means.runs - self.means.proved).drop(list(_HEURISTICS), level=0, errors="ignore").sum())
        notes = [f"{unproved} of our runs ended without a proof, and count with what they had reached."] * bool(
            unproved
        )
        notes += self._lifetime_notes() if "lifetime" in measures else []
        notes += [_NOT_UNIQUE] * ("least_watched" in measures or (measures == ["w_min"] and not self._is_fair))
        notes += ["No published figures are available."] * (not any(self.published.values()))
        return self._table(title, columns, notes)

    @property
    def _stored_names(self) -> list[str]:
        """The algorithms as the published figures name them, in the order of the labels."""
        return list(self.comparison.all.sort_values("label", key=self.comparison.places).algorithm.unique())

    @property
    def _is_fair(self) -> bool:
        return bool(self.comparison.shown.fair.all())

    def _lifetimes(self, ours: list[Column], theirs: list[Column]) -> Table:
        title = f"{self.comparison.name}: mean lifetime and time"
        return self._table(title, [self._counts(), *ours, *theirs], self._lifetime_notes())

    def _lifetime_notes(self) -> list[str]:
        shown = {(suite, word) for scenario, suite in self.suites.items() for word in str(scenario).split()}
        notes = [text for key, text in MISMATCHES.items() if key in shown and any(self.published.values())]
        return notes + ["A failed run counts as lifetime 0."] * bool(self.means.failed.any())

    def _counts(self) -> Column:
        return Column("runs", self.means.groupby("scenario").runs.max().reindex(self.keys.index).tolist(), ".0f")

    def tidy(self) -> pd.DataFrame:
        """A row for each scenario and algorithm."""
        frame = self.means.reset_index().rename(columns={"label": "algorithm"})
        frame = self.keys.drop(columns="scenario", errors="ignore").reset_index().merge(frame, on="scenario")
        figures = [self.published[s].get(a) for s, a in zip(frame.scenario, frame.algorithm, strict=True)]
        frame["published_lifetime"] = [self._published_lifetime(scenario) for scenario in frame.scenario]
        for name in Figures._fields[1:]:
            frame[f"published_{name}"] = [getattr(figure, name, None) for figure in figures]
        frame["done"] = frame.pop("done")  # the columns of earlier releases keep their places
        conditions = self.comparison.all.groupby("label")[["islands", "wanted_gap"]].first()
        frame = frame.join(conditions, on="algorithm")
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
        caveat = [f"† {CAVEAT}"] * any("†" in column.heading for column in columns)
        return Table(title, keys, columns, [*throughout, *caveat, *(notes or [])])

    def _columns(self, *measures: str) -> list[Column]:
        return [self._column(label, key) for label, key in product(self.comparison.labels, measures)]

    def _column(self, label: str, key: str) -> Column:
        name, style = _MEASURES[key]
        if key == "done":
            name = self.comparison.goal
        return Column(name, self.means.loc[label][key].reindex(self.keys.index).tolist(), style, label)

    def _published_lifetime(self, scenario: str) -> float | None:
        optima = (figures.lifetime for name, figures in self.published[scenario].items() if name not in _HEURISTICS)
        return next(optima, None)

    def _published_lifetimes(self) -> list[Column]:
        """The optimum, and what those of our algorithms reached that were published short of it."""
        if not any(self.published.values()):
            return []
        short = [self._published_column(name, "lifetime") for name in self._stored_names if name in _SHORT]
        optima = list(map(self._published_lifetime, self.published))
        return [Column("lifetime", optima, ".2f", "published†"), *filter(None, short)]

    def _published(self, *measures: str) -> list[Column]:
        """Of the algorithms that were run, or that a paper ran on the whole suite."""
        names = dict.fromkeys(name for figures in self.published.values() for name in figures)
        shown = [name for name in names if name in self._stored_names or name not in _SIDE_TABLES]
        return [*filter(None, (self._published_column(name, key) for name, key in product(shown, measures)))]

    def _published_column(self, algorithm: str, key: str) -> Column | None:
        values = [getattr(own.get(algorithm), key, None) for own in self.published.values()]
        if all(value is None for value in values):
            return None
        style = ".0f" if key == "proved" else ".2f"
        return Column(f"{algorithm} {_MEASURES[key][0]}", values, style, "published†")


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
