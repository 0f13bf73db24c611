"""The name of a user's file in a result folder: its own, with as many folders as tell it from other files."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from instances.user_code import UserCode
from results.store import read_provenance


@dataclass
class _Holder:
    """The file that has a name."""

    places: list[str] = field(default_factory=list)  # where it last was
    sources: set[str] = field(default_factory=set)  # every text that it has had


def places(code: UserCode, folder: Path) -> list[str]:
    """From the root and from the results, so that the file is known again if those move, with it or without."""
    return [code.path, os.path.relpath(code.path, folder.resolve())]


def named(codes: list[UserCode], folder: Path | None) -> list[UserCode]:
    holders = _holders(folder) if folder and codes else {}
    files = {code.path: code for code in codes}
    names: dict[str, str] = {}
    for matches in (_is_there, _has_moved):
        for path, code in files.items():
            for name, holder in holders.items():
                if folder and path not in names and name not in names.values() and matches(code, holder, folder):
                    names[path] = name
    for path in files:
        taken = {*holders, *names.values(), *(end for other in files if other != path for end in _ends(other))}
        names.setdefault(path, next((end for end in _ends(path) if end not in taken), path))
    return [replace(code, name=names[code.path]) for code in codes]


def _is_there(code: UserCode, holder: _Holder, folder: Path) -> bool:
    return not set(places(code, folder)).isdisjoint(holder.places)


def _has_moved(code: UserCode, holder: _Holder, folder: Path) -> bool:
    same_name = all(Path(place).name == Path(code.path).name for place in holder.places)
    gone = not any(os.path.exists(folder / place) for place in holder.places)
    return same_name and gone and code.source in holder.sources


def _ends(path: str) -> list[str]:
    parts = Path(path).parts[1:]
    return ["/".join(parts[start:]) for start in reversed(range(len(parts)))]


def _holders(folder: Path) -> dict[str, _Holder]:
    holders: dict[str, _Holder] = defaultdict(_Holder)
    for command in read_provenance(folder):
        for name, source in command.get("solvers", {}).items():
            holders[name].places = command.get("solver_paths", {}).get(name) or _mentions(command, name)
            holders[name].sources.add(source)
    return dict(holders)


def _mentions(command: dict[str, Any], name: str) -> list[str]:
    """The first release kept no paths, but its command line or suite has them, from a folder taken to be this one."""
    suite, pattern = command["suite"], r"""[^\s'"=]+\.py"""
    paths = [Path(word) for word in re.findall(pattern, command["command"])]
    paths += [Path(suite["source"]).parent / word for word in re.findall(pattern, suite["text"] or "")]
    return [str(path.resolve()) for path in paths if path.name == name]
