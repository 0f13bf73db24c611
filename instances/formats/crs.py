"""Coordinate systems, through pyproj, which is kept from the network and from files that a system names."""

import importlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.errors import InputError, quote
from instances.formats import columns

WGS84 = "EPSG:4326"
_FIRST_ESRI_CODE = 32768  # EPSG's codes of coordinate systems are all lower
_ALIASES = {"4979": "4326", "900913": "3857"}  # WGS 84 with heights in metres; Web Mercator before it had a code
_METRE = "metre"  # as pyproj names the unit
_GEOID = re.compile(r',\s*(EXTENSION\["PROJ4_GRIDS",\s*"[^"]*\.gtx"|GEOIDMODEL\["[^"]*"(,\s*ID\[[^][]*\])?)\]')
_NAMES_A_FILE = re.compile(r"grids\s*=(?!\s*@null\b(?!,))|_GRIDS|PARAMETERFILE|GEOIDMODEL|(init|file|model)\s*=", re.I)


def optional(module: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{what} needs the gis extra: pip install 'wsn-bench[gis]', or export it as GeoJSON in WGS 84"
        ) from None


def without_files(definition: str) -> str:
    """Return `definition` without its geoid model, which is not needed. Raises InputError if it names other files."""
    text = _GEOID.sub("", definition)
    if _NAMES_A_FILE.search(text):
        raise InputError("the coordinate system names a file, which is not opened; export the layer in WGS 84")
    return text


def from_codes(codes: Sequence[Any]) -> str:
    """The definition of a system from its EPSG or ESRI code, and from that of its heights if there is a second."""
    digits = [_ALIASES.get(str(code), str(code)) for code in codes]
    if not all(re.fullmatch(r"[0-9]{1,7}", code) for code in digits):
        raise InputError(f"unknown coordinate system {quote(codes[0])}; export the layer in WGS 84")
    return "+".join(f"{'EPSG' if int(code) < _FIRST_ESRI_CODE else 'ESRI'}:{code}" for code in digits)


class System:
    def __init__(self, definition: str) -> None:
        """`definition` is WKT, or what `from_codes` gives."""
        definition = without_files(definition)
        self._pyproj = optional("pyproj", f"the coordinate system {quote(definition)}")
        try:
            whole = self._pyproj.CRS(definition)
            self._crs = whole.to_2d()
        except self._pyproj.exceptions.ProjError:
            raise InputError(f"unknown coordinate system {quote(definition)}; export the layer in WGS 84") from None
        self.name, self.projected = quote(self._crs.name), self._crs.is_projected
        self.on_earth = self.projected or self._crs.is_geographic
        # GIS programs give heights in the unit of x and y, unless the system has a vertical axis.
        across = self._crs.axis_info[:1] if self.projected else []
        vertical = [axis for axis in whole.axis_info if axis.direction in ("up", "down")] or across
        self._length_unit: str = across[0].unit_name if across else _METRE
        self._height_unit: str = vertical[0].unit_name if vertical else _METRE
        self._metres_up: float = vertical[0].unit_conversion_factor if vertical else 1.0  # for each unit of z
        if vertical and vertical[0].direction == "down":
            self._metres_up *= -1

    def to_earth(self, coordinates: Sequence[Sequence[Any]]) -> tuple[list[list[Any]], list[str]]:
        """Convert columns of x, y and perhaps z to degrees in WGS 84 and heights in metres. Also returns notes."""
        x, y, *heights = coordinates
        notes = [f"converted from {self.name}"]
        if self._metres_up != 1 and any(map(any, heights)):
            heights = [[z * self._metres_up if type(z) in (int, float) else z for z in heights[0]]]
            notes.append(f"heights converted to metres from the unit {self._height_unit!r}")
        if self._length_unit != _METRE:
            notes.append(f"ranges and other lengths are read as metres, though its unit is {self._length_unit!r}")
        return [*self.to_degrees(x, y), *map(list, heights)], notes

    def to_degrees(self, x: Sequence[Any], y: Sequence[Any]) -> list[list[float]]:
        """Longitudes and latitudes in WGS 84."""
        plain = [columns.numbers(axis, -np.inf, np.inf) for axis in (x, y)]
        if any(axis is None for axis in plain):
            raise InputError("coordinates must be numbers")
        network = self._pyproj.network
        before = network.is_network_enabled()
        network.set_network_enabled(False)
        try:
            points = [axis.tolist() for axis in plain if axis is not None]
            degrees = self._pyproj.Transformer.from_crs(self._crs, WGS84, always_xy=True).transform(*points)
        except self._pyproj.exceptions.ProjError:
            degrees = [[np.inf]]
        finally:
            network.set_network_enabled(before)
        if not np.isfinite(degrees).all():
            raise InputError(f"the coordinates cannot be converted from {self.name}; is that their system?")
        return list(degrees)
