"""GeoJSON, and the JSON that ArcGIS servers give."""

import re
from typing import Any

from instances import limits
from instances.errors import InputError, quote
from instances.formats.crs import WGS84
from instances.formats.documents import mapping, sequence
from instances.formats.features import Feature, Layer, Map

_GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")
_FIRST_ESRI_CODE = 100_000


def read(document: Any) -> Map | None:
    """None if it is other JSON."""
    if isinstance(document, list) and document and isinstance(document[0], dict):
        document = {"type": "FeatureCollection", "features": document} if document[0].get("type") == "Feature" else {}
    if not isinstance(document, dict):
        return None
    if document.get("type") == "Topology":
        raise InputError("this is TopoJSON, which is not read; export it as GeoJSON, as mapshaper and QGIS can")
    if document.get("geometryType") == "esriGeometryPoint":
        return _esri(document)
    if document.get("type") in _GEOMETRIES and document.keys() & {"coordinates", "geometries"}:
        document = {"type": "Feature", "geometry": document, "crs": document.get("crs")}
    if document.get("type") not in ("FeatureCollection", "Feature"):
        return None
    features = [
        Feature(place, mapping(f"{place}: properties", own.get("properties") or {}), own.get("geometry"), own.get("id"))
        for place, own in _listed(document.get("features", [document]))
    ]
    return Map("GeoJSON", [Layer("", features, _system(document.get("crs")))], assumed=not document.get("crs"))


def _listed(features: Any) -> list[tuple[str, Any]]:
    limits.at_most("features", len(features := sequence("features", features)), limits.POINTS)
    return [(place := f"features[{i}]", mapping(place, feature)) for i, feature in enumerate(features)]


def _system(crs: Any) -> str:
    """Only a code is taken, and never a link."""
    if not crs or re.search(r"CRS:?84|\b(4326|4979)\b", str(crs)):
        return WGS84
    if code := re.search(r"EPSG(?::[\d.]*:|:|/0/|'.{0,30}'code': '?)(\d{4,6})\b", str(crs), re.IGNORECASE):
        return f"EPSG:{code[1]}"
    raise InputError(f"crs is {quote(crs)}; export the points as WGS 84 longitudes and latitudes")


def _esri(document: dict[str, Any]) -> Map:
    features = []
    for place, feature in _listed(document.get("features", [])):
        point = mapping(f"{place}: geometry", feature.get("geometry") or {})
        geometry = {"type": "Point", "coordinates": [point.get("x"), point.get("y"), point.get("z") or 0]}
        features.append(Feature(place, mapping(f"{place}: attributes", feature.get("attributes") or {}), geometry))
    reference = mapping("spatialReference", document.get("spatialReference") or {})
    if type(code := reference.get("latestWkid", reference.get("wkid"))) is int:
        return Map("ArcGIS", [Layer("", features, f"{'EPSG' if code < _FIRST_ESRI_CODE else 'ESRI'}:{code}")])
    return Map("ArcGIS", [Layer("", features, str(reference["wkt"]) if "wkt" in reference else None)])
