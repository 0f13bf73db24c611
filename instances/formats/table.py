"""Tables of positions: find the header, recognise the columns and read the cells."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from instances.errors import InputError, listing, quote, unknown
from instances.formats import own
from instances.formats.numbers import decimal_mark, is_number, parse_number
from instances.formats.sites import BLANK, Site, Survey

HEADER_ROWS = 30  # how far down a header is looked for
_THINGS = ("sensor", "node", "mote", "device", "station", "target", "site", "point")
# For each field, its names in tiers: a later tier counts only when no earlier one is present.
_NAMES: dict[str, list[tuple[str, ...]]] = {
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
OWN_FIELDS = (*own.SENSOR_KEYS, *own.TARGET_KEYS)  # read only from a column that the user names
FIELDS = (*_NAMES, *OWN_FIELDS)
_TEXT_FIELDS = ("id", "family", "levels", "required")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_SKIP = ("", "-", "_", "skip")
_UNIT = re.compile(r"[(\[]\s*(.*?)\s*[)\]]")
_USUAL_UNITS = re.compile(r"|m|met(er|re)s?|°.?|deg(rees?)?|dd|decimal( degrees)?|wgs ?84")
_TOTALS = ("total", "totals", "sum", "mean", "average")
Padding = Literal["any", "ignored", "none"]


class Row(NamedTuple):
    place: str
    cells: Sequence[Any]  # text, numbers or None


class Naming(NamedTuple):
    """What the user says of a table's columns."""

    columns: Sequence[str] | None = None  # their fields, in order
    headings: Mapping[str, str] = {}  # or the heading of some fields


def survey(rows: Sequence[Row], naming: Naming, padding: Padding = "any") -> Survey:
    """`padding` is which cells a row may lack at its end. In text, a short row may have lost one earlier."""
    columns, headings = naming
    rows = [row for row in rows if any(_text(cell) for cell in row.cells) and not _is_comment(row, headings)]
    names, found, body = _named(rows, columns) if columns else _headed(rows, headings, padding == "none")
    numeric = [index for field, index in found.items() if field not in _TEXT_FIELDS]
    mark = decimal_mark(
        row.cells[i].strip() for row in body for i in numeric if i < len(row.cells) and type(row.cells[i]) is str
    )
    sites, shortest = [], max(found.values()) + 1 if padding == "ignored" else len(names) if padding == "none" else 0
    for place, cells in body:
        try:
            if any(map(_text, cells[len(names) :])) or len(cells) < shortest:
                raise InputError(f"expected {len(names)} cells, found {len(cells)}")
            values = {f: _value(f, cells[i] if i < len(cells) else None, mark) for f, i in found.items()}
            if cells is body[-1].cells and values.get("id", "").lower().rstrip(":") in _TOTALS:
                raise InputError(f"the last row, {quote(values['id'])}, looks like a total; remove it or rename it")
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        sites.append(Site(place, {field: value for field, value in values.items() if value is not None}))
    used = [field if names[i] == field else f"{field} from {names[i]!r}" for field, i in found.items()]
    ignored = [name for i, name in enumerate(names) if name not in _SKIP and i not in found.values()]
    notes = [f"columns {', '.join(used)}", *(["decimal commas"] if mark == "," else [])]
    notes += [f"data from {body[0].place}"] if columns and body and body[0] is not rows[0] else []
    notes += [f"ignored {listing(ignored, 6)}"] if ignored else []
    return Survey(sites, notes=notes, headings=names, fields=set(found))


def _key(name: Any) -> str:
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", _text(name)[:100].lower())


def _chosen(names: Sequence[Any], headings: Mapping[str, str]) -> dict[str, int]:
    """The column under each of `headings` that has one: to the letter, or else in any spelling."""
    found = {}
    for field, heading in headings.items():
        matches = [i for i, name in enumerate(names) if _text(name) == heading]
        matches = matches or [i for i, name in enumerate(names) if _key(name) == _key(heading) != ""]
        if len(matches) > 1:
            raise InputError(f"--column {field}: {len(matches)} columns are headed {quote(heading)}")
        if matches:
            found[field] = matches[0]
    return found


def recognise(names: Sequence[Any], headings: Mapping[str, str]) -> dict[str, int]:
    """Which column holds each field."""
    found = _chosen(names, headings)
    keys = ["" if i in found.values() else _key(name) for i, name in enumerate(names)]
    settled = {*found, *(("lat", "lon") if found.keys() & {"x", "y"} else ())}
    for field, tiers in _NAMES.items():
        if field in settled:
            continue
        matches = next(filter(None, ([i for i, key in enumerate(keys) if key in tier] for tier in tiers)), [])
        if len(matches) > 1:
            both = " and ".join(quote(_text(names[i])) for i in matches[:2])
            raise InputError(f"both {both} may be the {field}; name the --columns, or give --column {field}=HEADING")
        if matches:
            found[field] = matches[0]
    if {"lat", "lon"} <= found.keys():  # x and y beside them are a projection of the same places
        return {field: index for field, index in found.items() if field not in ("x", "y")}
    return {field: index for field, index in found.items() if field not in ("lat", "lon")}


