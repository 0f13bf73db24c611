"""Running all that a paper's tables need."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import results
from instances.errors import quote, unknown
from instances.suites.papers import PAPERS
from results.selection import NoMatch
from runner.running import run


def run_paper(name: str, out: Path | None, where: str | None, **options: Any) -> results.Results:
    """Do the runs that the folder lacks, and return the paper's. `options` are those of `run`."""
    if name not in PAPERS:
        raise unknown("paper", name, PAPERS)
    out, ids = out or Path("runs", f"paper-{name}"), []
    for suite in dict.fromkeys(table.suite for table in PAPERS[name]):
        tables = [table for table in PAPERS[name] if table.suite == suite]
        algorithms = list(dict.fromkeys(word for table in tables for word in table.algorithms.split()))
        wanted = " or ".join(f"(algorithm in {table.algorithms.split()} and {table.where})" for table in tables)
        wanted = f"({where}) and ({wanted})" if where else wanted
        with suppress(NoMatch):
            ids += run(suite, out=out, algorithms=algorithms, where=wanted, **options).run_id.tolist()
    if not ids:
        raise NoMatch(f"--where {quote(where)} matches none of the paper's runs")
    loaded = results.load(out)
    loaded.runs = loaded.runs[loaded.runs.run_id.isin(ids)]
    return loaded
