"""Positions that are packed into one cell: points in WKT, hexadecimal WKB or GeoJSON, and pairs of numbers."""

import math
import re
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from instances import limits
from instances.errors import InputError, quote
from instances.formats import advice, crs, degrees, planes
from instances.formats import headings as heads
from instances.formats.entries import Entries, is_missing
from instances.formats.headings import AXES, Naming, key_of, text_of
from instances.formats.numbers import is_number

_SAMPLE = 50  # cells that show what a column holds
_FLOAT = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WKT = re.compile(
    rf"(?:SRID=(?P<code>[0-9]+);\s*)?(?:MULTI)?POINT\s*(?P<extra>Z?M?)\s*\(\s*\(?\s*"
    rf"(?P<numbers>{_FLOAT}(?:\s+{_FLOAT}){{1,3}})\s*\)?\s*\)",
    re.IGNORECASE,
)
_GEOJSON = re.compile(rf"""coordinates["']\s*:\s*\[\s*({_FLOAT}(?:\s*,\s*{_FLOAT}){{1,2}})\s*\]""")
_HEX_WKB = re.compile(r"01010000[0-9A-F]{34,74}|01(?:E903|D107|B90B)0000[0-9A-F]{48,64}", re.IGNORECASE)
_HAS_Z, _HAS_SRID = 0x80000000, 0x20000000  # flags in the type of a point in PostGIS's WKB
# Headings that suggest a position. Alone, "lat" is also in "population". "Ort" is German for place, unlike "report".
_PLACE = re.compile(r"loc|pos|[ck]oord|point|geom|gps|lat.*(lon|lng)|(lon|lng).*lat|xy|yx|wgs|(?<!p)ort$")
_DATE = re.compile(r"[0-9]{1,2}/[0-9]{1,2}/([0-9]{2}){1,2}|[0-9]{4}/[0-9]{1,2}/[0-9]{1,2}")  # it looks like x/y/z
_LATITUDE_FIRST = re.compile(r"gps|geopoint|location")  # by the custom of phones and of open-data portals


class Packed(NamedTuple):
    """The content of one cell."""

    numbers: Sequence[float]  # two, or three with a height
    is_ordered: bool  # whether the cell's own form puts the longitude, or x, first
    system: str | None = None  # if the cell says which


def parse(cell: Any) -> Packed | None:
    """The position in `cell`, or None if it holds none."""
    if not isinstance(cell, str) or len(cell) > 200:
        return None
    text = text_of(cell)
    if match := _WKT.fullmatch(text):
        numbers = list(map(float, match["numbers"].split()))[: 2 if match["extra"].upper() == "M" else 3]
        return Packed(numbers, True, _system(match["code"]))
    if _HEX_WKB.fullmatch(text):
        return _from_wkb(text)
    if "Point" in text and (match := _GEOJSON.search(text)):
        return Packed(list(map(float, match[1].split(","))), True, crs.WGS84)
    return None if is_number(text) and "." not in text else _pair(text.strip("()[] ").removeprefix("geo:"))


def _system(code: Any) -> str | None:
    return crs.from_codes([code]) if code and int(code) else None


def _from_wkb(text: str) -> Packed | None:
    try:
        data = bytes.fromhex(text)
        [kind] = struct.unpack_from("<I", data, 1)
        code = struct.unpack_from("<I", data, 5)[0] if kind & _HAS_SRID else None
        count = 3 if kind & _HAS_Z or kind in (1001, 3001) else 2
        return Packed(struct.unpack_from(f"<{count}d", data, 5 if code is None else 9), True, _system(code))
    except (ValueError, struct.error):
        return None


def wkb_as_text(data: bytes, code: Any) -> str:
    """A point in WKB as WKT that `parse` reads, in the system with this EPSG or ESRI `code`, if there is one."""
    if not _HEX_WKB.fullmatch(text := data[:50].hex()) or not (point := _from_wkb(text)):
        return "a shape that is no point"
    if math.isnan(point.numbers[0]):
        return "POINT EMPTY"
    return f"SRID={code or 0};POINT ({' '.join(map(repr, point.numbers))})"


