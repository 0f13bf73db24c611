"""What each release promised, one module for each release. Add expectations, and never change one."""

from typing import NamedTuple


class Flag(NamedTuple):
    example: str | None  # a value that it accepts; a switch takes none
    default: object = None
    repeatable: bool = False
    required: bool = False


SWITCH, WHOLE, REAL, TEXT = Flag(None, False), Flag("2"), Flag("0.5"), Flag("text")
TEXTS = Flag("text", repeatable=True)


def flags(kind, names):
    return {f"--{name}": kind for name in names.split()}
