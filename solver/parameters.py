"""The parameters of algorithms and methods: frozen dataclasses that check their own values."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Literal, Self, TypeVar, get_args, get_origin

from instances.errors import InputError, number, quote, unknown, whole

Value = TypeVar("Value")


def parameter(default: Value, meaning: str, least: float = 0, most: float = 2**53) -> Value:
    """Declare a field of a `Parameters` class.

    `meaning` says what the value is, with its unit, and why the default was chosen. A number must lie between `least`
    and `most`, both included.
    """
    return field(default=default, metadata={"meaning": meaning, "least": least, "most": most})


@dataclass(frozen=True)
class Parameters:
    """The base class of all parameters. A wrong value raises InputError with the parameter's name.

    A field that is declared with `parameter` is checked by its type: bool, int, float or a Literal of words. If its
    default is None, it may also be None.
    """

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if declared.metadata and value is not declared.default:
                object.__setattr__(
                    self, declared.name, _checked(declared.name, value, declared.type, declared.metadata)
                )

    def scaled(self, **factors: float) -> Self:
        """A copy in which the named parameters are multiplied by their factors, as far as their limits allow."""
        changed = {}
        for declared in fields(self):
            if declared.name in factors:
                value = float(getattr(self, declared.name) * factors[declared.name])
                changed[declared.name] = min(max(value, declared.metadata["least"]), declared.metadata["most"])
        return replace(self, **changed)


def _checked(name: str, value: object, kind: object, limits: Mapping[str, float]) -> object:
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise unknown(name, value, get_args(kind))
        return value
    if kind is bool:
        word = str(value).lower()
        if word not in ("true", "false"):
            raise InputError(f"{name} must be true or false, not {quote(value)}")
        return word == "true"
    if isinstance(value, str) and kind in (float, float | None):
        with suppress(ValueError):
            value = float(value)  # such as ".5", which is no number in JSON
    if kind in (int, int | None):
        return whole(name, value, limits["least"], limits["most"])
    if kind in (float, float | None):
        return number(name, value, limits["least"], limits["most"])
    return value
