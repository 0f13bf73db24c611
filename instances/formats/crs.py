"""Coordinate systems, through pyproj, which is kept from the network and from files that a system names."""

import importlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.errors import InputError, quote
from instances.formats import columns

WGS84 = "EPSG:4326"
_NAMES_A_FILE = re.compile(r"grids\s*=(?!\s*@null\b(?!,))|_GRIDS|PARAMETERFILE|GEOIDMODEL|(init|file|model)\s*=", re.I)


def optional(module: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{what} needs the gis extra: pip install 'wsn-bench[gis]', or export it as GeoJSON in WGS 84"
        ) from None


def check_definition(text: str) -> None:
    if _NAMES_A_FILE.search(text):
        raise InputError("the coordinate system names a file, which is not opened; export the layer in WGS 84")


class System:
    def __init__(self, definition: str) -> None:
        """From EPSG:NUMBER or WKT."""
        check_definition(definition)
        self._pyproj = optional("pyproj", f"the coordinate system {quote(definition)}")
        try:
            self._crs = self._pyproj.CRS(definition).to_2d()
        except self._pyproj.exceptions.ProjError:
            raise InputError(f"unknown coordinate system {quote(definition)}; export the layer in WGS 84") from None
        self.name, self.projected = quote(self._crs.name), self._crs.is_projected
        self.on_earth = self.projected or self._crs.is_geographic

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
