"""GeoJSON."""

import re
from typing import Any

from instances.errors import InputError, quote
from instances.formats import crs, paging
from instances.formats.documents import mapping
from instances.formats.features import Feature, Layer, Map, numbered

_GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")
_CODE = re.compile(r"(?:EPSG|ESRI)(?::[\d.]*:|:|/0/|\.xml#|'.{0,30}'code': '?)(\d{4,6})\b", re.IGNORECASE)


def read(document: Any) -> Map | None:
    """What a GeoJSON document holds, or None if the document is not GeoJSON."""
    if isinstance(document, list) and document and isinstance(document[0], dict):
        document = {"type": "FeatureCollection", "features": document} if document[0].get("type") == "Feature" else {}
    if not isinstance(document, dict):
        return None
    if document.get("type") == "Topology":
        raise InputError("this is TopoJSON, which is not read; export it as GeoJSON, as mapshaper and QGIS can")
    if document.get("type") in _GEOMETRIES and document.keys() & {"coordinates", "geometries"}:
        document = {"type": "Feature", "geometry": document, "crs": document.get("crs")}
    if document.get("type") not in ("FeatureCollection", "Feature"):
        return None
    features = [
        Feature(place, mapping(f"{place}: properties", own.get("properties") or {}), own.get("geometry"), own.get("id"))
        for place, own in numbered(document.get("features", [document]))
    ]
    notes = paging.check(document, len(features)) if "features" in document else []
    named = document.get("crs")
    return Map("GeoJSON", [Layer("", features, _system(named))], notes, assumed=not named)


def _system(named: Any) -> str:
    """Only a code is taken, and never a link."""
    if codes := _CODE.findall(str(named)):
        if re.search(r"CRS:?84[,&]", str(named)):  # it is joined with a system of heights, which has the only code
            codes.insert(0, "4326")
        return crs.from_codes(list(dict.fromkeys(codes))[:2])
    if not named or re.search(r"CRS:?84|\b(4326|4979)\b", str(named)):
        return crs.WGS84
    raise InputError(f"crs is {quote(named)}; export the points as WGS 84 longitudes and latitudes")
