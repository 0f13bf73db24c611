"""The name by which a result folder knows a user's file.

It is the shortest end of the file's path that tells it from other files: `ga.py`, or `old/ga.py` and `new/ga.py`. A
file keeps the name that an earlier command gave it.
"""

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
    """What provenance.json records about the file that has a certain name."""

    places: list[str] = field(default_factory=list)  # where it last was
    sources: set[str] = field(default_factory=set)  # every text that it has had


def places(code: UserCode, folder: Path) -> list[str]:
    """The file's absolute path, and its path from the result folder.

    One of them still holds if the result folder is moved, whether the file is moved with it or not.
    """
    return [code.path, os.path.relpath(code.path, folder.resolve())]


def named(codes: list[UserCode], folder: Path | None) -> list[UserCode]:
    """The same codes, each with the name that its file has, or will have, in the result folder `folder`."""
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
    """For /a/b/c.py, these are c.py, b/c.py and a/b/c.py."""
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
    """The paths of the file `name` in a command's line or its suite file. The first release stored no other paths.

    That command's working directory is taken to be the present one.
    """
    suite = command["suite"]
    pattern = r"""[^\s'"=]+\.py"""
    paths = [Path(word) for word in re.findall(pattern, command["command"])]
    paths += [Path(suite["source"]).parent / word for word in re.findall(pattern, suite["text"] or "")]
    return [str(path.resolve()) for path in paths if path.name == name]
