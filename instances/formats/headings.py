"""Which column holds which field, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from instances.errors import InputError, listing, quote, unknown
from instances.formats import own

_THINGS = ("sensor", "node", "mote", "device", "station", "target", "site", "point")
# For each field, its names in tiers: a later tier counts only when no earlier one is present.
NAMES: dict[str, list[tuple[str, ...]]] = {
    "id": [("id",), tuple(f"{thing}id" for thing in _THINGS), _THINGS, ("name",), ("label",)],
    **{axis: [tuple(form.format(axis) for form in ("{}", "{}location", "{}coord", "{}coordinate", "{}pos",
                                                   "{}position", "pos{}", "loc{}", "{}m")), other]
       for axis, other in (("x", ("easting",)), ("y", ("northing",)), ("z", ()))},
    "lat": [("lat", "latitude", "latdeg", "gpslat", "gpslatitude")],
    "lon": [("lon", "lng", "long", "longitude", "londeg", "gpslon", "gpslongitude")],
    "range": [("range", "sensingrange", "rangem"), ("radius", "sensingradius", "radiusm")],
    "battery": [("battery", "batteries", "batterylife", "batterycapacity"), ("energy",)],
    "family": [("family", "sensorfamily")],
}  # fmt: skip
_SHAPEFILE_NAME = 10  # characters to which a shapefile cuts the name of a field
_FIELD_OF = {name: field for field, tiers in NAMES.items() for tier in tiers for name in tier}
OWN_FIELDS = (*own.SENSOR_KEYS, *own.TARGET_KEYS)  # read only from a column that the user names
FIELDS = (*NAMES, "role", *OWN_FIELDS)
AXES = ("x", "y", "lat", "lon")
NONE = "-"  # in --column and --layer: there is no such column or layer
SKIP = ("", NONE, "_", "skip")
_UNIT = re.compile(r"[(\[]\s*(.*?)\s*[)\]]")
_UNIT_AT_END = re.compile(r"[_ ](ft|ftus|feet|km|mi|miles|yd|cm)$")
_DEGREES = r"(decimal[ _])?([°º]|deg\.?|degrees?|grad|dd)[ _]?([nsew]|north|east)?|°.?|decimal|wgs ?84"
_USUAL_UNITS = re.compile(rf"|m|met(er|re)s?|{_DEGREES}")
_NO_TIME = re.compile(r"(?<![a-z])(m?a ?h|[mk]?wh|[mk]?j|joules?|m?v|volts?|percent|pct|%)(?![a-z])", re.IGNORECASE)
ANY_UNIT = re.compile(rf"[kcdm]?m|(kilo|centi|milli)?met(er|re)s?|ft|feet|mi(les)?|yd|px|units?|{_DEGREES}")


class Naming(NamedTuple):
    """What the user says of a file's columns and layers, and what is wanted from it."""

    columns: Sequence[str] | None = None  # their fields, in order
    headings: Mapping[str, str] = {}  # or the heading of some fields
    layers: Mapping[str, str] = {}  # from a role to the names that it has in the file
    skip_unplaced: bool = False
    wanted: tuple[str, ...] = ("sensors", "targets", "base")  # the first is needed
    range: float | None = None  # of --range, which helps to tell degrees from lengths
    geographic: bool | None = None  # whether the sensors are on the Earth, once that is known


class Absent(InputError):
    """The file lacks a column or a layer that the user names."""


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip(" \t\n\r\u00a0\u200b\ufeff\u3000")


def key_of(name: Any) -> str:
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", text_of(name)[:100].lower())


def field_named(name: str) -> str | None:
    return _FIELD_OF.get(key_of(name))


def _is_cut_from(name: Any, key: str) -> bool:
    """Whether `name` is what a shapefile, or a table exported from one, leaves of a longer heading with this key."""
    if not isinstance(name, str) or len(name) != _SHAPEFILE_NAME:
        return False
    stem, bracket, _ = name.replace("[", "(").partition("(")
    if bracket:  # the cut went through a unit
        return key_of(stem) == key != ""
    # Up to two of the ten characters may be separators.
    return len(start := key_of(name)) >= _SHAPEFILE_NAME - 2 and key.startswith(start) and key != start


