"""Names that depend on content alone."""

import hashlib
import json
from typing import Any

from instances.network import Network
from instances.rules import Rules


def digest(content: Any) -> str:
    text = content if isinstance(content, str) else json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def settled(network: Network, rules: Rules) -> dict[str, Any]:
    """The rules in one spelling: an `alpha` and the `min_covered` that it comes to are the same rule."""
    return {k: v for k, v in rules.to_dict().items() if k != "alpha"} | {"min_covered": rules.needed(network)}


def problem_id(network_id: str, network: Network, rules: Rules) -> str:
    return digest([network_id, settled(network, rules)])
