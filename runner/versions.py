"""The column `code`, which tells the versions of the code that a run depends on.

It is a digest of the built-in algorithms or of a user's solver. With a user's heuristic it is BUILT_IN+DIGEST, or
BUILT_IN+callable:DIGEST if the library was given a callable.
"""

import re
from collections.abc import Mapping
from functools import cache
from typing import Literal, NamedTuple

from instances.suites.suite import HEURISTIC, is_plugin

_CALLABLE = "callable:"
_HEURISTIC_IN_LABEL = re.compile(rf",{HEURISTIC}=(?P<name>(?P<file>.*?):[^,:]*)(,|$)")


class Source(NamedTuple):
    """A piece of code of which a result folder holds one version at a time.

    It is a built-in algorithm, a user's file, or a user's callable. A heuristic has the same name whether it was given
    as a file or as a callable. So it also has a source of the kind "form", whose version is "file" or "callable".
    """

    kind: Literal["built-in", "file", "callable", "form"]
    name: str


def with_heuristic(built_in: str, digest: str, *, is_callable: bool) -> str:
    return f"{built_in}+{_CALLABLE if is_callable else ''}{digest}"


def without_heuristic(code: str) -> str:
    return code.partition("+")[0]


def heuristic_digest(code: str) -> str:
    return code.partition("+")[2]


def has_callable(code: str) -> bool:
    """Whether the run's heuristic was given to the library as a callable, and not by the name of its file."""
    return heuristic_digest(code).startswith(_CALLABLE)


@cache
def versions_of(label: str, code: str) -> Mapping[Source, str]:
    """The version of each source of a run, from its columns `algorithm` and `code`."""
    name = label.partition(",")[0]
    if is_plugin(name):
        return {Source("file", name.partition(":")[0]): code}
    versions = {Source("built-in", name): without_heuristic(code)}
    heuristic = _HEURISTIC_IN_LABEL.search(label)
    if heuristic:
        source = Source("callable", heuristic["name"]) if has_callable(code) else Source("file", heuristic["file"])
        versions[source] = heuristic_digest(code)
        versions[Source("form", heuristic["name"])] = source.kind
    return versions