def chosen(names: Sequence[Any], headings: Mapping[str, str]) -> dict[str, int]:
    """The column under each of `headings` that has one: to the letter, or else in any spelling."""
    found = {}
    for field, heading in headings.items():
        matches = [i for i, name in enumerate(names) if text_of(name) == heading != NONE]
        matches = matches or [i for i, name in enumerate(names) if key_of(name) == key_of(heading) != ""]
        matches = matches or [i for i, name in enumerate(names) if _is_cut_from(name, key_of(heading))]
        if not matches and heading in ("lat", "lon"):  # so that one piece of advice fits every spelling of these
            matches = [i for i, name in enumerate(names) if field_named(name) == heading]
        if len(matches) > 1:
            raise InputError(f"--column {field}: {len(matches)} columns are headed {quote(heading)}")
        if matches:
            found[field] = matches[0]
    return found


def recognise(names: Sequence[Any], headings: Mapping[str, str]) -> dict[str, int]:
    """Which column holds each field. Of several for the id it is the first, until the cells say otherwise."""
    found = chosen(names, headings)
    keys = ["" if i in found.values() else key_of(name) for i, name in enumerate(names)]
    cut = [i for i, key in enumerate(keys) if key and key not in _FIELD_OF and len(str(names[i])) == _SHAPEFILE_NAME]
    settled = {*found, *(("lat", "lon") if found.keys() & {"x", "y"} else ())}
    for field, tiers in NAMES.items():
        if field in settled or headings.get(field) == NONE:
            continue
        matches = next(filter(None, ([i for i, key in enumerate(keys) if key in tier] for tier in tiers)), [])
        matches = matches or [i for i in cut if any(_is_cut_from(names[i], key) for tier in tiers for key in tier)]
        if len(matches) > 1 and field != "id":
            both = " and ".join(quote(text_of(names[i])) for i in matches[:2])
            raise InputError(f"both {both} may be the {field}; name the --columns, or give --column {field}=HEADING")
        if matches:
            found[field] = matches[0]
    if {"lat", "lon"} <= found.keys():  # x and y beside them are a projection of the same places
        return {field: index for field, index in found.items() if field not in ("x", "y")}
    return {field: index for field, index in found.items() if field not in ("lat", "lon")}


def is_header(cells: Sequence[Any], headings: Mapping[str, str]) -> bool:
    try:
        return has_position(recognise(cells, headings))
    except InputError:
        return True


def has_position(found: Mapping[str, int]) -> bool:
    return {"x", "y"} <= found.keys() or {"lat", "lon"} <= found.keys()


def battery_note(heading: str) -> list[str]:
    """A note if the heading of the batteries names a unit of charge, energy or voltage."""
    if unit := _NO_TIME.search(heading[:100]):
        return [
            f"{quote(heading)} is read as the time that a sensor can be on, though {unit[1]!r} is no unit of time; "
            "divide by what a sensor draws to get a lifetime in hours or days"
        ]
    return []


def names_a_unit(heading: str) -> bool:
    """Whether the heading has a unit of length or of angle in brackets, as "position (ft)" has."""
    match = _UNIT.search(heading[:100].lower())
    return match is not None and ANY_UNIT.fullmatch(match[1]) is not None


def no_heading(field: str, heading: str, names: Sequence[str]) -> Absent:
    return Absent(f"--column {field}: {unknown('heading', heading, names, 'the table has no headings')}")


def check_units(names: Sequence[str], found: Mapping[str, int]) -> None:
    """Raise InputError if the headings name units that do not fit together.

    All lengths must share one unit, which must be metres if positions are latitude and longitude. Angles must be in
    degrees.
    """
    for name in (names[found[field]] for field in ("angle", "heading") if field in found):
        if (match := _UNIT.search(name[:100].lower())) and match[1].startswith(("rad", "grad", "gon", "mil")):
            raise InputError(f"the column {quote(name)} must be in degrees")
    lengths = [names[i] for field, i in found.items() if field in (*AXES, "z", "range")]
    patterns = [_UNIT] if "x" in found else [_UNIT, _UNIT_AT_END]  # on a plane, x and y may share it unsaid
    matches = (next(filter(None, (p.search(name[:100].lower()) for p in patterns)), None) for name in lengths)
    written = (match[1] if match else "" for match in matches)
    units = {None if _USUAL_UNITS.fullmatch(unit) else unit for unit in written}
    if len(units) > 1 or ("x" not in found and units - {None}):
        raise InputError(f"the columns {listing(lengths)} are in different units; use degrees and metres")
