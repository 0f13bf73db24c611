"""What the formats of maps have in common: layers of features, whose geometries are as in GeoJSON."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from instances import limits
from instances.errors import InputError, quote
from instances.formats import crs, entries, layers, records
from instances.formats import headings as heads
from instances.formats.documents import mapping, required, sequence
from instances.formats.headings import AXES, Naming
from instances.formats.sites import SKIP_HINT, Survey, left_out


class Feature(NamedTuple):
    place: str
    properties: Mapping[str, Any]
    geometry: Any
    id: Any = None


class Layer(NamedTuple):
    name: str
    features: Sequence[Feature]
    crs: str | None = crs.WGS84  # None where the file has none


class Map(NamedTuple):
    kind: str
    layers: Sequence[Layer]
    notes: Sequence[str] = ()
    assumed: bool = False  # whether the file does not say that it is on the Earth, and only its format does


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
    return result


def _has_points(layer: Layer) -> bool:
    return any(isinstance(f.geometry, dict) and str(f.geometry.get("type")).endswith("Point") for f in layer.features)


def _survey(layer: Layer, naming: Naming) -> Survey:
    names, _ = records.columns_of([feature.properties for feature in layer.features])
    named = heads.chosen(names, naming.headings).keys() & set(AXES) if naming.wanted[0] == "sensors" else ()
    bare = not any(feature.geometry for feature in layer.features)
    if bare or (len(named) == 2 and layer.crs):
        return records.of_records([f.properties for f in layer.features], [f.place for f in layer.features], naming)
    features, points, notes = _points(layer, naming.skip_unplaced)
    names, column = records.columns_of([feature.properties for feature in features])
    given = {field: heading for field, heading in naming.headings.items() if field not in AXES}
    unread = dict.fromkeys((*AXES, "z"), heads.NONE)  # such properties repeat the geometry, perhaps in another system
    found = heads.recognise(names, unread | given)
    cells = [[point[axis] if axis < len(point) else 0.0 for point in points] for axis in range(3)]
    if layer.crs in (None, crs.WGS84):
        geographic = layer.crs is not None
    else:
        system = crs.System(layer.crs)
        cells[:2] = system.to_degrees(*cells[:2]) if (geographic := system.on_earth) else cells[:2]
        notes.append(f"converted from {system.name}" if geographic else f"on the plane {system.name}")
    axes = ["lon", "lat", "z"] if geographic else ["x", "y", "z"]
    if geographic:
        own = {"lon": 0, "lat": 1}
    else:
        own = heads.recognise(axes[:2], {f: heading for f, heading in naming.headings.items() if f in AXES})
        own = own if heads.has_position(own) else {"x": 0, "y": 1}
        notes += ["no coordinate system"] * (layer.crs is None)
    own |= {"z": 2} if "z" not in found and given.get("z") != heads.NONE and any(cells[2]) else {}
    found |= {field: len(names) + i for field, i in own.items()}
    every = [*names, *axes[: 2 + (2 in own.values())]]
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
    return result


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
                elif not 2 <= len(point) <= 4 or None in point[:3]:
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
