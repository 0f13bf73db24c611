"""Names that depend on content alone."""

import hashlib
import json
from typing import Any

import numpy as np

from instances.network import Network
from instances.rules import Rules
from instances.settings import file_format

# Stored solutions hold digests of these, in this order. A new one goes last, and is None where it is not used.
_DIGESTED = (
    *("batteries", "ranges", "sensor_positions", "target_positions", "base", "geographic"),
    *("angles", "headings", "redundancies", "required"),
)


def digest(content: Any) -> str:
    text = content if isinstance(content, str) else json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def network_digest(network: Network) -> str:
    """Of its arrays, since writing it as JSON would take longer than many a solve."""
    names = network.sensors, network.targets, network.families
    made = hashlib.sha256("\n".join(map("\t".join, names)).encode())
    own = [(i, len(levels), *np.ravel(levels)) for i, levels in enumerate(network.levels or ()) if levels is not None]
    parts = {name: getattr(network, name) for name in _DIGESTED} | network.listed._asdict()
    parts["levels"] = np.concatenate(own) if own else None
    if network.bases is not None:
        made.update("\t".join(["\nbases", *network.bases.ids]).encode())
        parts |= {"bases": network.bases.positions, "measured_links": network.measured_links}
    for name, values in parts.items():
        if values is not None:
            numbers = np.fmin(np.asarray(values, float), np.inf) + 0.0  # one spelling of NaN, and one of zero
            made.update(f"{name} {numbers.size}".encode() + numbers.astype("<f8").tobytes())
    return made.hexdigest()[:20]


def stamp(network: Network, rules: Rules) -> dict[str, Any]:
    """The fields of a `Solution` that tie it to its network."""
    return {"network_digest": network_digest(network), "format": file_format(network, rules)}


def settled(network: Network, rules: Rules) -> dict[str, Any]:
    """The rules in one spelling: an `alpha` and the `min_covered` that it comes to are the same rule."""
    return {k: v for k, v in rules.to_dict().items() if k != "alpha"} | {"min_covered": rules.needed(network)}


def problem_id(network_id: str, network: Network, rules: Rules) -> str:
    return digest([network_id, settled(network, rules)])
