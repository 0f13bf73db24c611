"""The JSON network format."""

import difflib
import json
import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from instances import limits
from instances.errors import InputError, quote
from instances.formats import entries, layers, own, records, roles
from instances.formats.documents import check_format, mapping, required, sequence
from instances.formats.headings import AXES, NONE, Naming, chosen, field_named
from instances.formats.routes import Link
from instances.formats.sites import POSITION_FIELDS, SENSOR_FIELDS, Site, Survey, build, left_out
from instances.network import Network

FORMAT = 3
_KEYS = ("format", "sensors", "targets", "base")
_ROUTE_KEYS = ("bases", "links")  # in an older format, these keys are the user's own
_OPTIONAL = ("family", "base", *_ROUTE_KEYS, *AXES, *own.SENSOR_KEYS, *own.TARGET_KEYS)  # null leaves these unset
_AT_ONCE = 10_000  # sites in one call of the encoder, which hears no signal


class Synonym(InputError):
    """A key that a list of records may have, but not this format."""


def may_be_records(document: Mapping[str, Any]) -> bool:
    sensors = document.get("sensors")
    listed = isinstance(sensors, list) and any(isinstance(sensor, dict) and "covers" in sensor for sensor in sensors)
    return "format" not in document and not listed


def is_network(document: Any) -> bool:
    """Whether it says that it is of this format, or its first sensor looks it."""
    if not isinstance(document, dict):
        return False
    if "sensors" not in document:
        return "schedule" in document or type(document.get("format")) is int
    if not may_be_records(document) or not (sensors := document["sensors"]):
        return True
    first = sensors[0] if isinstance(sensors, list) and isinstance(sensors[0], dict) else {}
    return any(all(type(first.get(axis)) in (int, float) for axis in axes) for axes in (AXES[:2], AXES[2:]))


def survey(document: Any, naming: Naming) -> Survey:
    document = mapping("the network", document)
    if "schedule" in document and "sensors" not in document:
        raise InputError("this is a solution, not a network")
    check_format(version := document.get("format", 1), FORMAT)
    wanted = tuple(role for role in naming.wanted if role != "base" or role in naming.layers)
    known = _KEYS + _ROUTE_KEYS if version >= 3 else _KEYS
    others = {key: value for key, value in document.items() if key not in known}
    sought = others if "targets" not in document or naming.layers else {}
    parts = [part for key, value in sought.items() for part in records.parts(value, naming, str(key))]
    listed = {part.name for part in parts if part.placed and roles.role_of(part.name, naming.layers) in wanted}
    ours = _site("the network", {k: v for k, v in document.items() if k not in listed}, known).fields
    result = Survey([], headings=[], closed="targets" in ours, axes=() if "format" in ours else AXES[:2])
    named = naming.headings
    sensor_keys, target_keys = (
        tuple(key for key in keys if version >= 2 or key in named) for keys in (own.SENSOR_KEYS, own.TARGET_KEYS)
    )
    target_keys_of_sensors = () if result.closed else tuple(key for key in target_keys if key in named)
    holding = {part.name.partition(".")[0] for part in parts}
    ignored = [str(key) for key in others if key not in holding]
    keys = SENSOR_FIELDS + sensor_keys + target_keys_of_sensors
    result.sensors = _sites("sensors", required(ours, "sensors"), keys, naming, result, ignored)
    if result.closed:
        keys = ("id", *POSITION_FIELDS, *target_keys)
        result.targets = _sites("targets", ours["targets"], keys, naming, result, ignored)
    _read_routes(ours, naming, result, ignored)
    if naming.skip_unplaced:
        _skip_unplaced(result)
    result.notes += entries.ignoring(list(dict.fromkeys(ignored)))
    if not parts:
        return result
    main = layers.Part("targets" if result.closed and wanted[0] == "targets" else "sensors", True, lambda _: result)
    return layers.survey([main, *parts], naming._replace(wanted=wanted), "key")


def _read_routes(document: Mapping[str, Any], naming: Naming, result: Survey, ignored: list[str]) -> None:
    """Put the document's bases and measured links into `result`."""
    named_fields = ("id", *POSITION_FIELDS)
    if "links" in document:
        result.links = [Link(f"links[{i}]", ends) for i, ends in enumerate(sequence("links", document["links"]))]
    if "bases" in document:
        if "base" in document:
            raise InputError('give "base" or "bases", but not both')
        result.bases = _sites("bases", document["bases"], named_fields, naming, result, ignored)
    elif "base" in document and "links" in document:  # the links call it "base", unless it has an id
        fields = _sites("base", [document["base"]], named_fields, naming, result, ignored)[0].fields
        result.bases = [Site("base", {"id": "base", **fields})]
    elif "base" in document:
        fields = _sites("base", [document["base"]], POSITION_FIELDS, naming, result, ignored)[0].fields
        result.base = Site("base", fields)


def from_dict(document: Mapping[str, Any]) -> Network:
    """Build a network from a document of the JSON format."""
    return build(survey(document, Naming()))


