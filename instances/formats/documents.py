"""What the JSON and TOML formats share: strict parsing, shapes and versions."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from instances import limits
from instances.errors import InputError, quote, unknown, whole

_STRINGS = re.compile(r'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_MARKS = bytes(set(_NOT_BRACKETS) - set(b'"\n'))
_TOML_TEXT = re.compile(  # strings and comments
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'
    r"'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_NOT_DOTS = bytes(set(range(256)) - set(b".,=\n"))
_CONTAINERS = 5 * limits.POINTS  # a GeoJSON point takes four


def parse_json(text: str, containers: int = _CONTAINERS) -> Any:
    _check_size(text, containers)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("invalid JSON: a number has too many digits") from None


def parse_toml(text: str) -> dict[str, Any]:
    bare = _TOML_TEXT.sub("", text)
    _check_size(bare, _CONTAINERS)
    if b"." * limits.NESTING in bare.encode().translate(None, _NOT_DOTS):  # tomllib is quadratic in a key's parts
        raise InputError(f"too many levels of nesting in a dotted key: the limit is {limits.NESTING}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"invalid TOML: {error}") from None


def _check_size(text: str, containers: int) -> None:
    limits.at_most("objects and lists", text.count("{") + text.count("["), containers)
    limits.at_most("values", text.count(","), limits.PAIRS)
    brackets = np.frombuffer(_brackets(text), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    limits.at_most("levels of nesting", int(steps.cumsum(dtype=np.int32).max(initial=0)), limits.NESTING)


def _brackets(text: str) -> bytes:
    """Those outside strings."""
    if "\\" not in text:  # without escapes, two quotes with no bracket between them change nothing
        text = text.encode().translate(None, _NOT_MARKS).replace(b'""', b"").decode()
    return _STRINGS.sub("", text).encode().translate(None, _NOT_BRACKETS)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"the key {quote(key)} appears twice in {quote(result)}")
            seen.add(key)
    return result


def mapping(name: str, value: Any, keys: Collection[str] | None = None) -> Mapping[str, Any]:
    """`value` as an object, with no keys but `keys` if they are given."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be an object, not {quote(value)}")
    for key in value if keys is not None else ():
        if keys is not None and key not in keys:
            raise unknown("key", key, keys)
    return value


def sequence(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must be a list, not {quote(value)}")
    return list(value)


def required(document: Mapping[str, Any], key: str) -> Any:
    if key not in document:
        raise InputError(f"{key!r} is missing")
    return document[key]


def identifier(name: str, value: Any) -> str:
    """An id or a family name. Whole numbers count as their digits."""
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be some text, not {quote(value)}")
    text = value.strip()
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise InputError(f"{name} {quote(value)} holds a control character")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def check_format(version: Any, newest: int) -> None:
    if whole("format", version, 1) > newest:
        raise InputError(f"format {version} is newer than this wsn-bench reads ({newest}); upgrade wsn-bench")
