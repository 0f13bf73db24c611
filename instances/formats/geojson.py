"""GeoJSON points. Their properties are recognised like a table's columns."""

from collections.abc import Mapping
from typing import Any

from instances import limits
from instances.errors import InputError, located, quote
from instances.formats import table
from instances.formats.documents import mapping, required, sequence
from instances.formats.sites import Survey

_PROPERTIES = ("id", "range", "battery", "family", *table.OWN_FIELDS)


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature")


def survey(document: dict[str, Any], headings: Mapping[str, str]) -> Survey:
    if (crs := document.get("crs")) and not any(name in str(crs) for name in ("CRS84", "4326", "4979")):
        raise InputError(f"crs is {quote(crs)}; export the points as WGS 84 longitudes and latitudes")
    features = sequence("features", document.get("features", [document]))
    limits.at_most("features", len(features), limits.POINTS)
    if not features:
        raise InputError("there are no features")
    records = []
    recognised: dict[tuple[str, ...], dict[str, int]] = {}
    for i, feature in enumerate(features):
        with located(f"features[{i}]"):
            properties = mapping("properties", mapping("it", feature).get("properties") or {})
            names = tuple(properties)
            if names not in recognised:
                recognised[names] = table.recognise(names, headings)
                table.check_units(names, {f: at for f, at in recognised[names].items() if f in _PROPERTIES})
            own = {field: properties[names[at]] for field, at in recognised[names].items() if field in _PROPERTIES}
            if "id" in feature and own.get("id") is None:
                own["id"] = feature["id"]
            if any(isinstance(value, list | dict) for value in own.values()):
                raise InputError(f"properties must be numbers or text, not {quote(own)}")
            records.append(own | _point(required(feature, "geometry")))
    fields = list(dict.fromkeys(field for record in records for field in record))
    rows = [table.Row(f"features[{i}]", [record.get(f) for f in fields]) for i, record in enumerate(records)]
    result = table.survey([table.Row("features", fields), *rows], table.Naming(headings={f: f for f in fields}))
    result.headings = list(dict.fromkeys(name for names in recognised for name in names))
    result.fields = {field for found in recognised.values() for field in found if field in _PROPERTIES}
    result.notes.insert(0, "GeoJSON points")
    return result


def _point(geometry: Any) -> dict[str, Any]:
    kind = mapping("geometry", geometry).get("type")
    if kind != "Point":
        raise InputError(f"the geometry must be a Point, not {quote(kind)}")
    coordinates = sequence("coordinates", required(geometry, "coordinates"))
    if len(coordinates) not in (2, 3) or None in coordinates:
        raise InputError(f"coordinates must be a longitude and a latitude, not {quote(coordinates)}")
    return dict(zip(("lon", "lat", "z"), coordinates, strict=False))
