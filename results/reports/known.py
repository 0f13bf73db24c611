"""The gaps to the best known lifetimes."""

import pandas as pd

from instances.solution import OPTIMAL_GAP
from results.best_known import COLUMNS, look_up
from results.comparison import Comparison
from results.reports.table import Column, Table

NOTE = "The gap to the best known is 1 − lifetime / best known lifetime, so it is negative for a longer schedule."


def has_any(runs: pd.DataFrame) -> bool:
    """Whether any run has stored a best known value, or is of a problem in the shipped table."""
    problems = ({"problem_id": problem} for problem in runs.problem_id.unique().tolist())
    return bool(runs[list(COLUMNS)].notna().any(axis=None) or look_up(problems))


def gaps(runs: pd.DataFrame) -> pd.Series:
    """For each run: 1 − lifetime / best known lifetime. It is 1 for a failure, and missing if no schedule is known."""
    found = 1 - runs.lifetime.fillna(0.0) / runs.best_known.where(runs.best_known > 0)
    return found.mask(found.abs() <= OPTIMAL_GAP, 0.0)  # two optimal lifetimes can differ by so much


def gaps_by_label(comparison: Comparison) -> pd.DataFrame:
    """By run and label, for the runs in which every label has a gap."""
    runs = comparison.shared.assign(known_gap=gaps(comparison.shared))
    runs = runs[runs.groupby(["problem_id", "seed"]).known_gap.transform("count") == len(comparison.labels)]
    return runs.pivot(index=["problem_id", "seed"], columns="label", values="known_gap").reindex(
        columns=comparison.labels
    )


def table(comparison: Comparison) -> Table | None:
    found = gaps_by_label(comparison)
    if found.empty:
        return None
    columns = [
        Column("runs", found.count().tolist(), "d"),
        Column("shorter", (found > 0).sum().tolist(), "d", "runs that are"),
        Column("equal", (found == 0).sum().tolist(), "d", "runs that are"),
        Column("longer", (found < 0).sum().tolist(), "d", "runs that are"),
        Column("mean", found.mean().tolist(), ".3%", "gap").with_best(min),
        Column("worst", found.max().tolist(), ".3%", "gap").with_best(min),
    ]
    notes = [NOTE, *["A failed run counts as lifetime 0."] * bool(comparison.shared.failed.any())]
    if len(found) < len(comparison.times):
        notes.append(
            f"Left out: {len(comparison.times) - len(found)} of each algorithm's {len(comparison.times)} runs, "
            "for want of a best known lifetime that can be compared."
        )
    title = f"{comparison.name}: gap to the best known lifetimes"
    caption = f"The lifetimes on the suite {comparison.name} against the best known ones."
    return Table(title, [Column("algorithm", comparison.labels)], columns, notes, "best-known", caption)
