"""What `bench run` and `bench rerun` print when they end."""

from collections.abc import Mapping

import pandas as pd

from instances.errors import counted
from results.best_known import Findings
from results.comparison import by_gap, percent
from results.reports import islands, names, overall, scaling, terminal
from results.reports.scenarios import Scenarios
from results.reports.table import Table

_MOST_FINDINGS = 10  # of each kind; more lines would push the summary off the screen


def summary(runs: pd.DataFrame, width: int = 120) -> list[Table | str]:
    named = names.for_terminal(runs, width)
    comparisons = by_gap(runs.suite.iloc[0], runs, named.shown)
    blocks: list[Table | str] = [*named.notes]
    for comparison in comparisons:
        overview = terminal.fitted(Scenarios(comparison).overview(), comparison.labels, width)
        tables = [overview, scaling.table(comparison), islands.migration(comparison), overall.failures(comparison)]
        blocks += [*comparison.notes, *filter(None, tables)]
    statuses = ", ".join(f"{count} {status}" for status, count in runs.status.value_counts().items())
    if with_gap := [comparison.all for comparison in comparisons if comparison.has_gap]:
        statuses += f"; {sum(own.done.sum() for own in with_gap)} of {sum(map(len, with_gap))} reached the wanted gap"
    closing = (
        f"{counted(len(runs), 'run')}: {statuses}; "
        f"{runs.verified.sum()} verified; {runs.seconds.sum():.1f} s of solver time."
    )
    return [*blocks, f"{closing}\nThe results are in {runs.folder.iloc[0]}"]


def announcements(findings: Findings) -> list[str]:
    """A sentence for each run that beats or contradicts the best known values."""
    lines = []
    for kind, runs in (("record", findings.records), ("contradiction", findings.contradictions)):
        for run in runs.head(_MOST_FINDINGS).itertuples():
            lines.append(f"{kind.capitalize()}: on {run.instance} ({run.scenario}), {run.algorithm} {run.finding}.")
        if len(runs) > _MOST_FINDINGS:
            lines.append(f"And {counted(len(runs) - _MOST_FINDINGS, f'more {kind}')}.")
    return lines


def repetition(runs: pd.DataFrame, left_out: Mapping[str, int]) -> str:
    """How many of a rerun's runs ended as before. The arguments are fields of what `runner.rerun` returns."""
    same = int(runs.same_result.sum())
    text = f"{same} of {counted(len(runs), 'run')} ended with the same status and lifetime as before."
    if timed := int((~runs.same_result & (runs.stopped_by == "time limit")).sum()):
        text += f" The time limit stopped {timed} of the others, so the machine's speed counts."
    if left_out:
        text += f" {counted(sum(left_out.values()), 'more run')} could not be repeated."
    return f"{text}\nThe results are in {runs.folder.iloc[0]}"


def listing(runs: pd.DataFrame) -> str:
    """A line for each planned run."""
    columns = [runs.run_id, runs.instance, runs.algorithm, "seed=" + runs.seed.astype(str)]
    if runs.islands.any():
        columns.append("islands=" + runs.islands.astype(str))
    if runs.wanted_gap.any():
        columns.append("gap=" + runs.wanted_gap.map(percent))
    columns.append(runs.scenario)
    widths = [column.str.len().max() for column in columns]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True))
    return "\n".join([*lines, counted(len(runs), "run")])