def _pair(text: str) -> Packed | None:
    # The last two separators are the spaces in 40°42'N 73°59'W and in N 40 42.7 W 73 59.1.
    for separator in (r"[;/|]", r",\s+", ",", r"\s+", r"(?<=[NSEW])\s*(?=[0-9])", r"\s+(?=[NSEW])"):
        words = [word.strip() for word in re.split(separator, text)]
        if len(words) in (2, 3) and all(map(is_number, words)):
            return Packed([float(word.replace(",", ".").replace("\u2212", "-")) for word in words], False)
        if len(words) == 2 and (first := degrees.parse(words[0])) and (second := degrees.parse(words[1])):
            if {first.axis, second.axis} == {"lat", "lon"}:
                lat, lon = (first, second) if first.axis == "lat" else (second, first)
                return Packed([lon.degrees, lat.degrees], True, crs.WGS84)
            if not first.axis and not second.axis and re.search("[°º˚]", text):
                return Packed([first.degrees, second.degrees], False, crs.WGS84)
    return None


def holds_position(name: Any, cell: Any) -> bool:
    """Whether `cell` is a position. Two bare numbers are one only under a heading that suggests so."""
    if not isinstance(cell, str) or not text_of(name) or (packed := parse(cell)) is None or parse(name):
        return False
    if packed.is_ordered:
        return True
    with_brackets = re.sub(r"[\W_]", "", text_of(name)[:100].lower())  # `key_of` drops the "(lat, lon)" of a heading
    is_date = _DATE.fullmatch(text_of(cell)) is not None and "xyz" not in with_brackets
    return not is_date and any(_PLACE.search(key) for key in (key_of(name), with_brackets))


def header_index(rows: Sequence[Sequence[Any]]) -> int | None:
    """The index of the row among `rows` that heads a column of positions, if there is one."""
    for first, cells in enumerate(rows):
        if columns := [i for i, cell in enumerate(cells) if parse(cell)]:
            # The header is the first of the fullest rows above. A title is shorter, and a row that lacks its position
            # comes later.
            at = max(range(first), key=lambda at: sum(map(bool, map(text_of, rows[at]))), default=None)
            if at is not None and any(holds_position(rows[at][i], cells[i]) for i in columns if i < len(rows[at])):
                return at
    return None


def unpacked(entries: Entries, naming: Naming) -> tuple[Entries, dict[str, int], list[str]] | None:
    """Split the column of positions into further columns, or return None if there is no such column.

    The column HEADING gives the columns HEADING.0, HEADING.1 and perhaps HEADING.2, which --column can name.
    Returns the wider entries, the column of each field, and notes.
    """
    if (source := _source(entries, naming)) is None:
        return None
    name = entries.names[source]
    cells = [_cell(name, cell, place) for cell, place in zip(entries.column(source), entries.places, strict=True)]
    given = [cell for cell in cells if cell]
    if len({(cell.is_ordered, cell.system) for cell in given}) > 1:
        raise InputError(f"the positions under {quote(name)} are in different forms or systems; use one")
    width = max(len(cell.numbers) for cell in given)
    parts: list[list[Any]] = [[c.numbers[i] if c and i < len(c.numbers) else None for c in cells] for i in range(width)]
    old = len(entries.names)
    names = [*entries.names[:source], heads.NONE, *entries.names[source + 1 :], *(f"{name}.{i}" for i in range(width))]
    found = heads.recognise(names, dict.fromkeys(AXES, heads.NONE) | dict(naming.headings))
    notes: list[str] = []
    if not heads.has_position(found):
        for field in AXES:
            if field in naming.headings and field not in found:
                raise heads.no_heading(field, naming.headings[field], names)
        if (definition := given[0].system) not in (None, crs.WGS84):
            parts, notes = _converted(parts, crs.System(str(definition)))
        ranges = entries.column(found["range"]) if "range" in found else ()
        axes = _axes(name, given, entries.column(source), _typical_range(ranges, naming), naming)
        found |= {axis: old + i for i, axis in enumerate(axes)}
    if width == 3 and "z" not in found and "z" not in naming.headings:
        found["z"] = old + 2
    heading = name if "x" in found and heads.names_a_unit(name) else key_of(name)  # "(lat, lon)" is no unit
    heads.check_units([*names[:old], *(f"{heading}.{i}" for i in range(width))], found)
    wider = entries._replace(names=names, column=lambda i: entries.column(i) if i < old else parts[i - old])
    return wider, found, notes


