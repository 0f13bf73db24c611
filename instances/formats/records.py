"""JSON that is not the network format: lists of records, bare or under keys."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from instances import limits
from instances.errors import InputError, quote
from instances.formats import advice, entries, layers, packed, paging, roles, table
from instances.formats import headings as heads
from instances.formats.headings import AXES, Naming, field_named, key_of
from instances.formats.sites import Survey

_SAMPLE = 50  # how many of a list's first entries are inspected to decide what kind of data it holds
# Lists that hold no sensors or targets, though they may look it. Nor does a single position, such as a map's centre.
_SCENERY = re.compile(r"(area|bbox|bounds|boundary|outline|polygon|region|obstacle|wall|edge|link)s?$", re.IGNORECASE)
_MOST_PARTS = 1000


def survey(document: Any, naming: Naming) -> Survey:
    if not (found := parts(document, naming)):
        raise InputError("the JSON holds no 'sensors', no GeoJSON features and no list of records")
    result = layers.survey(found, naming, "key")
    if result.axes and not naming.headings.keys() & set(AXES) and _names_a_system(document):
        x, y = result.axes
        raise InputError(
            "it has a spatialReference, but not the features of an ArcGIS query; export the layer as GeoJSON, "
            f"or give {advice.flags({'lon': x, 'lat': y})} for degrees, or {advice.flags({'x': x})} for a plane"
        )
    if isinstance(document, dict) and found[0].name:
        names = {part.name.partition(".")[0] for part in found}
        result.notes += entries.ignoring([key for key in document if key not in names])
    result.notes += paging.check(document, len(result.sensors) + len(result.targets or ()))
    result.notes.insert(0, "JSON records")
    return result


def tables(document: Any) -> dict[str, list[table.Row]]:
    """The lists of lists or of records that are the document or its values. Records get their keys as a header."""
    found = {}
    for name, listed in document.items() if isinstance(document, dict) else [("", document)]:
        if isinstance(listed, list) and listed and all(isinstance(entry, dict) for entry in listed):
            keys = list(listed[0])
            rows = [table.Row(f"{name}[{i}]", [entry.get(key) for key in keys]) for i, entry in enumerate(listed)]
            found[name] = [table.Row("the keys", keys), *rows]
        elif isinstance(listed, list) and listed and all(isinstance(entry, list) for entry in listed):
            found[name] = [table.Row(f"{name}[{i}]", cells) for i, cells in enumerate(listed)]
    return found


def _names_a_system(value: Any) -> bool:
    """Whether ArcGIS has put a coordinate system on it, or on the first entry of a list in it."""
    if isinstance(value, dict):
        return bool(value.get("spatialReference")) or any(map(_names_a_system, value.values()))
    return isinstance(value, list) and any(map(_names_a_system, value[:1]))


def parts(document: Any, naming: Naming, path: str = "") -> list[layers.Part]:
    found = []
    for name, listed in _lists(document, path, naming):
        if all(isinstance(entry, list) for entry in listed) and not all(map(_is_point, listed[:_SAMPLE])):
            rows = [table.Row(f"{name}[{i}]", cells) for i, cells in enumerate(listed)]
            found.append(layers.Part(name, table.has_header(rows, naming.headings), partial(table.survey, rows)))
        else:
            aside = name and not roles.role_of(name, naming.layers) and (len(listed) == 1 or _SCENERY.search(name))
            found.append(layers.Part(name, not aside and _is_placed(listed, naming), partial(_survey, name, listed)))
        limits.at_most("lists of records", len(found), _MOST_PARTS)
    return found


def _lists(value: Any, path: str, naming: Naming) -> Iterator[tuple[str, list[Any]]]:
    """The lists of records in `value`, also where they are kept by id or by column, or are a single one."""
    if isinstance(value, list):
        if value and isinstance(value[0], dict | list):
            yield path, value
        elif _is_point(value) and roles.role_of(path, naming.layers) == "base":
            yield path, [value]
    elif isinstance(value, dict) and value:
        values = list(value.values())
        if heads.is_header(list(value)[: limits.COLUMNS], naming.headings):
            if all(isinstance(column, list) and len(column) == len(values[0]) for column in values):
                yield path, [dict(zip(value, cells, strict=True)) for cells in zip(*values, strict=True)]
                return
            if all(isinstance(column, dict) and column.keys() == values[0].keys() for column in values):
                yield path, [{name: column[row] for name, column in value.items()} for row in values[0]]
                return
            if not any(isinstance(v, list) and v and isinstance(v[0], dict) for v in values):
                yield path, [value]
                return
        if _is_by_id(value, naming):
            yield path, [{"id": name} | _fields(entry, naming) for name, entry in value.items()]
            return
        for key, inner in value.items():
            yield from _lists(inner, f"{path}.{key}" if path else key, naming)


def _is_by_id(value: dict[str, Any], naming: Naming) -> bool:
    def is_record(entry: Any) -> bool:
        return _is_point(entry) or (isinstance(entry, dict) and not any(map(_is_collection, entry.values())))

    few = list(value.values())[:_SAMPLE]
    return all(map(is_record, value.values())) and _is_placed(few, naming) and not value.keys() & set(roles.ROLES)


def _is_collection(value: Any) -> bool:
    """Whether it is a column of numbers, or records of its own kept by id."""
    if isinstance(value, dict):
        return bool(value) and all(isinstance(inner, dict | list) for inner in value.values())
    return isinstance(value, list) and len(value) > 3 and type(value[0]) is float


def _is_point(value: Any) -> bool:
    return isinstance(value, list) and len(value) in (2, 3) and all(type(v) in (int, float) for v in value)


def _is_placed(listed: Sequence[Any], naming: Naming) -> bool:
    sample = [entry for entry in listed[:_SAMPLE] if isinstance(entry, dict) or _is_point(entry)]
    return any(heads.is_header(list(_fields(entry, naming))[: limits.COLUMNS], naming.headings) for entry in sample)


def _fields(entry: Any, naming: Naming) -> dict[str, Any]:
    """Nested keys are joined by dots, but one that names a field by itself keeps that name."""
    if _is_point(entry):
        return dict(zip("xyz", entry, strict=False))
    if not isinstance(entry, dict):
        raise InputError(f"each record must be an object, not {quote(entry)}")
    if not any(isinstance(value, dict | list) for value in entry.values()):
        return entry
    if entry.get("type") == "Point" and _is_point(entry.get("coordinates")):
        return dict(zip(("lon", "lat", "z"), entry["coordinates"], strict=False))
    flat = {key: value for key, value in entry.items() if not isinstance(value, dict) and not _is_point(value)}
    wanted = naming.headings.values()
    for key, value in entry.items():
        if _is_point(value):
            flat |= {f"{key}.{i}": number for i, number in enumerate(value)}
        elif isinstance(value, dict):
            taken = {field_named(name) for name in flat} | {None}
            taken |= set() if key in ("attributes", "properties", "fields", "tags") else {"id"}
            for inner, cell in _fields(value, naming).items():
                alone = inner not in flat and (inner in wanted or field_named(inner) not in taken)
                flat[inner if alone and f"{key}.{inner}" not in wanted else f"{key}.{inner}"] = cell
    return flat


def columns_of(records: Sequence[Mapping[str, Any]]) -> tuple[list[str], Callable[[int], list[Any]]]:
    """The records' keys, and the cells under each. Spellings of a key that no record has together are one column."""
    spellings: list[list[str]] = []
    known: dict[str, int] = {}
    alike: dict[str, int] = {}
    for shape in dict.fromkeys(map(tuple, records)):
        for name in (name for name in shape if name not in known):
            at = alike.get(key := key_of(name))
            if at is None or not key or any(other in shape for other in spellings[at]):
                at = alike[key] = len(spellings)
                spellings.append([])
            spellings[at].append(name)
            known[name] = at
            limits.at_most("different keys", len(known), limits.KEYS)

    def column(i: int) -> list[Any]:
        first, *others = spellings[i]
        cells = [record.get(first) for record in records]
        for name in others:
            cells = [record.get(name, cell) for record, cell in zip(records, cells, strict=True)]
        return cells

    return [names[0] for names in spellings], column


def _survey(name: str, listed: Sequence[Any], naming: Naming) -> Survey:
    limits.at_most("records", len(listed), limits.POINTS)
    records = [{} if entry is None else _fields(entry, naming) for entry in listed]
    return of_records(records, [f"{name}[{i}]" for i in range(len(records))], naming)


def of_records(records: Sequence[Mapping[str, Any]], places: Sequence[str], naming: Naming) -> Survey:
    names, column = columns_of(records)
    listed = entries.Entries(names, places, column, [records[0].get(name) for name in names], noun="keys")
    notes: list[str] = []
    if heads.has_position(found := heads.recognise(names, naming.headings)):
        heads.check_units(names, found)
    elif wider := packed.unpacked(listed, naming):
        listed, found, notes = wider
    else:
        for field in AXES:
            if field in naming.headings and field not in heads.chosen(names, naming.headings):
                raise heads.no_heading(field, naming.headings[field], names)
        sample = [[record.get(name) for name in names] for record in records[:_SAMPLE]]
        offer = advice.position_flags(names, sample, naming.range)
        raise InputError(f"no keys name x and y, or lat and lon; give {offer}")
    result = entries.survey(listed, found, naming)
    result.notes += notes
    return result
