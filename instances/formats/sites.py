"""What every network reader produces, and the one place where it is checked and becomes a Network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from instances import limits
from instances.errors import InputError, number, quote
from instances.formats.documents import identifier, sequence
from instances.network import Network
from instances.ragged import Array, Ragged

POSITION_FIELDS = ("x", "y", "z", "lat", "lon")
SENSOR_FIELDS = ("id", *POSITION_FIELDS, "range", "battery", "family", "covers")
BLANK = object()  # an empty cell in a column of batteries: 1 would be a guess
_NOWHERE = (np.nan, np.nan, np.nan)


class Site(NamedTuple):
    """A sensor, a target or the base, as the file gives it."""

    place: str  # such as "line 4"
    fields: Mapping[str, Any]


@dataclass
class Survey:
    sensors: list[Site]
    targets: list[Site] | None = None
    base: Site | None = None
    notes: list[str] = field(default_factory=list)  # what the reader understood or assumed


def build(survey: Survey, default_range: float | None = None, default_battery: float | None = None) -> Network:
    sensors, targets = survey.sensors, survey.targets or []
    for kind, sites in (("sensors", sensors), ("targets", targets)):
        if not sites:
            raise InputError(f"there are no {kind}")
        limits.at_most(kind, len(sites), limits.POINTS)
    sensor_ids, target_ids = _ids(sensors, "s"), _ids(targets, "t")
    everything = [*sensors, *targets, *([survey.base] if survey.base else [])]
    points, geographic = positions(everything)
    sensor_points, target_points = points[: len(sensors)], points[len(sensors) :][: len(targets)]
    if survey.base and np.isnan(points[-1, 0]):
        raise InputError(f"{survey.base.place}: the base station needs a position")

    batteries, families, ranges, listed = [], [], [], []
    for (place, values), placed in zip(sensors, (~np.isnan(sensor_points[:, 0])).tolist(), strict=True):
        try:
            batteries.append(_battery(values, default_battery))
            families.append(identifier("family", values["family"]) if "family" in values else "")
            ranges.append(_range(values, placed, default_range))
            listed.append(_covers(values["covers"], target_ids) if "covers" in values else [])
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    unplaced = np.flatnonzero(np.isnan(target_points[:, 0]))
    if len(unplaced) and not np.isnan(ranges).all():
        raise InputError(f"{targets[unplaced[0]].place}: it needs a position, because sensors have ranges")
    return Network(
        sensors=tuple(sensor_ids),
        targets=tuple(target_ids),
        batteries=np.array(batteries),
        families=tuple(families),
        ranges=np.array(ranges),
        listed=Ragged.of(listed),
        sensor_positions=sensor_points,
        target_positions=target_points,
        base=points[-1] if survey.base else None,
        geographic=geographic,
    )


def positions(sites: Sequence[Site]) -> tuple[Array, bool]:
    """The sites' positions, and whether they are on the Earth."""
    points = []
    first: dict[bool, str] = {}
    for place, values in sites:
        try:
            points.append(_position(values))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if points[-1] is not _NOWHERE:
            first.setdefault("lat" in values, place)
    if len(first) == 2:
        raise InputError(f"{first[True]} has lat and lon, but {first[False]} has x and y; use one kind")
    return np.array(points), True in first


def _position(values: Mapping[str, Any]) -> tuple[float, float, float]:
    geographic, planar = "lat" in values or "lon" in values, "x" in values or "y" in values
    if not geographic and not planar:
        return _NOWHERE
    if geographic and planar:
        raise InputError("give x and y, or lat and lon, but not both")
    axes = (("lon", 180), ("lat", 90)) if geographic else (("x", limits.LARGEST), ("y", limits.LARGEST))
    for name, _ in axes:
        if name not in values:
            raise InputError(f"{name} is missing")
    x, y = (number(name, values[name], -most, most) for name, most in axes)
    return x, y, number("z", values.get("z", 0.0), -limits.LARGEST, limits.LARGEST)


def _ids(sites: Sequence[Site], prefix: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for i, (place, values) in enumerate(sites):
        name = identifier(f"{place}: id", values.get("id", f"{prefix}{i + 1}"))
        if index.setdefault(name, i) != i:
            raise InputError(f"{place}: the id {quote(name)} is already used at {sites[index[name]].place}")
    return index


def _battery(values: Mapping[str, Any], default: float | None) -> float:
    value = values.get("battery", 1.0 if default is None else default)
    if value is BLANK and default is None:
        raise InputError("battery is empty; fill it in, or give --battery")
    return check_battery(default if value is BLANK else value)


def check_battery(value: Any) -> float:
    battery = number("battery", value, 0, limits.LARGEST)
    return battery and number("a battery that is not 0", battery, limits.SMALLEST)


def _range(values: Mapping[str, Any], placed: bool, default: float | None) -> float:
    if "covers" in values:
        if "range" in values:
            raise InputError("give a range or a list of covers, but not both")
        return np.nan
    if not placed:
        raise InputError("a sensor needs a position and a range, or a list of covers")
    if "range" not in values and default is None:
        raise InputError("the sensor has no range; give one with --range")
    return number("range", values.get("range", default), 0, limits.LARGEST)


def _covers(names: Any, targets: Mapping[str, int]) -> list[int]:
    found = set()
    for name in sequence("covers", names):
        index = targets.get(name) if isinstance(name, str) else None
        if index is None and (index := targets.get(identifier("a target in covers", name))) is None:
            raise InputError(f"covers names the unknown target {quote(name)}")
        found.add(index)
    return sorted(found)