def _sites(
    kind: str, listed: Any, keys: tuple[str, ...], naming: Naming, result: Survey, ignored: list[str]
) -> list[Site]:
    listed = sequence(kind, listed)
    limits.at_most(kind, len(listed), limits.POINTS)
    if not (plain := set(map(type, listed)) == {dict}):
        listed = [mapping(kind if kind == "base" else f"{kind}[{i}]", entry) for i, entry in enumerate(listed)]
    names = list(dict.fromkeys(chain.from_iterable(listed)))
    result.headings = list(dict.fromkeys([*(result.headings or ()), *map(str, names)]))
    headings = {field: heading for field, heading in naming.headings.items() if field in keys}
    renamed = {names[i]: field for field, i in chosen(names, headings).items()}
    result.fields = {*result.fields, *renamed.values()}
    dropped = [field for field, heading in headings.items() if heading == NONE or field in renamed.values()]
    dropped += [name for name in names if name not in keys and field_named(str(name)) in dropped]
    ignored += [str(name) for name in names if name not in renamed and (name not in keys or name in dropped)]
    if dropped:
        result.notes += [f"{field} from {quote(name)}" for name, field in renamed.items() if kind == "sensors"]
        listed = [{renamed.get(k, k): v for k, v in e.items() if k in renamed or k not in dropped} for e in listed]
        keys = tuple(key for key in keys if headings.get(key) != NONE)
    elif (
        plain and set(names) <= set(keys) and type(None) not in map(type, chain.from_iterable(map(dict.values, listed)))
    ):
        return [Site(f"{kind}[{i}]", entry) for i, entry in enumerate(listed)]
    return [_site(kind if kind == "base" else f"{kind}[{i}]", entry, keys) for i, entry in enumerate(listed)]


def _site(place: str, entry: Mapping[str, Any], keys: tuple[str, ...]) -> Site:
    """Other keys are the user's own, unless they look like a slip that would change the result."""
    for key in entry:
        for meant in _meant(key, keys) if key not in keys else ():
            if meant not in entry:
                kind = Synonym if field_named(str(key)) == meant else InputError
                hint = (
                    ""
                    if meant in (*_KEYS, *_ROUTE_KEYS, "covers")
                    else f" (--column {meant}={key!s:.60} reads it, and {meant}=- does not)"
                )
                raise kind(f"{place}: unknown key {quote(key)}; did you mean {meant!r}?{hint}")
    return Site(place, {k: v for k, v in entry.items() if k in keys and not (v is None and k in _OPTIONAL)})


@lru_cache(maxsize=1024)
def _meant(key: object, keys: tuple[str, ...]) -> list[str]:
    if (field := field_named(str(key))) and field in keys and field != "id":
        return [field]
    closest = difflib.get_close_matches(str(key).strip().lower()[:50], keys, 2, 0.75)
    return closest if "angle" in closest else closest[:1]  # "angel" is just as near to "range"


def _skip_unplaced(result: Survey) -> None:
    """A list of covers needs no positions."""
    skipped: list[str] = []

    def placed(sites: list[Site]) -> list[Site]:
        kept = [
            ("covers" in own or sum(not entries.is_missing(own.get(axis)) for axis in AXES) > 1) for _, own in sites
        ]
        skipped.extend(site.place for site, keep in zip(sites, kept, strict=True) if not keep)
        return [site for site, keep in zip(sites, kept, strict=True) if keep]

    result.sensors = placed(result.sensors)
    if result.targets and not any("covers" in own for _, own in result.sensors):
        result.targets = placed(result.targets)
    result.notes += left_out(skipped)


def to_dict(network: Network) -> dict[str, Any]:
    """The network as a JSON document, in the lowest format version that can hold it."""
    axes = ("lon", "lat") if network.geographic else ("x", "y")

    def position(point: list[float]) -> dict[str, float]:
        x, y, z = point
        return {} if math.isnan(x) else {axes[0]: x, axes[1]: y, **({"z": z} if z else {})}

    sensors = []
    columns = (network.sensor_positions.tolist(), network.ranges.tolist(), network.batteries.tolist())
    for name, family, listed, point, radius, battery in zip(
        network.sensors, network.families, network.listed.rows(), *columns, strict=True
    ):
        reach = {"covers": [network.targets[t] for t in listed]} if math.isnan(radius) else {"range": radius}
        sensors.append({"id": name, **position(point), **reach, "battery": battery})
        if family:
            sensors[-1]["family"] = family
    points = zip(network.targets, network.target_positions.tolist(), strict=True)
    base: dict[str, Any] = {} if network.base is None else {"base": position(network.base.tolist())}
    if network.bases is not None:
        named = zip(network.bases.ids, network.bases.positions.tolist(), strict=True)
        base = {"bases": [{"id": name, **position(point)} for name, point in named]}
    targets = [{"id": name, **position(point)} for name, point in points]
    document = {"format": 1, **base, "sensors": sensors, "targets": targets}
    for kind, index, key, value in own.written(network):
        document["format"] = 2
        (sensors if kind == "sensors" else targets)[index][key] = value
    if network.bases is not None:
        document["format"] = 3
        if network.measured_links is not None:
            document["links"] = np.array(network.sensors + network.bases.ids, object)[network.measured_links].tolist()
    return document


def dumps(network: Network) -> str:
    """JSON with one sensor or target a line."""
    encode = json.JSONEncoder(ensure_ascii=False).encode

    def lines(sites: list[Any]) -> str:
        batches = (encode(sites[first : first + _AT_ONCE])[1:-1] for first in range(0, len(sites), _AT_ONCE))
        return ",\n  ".join(batch.replace('}, {"id": ', '},\n  {"id": ') for batch in batches)

    parts = [
        f'"{key}": [\n  {lines(value)}]' if isinstance(value, list) else f'"{key}": {encode(value)}'
        for key, value in to_dict(network).items()
    ]
    return "{" + ",\n ".join(parts) + "}\n"
