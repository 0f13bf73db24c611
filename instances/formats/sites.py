"""What every network reader produces, and the one place where it is checked and becomes a Network."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from instances import limits
from instances.errors import InputError, listing, number, quote
from instances.formats import columns, own
from instances.formats.documents import identifier, sequence
from instances.formats.routes import Link, check_base_ids, link_indices
from instances.network import Bases, Network
from instances.ragged import EMPTY, Array, Ragged

POSITION_FIELDS = ("x", "y", "z", "lat", "lon")
SENSOR_FIELDS = ("id", *POSITION_FIELDS, "range", "battery", "family", "covers")
TARGET_FIELDS = ("id", *POSITION_FIELDS, *own.TARGET_KEYS)
SKIP_HINT = "; --skip-unplaced leaves out what has no position"
_ON_A_PLANE = "for lengths on a plane, give --column x=lon --column y=lat"
BLANK = object()  # an empty cell in a column of batteries: 1 would be a guess
_AXES = {True: (("lon", 180), ("lat", 90)), False: (("x", limits.LARGEST), ("y", limits.LARGEST))}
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
    grid: Array | None = None  # the positions of more targets, which follow `targets`
    headings: list[str] | None = None  # of a format with named fields
    fields: Collection[str] = ()  # that it has columns for
    axes: Sequence[str] = ()  # the headings of x and y, unless the format vouches for a plane
    unreferenced: bool = False  # whether it is a map without a coordinate system
    layers: Collection[str] = ()  # the names that --layer could choose from
    closed: bool = False  # whether its targets are a part of the problem, which no flag replaces
    bases: list[Site] = field(default_factory=list)  # bases with ids, in place of `base`
    links: list[Link] | None = None  # measured ones; they need `bases`

    def set_bases(self, bases: Sequence[Site]) -> None:
        """Take the bases that a file marks. A single one needs no id. Ids that repeat are labels, and are dropped."""
        names = [base.fields["id"] for base in bases if "id" in base.fields]
        kept = (*POSITION_FIELDS, "id") if len(set(names)) == len(names) else POSITION_FIELDS
        bases = [Site(place, {key: own[key] for key in kept if key in own}) for place, own in bases]
        self.base, self.bases = (bases[0], []) if len(bases) == 1 else (None, bases)

    def absorb(self, other: "Survey") -> None:
        """Count the columns and layers of the targets' or the base's survey as found."""
        self.fields = {*self.fields, *(field for field in other.fields if field in (*TARGET_FIELDS, "role"))}
        self.layers = {*self.layers, *other.layers}


def as_target(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values[key] for key in TARGET_FIELDS if key in values}


def left_out(places: Sequence[str]) -> list[str]:
    return [f"left out {len(places)} without a position: {listing(places)}"] if places else []


def build(survey: Survey, default_range: float | None = None, default_battery: float | None = None) -> Network:
    sensors, targets = survey.sensors, survey.targets or []
    target_count = len(targets) + (0 if survey.grid is None else len(survey.grid))
    for kind, count in (("sensors", len(sensors)), ("targets", target_count)):
        if not count:
            raise InputError(f"there are no {kind}")
        limits.at_most(kind, count, limits.POINTS)
    sensor_ids, target_ids = ids(sensors, "s"), ids(targets, "t")
    everything = [*sensors, *targets, *(survey.bases or ([survey.base] if survey.base else []))]
    points, geographic = positions(everything)
    sensor_points, target_points = points[: len(sensors)], points[len(sensors) :][: len(targets)]
    if survey.grid is not None:
        taken = set(target_ids)
        free = (name for i in range(2 * target_count) if (name := f"t{i + 1}") not in taken)
        target_ids += islice(free, len(survey.grid))
        target_points = np.vstack([target_points, survey.grid])
    base_points = points[len(sensors) + len(targets) :]
    if survey.links is None and len(nowhere := np.flatnonzero(np.isnan(base_points[:, 0]))):
        raise InputError(f"{everything[nowhere[0] - len(base_points)].place}: the base station needs a position")

    placed = ~np.isnan(sensor_points[:, 0])
    plain = _plain_equipment(sensors, default_range, default_battery) if placed.all() else None
    batteries, families, ranges, listed = plain or _equipment(
        sensors, placed, target_ids, default_range, default_battery
    )

    unplaced = np.flatnonzero(np.isnan(target_points[:, 0]))
    if len(unplaced) and not np.isnan(ranges).all():
        raise InputError(f"{targets[unplaced[0]].place}: it needs a position, because sensors have ranges{SKIP_HINT}")
    return Network(
        sensors=tuple(sensor_ids),
        targets=tuple(target_ids),
        batteries=batteries,
        families=families,
        ranges=ranges,
        listed=listed,
        sensor_positions=sensor_points,
        target_positions=target_points,
        base=base_points[0] if len(base_points) else None,
        geographic=geographic,
        **own.settings(sensors, [*targets, *[Site("--grid", {})] * (target_count - len(targets))], ranges),
        **_routes(survey, sensor_ids, base_points),
    )


def _routes(survey: Survey, sensor_ids: Sequence[str], base_points: Array) -> dict[str, Any]:
    """The fields of a `Network` that hold named bases and measured links."""
    if not survey.bases:
        if survey.links is not None:
            raise InputError("measured links need a base station with an id, which the links can name")
        return {}
    base_ids = ids(survey.bases, "base")
    check_base_ids(base_ids, sensor_ids)
    links = None if survey.links is None else link_indices(survey.links, [*sensor_ids, *base_ids])
    return {"bases": Bases(tuple(base_ids), base_points), "measured_links": links}


Equipment = tuple[Array, tuple[str, ...], Array, Ragged]  # batteries, families, ranges and listed targets


def _plain_equipment(sensors: Sequence[Site], radius: float | None, battery: float | None) -> Equipment | None:
    """What `_equipment` gives, much sooner, if every sensor has a range and nothing is amiss."""
    rows = [site.fields for site in sensors]
    if any("covers" in row for row in rows):
        return None
    batteries = columns.field(rows, "battery", 0, limits.LARGEST, 1.0 if battery is None else battery)
    ranges = columns.field(rows, "range", 0, limits.LARGEST, radius)
    named = [row["family"] for row in rows if "family" in row]
    if batteries is None or ranges is None or (named and not columns.are_identifiers(named)):
        return None
    if ((batteries > 0) & (batteries < limits.SMALLEST)).any():
        return None
    families = tuple(row.get("family", "") for row in rows)
    return batteries, families, ranges, Ragged.from_sizes(np.zeros(len(rows), int), EMPTY.values)


def _equipment(
    sensors: Sequence[Site], placed: Array, targets: Sequence[str], radius: float | None, battery: float | None
) -> Equipment:
    index = {name: i for i, name in enumerate(targets)}
    batteries, families, ranges, listed = [], [], [], []
    for (place, values), has_position in zip(sensors, placed.tolist(), strict=True):
        try:
            batteries.append(_battery(values, battery))
            families.append(identifier("family", values["family"]) if "family" in values else "")
            ranges.append(_range(values, has_position, radius))
            listed.append(_covers(values["covers"], index) if "covers" in values else [])
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return np.array(batteries), tuple(families), np.array(ranges), Ragged.of(listed)


def _plain_positions(sites: Sequence[Site]) -> tuple[Array, bool] | None:
    """What `positions` gives, much sooner, if every site has one and nothing is amiss."""
    rows = [site.fields for site in sites]
    keys = set(chain.from_iterable(rows))
    geographic = bool(keys & {"lat", "lon"})
    if geographic and keys & {"x", "y"}:
        return None
    x, y = (columns.field(rows, name, -most, most) for name, most in _AXES[geographic])
    z = columns.field(rows, "z", -limits.LARGEST, limits.LARGEST, 0.0) if "z" in keys else np.zeros(len(rows))
    return None if x is None or y is None or z is None else (np.column_stack([x, y, z]), geographic)


def positions(sites: Sequence[Site]) -> tuple[Array, bool]:
    """The sites' positions, and whether they are on the Earth."""
    if plain := _plain_positions(sites):
        return plain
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
    axes = _AXES[geographic]
    for name, _ in axes:
        if name not in values:
            raise InputError(f"{name} is missing{SKIP_HINT}")
        if values[name] != values[name]:
            raise InputError(f"{name} must be finite, not nan{SKIP_HINT}")
    try:
        x, y = (number(name, values[name], -most, most) for name, most in axes)
    except InputError as error:
        raise InputError(f"{error}{_other_axes(values) if geographic else ''}") from None
    return x, y, number("z", values.get("z", 0.0), -limits.LARGEST, limits.LARGEST)


