"""From named columns to sites, for every format that has named fields."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from instances.errors import InputError, listing, located, quote
from instances.formats import degrees, roles
from instances.formats.headings import AXES, NAMES, NONE, OWN_FIELDS, SKIP, Naming, battery_note, key_of, text_of
from instances.formats.numbers import decimal_mark, is_number, parse_number
from instances.formats.sites import BLANK, POSITION_FIELDS, SKIP_HINT, TARGET_FIELDS, Site, Survey, left_out

_TEXT_FIELDS = ("family", "levels", "required")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_MISSING = ("", "na", "nan", "null", "none", "nil", "unknown", "tbd", "nv")  # as keys, so also "N/A", "-" and "?"
_SERIAL = re.compile(r".*id|code|serial(number)?|ref|n[or]|number")
# Matches a heading with "id" as a word of its own, as in camera_id or "ID capteur", or with "serial", "EUI" or "UUID".
_SOME_ID = re.compile(r".*([\W_](?i:id)|[a-z]I[dD])|(?i:id[\W_].*|serial[\W_]?(number|no)?|(dev[\W_]?)?eui|uu?id)")
_DEVICE_ID = re.compile(r"(id)?(cam|camera|cctv|detector|logger|meter|beacon|buoy|gauge|unit|asset|tag|pole)(id)?")
_MADE_BY_GIS = ("objectid", "globalid")  # keys of ids that name no device
_MOST_MARKS = 1000  # different values of a column that may hold roles; more are names


class Entries(NamedTuple):
    names: Sequence[str]
    places: Sequence[str]  # of each entry, such as "line 4"
    column: Callable[[int], Sequence[Any]]
    first: Sequence[Any]  # the cells of the first entry, which may end early
    faults: Mapping[int, str] = {}  # of entries too short for a sensor
    ids: Sequence[Any] | None = None  # that a map's features have apart from their fields
    noun: str = "columns"


def survey(entries: Entries, found: Mapping[str, int], naming: Naming) -> Survey:
    found, result = dict(found), Survey([], headings=list(entries.names))
    groups = _by_role(entries, found, naming, result)
    columns = {field: entries.column(i) for field, i in found.items() if field not in ("id", "role")}
    split = {axis: more for axis, more in degrees.split_columns(entries.names, entries.column, found).items() if more}
    for axis, more in split.items():
        columns[axis] = degrees.joined(axis, [columns[axis], *map(entries.column, more)], entries.places)
        result.notes.append(f"{axis} with {listing([quote(entries.names[i]) for i in more])}")
    mark = decimal_mark(c.strip() for f in columns if f not in _TEXT_FIELDS for c in columns[f] if type(c) is str)
    axes, skipped, kept = [columns[axis] for axis in AXES if axis in columns], [], {}
    for role, rows in groups.items():
        fields = {"sensors": columns, "targets": TARGET_FIELDS, "base": POSITION_FIELDS}[role]
        own = [(field, cells) for field, cells in columns.items() if field in fields]
        values: dict[int, dict[str, Any]] = {}
        for row in rows:
            if role == "base" and not naming.skip_unplaced and all(is_missing(cells[row]) for cells in axes):
                values[row] = {}  # measured links can reach it all the same
                continue
            try:
                if role == "sensors" and row in entries.faults:
                    raise InputError(entries.faults[row])
                values[row] = {f: value for f, cells in own if (value := _value(f, cells[row], mark)) is not None}
            except InputError as error:
                unplaced = any(is_missing(cells[row]) for cells in axes)
                if not (unplaced and naming.skip_unplaced):
                    raise InputError(f"{entries.places[row]}: {error}{SKIP_HINT * unplaced}") from None
                skipped.append(row)
        kept[role] = values
    ids = _ids(entries, found, naming, [list(kept[role]) for role in kept if role != "base"], result.notes)
    for values in kept.values():
        for row, fields in values.items() if ids else ():
            if ids[row]:
                fields["id"] = ids[row]
    sites = {role: [Site(entries.places[row], own) for row, own in values.items()] for role, values in kept.items()}
    result.sensors, result.targets = sites.get("sensors", []), sites.get("targets")
    result.set_bases(sites.get("base", []))
    result.fields, result.axes = set(found), [entries.names[found[axis]] for axis in "xy" if axis in found]
    used = [field if entries.names[i] == field else f"{field} from {entries.names[i]!r}" for field, i in found.items()]
    read = {*found.values(), *(i for more in split.values() for i in more)}
    ignored = [name for i, name in enumerate(entries.names) if name not in SKIP and i not in read]
    result.notes[:0] = [f"{entries.noun} {', '.join(used)}", *(["decimal commas"] if mark == "," else [])]
    result.notes += battery_note(entries.names[found["battery"]]) if "battery" in found else []
    result.notes += ignoring(ignored)
    result.notes += left_out([entries.places[r] + (f" ({ids[r]})" if ids and ids[r] else "") for r in sorted(skipped)])
    return result


def is_missing(cell: Any) -> bool:
    return key_of(cell) in _MISSING and not any(map(str.isdigit, text_of(cell)))


def ignoring(names: Sequence[str]) -> list[str]:
    """Those that may matter come first, so that a long list does not hide them."""
    telling = re.compile("batt|power|energ|charge|capac|life|range|radius|reach|target|sensor", re.IGNORECASE)
    ordered = sorted(names, key=lambda name: not telling.search(name))
    return [f"ignored {listing([n if n.isprintable() else quote(n) for n in ordered], 12)}"] if names else []


def _marks(entries: Entries, found: dict[str, int], naming: Naming) -> Iterator[tuple[int, list[str]]]:
    """The columns that may hold roles: by their heading, or else because every cell names one."""

    def texts(i: int) -> list[str]:
        return [text_of(cell) for cell in entries.column(i)]

    if "role" in found:
        yield found["role"], texts(found["role"])
    elif entries.places and naming.headings.get("role") != NONE:
        free = [i for i, name in enumerate(entries.names) if i not in found.values() and name not in SKIP[1:]]
        headed = [i for i in free if roles.HEADINGS.fullmatch(key_of(entries.names[i]))]
        yield from ((i, texts(i)) for i in headed)
        for i in free:
            if i not in headed and i < len(entries.first) and roles.role_of(text_of(entries.first[i]), naming.layers):
                marks = texts(i)
                if all(roles.role_of(mark, naming.layers) for mark in set(marks) if mark):
                    yield i, marks
        if "id" in found and (named := roles.in_names(texts(found["id"]))):
            yield found["id"], named


def _by_role(entries: Entries, found: dict[str, int], naming: Naming, result: Survey) -> dict[str, Sequence[int]]:
    everything = range(len(entries.places))
    for i, marks in _marks(entries, found, naming):
        counts, name = Counter(marks), quote(entries.names[i])
        if len(counts) > _MOST_MARKS and "role" not in found:
            continue
        result.layers = {*result.layers, *counts}
        with located(f"the column {name}"):
            meaning = roles.of_marks(counts, naming.layers)
        if meaning is None:
            if len(counts) > 1 and ("role" in found or any(map(roles.says_sensor, counts))):
                values = listing([quote(mark) for mark in counts], 4)
                result.notes.append(f"all are sensors, though {name} holds {values} (see --layer)")
            continue
        found["role"] = i
        for role in dict.fromkeys(meaning.values()):
            own = [f"{counts[mark]} {quote(mark)}" for mark in counts if meaning[mark] == role]
            result.notes.append(f"{listing(own, 4)} " + (f"as {role}" if role in roles.ROLES[:3] else "left out"))
        groups = {role: [row for row in everything if meaning[marks[row]] == role] for role in roles.ROLES[:3]}
        return {role: rows for role, rows in groups.items() if rows}
    return {"sensors": everything}


def _ids(
    entries: Entries, found: dict[str, int], naming: Naming, groups: list[list[int]], notes: list[str]
) -> list[str]:
    """Each entry's id, or "". A blank column, or one of names that repeat, gives way to one that tells all apart."""

    def distinct(ids: Sequence[str]) -> bool:
        return all(len({ids[row] for row in rows} - {""}) == len(rows) for rows in groups)

    own = [] if naming.headings.get("id") == NONE else [text_of(name) for name in entries.ids or ()]
    if "id" not in found and "id" not in naming.headings and not naming.columns:
        for i in _other_id_columns(entries.names, found, devices_only=any(own)):
            if distinct([text_of(cell) for cell in entries.column(i)]):
                found["id"] = i
                break
    ids = [text_of(cell) for cell in entries.column(found["id"])] if "id" in found else own
    if own and ids is not own:
        ids = [name or other for name, other in zip(ids, own, strict=True)]
    if not ids or distinct(ids) or ("id" not in found and not any(ids)):
        return ids
    named = [[ids[row] for row in rows if ids[row]] for rows in groups]
    repeats = any(len(set(names)) < len(names) for names in named)
    if "id" in found and not (repeats and ("id" in naming.headings or naming.columns)):
        keys, first = [key_of(name) for name in entries.names], found["id"]
        fault = f"{quote(entries.names[first])} {'repeats' if repeats else 'has blanks'}"
        strict = repeats and keys[first].endswith("id")  # a repeated id is a mistake, or a log of readings
        tiers = [tier for tier in NAMES["id"] if not strict or keys[first] in tier]
        others = [i for tier in tiers for i, key in enumerate(keys) if key in tier]
        others += [] if strict else [i for i, key in enumerate(keys) if _SERIAL.fullmatch(key)]
        if own and distinct(own):
            del found["id"]
            notes.append(f"the features' own ids, as {fault}")
            return own
        for i in (i for i in others if i not in found.values()):
            if distinct(other := [text_of(cell) for cell in entries.column(i)]):
                found["id"] = i
                notes.append(fault)
                return other
        if repeats and not strict and entries.ids is not None:
            del found["id"]
            notes.append(f"numbered, as {fault}")
            return []
    if not repeats:
        notes.append(f"numbered the {sum(map(len, groups)) - sum(map(len, named))} without an id")
    return ids


