"""The papers' tables: means by scenario."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from instances.errors import counted
from instances.suites.published import CAVEAT, MISMATCHES, Figures, published
from results.comparison import Comparison, natural
from results.reports import known
from results.reports.table import Column, Table, with_best_in_rows

_PARAMETERS = ["subgroup", "families", "sensors", "targets", "range", "min_covered", "min_target_time"]
_PARAMETERS += ["angle", "directions", "comm_range", "relay_drain", "idle_drain", "fair", "quotas", "drains"]
_PARAMETERS += ["slot", "redundancy", "levels", "max_hops"]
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
_BEST = {"done": max, "lifetime": max, "w_min": max, "seconds": min, "gap": min}  # measures that have a best value
_BOLD = "The best of a row is in bold. For the time, only the algorithms with most runs {} compete."


class Scenarios:
    """Means by scenario or, if `by_instance`, by scenario and instance. A row of the latter is one problem."""

    def __init__(self, comparison: Comparison, *, by_instance: bool = False) -> None:
        self.comparison = comparison
        runs = comparison.shown
        self.keys = _keys(runs)
        self._scenarios = self.keys.index
        self._shown_names = dict(zip(runs.algorithm, runs.shown_name, strict=True))
        if by_instance:
            self.keys = _keys_of_problems(runs, self.keys)
        rows = "problem_id" if by_instance else "scenario"
        # A failed run delivered no lifetime and closed no gap, and is counted so.
        runs = runs.assign(lifetime=runs.lifetime.fillna(0.0), gap=runs.gap.mask(runs.failed, 1.0))
        means = [name for name in _MEASURES if name not in ("proved", "done", "failed")]
        self.means = (
            runs.astype(dict.fromkeys(means, float))
            .groupby(["label", rows])
            .agg(
                runs=("status", "size"),
                proved=("proved", "sum"),
                failed=("failed", "sum"),
                **{m: (m, "mean") for m in means},
                done=("done", "sum"),
            )
        )
        self.suites = suites = runs.groupby("scenario").suite.first()
        self.published = {scenario: published().get((suites[scenario], scenario), {}) for scenario in self._scenarios}

    def tables(self) -> list[Table]:
        fair = self._fairness
        counters = "ga_calls", "columns_per_call", "ga_failures", "exact_calls"
        theirs = [*self._published_lifetimes(), *self._published(*fair, "seconds")]
        failed = ["failed"] * bool(self.means.failed.any())
        proofs = [self._counts(), *self._columns("done", "gap", *failed), *self._published("proved")]
        total = ["ga_columns"] * bool(self._published("ga_columns"))
        has_heuristic = any(",heuristic=" in stored for stored in self._stored_names)
        of_pricing = ["With a heuristic of your own, the GA's figures are those of the heuristic."] * has_heuristic
        # A solver of a user's own need not count anything.
        pricing = self._columns(*counters, *total)
        counting = {column.group for column in pricing if not column.is_empty}
        pricing = [column for column in pricing if column.group in counting]
        pricing += self._published(*counters, *total)
        tables = [
            self._lifetimes(self._columns("lifetime", *fair, "seconds"), theirs),
            self._table("proofs", "proofs", f"Runs {self.comparison.goal}, and mean proved gaps,", proofs),
        ]
        if pricing:
            tables.append(self._table("pricing", "pricing", "Mean counts of the calls of pricing", pricing, of_pricing))
        if watched := self._published("least_watched", "most_watched"):
            ours = self._columns("least_watched", "most_watched")
            subject = "The least and the most time that a target is watched, as means"
            tables.append(self._table("coverage-times", "coverage times", subject, [*ours, *watched], [_NOT_UNIQUE]))
        return tables

    def instances(self) -> Table:
        """The table of lifetimes and times, for `Scenarios` that are `by_instance`."""
        columns = self._columns("lifetime", *self._fairness, "seconds")
        is_done = self.means.done == self.means.runs
        for place, column in enumerate(columns):
            if column.name == "seconds":
                signs = [
                    "" if done else "*" for done in is_done[column.group].reindex(self.keys.index, fill_value=True)
                ]
                columns[place] = replace(column, signs=signs)
        notes = [f"* marks the time of a run that is not {self.comparison.goal}."] * (not is_done.all())
        if self.means.runs.max() > 1:
            notes.append("Each value is a mean over the seeds." + " One such run is enough for the mark." * bool(notes))
        notes += ["A failed run counts as lifetime 0."] * bool(self.means.failed.any())
        table = self._table("instances", "lifetime and time by instance", "", [*self._best_known(), *columns], notes)
        return replace(
            table, caption=f"Lifetimes and times on the suite {self.comparison.name}, by instance. {self._bold}".strip()
        )

    @property
    def _fairness(self) -> list[str]:
        return ["w_min"] * bool(self.means.w_min.notna().any())

    @property
    def _bold(self) -> str:
        return _BOLD.format(self.comparison.goal) if len(self.comparison.labels) > 1 else ""

    def _best_known(self) -> list[Column]:
        """The mean best known lifetime of the rows that have one for every run."""
        runs = self.comparison.shown
        by_row = runs.groupby(self.keys.index.name).best_known
        column = Column("best known", _complete_means(by_row)[self.keys.index].tolist(), ".3f")
        return [] if column.is_empty else [column]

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
        notes = [f"{counted(unproved, 'run')} of ours ended without a proof. A run counts with what it had reached."]
        notes *= bool(unproved)
        notes += self._lifetime_notes() if "lifetime" in measures else []
        notes += [_NOT_UNIQUE] * ("least_watched" in measures or (measures == ["w_min"] and not self._is_fair))
        notes += ["No published figures are available."] * (not any(self.published.values()))
        return replace(self._table("", "", "", columns, notes), title=title, caption="")

    @property
    def _stored_names(self) -> list[str]:
        """The algorithms as the published figures name them, in the order of the labels."""
        return list(self.comparison.all.sort_values("label", key=self.comparison.places).algorithm.unique())

    @property
    def _is_fair(self) -> bool:
        return bool(self.comparison.shown.fair.all())

    def _lifetimes(self, ours: list[Column], theirs: list[Column]) -> Table:
        columns = [self._counts(), *self._best_known(), *ours, *theirs]
        subject = "Mean lifetimes and times"
        table = self._table("scenarios", "mean lifetime and time", subject, columns, self._lifetime_notes())
        return replace(table, caption=f"{table.caption} {self._bold}".strip())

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
        plain = self.comparison.all[self.comparison.all.label == self.comparison.all.shown_name]
        stored = frame.algorithm.map(dict(zip(plain.label, plain.algorithm, strict=True)))
        figures = [self.published[scenario].get(name) for scenario, name in zip(frame.scenario, stored, strict=True)]
        frame["published_lifetime"] = [self._published_lifetime(scenario) for scenario in frame.scenario]
        for name in Figures._fields[1:]:
            frame[f"published_{name}"] = [getattr(figure, name, None) for figure in figures]
        frame["done"] = frame.pop("done")  # the columns of earlier releases keep their places
        conditions = self.comparison.all.groupby("label")[["islands", "wanted_gap"]].first()
        frame = frame.join(conditions, on="algorithm")
        runs = self.comparison.shown.assign(gap_to_best_known=known.gaps)
        means = _complete_means(runs.groupby(["label", "scenario"])[["best_known", "gap_to_best_known"]])
        frame = frame.join(means, on=["algorithm", "scenario"])
        frame.insert(0, "suite", self.comparison.name)
        return frame

    def _table(self, name: str, title: str, subject: str, columns: list[Column], notes: Sequence[str] = ()) -> Table:
        """`subject` begins the caption."""
        keys = [
            Column(str(key), values.tolist(), "g" if values.dtype.kind in "if" else None)
            for key, values in self.keys.items()
        ]
        # A setting that all rows share has no column, so a note states it. A reader may not know that --where chose it.
        first, *others = (scenario.split() for scenario in self._scenarios)
        shared = [word for word in first if "=" in word and all(word in other for other in others)]
        throughout = [f"In every row: {', '.join(shared)}."] * bool(shared and "scenario" not in self.keys)
        caveat = [f"† {CAVEAT}"] * any("†" in column.heading for column in columns)
        suite = self.comparison.name
        caption = f"{subject} on the suite {suite}, by scenario."
        return Table(f"{suite}: {title}", keys, columns, [*throughout, *caveat, *notes], name, caption)

    def _columns(self, *measures: str) -> list[Column]:
        by_measure = [self._compared(key) for key in measures]
        return [column for of_label in zip(*by_measure, strict=True) for column in of_label]

    def _compared(self, key: str) -> list[Column]:
        """A column for each label, with the best of each row marked."""
        labels = self.comparison.labels
        columns = [self._column(label, key) for label in labels]
        if key not in _BEST or self.comparison.shared.empty:
            return columns
        eligible = None
        if key == "seconds":  # only the algorithms with most runs done compete, or the first to give up would win
            done = self.means.done.unstack("label").reindex(self.keys.index)[labels]
            eligible = (done.eq(done.max(axis=1), axis=0) & (done > 0)).to_numpy().T.tolist()
        return with_best_in_rows(columns, _BEST[key], eligible)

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
        # The published figures are of the algorithm's defaults, which a name need not spell out here.
        name = self._shown_names.get(algorithm, algorithm)
        name = algorithm if name.startswith(f"{algorithm},") else name
        return Column(f"{name} {_MEASURES[key][0]}", values, style, "published†")


def _complete_means(groups: Any) -> Any:
    """The mean of each group of a pandas `groupby`, missing where any of its values is."""
    return groups.mean().where(groups.count().eq(groups.size(), axis=0))


def _keys(runs: pd.DataFrame) -> pd.DataFrame:
    """The fewest parameters that tell the scenarios apart, indexed by scenario and in their natural order."""
    groups = runs.groupby("scenario")[_PARAMETERS]
    values = groups.first().loc[:, (groups.nunique(dropna=False) <= 1).all()]
    kept: list[str] = []
    for name in values.columns:
        if len(values[[*kept, name]].drop_duplicates()) > (len(values[kept].drop_duplicates()) if kept else 1):
            kept.append(name)
    if not kept or values[kept].duplicated().any():
        order = sorted(values.index, key=natural)
        return pd.DataFrame({"scenario": order}, pd.Index(order, name="scenario"))
    return values[kept].sort_values(kept)


def _keys_of_problems(runs: pd.DataFrame, scenario_keys: pd.DataFrame) -> pd.DataFrame:
    """The instance and the keys of its scenario, indexed by problem, in the order of the scenarios."""
    problems = runs.groupby("problem_id")[["instance", "scenario"]].first()
    places = scenario_keys.index.get_indexer(problems.scenario)
    order = sorted(zip(places, map(natural, problems.instance), problems.index, strict=True))
    problems = problems.loc[[problem for _, _, problem in order]]
    keys = scenario_keys.loc[problems.scenario].set_axis(problems.index)
    return pd.concat([problems[["instance"]], keys], axis=1)
