"""The --column flags to offer when no heading names a position. They are only offered: a guess could be wrong."""

import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from instances.errors import listing
from instances.formats.headings import field_named, text_of
from instances.formats.numbers import is_number

_STEMS = {
    "lat": r"lat|breit|breed|bredd|szer|sirka|sirina|enlem|leveys|szeless|широт|πλατος|纬度|緯度|위도",
    "lon": r"lon|lng|la?e?ng[edt]|dług|dlug|delka|duzina|boylam|pituus|hossz|долгот|довгот|μηκος|经度|経度|經度|경도",
    "x": r"(?<![a-z])x(?![a-z])|east|rechts|(?<![a-z])(ost|este?)|absc",
    "y": r"(?<![a-z])y(?![a-z])|north|hoch|nord|norte|ordonn",
}


def flags(headings: Mapping[str, str]) -> str:
    return " ".join(f"--column {field}={_typed(heading)}" for field, heading in headings.items())


def _typed(heading: str) -> str:
    return heading if re.fullmatch(r"[\w.-]+", heading) else shlex.quote(heading)


def position_flags(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """From the headings, and the cells of the first rows."""
    numeric = {}
    for i, name in enumerate(names):
        words = [word for row in rows if i < len(row) and (word := text_of(row[i]))]
        values = [float(word.replace(",", ".").replace("\u2212", "-")) for word in words if is_number(word)]
        if name and 2 * len(values) > len(words) and field_named(name) not in ("id", "range", "battery", "z"):
            numeric[name] = values
    sizes = {name: max(map(abs, values)) for name, values in numeric.items()}
    fractional = [name for name, values in numeric.items() if not all(value.is_integer() for value in values)]
    degrees = [name for name in fractional if sizes[name] <= 180]
    listed = f" (the headings are {listing([name for name in names if name], 12)})"
    for axes, likely in ((("lat", "lon"), degrees), (("x", "y"), fractional)):
        first, second = ([n for n in [*likely, *numeric] if re.search(_STEMS[axis], _plain(n))] for axis in axes)
        if first or second:
            others = [name for name in likely if name not in first + second]
            spare = others if len(others) == 1 else ["HEADING"]
            offer = dict(zip(axes, ((first or spare)[0], (second or spare)[0]), strict=True))
            if len(set(offer.values())) == 2:
                return flags(offer) + listed * ("HEADING" in offer.values())
    if len(degrees) == 2 and min(sizes[name] for name in degrees) <= 90:
        lat, lon = sorted(degrees, key=lambda name: sizes[name] > 90)
        return f"{flags({'lat': lat, 'lon': lon})}{', or the reverse' * (sizes[lon] <= 90)}, or x and y on a plane"
    for pair in (fractional, [*numeric]):
        if len(pair) == 2:
            return flags(dict(zip("xy", pair, strict=True)))
    return f"--column lat=HEADING --column lon=HEADING, or x and y on a plane{listed}"


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFD", name[:100].lower())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
