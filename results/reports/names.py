"""What a report calls its algorithms. The stored names, in the column `algorithm`, leave out all defaults."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import pandas as pd

from instances.suites.suite import HEURISTIC, Algorithm, show
from results import named_values
from results.comparison import Comparison, natural

# Names spell out the defaults of up to this many parameters. If more vary, as in an ablation, a note gives them.
_MOST_SPELLED_OUT = 3
_LONGEST_HEADING = 20  # characters; on a terminal, a longer name gets a key
_LONGEST_STEM = 12  # characters of a key, before its number
_NEXT_SETTING = re.compile(r",(?=[\w.]+=)")  # a value may hold commas too, and so may a name that an author gave


class Names(NamedTuple):
    shown: dict[str, str]  # by stored name
    notes: list[str]  # what a reader needs to understand them


def spelled_out(runs: pd.DataFrame, new_stems: Mapping[str, str] | None = None) -> Names:
    """Names with the defaults that tell variants apart: `gcg,migration=True` beside `gcg,migration=False`.

    `new_stems` maps an algorithm's name to the user's label for it. Only the notes use it.
    """
    names = Names({stored: stored for stored in runs.algorithm.dropna().unique()}, [])
    for (name, heuristic), variants in _variants(runs).items():
        defaults = _hidden_defaults(variants)
        merged = {key: value for own in defaults.values() for key, value in own.items()}
        if len(merged) > _MOST_SPELLED_OUT:
            listed = ", ".join(f"{key}={show(value)}" for key, value in sorted(merged.items()))
            stem = (new_stems or {}).get(name, name)
            subject = f"{stem} with {heuristic}" if heuristic else stem
            names.notes.append(f"Unless its name says otherwise, {subject} has {listed}.")
            continue
        for stored, own in defaults.items():
            if own:
                stated = json.loads(named_values.parameters_in_label(stored))
                names.shown[stored] = str(Algorithm(name, stated | own))
    return names


def _variants(runs: pd.DataFrame) -> dict[tuple[str, str], dict[str, dict[str, Any]]]:
    """For each algorithm and user's heuristic: all the parameters of each of its stored names."""
    variants: dict[tuple[str, str], dict[str, dict[str, Any]]] = defaultdict(dict)
    known = runs[["algorithm", "algorithm_name", "parameters"]].dropna().drop_duplicates()
    for stored, name, text in known.itertuples(index=False):
        parameters = json.loads(text)
        variants[name, str(parameters.get(HEURISTIC) or "")][stored] = parameters
    return variants


def _hidden_defaults(variants: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """For each stored name: the parameters that it leaves out, and for which another variant has another value."""
    return {
        stored: {
            key: value
            for key, value in parameters.items()
            if value not in (None, "")
            and f",{key}=" not in stored
            and any(other.get(key, value) != value for other in variants.values())
        }
        for stored, parameters in variants.items()
    }


class LabelParts(NamedTuple):
    """The labels of a comparison in their parts, without the parameters that all variants of an algorithm share."""

    stems: dict[str, str]  # by label: `gcg`
    settings: dict[str, list[str]]  # by label: `population=20`
    conditions: dict[str, str]  # by label: `, 2 islands`
    common: dict[str, list[str]]  # by stem: the settings that are left out

    def name(self, label: str) -> str:
        return ",".join([self.stems[label], *self.settings[label]]) + self.conditions[label]


def split_labels(comparison: Comparison) -> LabelParts:
    """Split each label, such as `gcg,population=20, 2 islands`, into its stem, its settings and its conditions."""
    parts = LabelParts({}, {}, {}, {})
    variants: dict[str, dict[str, list[str]]] = defaultdict(dict)  # [stem][shown name]: its settings
    for label, name in comparison.all[["label", "shown_name"]].drop_duplicates().itertuples(index=False):
        stem, *settings = _NEXT_SETTING.split(name)
        parts.stems[label] = stem
        parts.settings[label] = variants[stem][name] = settings
        parts.conditions[label] = label.removeprefix(name)
    for stem, own in variants.items():
        first, *others = own.values()
        parts.common[stem] = [setting for setting in first if others and all(setting in other for other in others)]
    for label, stem in parts.stems.items():
        parts.settings[label] = [setting for setting in parts.settings[label] if setting not in parts.common[stem]]
    return parts


def for_terminal(runs: pd.DataFrame, width: int, names: Names | None = None) -> Names:
    """As `names`, or `spelled_out`, but a name too long for a heading becomes a key such as `gcg#1`, with a legend."""
    names = names or spelled_out(runs)
    long_names = {name for name in names.shown.values() if len(name) > _LONGEST_HEADING}
    if not long_names:
        return names
    keys: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for name in sorted(long_names, key=natural):
        stem = PurePath(named_values.name_in_label(name).partition(".py")[0]).name[:_LONGEST_STEM]
        counts[stem] += 1
        keys[name] = f"{stem}#{counts[stem]}"
    indent = max(map(len, keys.values())) + 4
    legend = ["Algorithms:", *(_wrapped(f"  {key}".ljust(indent), name, width) for name, key in keys.items())]
    shown = {stored: keys.get(name, name) for stored, name in names.shown.items()}
    return Names(shown, ["\n".join(legend), *names.notes])


def _wrapped(start: str, name: str, width: int) -> str:
    """`start` and then `name`, which is broken only after its commas."""
    first, *parts = re.split(r"(?<=,)", name)
    lines = [start + first]
    for part in parts:
        if len(lines[-1] + part) > width:
            lines.append(" " * len(start))
        lines[-1] += part
    return "\n".join(lines)
