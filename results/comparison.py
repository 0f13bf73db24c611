"""Lining algorithms up on the runs that they share."""

from functools import cached_property

import numpy as np
import pandas as pd

from instances.errors import listing
from results import statistics
from results.schema import FAILURES, PROVED

_SETTINGS = {"islands": "{} islands", "time_limit": "{:g} s", "memory_limit": "{:.3g} bytes", "code": "code {}"}
_KEY = ["problem_id", "seed"]


class Comparison:
    """The runs of one suite. A `label` is an algorithm, with whatever settings tell its runs apart."""

    def __init__(self, name: str, runs: pd.DataFrame) -> None:
        self.name = name
        self.all = runs = annotated(runs)
        self.labels: list[str] = sorted(runs.label.unique(), key=lambda label: (label != "auto", label))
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

    def by_run(self, column: str) -> pd.DataFrame:
        return self.shared.pivot(index=_KEY, columns="label", values=column)[self.labels]

    @cached_property
    def times(self) -> pd.DataFrame:
        return self.by_run("charged")

    @cached_property
    def proved(self) -> pd.DataFrame:
        return self.by_run("proved")

    @cached_property
    def ranking(self) -> list[str]:
        """The labels, from the one with most proofs. Ties go to the lower geometric mean time."""
        logs = np.log(self.times.clip(lower=statistics.INSTANT))
        return sorted(self.labels, key=lambda label: (-self.proved[label].sum(), logs[label].mean()))

    def speed_ups(self, label: str, other: str) -> list[statistics.Ratio]:
        """How many times as fast as `other`: in the median, in the geometric mean, and in total."""
        return statistics.speed_ups(self.times[[label, other]], self.proved[[label, other]])


def comparisons(runs: pd.DataFrame) -> list[Comparison]:
    """One for each suite. Suites that hold the same problem under different names count as one."""
    groups: list[tuple[list[str], set[str]]] = []
    for suite, ids in runs.groupby("suite").problem_id:
        names, problems = [str(suite)], set(ids.tolist())
        for group in [group for group in groups if group[1] & problems]:
            groups.remove(group)
            names, problems = group[0] + names, group[1] | problems
        groups.append((names, problems))
    return [Comparison(" + ".join(names), runs[runs.suite.isin(names)]) for names, _ in groups]


def annotated(runs: pd.DataFrame) -> pd.DataFrame:
    """Add `label`, `proved`, `failed`, and `charged`: the time that a run counts for.

    A run without a proof is charged its time limit or, lacking one, the slowest time of all.
    """
    proved, seconds = runs.status.isin(PROVED), runs.seconds.fillna(0.0)
    penalty = runs.time_limit.fillna(seconds.max())
    return runs.assign(
        label=_labels(runs),
        redundancy=runs.redundancy.fillna(1),  # older folders have no such column
        proved=proved,
        failed=runs.status.isin(FAILURES),
        charged=seconds.where(proved, penalty),
        # One problem has one scenario, even if its file had two names.
        scenario=runs.groupby("problem_id").scenario.transform("first"),
    )


def _labels(runs: pd.DataFrame) -> pd.Series:
    labels = runs.algorithm.copy()
    for _, own in runs.groupby("algorithm"):
        repeated = own.duplicated(_KEY).any()
        for name, form in _SETTINGS.items():
            if own[name].nunique(dropna=False) > 1 and (repeated or name in ("islands", "code")):
                texts = {value: f", {form.format(value)}" for value in own[name].dropna().unique() if value}
                labels[own.index] += own[name].astype(object).map(texts).fillna("").astype(labels.dtype)
    return labels


def mixed_conditions(runs: pd.DataFrame) -> list[str]:
    notes = []
    if len(cpus := runs.cpu.dropna().unique()) > 1:
        notes.append(f"Warning: the times come from different CPUs: {listing(sorted(cpus))}.")
    for name in ("time_limit", "memory_limit"):
        if len(values := runs[name].unique()) > 1:
            texts = ["none" if pd.isna(value) else f"{value:.12g}" for value in values]
            notes.append(f"Warning: the runs had different {name.replace('_', ' ')}s: {listing(sorted(texts))}.")
    return notes
