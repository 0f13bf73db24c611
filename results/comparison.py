"""Lining algorithms up on the runs that they share."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from instances.errors import listing
from instances.solution import OPTIMAL_GAP
from results import statistics
from results.schema import FAILURES, PROVED

_LIMITS = {"time_limit": "{:g} s", "memory_limit": "{:.3g} bytes"}
_KEY = ["problem_id", "seed"]


class Comparison:
    """The runs of one suite. A `label` is an algorithm, with whatever settings tell its runs apart.

    A run is `done` if it is proved, or has reached the gap that it wanted. `names` has what the labels call each
    value of the column `algorithm`; by default, they use that value itself.
    """

    def __init__(self, name: str, runs: pd.DataFrame, names: Mapping[str, str] | None = None) -> None:
        self.name = name
        self.all = runs = annotated(runs, names=names)
        ordered = runs.assign(is_other=runs.algorithm != "auto").sort_values(
            ["is_other", "variant", "islands", "label"]
        )
        self.labels: list[str] = ordered.label.unique().tolist()
        gaps = runs.wanted_gap.unique()
        self.has_gap = bool(gaps.any())
        self.goal = "done" if len(gaps) > 1 else goal(gaps[0])  # what a report calls the runs that are done
        shared = runs.groupby(_KEY).label.transform("size") == len(self.labels)
        self.shared = runs[shared]
        self.notes = mixed_conditions(runs)
        if not shared.any():
            self.notes.append("No run is shared by all the algorithms, so their means are not comparable.")
        elif left_out := (~shared).sum():
            self.notes.append(f"Left out: {left_out} of {len(runs)} runs, which not every algorithm has.")

    @property
    def shown(self) -> pd.DataFrame:
        return self.shared if len(self.shared) else self.all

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
        logs = np.log(self.times.clip(lower=statistics.INSTANT))
        return sorted(self.labels, key=lambda label: (-self.done[label].sum(), logs[label].mean()))

    def speed_ups(self, label: str, other: str) -> list[statistics.Ratio]:
        """How many times as fast as `other`: in the median, in the geometric mean, and in total."""
        return statistics.speed_ups(self.times[[label, other]], self.done[[label, other]])


def comparisons(runs: pd.DataFrame, names: Mapping[str, str] | None = None) -> list[Comparison]:
    """One for each suite and wanted gap. Suites that hold the same problem under different names count as one."""
    groups: list[tuple[list[str], set[str]]] = []
    for suite, ids in runs.groupby("suite").problem_id:
        suites, problems = [str(suite)], set(ids.tolist())
        for group in [group for group in groups if group[1] & problems]:
            groups.remove(group)
            suites, problems = group[0] + suites, group[1] | problems
        groups.append((suites, problems))
    return [each for suites, _ in groups for each in by_gap(" + ".join(suites), runs[runs.suite.isin(suites)], names)]


def by_gap(name: str, runs: pd.DataFrame, names: Mapping[str, str] | None = None) -> list[Comparison]:
    """One for each wanted gap, since the times to different gaps are not comparable."""
    if runs.wanted_gap.nunique() == 1:
        return [Comparison(name, runs, names)]
    return [
        Comparison(f"{name}, gap {percent(gap)}", runs[runs.wanted_gap == gap], names)
        for gap in sorted(set(runs.wanted_gap))
    ]


def percent(gap: float) -> str:
    return f"{100 * gap:.12g}%"


def goal(wanted_gap: float) -> str:
    return f"within {percent(wanted_gap)}" if wanted_gap else "proved"


def annotated(
    runs: pd.DataFrame, among: pd.DataFrame | None = None, names: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Add `label`, `variant`, `proved`, `done`, `failed`, and `charged`: the time that a run counts for.

    A run that is not done is charged its time limit or, lacking one, the slowest time of all. A `variant` is a label
    without its islands. Labels name the islands and the gap if those differ `among` the runs that are shown together.
    """
    among = runs if among is None else among
    proved = runs.status.isin(PROVED)
    done = proved | _has_reached_gap(runs)
    seconds = runs.seconds.fillna(0.0)
    penalty = runs.time_limit.fillna(seconds.max())
    islands = _suffixes(runs.islands, lambda count: f"{count} island{'s' * int(count > 1)}")
    gaps = _suffixes(runs.wanted_gap, lambda gap: f"gap {percent(gap)}")
    conditions = (gaps if among.wanted_gap.nunique() > 1 else "") + _limits_and_code(runs)
    algorithms = (runs.algorithm.map(names) if names else runs.algorithm).astype(object)
    return runs.assign(
        label=algorithms + (islands if among.islands.nunique() > 1 else "") + conditions,
        variant=algorithms + conditions,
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
    """The ends of the labels. They name an algorithm's code if it has several, and limits if only those differ."""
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