def _other_id_columns(names: Sequence[str], found: Mapping[str, int], devices_only: bool) -> list[int]:
    """The columns whose headings name the id of something, those of a device first."""
    free = [i for i in range(len(names)) if i not in found.values()]
    devices = [i for i in free if "id" in key_of(names[i]) and _DEVICE_ID.fullmatch(key_of(names[i]))]
    others = [i for i in free if _SOME_ID.fullmatch(names[i][:100]) and key_of(names[i]) not in _MADE_BY_GIS]
    return devices if devices_only else devices + others


def _value(field: str, cell: Any, mark: str) -> Any:
    if type(cell) in (int, float) and cell == cell and field not in _TEXT_FIELDS:
        return cell
    if isinstance(cell, list | dict):
        if field == "levels":
            return cell
        raise InputError(f"{field} must be a number or text, not {quote(cell)}")
    text = text_of(cell)
    if not text:
        if field in ("z", "range", "family", *OWN_FIELDS):
            return None
        if field == "battery":
            return BLANK
        raise InputError(f"{field} is empty")
    if field == "family":
        return text
    if field == "required":
        return _TRUTHS.get(text.lower(), text)
    if field == "levels":
        return _levels(text)
    try:
        return parse_number(field, text, mark)
    except InputError:
        if field in AXES and not is_number(text) and (angle := degrees.of_axis(field, text)) is not None:
            return angle
        raise


def _levels(text: str) -> list[dict[str, float]]:
    pairs = [word.split("=") for word in re.split(r",?[\s;|]+", re.sub(r" ?= ?", "=", text)) if word]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"levels must be RANGE=DRAIN pairs, as in '40=0.3 60=0.5', not {quote(text)}")
    mark = decimal_mark(word for pair in pairs for word in pair)
    return [
        {"range": parse_number("a level's range", radius, mark), "drain": parse_number("a level's drain", drain, mark)}
        for radius, drain in pairs
    ]
