"""Putting a report together."""

import io
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from instances import InputError
from instances.errors import unknown
from instances.formats.files import PathLike, refuse_foreign
from results.comparison import Comparison, comparisons
from results.loading import Results
from results.reports import effort, islands, markup, names, overall, scaling, terminal
from results.reports.answer import answer
from results.reports.scenarios import Scenarios
from results.reports.table import Table
from results.store import read_provenance

FORMATS = {"table": ".txt", "markdown": ".md", "latex": ".tex", "csv": ".csv", "html": ".html"}
_TEXT_WIDTH = 120
_LONGEST_STEM = 200  # bytes, of the 255 that a file's name may have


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
        self.results = results
        self.names = names.spelled_out(results.runs)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return comparisons(self.results.runs, self.names.shown)

    def blocks(self) -> list[Table | str]:
        openings = [line for comparison in self.comparisons for line in _opening(comparison)]
        tables = [table for comparison in self.comparisons for table in self._tables(comparison)]
        return [*self._notices(), *self.names.notes, *openings, *tables]  # reading the tables may add notices

    def terminal_blocks(self, width: int) -> list[Table | str]:
        """As `blocks`, with keys for long names, and with tables that fit in `width` columns where they can."""
        named = names.for_terminal(self.results.runs, width)
        keyed = comparisons(self.results.runs, named.shown)
        openings = [line for comparison in keyed for line in _opening(comparison)]
        tables = [terminal.fitted(table, each.labels, width) for each in keyed for table in self._tables(each)]
        return [*self._notices(), *named.notes, *openings, *tables]

    def text(self, form: str) -> str:
        if form == "csv":
            with_stored_names = comparisons(self.results.runs)  # programs match them with the column `algorithm`
            return markup.csv(pd.concat([Scenarios(comparison).tidy() for comparison in with_stored_names]))
        if form == "html":
            return self._page()
        if form == "table":
            terminal.show(
                terminal.console(file=(out := io.StringIO()), width=_TEXT_WIDTH), self.terminal_blocks(_TEXT_WIDTH)
            )
            return out.getvalue()
        return {"markdown": markup.markdown, "latex": markup.latex}[form](self.blocks())

    def save_figures(self, folder: PathLike) -> int:
        """Each as PDF, SVG and PNG. Returns how many figures there are."""
        from results.reports.canvas import FORMATS, save, styled

        with styled():
            for stem, made in zip(file_stems(self._figures), self._figures.values(), strict=True):
                for name, figure in made.items():
                    for kind in FORMATS:
                        save(figure, Path(folder, f"{stem}-{name}.{kind}"))
        return sum(map(len, self._figures.values()))

    @cached_property
    def _traces(self) -> pd.DataFrame:
        """Without the points that a heuristic logged, which only repeat the lifetime and the bound."""
        traces = self.results.traces
        return traces[traces.logged.isna()]

    @cached_property
    def _figures(self) -> dict[str, dict[str, Any]]:
        from results.reports.figures import figures

        return {comparison.name: figures(comparison, self._traces) for comparison in self.comparisons}

    def _page(self) -> str:
        from results.reports.canvas import styled
        from results.reports.page import Opening, page

        with styled():
            openings, details = [], []
            for comparison in self.comparisons:
                figures = dict(self._figures[comparison.name])
                main = figures.pop("cactus" if "cactus" in figures else "convergence", None)
                openings.append(Opening(_opening(comparison, len(self.comparisons) > 1), main))
                details += [*self._tables(comparison), *figures.values()]
            return page(
                ", ".join(c.name for c in self.comparisons), [*self._notices(), *openings, *self.names.notes, *details]
            )

    def _tables(self, comparison: Comparison) -> list[Table]:
        tables: list[Table | None] = [*Scenarios(comparison).tables()]
        if len(comparison.shared):
            tables.append(overall.summary(comparison, self._traces))
            if len(comparison.labels) > 1:
                tables += [overall.speed_ups(comparison), overall.tests(comparison)]
        tables += [scaling.table(comparison), islands.migration(comparison)]
        tables += [islands.contributions(comparison, self._traces), effort.table(comparison, self.results.methods)]
        return [*filter(None, [*tables, overall.failures(comparison)])]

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


def _opening(comparison: Comparison, named: bool = True) -> list[str]:
    return [*answer(comparison, named), *(f"{comparison.name}: {note}" for note in comparison.notes)]


def file_stems(names: Iterable[str]) -> list[str]:
    """Letters and digits of any script are kept. No two are alike, even where the file system ignores case."""
    stems: dict[str, str] = {}
    for name in names:
        kept = (
            c if c in "_-" or unicodedata.category(c)[0] in "LMN" else " " for c in unicodedata.normalize("NFC", name)
        )
        plain = re.sub(" +", "-", "".join(kept)).strip("-").encode()[:_LONGEST_STEM].decode(errors="ignore") or "suite"
        stem, number = plain, 1
        while stem.casefold() in stems:
            stem = f"{plain}-{(number := number + 1)}"
        stems[stem.casefold()] = stem
    return list(stems.values())


def report(results: Results, form: str = "markdown", *, figures: PathLike | None = None) -> str:
    """The report as a "table", or as "markdown", "latex", "csv" or "html". `figures` is a folder for those."""
    made = Report(results)
    if figures is not None:
        made.save_figures(figures)
    return made.text(chosen_format(form, None))
