"""Putting a report together."""

import io
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from instances import InputError
from instances.errors import unknown
from instances.formats.files import PathLike, refuse_foreign
from results.comparison import Comparison, comparisons
from results.loading import Results
from results.reports import markup, overall, terminal
from results.reports.scenarios import Scenarios
from results.reports.table import Table
from results.store import read_provenance

FORMATS = {"table": ".txt", "markdown": ".md", "latex": ".tex", "csv": ".csv", "html": ".html"}


def chosen_format(name: str | None, out: Path | None) -> str:
    if name is None:
        refuse_foreign(out, FORMATS.values())
        return next((name for name, suffix in FORMATS.items() if out and out.suffix.lower() == suffix), "table")
    if name not in FORMATS:
        raise unknown("--format", name, FORMATS)
    return name


class Report:
    def __init__(self, results: Results) -> None:
        if results.runs.empty:
            raise InputError(f"{', '.join(map(str, results.folders))}: no finished runs to report")
        self.results, self.comparisons = results, comparisons(results.runs)

    def blocks(self) -> list[Table | str]:
        blocks = [block for comparison in self.comparisons for block in self._blocks(comparison)]
        return [*self._notices(), *blocks]

    def text(self, form: str) -> str:
        if form == "csv":
            return markup.csv(pd.concat([Scenarios(comparison).tidy() for comparison in self.comparisons]))
        if form == "html":
            return self._page()
        if form == "table":
            terminal.show(terminal.console(file=(out := io.StringIO()), width=120), self.blocks())
            return out.getvalue()
        return {"markdown": markup.markdown, "latex": markup.latex}[form](self.blocks())

    def save_figures(self, folder: PathLike) -> int:
        """Each as PDF, SVG and PNG. Returns how many figures there are."""
        from results.reports.canvas import FORMATS, save, styled

        with styled():
            for suite, made in self._figures.items():
                for name, figure in made.items():
                    for kind in FORMATS:
                        save(figure, Path(folder, f"{re.sub(r'[^A-Za-z0-9_-]+', '-', suite).strip('-')}-{name}.{kind}"))
        return sum(map(len, self._figures.values()))

    @cached_property
    def _figures(self) -> dict[str, dict[str, Any]]:
        from results.reports.figures import figures

        return {comparison.name: figures(comparison, self.results.traces) for comparison in self.comparisons}

    def _page(self) -> str:
        from results.reports.canvas import styled
        from results.reports.page import page

        with styled():
            blocks = [b for c in self.comparisons for b in (*self._blocks(c), *self._figures[c.name].values())]
            return page(", ".join(c.name for c in self.comparisons), [*self._notices(), *blocks])

    def _blocks(self, comparison: Comparison) -> list[Table | str]:
        tables: list[Table | None] = [*Scenarios(comparison).tables()]
        if len(comparison.shared):
            tables.append(overall.summary(comparison, self.results.traces))
            tables.append(overall.tests(comparison) if len(comparison.labels) > 1 else None)
        notes = [f"{comparison.name}: {note}" for note in comparison.notes]
        return [*notes, *filter(None, [*tables, overall.failures(comparison)])]

    def _notices(self) -> list[str]:
        notices = list(self.results.warnings)
        for folder in self.results.folders:
            try:
                commands = read_provenance(folder)
            except InputError as error:
                notices.append(f"{error}. The report does without it.")
            else:
                if commands and isinstance(commands[-1], dict) and not commands[-1].get("finished_at"):
                    notices.append(f"{folder}: the last command has not finished, so runs may be missing.")
        return notices


def report(results: Results, form: str = "markdown", *, figures: PathLike | None = None) -> str:
    """The report as a "table", or as "markdown", "latex", "csv" or "html". `figures` is a folder for those."""
    made = Report(results)
    if figures is not None:
        made.save_figures(figures)
    return made.text(chosen_format(form, None))