def _other_axes(values: Mapping[str, Any]) -> str:
    """The flags to offer for a lat and a lon that are not on the Earth."""
    lat, lon = values["lat"], values["lon"]
    if not all(type(value) in (int, float) for value in (lat, lon)):
        return ""
    if abs(lat) <= 90 and 180 < lon <= 360:
        return f"; subtract 360 from a longitude above 180; {_ON_A_PLANE}"
    if abs(lat) <= 180 and abs(lon) <= 90:
        return f"; if the two are swapped, give --column lat=lon --column lon=lat; {_ON_A_PLANE}"
    return f"; {_ON_A_PLANE}"


def ids(sites: Sequence[Site], prefix: str) -> list[str]:
    """The id of each site, or `prefix` and its number if it has none. Raises InputError if an id repeats."""
    names = [site.fields["id"] if "id" in site.fields else f"{prefix}{i + 1}" for i, site in enumerate(sites)]
    if columns.are_identifiers(names) and len(set(names)) == len(names):
        return names
    index: dict[str, int] = {}
    for i, (place, values) in enumerate(sites):
        name = identifier(f"{place}: id", values.get("id", f"{prefix}{i + 1}"))
        if index.setdefault(name, i) != i:
            hint = "name another column with --column id=HEADING, or number them with --column id=-"
            raise InputError(f"{place}: the id {quote(name)} is already used at {sites[index[name]].place}; {hint}")
    return list(index)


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
        raise InputError(f"a sensor needs a position and a range, or a list of covers{SKIP_HINT}")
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
