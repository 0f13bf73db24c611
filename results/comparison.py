"""Lining algorithms up on the runs that they share."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from instances.errors import InputError, counted, listing
from instances.solution import OPTIMAL_GAP
from results import progress, statistics
from results.schema import FAILURES, PROVED

_LIMITS = {"time_limit": "{:g} s", "memory_limit": "{:.3g} bytes"}
_KEY = ["problem_id", "seed"]
# Where too few runs are done, times are compared at one of these gaps. They are round, so none is picked to suit.
ROUND_GAPS = (0.0001, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
# This many variants of one algorithm fit side by side on a page. With more, the runs count as a grid of parameters.
MOST_VARIANTS = 4


class Baseline(NamedTuple):
    algorithm: str  # as in the column `algorithm`
    conditions: str = ""  # the end of its label, such as ", 2 islands"; without one, the fewest islands are meant


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms on which algorithms are compared."""

    baseline: Baseline | None = None  # what the ratios are against; without one, they are the winner's
    gap: float | None = None  # times are those to this proved gap, and not to the end of the runs
    traces: pd.DataFrame | None = None  # they tell when a run reached a gap; without them, times are those to the end


_USUAL_TERMS = Terms()


class Comparison:
    """The runs of one suite. A `label` is an algorithm, with whatever settings tell its runs apart.

    A run is `done` if it is proved, or has reached the gap that it wanted. `names` has what the labels call each
    value of the column `algorithm`; by default, they use that value itself.
    """

    def __init__(
        self, name: str, runs: pd.DataFrame, names: Mapping[str, str] | None = None, terms: Terms = _USUAL_TERMS
    ) -> None:
        self.name = name
        self._names = names
        self._terms = terms
        self.all = runs = annotated(runs, names=names)
        distinct = runs.drop_duplicates("label")
        ordered = sorted(
            distinct[["label", "algorithm", "variant", "islands"]].itertuples(),
            key=lambda run: (run.algorithm != "auto", natural(run.variant), run.islands),
        )
        self.labels: list[str] = [run.label for run in ordered]
        gaps = runs.wanted_gap.unique()
        if terms.gap is not None and terms.gap < gaps.max():
            raise InputError(
                f"--gap {terms.gap:g} is below the gap of {gaps.max():g} at which runs of {name} stopped; "
                f'give a larger one, or leave those runs out with --where "wanted_gap <= {terms.gap:g}"'
            )
        self.has_gap = bool(gaps.any())
        self.goal = "done" if len(gaps) > 1 else goal(gaps[0])  # what a report calls the runs that are done
        self.finish = f"a proved gap of {percent(gaps.max())}" if self.has_gap else "a proof"  # where its times end
        self.charging = f"A run that is not {self.goal} counts as its time limit or, without one, as the slowest run."
        shared = runs.groupby(_KEY).label.transform("size") == len(self.labels)
        self.shared = runs[shared]
        self.notes = mixed_conditions(runs)
        if not shared.any():
            self.notes.append("No run is shared by all the algorithms, so their means are not comparable.")
        elif left_out := (~shared).sum():
            self.notes.append(f"Left out: {left_out} of {len(runs)} runs, which not every algorithm has.")
        self.baseline: str | None = None  # a label
        if terms.baseline:
            own = [run.label for run in ordered if run.algorithm == terms.baseline.algorithm]
            self.baseline = next((label for label in own if label.endswith(terms.baseline.conditions)), None)
            if self.baseline is None and len(self.labels) > 1:
                self.notes.append("The baseline has no runs here, so the ratios are the winner's.")

    @property
    def shown(self) -> pd.DataFrame:
        return self.shared if len(self.shared) else self.all

    def signs_note(self, noun: str) -> str:
        """The note for a table in which a `noun`, such as "ratio", has a sign because some runs are not done."""
        return f"{self.charging} That makes a {noun} a bound (≥, ≤) or, on both sides, an estimate (≈)."

    def places(self, labels: pd.Series) -> pd.Series:
        """The place of each label in `self.labels`."""
        return labels.map({label: place for place, label in enumerate(self.labels)})

    def by_run(self, column: str) -> pd.DataFrame:
        return self.shared.pivot(index=_KEY, columns="label", values=column)[self.labels]

    @cached_property
    def times(self) -> pd.DataFrame:
        return self.by_run("charged")

    @cached_property
    def proved(self) -> pd.DataFrame:
        return self.by_run("proved")

    @cached_property
    def done(self) -> pd.DataFrame:
        return self.by_run("done")

    @cached_property
    def ranking(self) -> list[str]:
        """The labels, from the one with most runs done. Ties go to the lower geometric mean time."""
        means = statistics.geometric_mean(self.times)
        return sorted(self.labels, key=lambda label: (-self.done[label].sum(), means[label]))

    def speed_ups(self, label: str, other: str) -> list[statistics.Ratio]:
        """How many times as fast as `other`: in the median, in the geometric mean, and in total."""
        return statistics.speed_ups(self.times[[label, other]], self.done[[label, other]])

    def pairs(self, ranking: list[str]) -> list[tuple[str, str]]:
        """Each label with the baseline or, without one, the first of `ranking` with each other label."""
        if self.baseline:
            return [(label, self.baseline) for label in ranking if label != self.baseline]
        return [(ranking[0], other) for other in ranking[1:]]

    @cached_property
    def is_grid(self) -> bool:
        """Whether one algorithm has too many variants for tables that set them side by side."""
        return bool(self.all.groupby("algorithm_name").algorithm.nunique().max() > MOST_VARIANTS)

    @cached_property
    def is_hard(self) -> bool:
        """Whether no algorithm is done in half its runs. Every median time is then only the time limit."""
        return bool(len(self.shared)) and self.done.mean().max() < 0.5

    @cached_property
    def points(self) -> pd.DataFrame:
        """The `progress.checked_points` of the runs."""
        return progress.checked_points(self.all, self.all[:0] if self._terms.traces is None else self._terms.traces)

    def at_gap(self, gap: float) -> "Comparison":
        """The same runs with their times to a proved `gap`, which is no smaller than the gap that they wanted."""
        runs = progress.stopped_at_gap(self.all, self.points, gap)
        return Comparison(self.name, runs, self._names, replace(self._terms, gap=None, traces=None))

    @cached_property
    def timed(self) -> "Comparison":
        """The comparison whose times a report shows. Usually it is this one, with the times to the ends of the runs.

        With `--gap`, it has the times to that gap. For a hard suite, it has the times to the smallest of ROUND_GAPS
        that two algorithms reach in half their runs or, if there is none, that one algorithm does.
        """
        wanted = self.all.wanted_gap.max()
        if self._terms.gap is not None:
            return self.at_gap(self._terms.gap) if self._terms.gap > wanted else self
        if self._terms.traces is None or not self.is_hard:
            return self
        reaching = {}  # [gap]: how many algorithms reach it in half their runs
        for gap in (gap for gap in ROUND_GAPS if gap > wanted):
            has_reached = progress.seconds_to_gap(self.shared, self.points, gap).notna()
            reaching[gap] = (has_reached.groupby(self.shared.label).mean() >= 0.5).sum()
        chosen = next((gap for needed in (2, 1) for gap, count in reaching.items() if count >= needed), None)
        return self if chosen is None else self.at_gap(chosen)

    @cached_property
    def uneven_problems(self) -> pd.Index:
        """The problems whose runs reached different values of `w_min` or of an automatic threshold.

        A lower value allows a longer schedule, so the lifetimes of such runs cannot be compared.
        """
        floors = self.shown[self.shown.lifetime > 0].groupby("problem_id")[["w_min", "min_target_time"]]
        is_uneven = (floors.min() < floors.max() * (1 - 2 * OPTIMAL_GAP)).any(axis=1)
        return is_uneven.index[is_uneven]

    @cached_property
    def lifetimes(self) -> pd.DataFrame:
        """By run and label, with 0 for a failure. Uneven problems, and those without any schedule, are left out."""
        lifetimes = self.by_run("lifetime").fillna(0.0)
        has_schedule = lifetimes.max(axis=1).groupby("problem_id").transform("max") > 0
        return lifetimes[has_schedule & ~lifetimes.index.isin(self.uneven_problems, level="problem_id")]

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        """For each of `lifetimes`: 1 − lifetime / the longest lifetime of any run on its problem."""
        longest = self.lifetimes.max(axis=1).groupby("problem_id").transform("max")
        shortfalls = 1 - self.lifetimes.div(longest, axis=0)
        return shortfalls.mask(shortfalls <= OPTIMAL_GAP, 0.0)  # two optimal lifetimes can differ by so much

    @property
    def is_decided_by_lifetime(self) -> bool:
        """Whether the algorithms are ranked by their lifetimes instead of their solve times.

        They are if the suite `is_hard` and has lifetimes to compare, unless `--gap` is given and some run reaches it.
        """
        is_timed_as_asked = self._terms.gap is not None and self.timed.shared.done.any()
        return self.is_hard and not is_timed_as_asked and not self.lifetimes.empty

    @cached_property
    def lifetime_ranking(self) -> list[str]:
        """The labels, from the one with the least mean shortfall. Ties go by `ranking` of the times."""
        means = self.shortfalls.mean().fillna(0.0)
        return sorted(self.timed.ranking, key=lambda label: means[label])


