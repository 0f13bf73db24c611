"""Putting a report together."""

import io
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from instances import InputError
from instances.errors import unknown
from instances.formats.files import PathLike, refuse_foreign, write_file
from instances.suites.suite import wanted_gaps
from results.best_known import Findings, fill, findings
from results.comparison import Comparison, Terms, comparisons
from results.loading import Results
from results.reports import (
    effort,
    ending,
    islands,
    known,
    latex,
    markup,
    names,
    overall,
    pairs,
    quality,
    ranking,
    scaling,
    terminal,
)
from results.reports.answer import answer
from results.reports.choices import AlgorithmFinder, Labels
from results.reports.scenarios import Scenarios
from results.reports.table import Table
from results.store import read_provenance

FORMATS = {"table": ".txt", "markdown": ".md", "latex": ".tex", "csv": ".csv", "html": ".html"}
_TEXT_WIDTH = 120
_LONGEST_STEM = 200  # bytes, of the 255 that a file's name may have
_MOST_INSTANCE_ROWS = 500  # a longer table by instance would swamp a report, so it is only written as a file of its own


def chosen_format(name: str | None, out: Path | None) -> str:
    if name is None:
        refuse_foreign(out, FORMATS.values())
        return next((name for name, suffix in FORMATS.items() if out and out.suffix.lower() == suffix), "table")
    if name not in FORMATS:
        raise unknown("--format", name, FORMATS)
    return name


class Report:
    """The tables and figures of some results. `report` explains the arguments."""

    def __init__(
        self,
        results: Results,
        *,
        where: str | None = None,
        baseline: str | None = None,
        labels: Labels = (),
        gap: float | None = None,
        best_known: PathLike | None = None,
    ) -> None:
        if results.runs.empty:
            raise InputError(f"{', '.join(map(str, results.folders))}: no finished runs to report")
        has_known = best_known is not None or known.has_any(results.runs)  # looking up many runs in vain is slow
        filled = results.with_runs(fill(results.runs, best_known) if has_known else results.runs)
        self.results = filled.where(where) if where else filled
        kept = results.runs[results.runs.run_id.isin(self.results.runs.run_id)]
        self._findings = findings(kept, best_known) if has_known else Findings(kept[:0], kept[:0])
        self._where = where
        finder = AlgorithmFinder(self.results.runs, results.runs)
        self.names = finder.renamed(labels)
        # Without a user's label, the CSV keeps the stored name, so that programs can match it with runs.parquet.
        self._csv_names = {
            stored: stored if name == finder.usual.shown[stored] else name for stored, name in self.names.shown.items()
        }
        self._baseline = None if baseline is None else finder.baseline(baseline, self.names)
        self._gap = None if gap is None else wanted_gaps("--gap", [gap])[0]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return self._compared(self.names)

    def _compared(self, named: names.Names) -> list[Comparison]:
        return comparisons(self.results.runs, named.shown, Terms(self._baseline, self._gap, self._traces))

    def announcements(self) -> list[str]:
        """A sentence for each run that beats or contradicts the best known values."""
        renamed = (runs.assign(algorithm=runs.algorithm.map(self.names.shown)) for runs in self._findings)
        return ending.announcements(Findings(*renamed))

    def blocks(self) -> list[Table | str]:
        """The sentences and the tables, in their order."""
        openings = [line for comparison in self.comparisons for line in _opening(comparison)]
        tables = [table for each in self.comparisons for table in [*self._tables(each), *_by_instance(each)]]
        return [*self._notices(), *self.names.notes, *openings, *tables]  # reading the tables may add notices

    def terminal_blocks(self, width: int) -> list[Table | str]:
        """As `blocks`, with keys for long names, with tables that fit in `width` columns, and none by instance."""
        is_grid = all(each.is_grid for each in self.comparisons)  # a ranking has a column for each parameter instead
        named = self.names if is_grid else names.for_terminal(self.results.runs, width, self.names)
        keyed = self.comparisons if named is self.names else self._compared(named)
        openings = [line for comparison in keyed for line in _opening(comparison)]
        tables = [terminal.fitted(table, each.labels, width) for each in keyed for table in self._tables(each)]
        return [*self._notices(), *named.notes, *openings, *tables]

    def text(self, form: str) -> str:
        """The report in one of `FORMATS`."""
        if form == "csv":
            suites = comparisons(self.results.runs, self._csv_names)
            return markup.csv(pd.concat([Scenarios(comparison).tidy() for comparison in suites]))
        if form == "html":
            return self._page()
        if form == "table":
            out = io.StringIO()
            terminal.show(terminal.console(file=out, width=_TEXT_WIDTH), self.terminal_blocks(_TEXT_WIDTH))
            return out.getvalue()
        return {"markdown": markup.markdown, "latex": latex.document}[form](self.blocks())

    def save_tables(self, folder: PathLike) -> int:
        """Each as a LaTeX file SUITE-NAME.tex, with the label tab:SUITE-NAME. Returns how many tables there are."""
        files = {}
        for stem, comparison in zip(file_stems(each.name for each in self.comparisons), self.comparisons, strict=True):
            for table in [*self._tables(comparison), *_by_instance(comparison, is_wanted=True)]:
                # A file stands alone, so it repeats what the report says before its tables.
                annotated = replace(table, notes=[*table.notes, *self.names.notes, *comparison.notes])
                files[f"{stem}-{table.name}.tex"] = latex.for_article(annotated, f"tab:{stem}-{table.name}")
        for name, text in files.items():
            write_file(Path(folder, name), text)
        return len(files)

    def save_figures(self, folder: PathLike) -> int:
        """Each as PDF, SVG and PNG. Returns how many figures there are."""
        from results.reports import canvas

        with canvas.styled():
            for stem, made in zip(file_stems(self._figures), self._figures.values(), strict=True):
                for name, figure in made.items():
                    for kind in canvas.FORMATS:
                        canvas.save(figure, Path(folder, f"{stem}-{name}.{kind}"))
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
                main = figures.pop("cactus" if "cactus" in figures and not comparison.is_hard else "convergence", None)
                openings.append(Opening(_opening(comparison, len(self.comparisons) > 1), main))
                details += [*self._tables(comparison), *figures.values(), *_by_instance(comparison)]
            return page(
                ", ".join(c.name for c in self.comparisons), [*self._notices(), *openings, *self.names.notes, *details]
            )

    def _tables(self, comparison: Comparison) -> list[Table]:
        timed = comparison.timed
        tables: list[Table | None] = []
        if comparison.is_grid and len(comparison.shared):
            tables += [ranking.table(comparison), scaling.table(timed), islands.migration(timed)]
        else:
            tables += Scenarios(comparison).tables()
            if len(comparison.shared):
                tables += [
                    overall.summary(comparison, self._traces),
                    quality.lifetimes(comparison),
                    known.table(comparison),
                ]
                tables += [quality.times_to_gaps(comparison), pairs.speed_ups(comparison)]
                tables += [pairs.time_tests(comparison), pairs.lifetime_tests(comparison)]
            tables += [scaling.table(timed), islands.migration(timed)]
            tables += [islands.contributions(comparison, self._traces), effort.table(comparison, self.results.methods)]
        return [*filter(None, [*tables, overall.failures(comparison)])]

    def _notices(self) -> list[str]:
        notices = [*self.results.warnings, *[f"The report has only the runs with {self._where}."] * bool(self._where)]
        for folder in self.results.folders:
            try:
                commands = read_provenance(folder)
            except InputError as error:
                notices.append(f"{error}. The report does without it.")
            else:
                if commands and isinstance(commands[-1], dict) and not commands[-1].get("finished_at"):
                    notices.append(f"{folder}: the last command has not finished, so runs may be missing.")
        return [*notices, *self.announcements()]


