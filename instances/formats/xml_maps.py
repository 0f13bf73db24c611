"""KML and GPX. Entities are refused, and a link is followed only to another file in the same KMZ archive."""

import posixpath
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from instances import limits
from instances.errors import InputError, counted, located
from instances.formats import foreign, roles
from instances.formats.features import Feature, Layer, Map
from instances.formats.numbers import parse_number

_MOST_TAGS = 20 * limits.POINTS  # a placemark with a few fields takes as many
_ABSOLUTE, _RELATIVE = "absolute", "relativeToGround"  # in other modes KML's altitude has no effect


def read(text: str) -> Map:
    """Read a KML or GPX file."""
    root = _parse(text)
    return _gpx(root) if root.tag == "gpx" else _kml(root)


def read_archive(names: Collection[str], text_of: Callable[[str], str]) -> Map:
    """Read the KML files `names` of a KMZ archive: the main one, and those that it links to. `text_of` gives each."""
    main = min(names, key=lambda name: (name.lower() != "doc.kml", "/" in name))
    inside = {name.lower() for name in names}
    unread = {name.lower(): name for name in names if name != main}
    tags = 0

    def with_linked_files(name: str, depth: int) -> Element:
        nonlocal tags
        limits.at_most("levels of nesting", depth, limits.NESTING)
        text = text_of(name)
        tags += text.count("<")
        limits.at_most("XML tags", tags, _MOST_TAGS)
        root = _parse(text)
        for link in list(root.iter("NetworkLink")):
            address = unquote(_text(link, "Link/href") or _text(link, "Url/href")).replace("\\", "/")
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), address)).lower()
            if target in inside:
                link.tag = "Folder"
            if target in unread:  # each file is read once, however many links lead to it
                linked = with_linked_files(unread.pop(target), depth + 1)
                link.extend(list(linked) if linked.tag == "kml" else [linked])
        return root

    drawn = _kml(with_linked_files(main, 0))
    return drawn._replace(notes=[*drawn.notes, *[f"ignored {len(unread)} more KML files in it"] * bool(unread)])


def _parse(text: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    limits.at_most("XML tags", text.count("<"), _MOST_TAGS)
    kind = re.search(r"<(?:\w+:)?([A-Za-z]\w*)", re.sub(r"<!--.*?(-->|$)", "", text[:100_000], flags=re.DOTALL))
    if kind and kind[1] not in ("kml", "gpx", "Document") and "<!ENTITY" not in text:
        raise foreign.xml(kind[1])
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("the file declares XML entities, which are not read") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"invalid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(tag) or "").split())


def _gpx(root: Element) -> Map:
    features = []
    limits.at_most("waypoints", len(waypoints := root.findall("wpt")), limits.POINTS)
    for i, waypoint in enumerate(waypoints, 1):
        properties = {
            leaf.tag: " ".join(leaf.text.split()) for leaf in waypoint.iter() if (leaf.text or "").strip() and leaf.text
        }
        point = {"type": "Point", "coordinates": [waypoint.get("lon"), waypoint.get("lat")]}
        features.append(Feature(f"waypoint {i}", properties, point))
    paths = len(root.findall("trk")) + len(root.findall("rte"))
    note = f"only waypoints are read, and not its {counted(paths, 'track or route', 'tracks or routes')}"
    return Map("GPX", [Layer("", features)], [note] * bool(paths))


def _kml(root: Element) -> Map:
    features: list[Feature] = []
    modes = Counter(_text(point, "altitudeMode") for point in root.iter("Point"))
    # The ground's height is not in the file, so a height above it cannot be compared with one above the sea.
    counted_mode = _ABSOLUTE if modes[_ABSOLUTE] else _RELATIVE if modes[_RELATIVE] else None
    for placemark, folder in _placemarks(root, "", 0):
        limits.at_most("placemarks", len(features) + 1, limits.POINTS)
        properties = {tag: text for tag in ("name", "description") if (text := _text(placemark, tag))}
        properties |= {"folder": folder} if folder else {}
        properties |= {data.get("name", ""): _text(data, "value") for data in placemark.iter("Data")}
        properties |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
        with located(place := f"placemark {len(features) + 1}"):
            features.append(Feature(place, properties, _geometry(placemark, counted_mode), placemark.get("id")))
    links = sum(1 for _ in root.iter("NetworkLink"))
    notes = [f"network links are not followed, and it has {links}; save their contents in the file"] * bool(links)
    if modes[_ABSOLUTE] and modes[_RELATIVE]:
        notes.append(f"{counted(modes[_RELATIVE], 'height')} above the ground cannot be used beside absolute altitudes")
    return Map("KML", [Layer("", features)], notes)


def _placemarks(parent: Element, folder: str, depth: int) -> Iterator[tuple[Element, str]]:
    """Each with its innermost folder, or the innermost that names a role."""
    limits.at_most("levels of nesting", depth, limits.NESTING)
    for child in parent:
        if child.tag == "Placemark":
            yield child, folder
        elif child.tag in ("Folder", "Document"):
            name = _text(child, "name") if depth or child.tag == "Folder" else ""
            kept = not name or (roles.role_of(folder, {}, False) and not roles.role_of(name, {}, False))
            yield from _placemarks(child, folder if kept else name, depth + 1)


def _geometry(placemark: Element, counted_mode: str | None) -> dict[str, Any]:
    """A point keeps its altitude if its altitudeMode is `counted_mode`. Beside relative ones, the ground is at 0."""
    found: list[dict[str, Any]] = []
    for shape in placemark.iter():
        if shape.tag == "Point":
            if len(points := _coordinates(shape)) > 1:
                raise InputError("a Point must have one longitude,latitude, written with decimal points")
            coordinates: Any = points[0] if points else []
            if points and _text(shape, "altitudeMode") != counted_mode:
                coordinates[2:] = [0.0] if counted_mode == _RELATIVE else []
        elif shape.tag == "Polygon":
            sides = ("outerBoundaryIs", "innerBoundaryIs")
            coordinates = [_coordinates(ring) for side in sides for ring in shape.findall(f"{side}/LinearRing")]
        elif shape.tag in ("LineString", "Track", "Model"):
            coordinates = [None]  # it is only counted
        else:
            continue
        found.append({"type": shape.tag, "coordinates": coordinates})
    points_first = sorted(found, key=lambda shape: shape["type"] != "Point")
    return points_first[0] if len(found) == 1 else {"type": "GeometryCollection", "geometries": points_first}


def _coordinates(shape: Element) -> list[list[float]]:
    words = re.sub(" ?, ?", ",", _text(shape, "coordinates")).split()
    points = [[parse_number("a coordinate", part, ".") for part in word.rstrip(",").split(",")] for word in words]
    if any(len(point) not in (2, 3) for point in points):
        raise InputError("coordinates must be longitude,latitude with an optional altitude, and decimal points")
    return points
