"""The JSON that ArcGIS servers and programs write."""

from collections.abc import Iterator, Mapping
from typing import Any

from instances import limits
from instances.errors import InputError, located, number, quote
from instances.formats import columns, crs, paging
from instances.formats.documents import mapping, required, sequence
from instances.formats.features import Feature, Layer, Map, numbered

_SHAPE_KEYS = {"x", "points", "paths", "rings"}
_SETTINGS = ("spatialReference", "transform", "geometryType", "hasZ", "hasM")  # each holds for all that is inside
# Web maps, feature collections and the results of tools keep their sets of features under these keys.
_WRAPPERS = ("operationalLayers", "featureCollection", "layers", "featureSet", "results", "value")


def read(document: Any) -> Map | None:
    """Return the document's sets of features as layers, or None if it is other JSON."""
    layers, notes = [], []
    for name, settings, holder, entries in _feature_sets(document, "", {}):
        notes += paging.check(holder, len(entries))
        layers.append(_layer(name, settings, entries))
    return Map("ArcGIS", layers, notes) if layers else None


def _feature_sets(value: Any, name: str, outer: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any, list[Any]]]:
    """Yield each set's name, the settings that hold for it, the object that holds it, and its features."""
    if isinstance(value, list):
        if _are_features(value, outer):
            yield name, outer, None, value
        elif value and isinstance(value[0], dict) and value[0].keys() & {"features", *_WRAPPERS}:
            for part in value:
                yield from _feature_sets(part, name, outer)
    elif isinstance(value, dict) and value.get("type") not in ("FeatureCollection", "Feature"):
        settings = {**outer, **{key: value[key] for key in _SETTINGS if value.get(key)}}
        definition = value["layerDefinition"] if isinstance(value.get("layerDefinition"), dict) else {}
        name = str(name or value.get("title") or definition.get("name") or "")
        for key in ("features", "candidates"):  # the latter come from a geocoder
            if isinstance(value.get(key), list) and _are_features(value[key], settings):
                yield name, settings, value, value[key]
                return
        if _are_features([value], outer):
            yield name, outer, None, [value]
            return
        for key in _WRAPPERS:
            yield from _feature_sets(value.get(key), name, settings)


def _geometry_of(feature: Mapping[str, Any]) -> Any:
    return feature.get("geometry") or feature.get("location") or {}


def _are_features(entries: list[Any], settings: Mapping[str, Any]) -> bool:
    """Whether `entries` are ArcGIS features. Records that merely have an x and a y under `geometry` are not."""
    if not entries or not isinstance(entries[0], dict) or entries[0].keys() & set(_WRAPPERS):
        return False
    if str(settings.get("geometryType")).startswith("esriGeometry"):
        return True
    geometry = next(filter(None, (_geometry_of(entry) for entry in entries if isinstance(entry, dict))), None)
    if not isinstance(geometry, dict) or not geometry.keys() & _SHAPE_KEYS:
        return False
    return bool(settings.keys() & {"spatialReference", "transform"} or geometry.keys() & {"spatialReference", "rings"})


def _layer(name: str, settings: Mapping[str, Any], entries: list[Any]) -> Layer:
    features, systems = [], set()
    for place, entry in numbered(entries):
        with located(place):
            geometry = mapping("geometry", _geometry_of(entry))
            attributes = mapping("attributes", entry.get("attributes") or {})
            features.append(Feature(place, attributes, _as_geojson(geometry, settings)))
            if geometry and (reference := geometry.get("spatialReference") or settings.get("spatialReference")):
                systems.add(_system(mapping("spatialReference", reference)))
    if len(systems) > 1:
        first, second = sorted(map(quote, systems))[:2]
        raise InputError(f"the features are in different coordinate systems, {first} and {second}; export them in one")
    return Layer(name, features, systems.pop() if systems else None)


def _system(reference: Mapping[str, Any]) -> str | None:
    code = reference.get("latestWkid") or reference.get("wkid")
    vertical = reference.get("latestVcsWkid") or reference.get("vcsWkid")
    if code:
        return crs.from_codes([code, vertical] if vertical else [code])
    return next((str(reference[key]) for key in ("wkt2", "wkt") if reference.get(key)), None)


def _as_geojson(geometry: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any] | None:
    transform = settings.get("transform")
    if "paths" in geometry:
        return {"type": "LineString", "coordinates": [None]}  # it is only counted
    if "rings" in geometry:
        rings = [_vertices(ring, 2, transform) for ring in sequence("rings", geometry["rings"])]
        return {"type": "MultiPolygon", "coordinates": _polygons(rings)}
    if "points" in geometry:
        has_z, has_m = (geometry.get(key, settings.get(key)) for key in ("hasZ", "hasM"))
        axes = 2 if has_m and not has_z else 3  # without a height, a third number is a measure
        return {"type": "MultiPoint", "coordinates": _vertices(geometry["points"], axes, transform)}
    point = [geometry.get(axis) for axis in "xyz"]
    if None in point[:2] or "NaN" in point[:2]:
        return None
    point = point[:2] if point[2] in (None, "NaN") else point
    return {"type": "Point", "coordinates": _vertices([point], 3, transform)[0] if transform else point}


def _vertices(listed: Any, axes: int, transform: Any) -> list[list[Any]]:
    """The first `axes` coordinates of each vertex, with any quantization undone."""
    vertices = [sequence("a vertex", vertex)[:axes] for vertex in sequence("the vertices", listed)]
    if not transform:
        return vertices
    transform = mapping("transform", transform)
    scale, shift = (
        [number(f"the transform's {key}", value) for value in sequence(key, required(transform, key))]
        for key in ("scale", "translate")
    )
    if min(len(scale), len(shift), *map(len, vertices)) < 2:
        raise InputError("each vertex, and the transform's scale and translate, need an x and a y")
    if transform.get("originPosition", "upperLeft") == "upperLeft":
        scale[1] = -scale[1]
    x = y = 0.0
    for vertex in vertices:  # each is a step from the one before it
        x += number("x", vertex[0])
        y += number("y", vertex[1])
        vertex[:2] = shift[0] + scale[0] * x, shift[1] + scale[1] * y
        if min(len(scale), len(shift), len(vertex)) > 2 and scale[2] and vertex[2] is not None:
            vertex[2] = shift[2] + scale[2] * number("z", vertex[2])
    return vertices


def _polygons(rings: list[list[list[Any]]]) -> list[list[Any]]:
    """Group rings into polygons. A ring that runs anticlockwise is a hole in the smallest clockwise ring around it."""
    import shapely

    for ring in rings:
        values = columns.numbers([value for vertex in ring for value in vertex], -limits.LARGEST, limits.LARGEST)
        if values is None or len(ring) < 3 or len(values) != 2 * len(ring):
            raise InputError(f"a ring needs three or more corners of two numbers each, not {quote(ring)}")
    shapes = [shapely.Polygon(ring) for ring in rings]
    outlines = sorted((i for i, shape in enumerate(shapes) if not shape.exterior.is_ccw), key=lambda i: shapes[i].area)
    polygons = {i: [rings[i]] for i in outlines}
    for i in (i for i in range(len(rings)) if i not in polygons):
        around = (j for j in outlines if shapes[j].area > shapes[i].area and _holds(shapes[j], rings[i]))
        polygons.setdefault(next(around, i), []).append(rings[i])
    return list(polygons.values())


def _holds(polygon: Any, ring: list[list[Any]]) -> bool:
    import shapely

    return bool(shapely.intersects_xy(polygon, ring).all())
