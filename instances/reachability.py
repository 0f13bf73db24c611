"""What the sensors' reach alone says about a network."""

import numpy as np

from instances.errors import listing
from instances.network import Network
from instances.ragged import Array


def unreached(network: Network) -> Array:
    """[target]: whether it is out of every sensor's reach."""
    lost = np.ones(len(network.targets), bool)
    lost[network.reach.values] = False
    return lost


def shortfall(network: Network) -> str | None:
    """How many targets are out of reach, and the highest --alpha that leaves."""
    lost, total = np.flatnonzero(unreached(network)), len(network.targets)
    if len(lost) in (0, total):
        return "no sensor reaches any target" if len(lost) else None
    scale = 10 ** (len(str(total)) + 1)  # rounding down loses less than one target
    alpha = np.format_float_positional((total - len(lost)) * scale // total / scale)
    names = listing([network.targets[target] for target in lost], 3)
    return (
        f"{len(lost)} of the {total} targets {'is' if len(lost) == 1 else 'are'} out of every sensor's reach "
        f"({names}), so the highest that could work is --alpha {alpha}"
    )


def remarks(network: Network) -> list[str]:
    if len(network.reach.values) == len(network.sensors) * len(network.targets) > 1:
        return ["every sensor reaches every target"]
    return [text] if (text := shortfall(network)) else []
