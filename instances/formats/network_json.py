"""The JSON network format."""

import difflib
import json
import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

from instances import limits
from instances.errors import InputError, quote
from instances.formats import own
from instances.formats.documents import check_format, mapping, required, sequence
from instances.formats.sites import POSITION_FIELDS, SENSOR_FIELDS, Site, Survey, build
from instances.formats.table import field_named
from instances.network import Network

FORMAT = 2
_TARGET_FIELDS = ("id", *POSITION_FIELDS)
_AT_ONCE = 10_000  # sites in one call of the encoder, which hears no signal


def survey(document: Any) -> Survey:
    document = mapping("the network", document)
    if "schedule" in document and "sensors" not in document:
        raise InputError("this is a solution, not a network")
    check_format(version := document.get("format", 1), FORMAT)
    sensor_keys, target_keys = (own.SENSOR_KEYS, own.TARGET_KEYS) if version >= 2 else ((), ())
    document = _site("the network", document, ("format", "sensors", "targets", "base")).fields
    sensors = _sites("sensors", required(document, "sensors"), SENSOR_FIELDS + sensor_keys)
    targets = _sites("targets", document["targets"], _TARGET_FIELDS + target_keys) if "targets" in document else None
    base = _site("base", document["base"], POSITION_FIELDS) if "base" in document else None
    return Survey(sensors, targets, base)


def from_dict(document: Mapping[str, Any]) -> Network:
    """Build a network from a document of the JSON format."""
    return build(survey(document))


def _sites(kind: str, entries: Any, keys: tuple[str, ...]) -> list[Site]:
    entries = sequence(kind, entries)
    limits.at_most(kind, len(entries), limits.POINTS)
    plain = set(map(type, entries)) == {dict} and set(chain.from_iterable(entries)) <= set(keys)
    if plain and type(None) not in map(type, chain.from_iterable(map(dict.values, entries))):
        return [Site(f"{kind}[{i}]", entry) for i, entry in enumerate(entries)]
    return [_site(f"{kind}[{i}]", entry, keys) for i, entry in enumerate(entries)]


def _site(place: str, entry: Any, keys: tuple[str, ...]) -> Site:
    """Other keys are the user's own, unless they look like a slip that would change the result."""
    for key in mapping(place, entry):
        for meant in _meant(key, keys) if key not in keys else ():
            if meant not in entry:
                raise InputError(f"{place}: unknown key {quote(key)}; did you mean {meant!r}?")
    optional = ("family", "base", *own.SENSOR_KEYS, *own.TARGET_KEYS)
    return Site(place, {k: v for k, v in entry.items() if k in keys and not (v is None and k in optional)})


@lru_cache(maxsize=1024)
def _meant(key: object, keys: tuple[str, ...]) -> list[str]:
    if (field := field_named(str(key))) and field in keys and field != "id":
        return [field]
    closest = difflib.get_close_matches(str(key).strip().lower()[:50], keys, 2, 0.75)
    return closest if "angle" in closest else closest[:1]  # "angel" is just as near to "range"


def to_dict(network: Network) -> dict[str, Any]:
    """The network as a document of the JSON format: format 1, unless it needs more."""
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
    base = {} if network.base is None else {"base": position(network.base.tolist())}
    targets = [{"id": name, **position(point)} for name, point in points]
    document = {"format": 1, **base, "sensors": sensors, "targets": targets}
    for kind, index, key, value in own.written(network):
        document["format"] = FORMAT
        (sensors if kind == "sensors" else targets)[index][key] = value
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
