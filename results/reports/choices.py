"""What an author says about algorithms by name: `--label` and `--baseline`."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress

import pandas as pd

from instances.errors import InputError, listing, located, quote, unknown
from instances.suites.suite import Algorithm, show
from results.comparison import Baseline, comparisons
from results.reports.names import Names, spelled_out

Labels = Mapping[str, str] | Iterable[str]  # new names by algorithm, or texts of the form ALGORITHM=NAME


class AlgorithmFinder:
    """Finds an algorithm by any name that a user may know it by.

    A *stored name* is a value of the column `algorithm`, such as `gcg,population=25`. Its *stem* is `gcg`.

    `runs` are those of the report. `unfiltered` also has the runs that `--where` left out. Their algorithms may still
    be given labels, so that one list of labels serves for every table of a paper.
    """

    def __init__(self, runs: pd.DataFrame, unfiltered: pd.DataFrame) -> None:
        self.runs = runs
        self.usual = spelled_out(runs)
        self._spellings = spelled_out(unfiltered).shown
        distinct = unfiltered.drop_duplicates("algorithm")
        self._stems: dict[str, str] = dict(zip(distinct.algorithm, distinct.algorithm_name, strict=True))
        self._parameters = {
            stored: {key: show(value) for key, value in json.loads(text).items()}
            for stored, text in zip(distinct.algorithm, distinct.parameters.fillna("{}"), strict=True)
        }

    def renamed(self, labels: Labels) -> Names:
        """The names for a report. A new name for `gcg` also starts the names of its variants that get none."""
        with located("--label"):
            if isinstance(labels, Mapping):
                pairs = list(labels.items())
            else:
                pairs = [self._split(text) for text in ([labels] if isinstance(labels, str) else labels)]
            given: dict[str, str] = {}  # by stored name
            stems: dict[str, str] = {}
            for old, new in pairs:
                if not isinstance(new, str) or not new.strip() or not new.isprintable():
                    raise InputError(f"the new name of {old} must be one line of text, not {quote(new)}")
                if old in self._stems.values():
                    stems[old] = new.strip()
                if old not in stems or len(self._matches(old)) == 1:
                    stored = self._only_match(old)
                    if given.setdefault(stored, new.strip()) != new.strip():
                        raise InputError(f"{old} is given two names, {given[stored]} and {new}")
            shown = {
                stored: given.get(stored) or stems.get(stem, stem) + self.usual.shown[stored].removeprefix(stem)
                for stored, stem in self._stems.items()
                if stored in self.usual.shown
            }
            owners: dict[str, str] = {}
            for stored, name in shown.items():
                if owners.setdefault(name, stored) != stored and pairs:
                    raise InputError(f"{owners[name]} and {stored} would both be called {name}")
        return Names(shown, spelled_out(self.runs, stems).notes)

    def baseline(self, text: str, names: Names) -> Baseline:
        """Read `--baseline`: an algorithm's name, old or new, perhaps with conditions, as in `auto, 2 islands`."""
        labelled = pd.concat(each.all.drop_duplicates("label") for each in comparisons(self.runs, names.shown))
        for run in labelled.itertuples():
            conditions = run.label.removeprefix(run.shown_name)
            if text.endswith(conditions):
                name = text.removesuffix(conditions)
                if name == run.shown_name or (
                    name not in names.shown.values() and self._matches(name) == [run.algorithm]
                ):
                    return Baseline(run.algorithm, conditions)
        with located("--baseline"):
            by_new_name = {name: stored for stored, name in names.shown.items()}
            kept = [stored for stored in self._matches(text) if stored in names.shown]
            if text in by_new_name:
                stored = by_new_name[text]
            elif len(kept) == 1:
                stored = kept[0]
            else:
                stored = self._only_match(text, names.shown.values())
            if stored not in names.shown:
                raise InputError(f"--where leaves no run of {text}")
            return Baseline(stored)

    def _split(self, text: str) -> tuple[str, str]:
        """Both sides of ALGORITHM=NAME may hold "=", so the left is the longest that names an algorithm."""
        splits = [(text[:place], text[place + 1 :]) for place, symbol in enumerate(text) if symbol == "="]
        if not splits or self._matches(text):
            raise InputError(f"expected ALGORITHM=NAME, as in tabu.py:solve=TS, not {quote(text)}")
        return next(((old, new) for old, new in reversed(splits) if self._matches(old)), splits[-1])

    def _matches(self, text: str) -> list[str]:
        """The stored names that `text` can mean: an exact match, or else all with its stem and its parameters."""
        if exact := [stored for stored, usual in self._spellings.items() if text in (stored, usual)]:
            return exact[:1]
        with suppress(InputError):
            asked = Algorithm.parse(text)
            if str(asked) in self._stems:
                return [str(asked)]
            wanted = {key: show(value) for key, value in asked.parameters.items()}
            return [
                stored
                for stored, stem in self._stems.items()
                if stem == asked.name and wanted.items() <= self._parameters[stored].items()
            ]
        return []

    def _only_match(self, text: str, offered: Iterable[str] = ()) -> str:
        """The one stored name that `text` means. `offered` are the names to suggest, if not the usual ones."""
        matches = self._matches(text)
        if not matches:
            raise unknown("algorithm", text, sorted(offered or self._spellings.values()))
        if len(matches) > 1:
            variants = [repr(self._spellings[stored]) for stored in matches]
            raise InputError(f"{text} has {len(matches)} variants, so name one of them: {listing(variants)}")
        return matches[0]
