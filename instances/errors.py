"""The exceptions for bad input and for our own faults, and helpers that word them."""

import difflib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """A file, flag or argument is wrong. The message names the place and the cause."""


class InternalError(RuntimeError):
    """wsn-bench has found that its own result is wrong. The argument says how."""

    def __str__(self) -> str:
        return f"{self.args[0]}, which is a bug in wsn-bench"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def quote(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def storable(text: str) -> str:
    """Text that UTF-8 can hold. A file's name need not be."""
    return text.encode(errors="backslashreplace").decode()


def listing(names: Sequence[str], most: int = 8) -> str:
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """As in "1 run" and "2 runs". Give `plural` where adding an s is not enough, as for "battery" or "run is"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def unknown(kind: str, name: object, known: Iterable[str], if_none: str = "there is none to choose from") -> InputError:
    """The error for a `name` that is not among the `known` ones. `if_none` is what it says if nothing is known."""
    names = list(known)
    close = difflib.get_close_matches(str(name)[:100], names[:1000], n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {listing(names, 20)}" if names else if_none
    return InputError(f"unknown {kind} {quote(name)}; {hint}")


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf, *, above: bool = False) -> float:
    """`value` as a finite float from `low` (left out when `above`) to `high`."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{name} must be a number, not {quote(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {result}")
    if result < low or (above and result == low):
        raise InputError(f"{name} must be {'above' if above else 'at least'} {low:.15g}, not {result:.15g}")
    if result > high:
        raise InputError(f"{name} must be at most {high:.15g}, not {result:.15g}")
    return result


def whole(name: str, value: object, low: float = 0, high: float = 2**53) -> int:
    result = number(name, value, low, high)
    if not isinstance(value, Integral) and not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {quote(value)}")
    return int(result)
