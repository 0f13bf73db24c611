"""What the formats of maps have in common: layers of features, whose geometries are as in GeoJSON."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from instances import limits
from instances.errors import InputError, quote
from instances.formats import columns, crs, entries, layers, planes, records
from instances.formats import headings as heads
from instances.formats.documents import mapping, required, sequence
from instances.formats.headings import AXES, NONE, Naming
from instances.formats.sites import SKIP_HINT, Survey, left_out

_SAMPLE = 100  # sensors that show how precise the coordinates are


class Feature(NamedTuple):
    place: str
    properties: Mapping[str, Any]
    geometry: Any
    id: Any = None


class Layer(NamedTuple):
    name: str
    features: Sequence[Feature]
    crs: str | None = crs.WGS84  # None where the file has none
    row_counter: str | None = None  # a field that only numbers the features from 1, and so is read only on request


class Map(NamedTuple):
    kind: str
    layers: Sequence[Layer]
    notes: Sequence[str] = ()
    assumed: bool = False  # whether the file does not say that it is on the Earth, and only its format does


def numbered(features: Any) -> list[tuple[str, Any]]:
    """Return a place, such as features[3], and the object for each feature in a JSON list."""
    features = sequence("features", features)
    limits.at_most("features", len(features), limits.POINTS)
    return [(place := f"features[{i}]", mapping(place, feature)) for i, feature in enumerate(features)]


def shapes(geometry: Any) -> Iterator[tuple[str, Any]]:
    """The kind and the coordinates of each simple shape that is not empty."""
    if geometry is None or not mapping("geometry", geometry):
        return
    kind = str(required(geometry, "type"))
    if kind == "GeometryCollection":
        for inner in sequence("geometries", required(geometry, "geometries")):
            yield from shapes(inner)
    elif (coordinates := required(geometry, "coordinates")) is not None:
        several = sequence("coordinates", coordinates) if kind.startswith("Multi") else [coordinates]
        yield from ((kind.removeprefix("Multi"), each) for each in several if sequence("coordinates", each))


def survey(drawn: Map, naming: Naming) -> Survey:
    if not (filled := [layer for layer in drawn.layers if layer.features]):
        raise InputError("; ".join(["there are no features", *drawn.notes]))
    parts = [layers.Part(layer.name, _has_points(layer), partial(_survey, layer)) for layer in filled]
    result = layers.survey(parts, naming, "layer")
    result.notes = [f"{drawn.kind} points", *result.notes, *drawn.notes]
    if drawn.assumed and _looks_like_a_plan(result):
        result.notes.append("read as degrees; for a plan, give --column x=lon --column y=lat")
    return result


def _looks_like_a_plan(result: Survey) -> bool:
    """Whether the sensors' supposed degrees are too coarse to place them on the Earth."""
    rows = [site.fields for site in result.sensors[:_SAMPLE]]
    lon, lat = (columns.field(rows, axis, -180, 180) for axis in ("lon", "lat"))
    return lon is not None and lat is not None and len(rows) > 1 and not planes.are_fine(np.column_stack([lon, lat]))


def _has_points(layer: Layer) -> bool:
    return any(isinstance(f.geometry, dict) and str(f.geometry.get("type")).endswith("Point") for f in layer.features)


