"""The least price of a connected cover when few targets matter, by dynamic programming over their subsets.

A sensor may serve two branches of a tree in different directions, so the result is a floor.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import floyd_warshall

from instances import Network, Rules, settings
from instances.ragged import Array, Ragged
from results.verification.deadline import Deadline
from results.verification.drains import forwarding
from results.verification.routes import routable
from results.verification.sight import Sight

_MOST_WORK = 2e9  # sums, which take NumPy some seconds
_MOST_CELLS = 5e7  # of the table under a hop limit, which then takes 400 MB


def tree_floor(
    network: Network,
    rules: Rules,
    prices: Array,
    rewards: dict[str | None, Array],
    deadline: Deadline,
    by_depth: bool = False,
) -> float:
    """Minus infinity if there are no links, too many targets, or redundancy. `rewards` is as for `CoverProgram`.

    A hop limit rules out the sensors that are too far from every base. Only `by_depth` does it also limit the routes of
    the others, which multiplies the work by the limit.
    """
    needs: dict[str | None, int] = dict.fromkeys(rewards, 0) | {None: rules.needed(network)} | dict(rules.quotas)
    earned = {family: rewards.get(family, 0 * rewards[None]) for family in needs}
    wanted = [(f, int(t)) for f, need in needs.items() for t in np.flatnonzero((earned[f] > 0) | (need > 0))]
    nodes, count = len(network.sensors) + 1, min(len(wanted), 64)
    if not rules.connected(network) or nodes * (3**count / 2 + 2**count * nodes + nodes**2) > _MOST_WORK:
        return -np.inf
    if settings.redundancies(network, rules).max() > 1:
        return -np.inf
    links = network.links(rules.comm_range)
    depths = rules.max_hops + 1 if by_depth and rules.max_hops else 1
    work = depths * (nodes * 3**count / 2 + 2**count * len(links.values))
    if by_depth and (depths > nodes or work > _MOST_WORK or depths * nodes * 2**count > _MOST_CELLS):
        return -np.inf
    charges, drains, able = prices * rules.rates(network), forwarding(network, rules)[0], routable(network, rules)
    passing = np.append(np.where(able, charges * (drains - rules.idle_drain), np.inf), 0)
    with_stems = _by_single_hops(links, passing) if depths > 1 else _by_shortest_paths(links, passing)

    sight, subsets = Sight(network, rules), np.arange(2**count)
    modes = sight.modes(able)
    # [subset, depth, node]: the least price of a tree below the node, which is itself paid for as a forwarder
    least = np.full((len(subsets), depths, nodes), np.inf)
    for sensor, drain, seen in zip(modes.sensors.tolist(), modes.drains, sight.targets(modes).rows(), strict=True):
        own = sum(1 << i for i, (f, t) in enumerate(wanted) if t in seen and f in (None, network.families[sensor]))
        served = subsets & ~own == 0
        least[served, :, sensor] = least[served, :, sensor].clip(max=charges[sensor] * (drain - drains[sensor]))
    for subset in subsets[1:]:
        deadline.check()
        halves = np.flatnonzero(subsets[: subset // 2 + 1] & ~subset == 0)[1:]
        forked = (least[halves] + least[subset ^ halves]).min(axis=0, initial=np.inf)
        least[subset] = with_stems(np.minimum(least[subset], forked))

    holds = subsets[:, None] >> np.arange(count) & 1
    totals = least[:, 0, -1] - holds @ np.array([earned[family][target] for family, target in wanted])
    for family, need in needs.items():
        totals[holds @ np.array([own == family for own, _ in wanted]) < need] = np.inf
    if network.required is not None:
        totals[~holds[:, [f is None and bool(network.required[t]) for f, t in wanted]].all(axis=1)] = np.inf
    return float(totals.min() + rules.idle_drain * charges.sum())


def _by_shortest_paths(links: Ragged, passing: Array) -> Callable[[Array], Array]:
    """Return a function that lowers the prices of trees, [1, node], by letting a node reach another's tree by any path.

    Each node entered is paid for, at its price in `passing`.
    """
    # The matrix is sparse, since SciPy takes a dense entry near 0 for no link.
    paths = floyd_warshall(csr_array((passing[links.values] + 1e-300, links.values, links.starts)))
    return lambda trees: (paths + trees).min(axis=1)


def _by_single_hops(links: Ragged, passing: Array) -> Callable[[Array], Array]:
    """As `_by_shortest_paths`, for prices [depth, node]. Each hop of a path leads one depth further down."""
    neighbours = links.values.astype(np.intp)

    def with_stems(trees: Array) -> Array:
        for depth in reversed(range(len(trees) - 1)):
            entered = (passing + trees[depth + 1])[neighbours]
            trees[depth] = np.minimum(trees[depth], np.minimum.reduceat(entered, links.starts[:-1]))
        return trees

    return with_stems