def _source(entries: Entries, naming: Naming) -> int | None:
    """The index of the column of positions, if there is one. Raises InputError if two are equally likely.

    One that --column names comes first, then one in a form that fixes the order of the axes, such as WKT.
    """
    firsts = {}
    for i, name in enumerate(entries.names):
        cell = next((cell for cell in entries.column(i)[:_SAMPLE] if parse(cell)), None)
        if heads.chosen([f"{name}.0", f"{name}.1"], naming.headings) and cell:
            return i
        if holds_position(name, cell):
            firsts[i] = parse(cell)
    ordered = [i for i, first in firsts.items() if first and first.is_ordered]
    if len(choices := ordered or list(firsts)) > 1:
        first, second = (entries.names[i] for i in choices[:2])
        raise InputError(
            f"both {quote(first)} and {quote(second)} hold positions; name the first and second number of one, "
            f"as in {advice.flags({'lon': f'{first}.0', 'lat': f'{first}.1'})}"
        )
    return choices[0] if choices else None


def _cell(name: str, cell: Any, place: str) -> Packed | None:
    if is_missing(cell) or text_of(cell).upper().endswith(" EMPTY"):
        return None
    if (packed := parse(cell)) is None:
        raise InputError(f"{place}: {name} must be one point, not {quote(cell)}")
    return packed


def _converted(parts: list[list[Any]], system: crs.System) -> tuple[list[list[Any]], list[str]]:
    if not system.on_earth:
        raise InputError(f"the system {system.name} is neither geographic nor projected; export the points in WGS 84")
    rows = [row for row, x in enumerate(parts[0]) if x is not None]
    moved, notes = system.to_earth([[part[row] for row in rows] for part in parts])
    for part, values in zip(parts, moved, strict=True):
        for row, value in zip(rows, values, strict=True):
            part[row] = value
    return parts, notes


def _typical_range(cells: Sequence[Any], naming: Naming) -> float:
    ranges = [float(text) for cell in cells if re.fullmatch(_FLOAT, text := text_of(cell).replace(",", "."))]
    return float(np.median(ranges)) if ranges else naming.range or 0.0


def _axes(
    name: str, given: Sequence[Packed], cells: Sequence[Any], sensing_range: float, naming: Naming
) -> Sequence[str]:
    """The axes of each position's first and second number. Raises InputError where that would be a guess."""
    points = np.array([cell.numbers[:2] for cell in given]).clip(-limits.LARGEST, limits.LARGEST)
    heading = name[:100].lower()
    lat = _find_word("lat|latitude", heading)
    lon = _find_word("lon|lng|long|longitude", heading)
    offers = {
        order: advice.flags({axis: f"{name}.{i}" for i, axis in enumerate(order.split())})
        for order in ("lat lon", "lon lat", "x y")
    }
    geographic = True if given[0].system or (lat and lon) else naming.geographic
    if geographic is None:
        if planes.are_likely_degrees(points, sensing_range):
            geographic = True
        elif planes.could_be_degrees(points) and planes.are_fine(points):
            earth = offers["lon lat"] if given[0].is_ordered else f"{offers['lat lon']} or the reverse"
            raise InputError(f"{quote(name)} may hold degrees or lengths; give {earth}, or {offers['x y']} for a plane")
    if not geographic:
        is_reversed = not given[0].is_ordered and re.search(r"(?<![a-z])y\W?x|north.*east", heading)
        return ("y", "x") if is_reversed else ("x", "y")
    if given[0].is_ordered:
        return "lon", "lat"
    sizes = abs(points).max(axis=0)
    if lat and lon:
        latitude_first = lat.start() < lon.start()
    elif sizes.max() > 90:
        latitude_first = sizes[1] > 90
    elif _LATITUDE_FIRST.search(key_of(name)) and not any(text_of(cell).startswith("[") for cell in cells[:_SAMPLE]):
        latitude_first = True
    else:
        raise InputError(
            f"{quote(name)} does not say which number is the latitude; give {offers['lat lon']}, or the reverse"
        )
    return ("lat", "lon") if latitude_first else ("lon", "lat")


def _find_word(spellings: str, heading: str) -> re.Match[str] | None:
    """Find one of `spellings` as a word of its own, or else as the last match within a word.

    So "pylon lat/lon" and "pylonlatlon" both have their "lon" after their "lat".
    """
    as_word = re.search(rf"(?<![a-z])({spellings})(?![a-z])", heading)
    return as_word or max(re.finditer(spellings, heading), key=re.Match.start, default=None)
