"""The file of --area: the polygons of a map, WKT, or a table of one polygon's corners."""

import re
from typing import Any

import numpy as np
import shapely

from instances import limits
from instances.errors import InputError, counted, located, quote
from instances.formats import columns, crs, roles, sites
from instances.formats.documents import sequence
from instances.formats.features import Layer, Map, shapes
from instances.formats.headings import Naming
from instances.formats.recognition import Source
from instances.ragged import Array

_WKT = re.compile(r"\b(?:MULTI)?POLYGON\s*(?:Z?M?\s*)?\([-+.,()\seE0-9]*\)", re.IGNORECASE)
Polygon = list[Array]  # its outline, then its holes


def read(source: Source, naming: Naming, geographic: bool) -> tuple[list[Any], list[str]]:
    """Shapely's polygons in the coordinates of the sensors, and notes."""
    content, notes = source.content, list(source.notes)
    if isinstance(content, Map):
        polygons = [p for layer in _layers(content, naming) for p in _drawn(layer, content.assumed, geographic, notes)]
        notes += content.notes
    elif isinstance(content, str) and (texts := _WKT.findall(content)):
        if "SRID=" in content.replace("SRID=4326;", ""):
            raise InputError("its SRID is not 4326; export the polygons in WGS 84, or as GeoPackage")
        polygons = [polygon for text in texts for polygon in _from_wkt(text)]
    else:
        corners, on_earth = sites.positions(source.survey(naming).sensors or [sites.Site("it", {})])
        if on_earth != geographic:
            raise _other_kind(geographic)
        polygons = [[_ring(corners.tolist())]]
        if not shapely.LinearRing(polygons[0][0]).is_simple:
            raise InputError("its rows must be the corners of one polygon in order; use GeoJSON or WKT for several")
    if not polygons:
        raise InputError("; ".join(["it holds no polygons", *notes]))
    limits.at_most("corners", sum(len(ring) for polygon in polygons for ring in polygon), limits.POINTS)
    if geographic and any((abs(ring) > (360, 90)).any() for polygon in polygons for ring in polygon):
        raise _other_kind(geographic)
    return [shapely.Polygon(outline, holes) for outline, *holes in polygons], notes


def _other_kind(geographic: bool) -> InputError:
    theirs, its = ("lat and lon", "x and y") if geographic else ("x and y", "lat and lon")
    return InputError(f"the sensors have {theirs}, but the area has {its}; use one kind")


def _layers(drawn: Map, naming: Naming) -> list[Layer]:
    """Those that --layer names, be it a layer, a folder or a polygon."""
    if (names := naming.layers.get("area")) is None:
        return list(drawn.layers)
    found = []
    for layer in drawn.layers:
        labels = [(layer.name, f.properties.get("folder"), f.properties.get("name")) for f in layer.features]
        meant = (any(roles.is_meant(str(label), names) for label in own if label) for own in labels)
        found.append(layer._replace(features=[f for f, kept in zip(layer.features, meant, strict=True) if kept]))
    if not any(layer.features for layer in found):
        raise InputError(f"--layer area: no layer, folder or polygon is called {quote(names)}")
    return found


def _drawn(layer: Layer, assumed: bool, geographic: bool, notes: list[str]) -> list[Polygon]:
    polygons, others = [], 0
    for feature in layer.features:
        with located(feature.place):
            for kind, rings in shapes(feature.geometry):
                others += kind != "Polygon"
                polygons += [list(map(_ring, rings))] if kind == "Polygon" else []
    notes += [f"left out {counted(others, 'point or line', 'points or lines')}"] * bool(others)
    notes += [f"layer {quote(layer.name)}"] * bool(polygons and layer.name)
    notes += ["its coordinates are taken as x and y"] * bool(polygons and assumed and not geographic)
    if not polygons or layer.crs is None or assumed:
        return polygons
    system = None if layer.crs == crs.WGS84 else crs.System(layer.crs)
    if not geographic:
        if system is None or (system.on_earth and not system.projected):
            raise _other_kind(geographic)
        notes.append(f"the sensors' x and y are taken to be in {system.name}")
    elif system:
        rings = [ring for polygon in polygons for ring in polygon]
        degrees = np.column_stack(system.to_degrees(*np.vstack(rings).T.tolist()))
        converted = iter(np.split(degrees, np.cumsum([len(ring) for ring in rings])))
        notes.append(f"converted from {system.name}")
        return [[next(converted) for _ in polygon] for polygon in polygons]
    return polygons


def _from_wkt(text: str) -> list[Polygon]:
    try:
        with np.errstate(all="ignore"):
            geometry = shapely.from_wkt(text, on_invalid="fix")
    except shapely.errors.ShapelyError:
        geometry = None
    if geometry is None:
        raise InputError(f"invalid WKT: {quote(text)}")
    return [list(map(_ring, rings)) for _, rings in shapes(geometry.__geo_interface__)]


def _ring(corners: Any) -> Array:
    values = [value for corner in sequence("a ring", corners) for value in sequence("a corner", corner)[:2]]
    numbers = columns.numbers(values, -limits.LARGEST, limits.LARGEST)
    if numbers is None or len(numbers) != 2 * len(corners) or len(np.unique(numbers.reshape(-1, 2), axis=0)) < 3:
        raise InputError(f"a polygon needs three or more corners of two numbers each, not {quote(corners)}")
    return numbers.reshape(-1, 2)