def comparisons(
    runs: pd.DataFrame, names: Mapping[str, str] | None = None, terms: Terms = _USUAL_TERMS
) -> list[Comparison]:
    """One for each suite and wanted gap. Suites that hold the same problem under different names count as one."""
    groups: list[tuple[list[str], set[str]]] = []
    for suite, ids in runs.groupby("suite").problem_id:
        suites, problems = [str(suite)], set(ids.tolist())
        for group in [group for group in groups if group[1] & problems]:
            groups.remove(group)
            suites, problems = group[0] + suites, group[1] | problems
        groups.append((suites, problems))
    return [
        each for suites, _ in groups for each in by_gap(" + ".join(suites), runs[runs.suite.isin(suites)], names, terms)
    ]


def by_gap(
    name: str, runs: pd.DataFrame, names: Mapping[str, str] | None = None, terms: Terms = _USUAL_TERMS
) -> list[Comparison]:
    """One for each wanted gap, since the times to different gaps are not comparable."""
    if runs.wanted_gap.nunique() == 1:
        return [Comparison(name, runs, names, terms)]
    return [
        Comparison(f"{name}, gap {percent(gap)}", runs[runs.wanted_gap == gap], names, terms)
        for gap in sorted(set(runs.wanted_gap))
    ]


def natural(text: str) -> tuple[list[str], str]:
    """A key for sorting by which `9` comes before `10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)], text


def percent(gap: float) -> str:
    return f"{100 * gap:.12g}%"


def goal(wanted_gap: float) -> str:
    return f"within {percent(wanted_gap)}" if wanted_gap else "proved"


def annotated(
    runs: pd.DataFrame, among: pd.DataFrame | None = None, names: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Add `label`, `variant`, `shown_name`, `proved`, `done`, `failed`, and `charged`: the time that a run counts for.

    A run that is not done is charged its time limit or, lacking one, the slowest time of all. A `variant` is a label
    without its islands, and a `shown_name` is one without any such settings. Labels name the islands and the gap if
    those differ `among` the runs that are shown together.
    """
    among = runs if among is None else among
    proved = runs.status.isin(PROVED)
    done = proved | _has_reached_gap(runs)
    seconds = runs.seconds.fillna(0.0)
    penalty = runs.time_limit.fillna(seconds.max())
    islands = _suffixes(runs.islands, lambda count: counted(count, "island"))
    gaps = _suffixes(runs.wanted_gap, lambda gap: f"gap {percent(gap)}")
    conditions = (gaps if among.wanted_gap.nunique() > 1 else "") + _limits_and_code(runs)
    algorithms = (runs.algorithm.map(names) if names else runs.algorithm).astype(object)
    return runs.assign(
        label=algorithms + (islands if among.islands.nunique() > 1 else "") + conditions,
        variant=algorithms + conditions,
        shown_name=algorithms,
        redundancy=runs.redundancy.fillna(1),  # older folders have no such column
        proved=proved,
        done=done,
        failed=runs.status.isin(FAILURES),
        charged=seconds.where(done, penalty),
        # One problem has one scenario, even if its file had two names.
        scenario=runs.groupby("problem_id").scenario.transform("first"),
    )


