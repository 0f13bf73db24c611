"""What `bench run` prints when it ends."""

import pandas as pd

from results.comparison import Comparison
from results.reports import overall
from results.reports.scenarios import Scenarios
from results.reports.table import Table


def summary(runs: pd.DataFrame) -> list[Table | str]:
    comparison = Comparison(runs.suite.iloc[0], runs)
    statuses = ", ".join(f"{count} {status}" for status, count in runs.status.value_counts().items())
    closing = (
        f"{len(runs)} runs: {statuses}; {runs.verified.sum()} verified; {runs.seconds.sum():.1f} s of solver time."
    )
    tables = filter(None, [Scenarios(comparison).overview(), overall.failures(comparison)])
    return [*comparison.notes, *tables, f"{closing}\nThe results are in {runs.folder.iloc[0]}"]


def listing(runs: pd.DataFrame) -> str:
    """A line for each planned run."""
    columns = [runs.run_id, runs.instance, runs.algorithm, "seed=" + runs.seed.astype(str), runs.scenario]
    widths = [column.str.len().max() for column in columns]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True))
    return "\n".join([*lines, f"{len(runs)} runs"])