def _opening(comparison: Comparison, named: bool = True) -> list[str]:
    return [*answer(comparison, named), *(f"{comparison.name}: {note}" for note in comparison.notes)]


def _by_instance(comparison: Comparison, *, is_wanted: bool = False) -> list[Table]:
    """The table by instance if it `is_wanted`, or else if it is short and says more than that by scenario."""
    problems = comparison.shown.problem_id.nunique()
    is_useful = comparison.shown.scenario.nunique() < problems <= _MOST_INSTANCE_ROWS
    is_ranked = comparison.is_grid and len(comparison.shared)
    return [Scenarios(comparison, by_instance=True).instances()] if (is_wanted or is_useful) and not is_ranked else []


def file_stems(names: Iterable[str]) -> list[str]:
    """A file name for each suite, with the letters and digits of any script. No two are alike, even ignoring case."""
    stems: dict[str, str] = {}
    for name in names:
        kept = (
            c if c in "_-" or unicodedata.category(c)[0] in "LMN" else " " for c in unicodedata.normalize("NFC", name)
        )
        plain = re.sub(" +", "-", "".join(kept)).strip("-").encode()[:_LONGEST_STEM].decode(errors="ignore") or "suite"
        stem, number = plain, 1
        while stem.casefold() in stems:
            number += 1
            stem = f"{plain}-{number}"
        stems[stem.casefold()] = stem
    return list(stems.values())


def report(
    results: Results,
    form: str = "markdown",
    *,
    figures: PathLike | None = None,
    tables: PathLike | None = None,
    where: str | None = None,
    baseline: str | None = None,
    labels: Labels = (),
    gap: float | None = None,
    best_known: PathLike | None = None,
) -> str:
    """The text of `bench report`, as a "table" for a terminal, or as "markdown", "latex", "csv" or "html".

    `figures` is a folder in which to save each figure as PDF, SVG and PNG, and `tables` is one in which to save each
    table as a LaTeX file. `where` is a condition that the runs must meet, such as "sensors <= 100". `baseline` is the
    algorithm that ratios and tests are against; without one, the ratios are the winner's. `labels` gives algorithms
    new names, as in {"tabu.py:solve": "TS"}. With `gap`, the times that are compared are those at which the runs
    first had that proved gap. `best_known` is a CSV file of your own best known lifetimes and bounds.

    It raises InputError if there are no runs, or if an argument does not fit them.
    """
    form = chosen_format(form, None)
    made = Report(results, where=where, baseline=baseline, labels=labels, gap=gap, best_known=best_known)
    if figures is not None:
        made.save_figures(figures)
    if tables is not None:
        made.save_tables(tables)
    return made.text(form)
