"""Which sensors have a route to the base station."""

from typing import TYPE_CHECKING

import numpy as np

from instances import Network, geometry
from instances.ragged import Array, Ragged

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def as_matrix(links: Ragged) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(links.values)), links.values, links.starts), (links.length,) * 2)


def joined(network: Network, sensors: Array, comm_range: float) -> Array:
    """For each of `sensors`, whether it reaches the base through them alone."""
    from scipy.sparse.csgraph import breadth_first_order

    assert network.base is not None
    nodes = np.vstack([network.sensor_positions[sensors], network.base])
    radii = np.full(len(nodes), comm_range)
    links = geometry.within(nodes, radii, nodes, network.geographic, "pairs of sensors in radio range")
    reached = np.zeros(len(nodes), bool)
    reached[breadth_first_order(as_matrix(links), len(sensors), return_predecessors=False)] = True
    return reached[:-1]


def rooted(parents: Array, root: int) -> Array:
    """For each node, whether its parents lead to `root`, which is its own parent. Each pass doubles the hops."""
    for _ in range(len(parents).bit_length()):
        parents = parents[parents]
    return parents == root