def is_header(cells: Sequence[Any], headings: Mapping[str, str]) -> bool:
    try:
        return _has_position(recognise(cells, headings))
    except InputError:
        return True


def _has_position(found: dict[str, int]) -> bool:
    return {"x", "y"} <= found.keys() or {"lat", "lon"} <= found.keys()


def _headed(
    rows: Sequence[Row], headings: Mapping[str, str], spaced: bool
) -> tuple[list[str], dict[str, int], Sequence[Row]]:
    for at, (place, cells) in enumerate(rows[:HEADER_ROWS]):
        if is_header(cells, headings):
            names = [_text(cell) for cell in cells]
            if spaced and names[0] == "#":  # as numpy.savetxt writes it
                del names[0]
            try:
                found = recognise(names, headings)
                check_units(names, found)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            return names, found, [row for row in rows[at + 1 :] if list(row.cells) != list(cells)]
    for field in ("x", "y", "lat", "lon"):
        if field in headings and not any(field in _chosen(row.cells, headings) for row in rows[:HEADER_ROWS]):
            raise no_heading(field, headings[field], [_text(cell) for row in rows[:1] for cell in row.cells])
    raise InputError(
        f"{rows[0].place if rows else 'line 1'}: no header names x and y, or lat and lon; "
        "name the columns in order, as in --columns id,lat,lon"
    )


def no_heading(field: str, heading: str, names: Sequence[str]) -> InputError:
    return InputError(f"--column {field}: {unknown('heading', heading, names)}")


def check_units(names: Sequence[str], found: dict[str, int]) -> None:
    """Lengths share one unit, which is the metre on the Earth. Angles are in degrees."""
    for name in (names[found[field]] for field in ("angle", "heading") if field in found):
        if (match := _UNIT.search(name[:100].lower())) and match[1].startswith(("rad", "grad", "gon", "mil")):
            raise InputError(f"the column {quote(name)} must be in degrees")
    lengths = [names[i] for field, i in found.items() if field not in ("id", "battery", "family", *OWN_FIELDS)]
    written = (match[1] if (match := _UNIT.search(name[:100].lower())) else "" for name in lengths)
    units = {None if _USUAL_UNITS.fullmatch(unit) else unit for unit in written}
    if len(units) > 1 or ("x" not in found and units - {None}):
        raise InputError(f"the columns {listing(lengths)} are in different units; use degrees and metres")


def _named(rows: Sequence[Row], columns: Sequence[str]) -> tuple[list[str], dict[str, int], Sequence[Row]]:
    names = [name.strip() for name in columns]
    found = recognise(names, {})
    for name in names:
        if name not in _SKIP and not field_named(name):
            raise unknown("name in --columns", name, [*_NAMES, "-"])
    if not _has_position(found):
        raise InputError("--columns must name x and y, or lat and lon")
    axes = [found[axis] for axis in (("lat", "lon") if "lat" in found else ("x", "y"))]

    def is_title(row: Row) -> bool:
        return sum(bool(_text(cell)) for cell in row.cells) == 1 and not is_number(_text(row.cells[0]))

    def is_heading(row: Row) -> bool:
        texts = [_text(row.cells[i]) for i in axes if i < len(row.cells)]
        return len(set(texts)) == 2 and all(text[:1].isalpha() for text in texts)

    first = next((at for at, row in enumerate(rows[:HEADER_ROWS]) if not is_title(row)), 0)
    return names, found, rows[first + (len(rows) > first and is_heading(rows[first])) :]


def _is_comment(row: Row, headings: Mapping[str, str]) -> bool:
    """A line that starts with #, unless it is the header or has an id such as #12."""
    first = _text(row.cells[0])
    return first.startswith("#") and not first[1:].isdigit() and not is_header(row.cells, headings)


def field_named(name: str) -> str | None:
    return next((field for field, tiers in _NAMES.items() if any(_key(name) in tier for tier in tiers)), None)


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip(" \t\n\r\u00a0\u200b\ufeff\u3000")


def _value(field: str, cell: Any, mark: str) -> Any:
    text = _text(cell)
    if not text:
        if field in ("range", "family", *OWN_FIELDS):
            return None
        if field == "battery":
            return BLANK
        raise InputError(f"{field} is empty")
    if field in ("id", "family"):
        return text
    if field == "required":
        return _TRUTHS.get(text.lower(), text)
    if field == "levels":
        return _levels(text)
    return cell if type(cell) in (int, float) else parse_number(field, text, mark)


def _levels(text: str) -> list[dict[str, float]]:
    pairs = [word.split("=") for word in re.split(r",?[\s;|]+", re.sub(r" ?= ?", "=", text)) if word]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"levels must be RANGE=DRAIN pairs, as in '40=0.3 60=0.5', not {quote(text)}")
    mark = decimal_mark(word for pair in pairs for word in pair)
    return [
        {"range": parse_number("a level's range", radius, mark), "drain": parse_number("a level's drain", drain, mark)}
        for radius, drain in pairs
    ]
