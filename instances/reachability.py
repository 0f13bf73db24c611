"""Which targets the sensors can reach, and which sensors can reach a base station."""

from typing import TYPE_CHECKING

import numpy as np

from instances import geometry
from instances.errors import counted, listing
from instances.network import Network
from instances.ragged import Array, Ragged

if TYPE_CHECKING:
    from scipy.sparse import csr_array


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
        f"{len(lost)} of the {counted(total, 'target')} {'is' if len(lost) == 1 else 'are'} "
        f"out of every sensor's reach ({names}), so the highest that could work is --alpha {alpha}"
    )


def remarks(network: Network) -> list[str]:
    if len(network.reach.values) == len(network.sensors) * len(network.targets) > 1:
        return ["every sensor reaches every target"]
    return [text] if (text := shortfall(network)) else []


def as_matrix(links: Ragged) -> "csr_array":
    """The adjacency matrix of a radio graph."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(links.values)), links.values, links.starts), (links.length,) * 2)


def fewest_hops(links: Ragged, on: Array) -> Array:
    """[sensor]: the fewest links over which it reaches a base through sensors that are `on`, by breadth-first search.

    `links` is a graph as `Network.links` returns it. A sensor that is not on, or that has no route, gets infinity.
    """
    hops = np.full(links.length, np.inf)
    unvisited = np.append(on, False)
    frontier = np.array([links.length - 1])
    depth = 0
    while len(frontier):
        hops[frontier] = depth
        neighbours = links.take(frontier).values
        frontier = np.unique(neighbours[unvisited[neighbours]])
        unvisited[frontier] = False
        depth += 1
    return hops[:-1]


def hops_among(network: Network, comm_range: float | None, sensors: Array) -> Array:
    """`fewest_hops` of each of `sensors`, if only those are on.

    With one unnamed base it computes only the links among `sensors`, since the whole radio graph may be far larger.
    """
    if comm_range is None or network.bases is not None:
        on = np.zeros(len(network.sensors), bool)
        on[sensors] = True
        return fewest_hops(network.links(comm_range), on)[sensors]
    nodes = network.nodes[np.append(sensors, -1)]
    radii = np.full(len(nodes), comm_range)
    links = geometry.within(nodes, radii, nodes, network.geographic, "pairs of sensors in radio range")
    return fewest_hops(links, np.ones(len(sensors), bool))