def _survey(layer: Layer, naming: Naming) -> Survey:
    names, _ = records.columns_of([feature.properties for feature in layer.features])
    named = heads.chosen(names, naming.headings).keys() & set(AXES) if naming.wanted[0] == "sensors" else ()
    bare = not any(feature.geometry for feature in layer.features)
    if not bare and not _has_points(layer):  # lines and polygons may have a position among their properties
        bare = {"lat", "lon"} <= set(map(heads.field_named, names))
        bare = bare and not any(kind == "Point" for f in layer.features for kind, _ in shapes(f.geometry))
    if bare or (len(named) == 2 and layer.crs):
        return records.of_records([f.properties for f in layer.features], [f.place for f in layer.features], naming)
    features, points, notes = _points(layer, naming.skip_unplaced)
    names, column = records.columns_of([feature.properties for feature in features])
    given = {field: heading for field, heading in naming.headings.items() if field not in AXES}
    unread = dict.fromkeys((*AXES, "z"), NONE)  # such properties repeat the geometry, perhaps in another system
    hidden = layer.row_counter if layer.row_counter not in given.values() else None
    found = heads.recognise(["" if name == hidden else name for name in names], unread | given)
    axes, own, cells = _coordinates(layer, points, naming, notes)
    if "z" not in found and given.get("z") != NONE and any(z is not None for z in cells[2]):
        own["z"] = 2
    found |= {field: len(names) + i for field, i in own.items()}
    every = [*names, *axes[: 2 + ("z" in own)]]
    heads.check_units(every, found)
    table = entries.Entries(
        every,
        [feature.place for feature in features],
        lambda i: column(i) if i < len(names) else cells[i - len(names)],
        [feature.properties.get(name) for feature in features[:1] for name in names],
        ids=[feature.id for feature in features],
        noun="fields",
    )
    result = entries.survey(table, found, naming)
    result.notes += notes
    result.unreferenced = layer.crs is None
    return result


def _coordinates(
    layer: Layer, points: Sequence[Any], naming: Naming, notes: list[str]
) -> tuple[list[str], dict[str, int], list[list[Any]]]:
    """The headings of the geometry's three coordinates, which of them holds each axis, and their columns of cells.

    The first two are headed lon and lat on the Earth, and x and y elsewhere. `--column` may name them,
    to read lon and lat as x and y, to read x and y as lon and lat, or to swap the two coordinates.
    """
    cells = [[point[axis] if axis < len(point) else None for point in points] for axis in range(3)]
    cells[2] = [z if z == z else None for z in cells[2]]
    asked = {field: heading for field, heading in naming.headings.items() if field in AXES}
    system = None if layer.crs in (None, crs.WGS84) else crs.System(str(layer.crs))
    geographic = system.on_earth if system else layer.crs is not None
    axes = ["lon", "lat"] if geographic else ["x", "y"]
    if chosen := heads.chosen(axes, asked):
        field, index = next(iter(chosen.items()))
        partner = {"x": "y", "y": "x", "lat": "lon", "lon": "lat"}[field]
        own = {field: index, partner: 1 - index}
        if any(own.get(other) != at for other, at in chosen.items()):
            raise InputError("--column must name the two coordinates for different axes")
    else:
        own = {axis: index for index, axis in enumerate(axes)}
    if system and geographic and "lat" in own:
        cells, said = system.to_earth(cells)
        notes += said
    elif system:
        notes.append(f"on the plane {system.name}")
    elif layer.crs is None:
        notes.append("no coordinate system")
    return [*axes, "z"], own, cells


def _points(layer: Layer, skip_unplaced: bool) -> tuple[list[Feature], list[Any], list[str]]:
    """Each point with its feature, and notes of what was left out."""
    features, points, unplaced = [], [], []
    others: Counter[str] = Counter()
    for feature in layer.features:
        try:
            found = [(kind, c) for kind, c in shapes(feature.geometry) if kind != "Point" or not _is_blank(c)]
            if not found and not skip_unplaced:
                raise InputError(f"it has no position{SKIP_HINT}")
            for kind, point in found:
                if kind != "Point":
                    others[kind] += 1
                elif not 2 <= len(point) <= 4 or None in point[:2]:
                    raise InputError(f"coordinates must be a longitude and a latitude, not {quote(point)}")
                else:
                    features.append(feature)
                    points.append(point)
        except InputError as error:
            raise InputError(f"{feature.place}: {error}") from None
        if not found:
            name = feature.properties.get("id") or feature.properties.get("name") or feature.id
            unplaced.append(feature.place + (f" ({quote(name)})" if name else ""))
    limits.at_most("points", len(points), limits.POINTS)
    counted = ", ".join(f"{count} {quote(kind)}" for kind, count in others.items())
    if others and not points:
        raise InputError(f"the geometry must be a Point, and there are only {counted}; polygons go in --area")
    return features, points, [*left_out(unplaced), *([f"left out what is no point: {counted}"] if others else [])]


def _is_blank(point: Sequence[Any]) -> bool:
    return any(value is None or value == "" or value != value for value in point[:2])
