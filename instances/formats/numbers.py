"""Numbers as people type them."""

import re
from collections.abc import Iterable

import numpy as np

from instances.errors import InputError, quote
from instances.ragged import Array

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[ '\u2019\u00a0\u202f][0-9]{3})+(?:[.,][0-9]*)?")
_TYPED_DECIMALS = 8  # people type no more, so a float32 that has more got them from its conversion
_UNITS = {
    "duration": {"": 1, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400},
    "size": {"": 1, "b": 1}
    | {letter + end: 1024**power for power, letter in enumerate("kmgt", 1) for end in ("", "b", "ib")},
}


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word.replace(",", ".").replace("\u2212", "-")) is not None


def as_typed(column: Array) -> Array:
    """Widen floats of under 64 bits to the shortest decimals that they stand for. Other columns stay as they are.

    Widened bit by bit, a float32 of 0.7 would be 0.699999988079071, which is one slot of 0.1 less.
    """
    return column.astype(str).astype(float) if column.dtype in (np.float16, np.float32) else column


def as_typed_in_dbf(column: Array) -> Array:
    """As `as_typed`, and also for a column of float32 that a shapefile has spelt out to 15 decimals."""
    if column.dtype != np.float64:
        return as_typed(column)
    with np.errstate(all="ignore"):
        narrow = column.astype(np.float32)
        was_narrow = np.allclose(column, narrow, rtol=0, atol=1e-15, equal_nan=True)
        is_long = column.round(_TYPED_DECIMALS) != column
    return np.where(is_long, as_typed(narrow), column) if was_narrow and is_long.any() else column


def decimal_mark(words: Iterable[str]) -> str:
    """The decimal mark that a file's numbers show, or "" if every comma may separate thousands."""
    doubtful = False
    for word in words:
        if "," in word and is_number(word):
            if not _MAYBE_THOUSANDS.fullmatch(word):
                return ","
            doubtful = True
    return "" if doubtful else "."


def parse_number(name: str, word: str, mark: str) -> float:
    text = word.replace("\u2212", "-")
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub(r"[^-+.,0-9]", "", text)
    if _MAYBE_THOUSANDS.fullmatch(text) and ("." if mark == "," else ",") in text:
        raise InputError(
            f"{name} {quote(word)} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
            "write it without a thousands separator, or with a fourth decimal"
        )
    if mark == ",":
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{name} must be a number, not {quote(word)}")
    return float(text)


def parse_amount(name: str, value: object, kind: str) -> float:
    """A "duration" such as 90s or 10m in seconds, or a "size" such as 4G in bytes."""
    match = re.fullmatch(rf"\s*({_NUMBER.pattern})\s*([a-z]*)\s*", str(value).lower())
    amount = float(match[1]) * _UNITS[kind].get(match[2], 0) if match else 0
    if not 0 < amount < 1e18:
        example = "90s, 10m or 2h" if kind == "duration" else "500M or 4G"
        raise InputError(f"{name} must be a {kind} above zero such as {example}, not {quote(value)}")
    return amount
