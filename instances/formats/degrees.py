"""Latitudes and longitudes as people write them: with minutes and seconds, or with the letter of a hemisphere."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from instances.errors import InputError, quote
from instances.formats.headings import key_of, text_of
from instances.formats.numbers import is_number

_NUMBER = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_LETTER = r"(?i:north|south|east|west|[NSEW])"
_PRIME = "['\u2032\u2019\u2018\u00b4`]"
_ANGLE = re.compile(
    rf"(?P<before>{_LETTER})?\s*(?P<sign>[-+\u2212])?(?P<degrees>{_NUMBER})"
    rf"(?:(?:\s*(?:[°º˚:d-]|deg)\s*|\s+)(?P<minutes>{_NUMBER})"
    rf"(?:\s*m\s*(?P<lettered>{_NUMBER})\s*s"  # here an s is for seconds, and not for south
    rf"|(?:\s*(?:{_PRIME}|[:-])\s*|\s+)(?P<seconds>{_NUMBER})\s*(?:[\"\u2033\u201d\u201c]|{_PRIME}{{2}})?"
    rf"|\s*(?:{_PRIME}|m))?"
    rf"|\s*(?:[°º˚]|deg))?\s*(?P<after>{_LETTER})?"
)
_HEMISPHERES = {"N": ("lat", 1), "S": ("lat", -1), "E": ("lon", 1), "W": ("lon", -1)}
_SPELT = {"lat": "(lat|latitude)", "lon": "(lon|lng|long|longitude)"}


class Angle(NamedTuple):
    degrees: float
    axis: str | None  # "lat" or "lon", if a letter says which


def parse(text: str) -> Angle | None:
    """The angle in a text such as 40°42'43.4"N, W 73 59.1 or 40.7°, or None if it is no such text."""
    if len(text) > 100 or not (match := _ANGLE.fullmatch(text)) or (match["before"] and match["after"]):
        return None
    words = [match["degrees"], match["minutes"], match["seconds"] or match["lettered"]]
    parts = [float(word.replace(",", ".")) for word in words if word]
    if not all(part.is_integer() for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    letter = (match["before"] or match["after"] or " ")[0].upper()
    axis, sign = _HEMISPHERES.get(letter, (None, 1))
    if match["sign"] in ("-", "\u2212"):
        if sign < 0:  # the minus may repeat the letter, or undo it
            return None
        sign = -1
    return Angle(sign * sum(part / 60**i for i, part in enumerate(parts)), axis)


def of_axis(field: str, text: str) -> float | None:
    """As `parse`, for a cell of the coordinate `field`. Raises InputError if the angle belongs under another."""
    if (angle := parse(text)) is None:
        return None
    if field in ("x", "y"):
        if not angle.axis and not re.search("[°º˚]", text):
            return None
        raise InputError(f"{field} is {quote(text)}, an angle; give --column lat=HEADING --column lon=HEADING")
    if angle.axis not in (None, field):
        raise InputError(f"{field} is {quote(text)}, which is a {angle.axis}; give --column lat=lon --column lon=lat")
    return angle.degrees


def split_columns(
    names: Sequence[str], column: Callable[[int], Sequence[Any]], found: Mapping[str, int]
) -> dict[str, list[int]]:
    """For lat and lon, the other columns that hold its minutes, its seconds and its hemisphere, in that order."""
    if not {"lat", "lon"} <= found.keys():
        return {}
    free = {i: key_of(name) for i, name in enumerate(names) if i not in found.values()}

    def headed(pattern: str) -> list[int]:
        return [i for i, key in free.items() if re.fullmatch(pattern, key)]

    def holds_letters(i: int, axis: str) -> bool:
        letters = {"lat": {"N", "S", "NORTH", "SOUTH"}, "lon": {"E", "W", "EAST", "WEST"}}[axis]
        if i not in free or text_of(next(iter(column(i)), None)).upper() not in letters:
            return False
        return {text_of(cell).upper() for cell in column(i)} <= {*letters, ""}

    parts, hemispheres = {}, {}
    for axis, spelt in _SPELT.items():
        minutes = headed(f"{spelt}(min|minutes)")
        parts[axis] = minutes + headed(f"{spelt}(sec|seconds)") if minutes else []
        if not key_of(names[found[axis]]).endswith("deg") and any(map(_has_fraction, column(found[axis])[:100])):
            parts[axis] = []  # beside decimal degrees, lat_min is a minimum
        named = headed(f"{spelt}(dir|direction|hem|hemisphere|ref|ns|ew)")
        beside = max([found[axis], *parts[axis]]) + 1
        hemispheres[axis] = [i for i in (*named, beside) if holds_letters(i, axis)][:1]
    are_paired = all(hemispheres.values())  # one column of E and W alone may be the way that a camera faces
    return {axis: parts[axis] + (hemispheres[axis] if are_paired else []) for axis in _SPELT}


def _has_fraction(cell: Any) -> bool:
    return re.search(r"[.,][0-9]*[1-9]", text_of(cell)) is not None


def joined(axis: str, columns: Sequence[Sequence[Any]], places: Sequence[str]) -> list[str]:
    """The cells of an angle that is split over `columns`, as texts that `parse` reads.

    Raises InputError for an angle with neither a sign nor a hemisphere, if other rows are in the south or the west.
    """
    needs_letter = any(_is_south_or_west(text_of(cell)) for cell in columns[-1])
    texts = []
    for place, *cells in zip(places, *columns, strict=True):
        first, *others = map(text_of, cells)
        if len(others) > 1 and not others[0] and is_number(others[1]):  # or the seconds would be read as minutes
            others[0] = "0"
        if first.startswith("-") and _is_south_or_west(others[-1]):  # the sign and the letter say the same
            others.pop()
        text = " ".join([first, *others]).strip() if first else ""
        if needs_letter and first[:1].isdigit() and (angle := parse(text)) and angle.degrees and not angle.axis:
            raise InputError(f"{place}: {axis} is {quote(text)} without a hemisphere, which the other rows have")
        texts.append(text)
    return texts


def _is_south_or_west(text: str) -> bool:
    return text.upper() in ("S", "W", "SOUTH", "WEST")