def _has_reached_gap(runs: pd.DataFrame) -> pd.Series:
    """The stored gap decides, as it has been checked. A user's solver may give any `stopped_by`, or none."""
    is_within = (runs.status == "feasible") & (runs.wanted_gap > 0) & (runs.gap <= runs.wanted_gap + OPTIMAL_GAP)
    # The gap says nothing of the stages before the lifetime's, which `stopped_by` vouches for.
    has_open_stage = runs.fair.fillna(False).astype(bool) | ~runs.threshold_proved.fillna(True).astype(bool)
    return is_within & ((runs.stopped_by == "gap") | ~has_open_stage)


def _limits_and_code(runs: pd.DataFrame) -> pd.Series:
    """For each run, the end of its label, such as ", 10 s" or ", code 3fa2".

    It names the digest of the code if the algorithm has several. It names the limits that vary if the algorithm has
    two runs of one problem and seed, with the same islands and gap.
    """
    ends = pd.Series("", runs.index, object)
    for _, own in runs.groupby("algorithm"):
        is_repeated = own.duplicated([*_KEY, "islands", "wanted_gap"]).any()
        for name, form in ((_LIMITS if is_repeated else {}) | {"code": "code {}"}).items():
            if own[name].nunique(dropna=False) > 1:
                ends[own.index] += _suffixes(own[name], form.format)
    return ends


def _suffixes(values: pd.Series, describe: Callable[[Any], str]) -> pd.Series:
    """What each value adds to a label. One that is 0 or missing adds nothing."""
    texts = {value: f", {describe(value)}" for value in values.dropna().unique() if value}
    return pd.Series([texts.get(value, "") for value in values.tolist()], values.index, object)


def mixed_conditions(runs: pd.DataFrame) -> list[str]:
    notes = []
    if len(cpus := runs.cpu.dropna().unique()) > 1:
        notes.append(f"Warning: the times come from different CPUs: {listing(sorted(cpus))}.")
    for name in ("time_limit", "memory_limit"):
        if len(values := runs[name].unique()) > 1:
            texts = ["none" if pd.isna(value) else f"{value:.12g}" for value in values]
            notes.append(f"Warning: the runs had different {name.replace('_', ' ')}s: {listing(sorted(texts))}.")
    return notes
