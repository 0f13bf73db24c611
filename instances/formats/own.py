"""The settings that a sensor or a target may have of its own, from format 2 on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from instances import limits
from instances.errors import InputError, number, quote, whole
from instances.formats.documents import mapping, required, sequence
from instances.network import Level, Network
from instances.ragged import Array

SENSOR_KEYS = ("angle", "heading", "levels")
TARGET_KEYS = ("redundancy", "required")
Sites = Sequence[tuple[str, Mapping[str, Any]]]


def settings(sensors: Sites, targets: Sites, ranges: Array) -> dict[str, Any]:
    """As keywords of `Network`. Those that nothing has are left out."""
    found: dict[str, Any] = {}

    def gather(name: str, key: str, sites: Sites, unset: Any, check: Callable[[Any, int], Any]) -> None:
        values = [unset] * len(sites)
        for i, (place, fields) in enumerate(sites):
            try:
                if key in fields and (value := check(fields[key], i)) is not unset:
                    values[i], found[name] = value, values
            except InputError as error:
                raise InputError(f"{place}: {error}") from None

    keys = set(chain.from_iterable(fields for _, fields in chain(sensors, targets)))
    if keys.isdisjoint(SENSOR_KEYS + TARGET_KEYS):
        return found
    gather("angles", "angle", sensors, np.nan, lambda value, _: number("angle", value, limits.LEAST_ANGLE, 360))
    gather("headings", "heading", sensors, np.nan, lambda value, _: number("heading", value, -360, 360))
    gather("levels", "levels", sensors, None, lambda value, i: _levels(value, ranges[i]))
    gather("redundancies", "redundancy", targets, 0, lambda value, _: whole("redundancy", value, 1, limits.REDUNDANCY))
    gather("required", "required", targets, False, lambda value, _: _truth(value))
    return {name: tuple(values) if name == "levels" else np.array(values) for name, values in found.items()}


def _truth(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"required must be true or false, not {quote(value)}")
    return value


def _levels(entries: Any, full: float) -> tuple[Level, ...]:
    levels = {}
    limits.at_most("levels", len(sequence("levels", entries)), limits.LEVELS)
    for entry in entries:
        if np.isnan(full):
            raise InputError("a sensor with a list of covers has no levels; give it a range")
        entry = mapping("each of levels", entry, Level._fields)
        radius = number("a level's range", required(entry, "range"), 0)
        if radius >= full:
            raise InputError(f"a level's range must be below the sensor's, {full:.15g}, not {radius:.15g}")
        if radius in levels:
            raise InputError(f"two levels have the range {radius:.15g}")
        levels[radius] = number("a level's drain", required(entry, "drain"), limits.LEAST_DRAIN, 1)
    return tuple(Level(*level) for level in sorted(levels.items()))


def written(network: Network) -> Iterator[tuple[str, int, str, Any]]:
    """Each setting as its kind of site, the site's index, its key and its value in a document."""
    for key, values in (("angle", network.angles), ("heading", network.headings)):
        if values is not None:
            yield from (("sensors", i, key, value) for i, value in enumerate(values.tolist()) if value == value)
    for i, levels in enumerate(network.levels or ()):
        if levels is not None:
            yield "sensors", i, "levels", [level._asdict() for level in levels]
    for key, values in (("redundancy", network.redundancies), ("required", network.required)):
        if values is not None:
            yield from (("targets", i, key, value) for i, value in enumerate(values.tolist()) if value)
