"""The flags to offer when no heading names a position. They fit the values, and are only offered."""

import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances import limits
from instances.errors import listing
from instances.formats import degrees, planes
from instances.formats.headings import field_named, text_of
from instances.formats.numbers import is_number
from instances.ragged import Array

_UNKNOWN = "HEADING"  # stands in an offer for a heading that the user must choose
_STEMS = {
    "lat": r"lat|breit|breed|bredd|szer|sirka|sirina|enlem|leveys|szeless|широт|πλατος|纬度|緯度|위도",
    "lon": r"lon|lng|la?e?ng[edt]|dług|dlug|delka|duzina|boylam|pituus|hossz|долгот|довгот|μηκος|经度|経度|經度|경도",
    "x": r"(?<![a-z])x(?![a-z])|east|west|rechts|(?<![a-z])(ost|este?)|absc",
    "y": r"(?<![a-z])y(?![a-z])|north|south|hoch|nord|norte|ordonn",
}


def flags(headings: Mapping[str, str]) -> str:
    return " ".join(f"--column {field}={_typed(heading)}" for field, heading in headings.items())


def _typed(heading: str) -> str:
    return heading if re.fullmatch(r"[\w.-]+", heading) else shlex.quote(heading)


def position_flags(names: Sequence[str], rows: Sequence[Sequence[Any]], sensing_range: float | None) -> str:
    """The --column flags for a position, from the headings, the cells of the first rows, and any --range."""
    numeric = {
        names[i]: values
        for i, values in _numeric_columns(rows).items()
        if i < len(names) and names[i] and field_named(names[i]) not in ("id", "range", "battery", "z")
    }
    fractional = [name for name, values in numeric.items() if (values % 1).any()]
    in_degrees = [name for name in fractional if abs(numeric[name]).max() <= 180]
    listed = f" (the headings are {listing([name for name in names if name], 12)})"
    for axes, likely in ((("lon", "lat"), in_degrees), (("x", "y"), fractional)):
        east, north = ([n for n in [*likely, *numeric] if re.search(_STEMS[axis], _plain(n))] for axis in axes)
        if east or north:
            others = [name for name in likely if name not in east + north]
            spare = others if len(others) == 1 else [_UNKNOWN]
            pair = (east or spare)[0], (north or spare)[0]
            if pair[0] != pair[1]:
                return _offer(*pair, numeric, "lat" in axes, sensing_range) + listed * (_UNKNOWN in pair)
    if len(in_degrees) == 2 and min(abs(numeric[name]).max() for name in in_degrees) <= 90:
        lat, lon = sorted(in_degrees, key=lambda name: abs(numeric[name]).max() > 90)
        reverse = ", or the reverse" * bool(abs(numeric[lon]).max() <= 90)
        return f"{flags({'lat': lat, 'lon': lon})}{reverse}, or x and y on a plane"
    for candidates in (fractional, [*numeric]):
        if len(candidates) == 2:
            return flags(dict(zip("xy", candidates, strict=True)))
    return f"--column lat=HEADING --column lon=HEADING, or x and y on a plane{listed}"


def _offer(
    east: str, north: str, numeric: Mapping[str, Array], headed_as_degrees: bool, sensing_range: float | None
) -> str:
    """The flags for two columns whose headings suggest these directions. Their values choose the Earth or a plane."""
    columns = [numeric[name] for name in (east, north) if name in numeric]
    points = _points(columns[0], columns[-1])
    on_plane = flags({"x": east, "y": north})
    if not (abs(points).max() <= 360 if headed_as_degrees else planes.could_be_degrees(points)):
        return on_plane
    if north in numeric and abs(numeric[north]).max() > 90:  # as in surveying, where x points north
        east, north = north, east
    on_earth = flags({"lat": north, "lon": east})
    if headed_as_degrees:
        return on_earth
    if _degrees_first(points, sensing_range):
        return f"{on_earth}; the values look like degrees, but if they are lengths on a plane, name them x and y"
    return f"{on_plane}; but if the values are degrees, name them lon and lat"


def _degrees_first(points: Array, sensing_range: float | None) -> bool:
    """Whether `points` are more likely degrees than lengths. As lengths, degrees all lie within one sensor's range."""
    if not planes.could_be_degrees(points):
        return False
    return planes.span(points) < sensing_range if sensing_range else planes.are_fine(points)


def columns_flag(rows: Sequence[Sequence[Any]], sensing_range: float | None) -> str:
    """An example of --columns that fits the first rows of a table without a header."""
    numeric = _numeric_columns(rows)
    fractional = [i for i, values in numeric.items() if (values % 1).any()]
    pair = fractional[:2] if len(fractional) > 1 else [i for i in numeric if i or len(numeric) == 2][:2]
    if len(pair) < 2:
        return "--columns id,lat,lon or --columns id,x,y"

    def example(first: str, second: str) -> str:
        names = {0: "id"} | {pair[0]: first, pair[1]: second}
        return "--columns " + ",".join(names.get(i, "-") for i in range(len(rows[0])))

    points = _points(numeric[pair[0]], numeric[pair[1]])
    if abs(points).max() > 180 or abs(points).max(axis=0).min() > 90:
        return example("x", "y")
    orders = [order for i, order in enumerate([("lat", "lon"), ("lon", "lat")]) if abs(points[:, i]).max() <= 90]
    on_earth = " or ".join(example(*order) for order in orders) + " for degrees"
    on_plane = f"{example('x', 'y')} for lengths on a plane"
    return f"{on_earth}, or {on_plane}" if _degrees_first(points, sensing_range) else f"{on_plane}, or {on_earth}"


def _numeric_columns(rows: Sequence[Sequence[Any]]) -> dict[int, Array]:
    """The numbers in each column that holds mostly numbers."""
    numeric = {}
    for i in range(max(map(len, rows), default=0)):
        words = [word for row in rows if i < len(row) and (word := text_of(row[i]))]
        values = [value for value in map(_number, words) if value is not None]
        if 2 * len(values) > len(words):
            numeric[i] = np.array(values).clip(-limits.LARGEST, limits.LARGEST)
    return numeric


def _number(word: str) -> float | None:
    if is_number(word):
        return float(word.replace(",", ".").replace("\u2212", "-"))
    angle = degrees.parse(word)
    return angle.degrees if angle and (angle.axis or "°" in word) and angle.degrees % 1 else None


def _points(first: Array, second: Array) -> Array:
    """Two columns side by side. One may lack some values, and then repeats its others."""
    count = max(len(first), len(second))
    return np.column_stack([np.resize(first, count), np.resize(second, count)])


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFD", name[:100].lower())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
