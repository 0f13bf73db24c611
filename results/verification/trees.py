"""The least price of a connected cover when few targets matter, by dynamic programming over their subsets.

A sensor may serve two branches of a tree in different directions, so the result is a floor.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import floyd_warshall

from instances import Network, Rules, settings
from instances.ragged import Array
from results.verification.deadline import Deadline
from results.verification.drains import forwarding
from results.verification.sight import Sight

_MOST_WORK = 2e9  # sums, which take NumPy some seconds


def tree_floor(
    network: Network, rules: Rules, prices: Array, rewards: dict[str | None, Array], deadline: Deadline
) -> float:
    """Minus infinity if there are no links, too many targets, or redundancy. `rewards` is as for `CoverProgram`."""
    needs: dict[str | None, int] = dict.fromkeys(rewards, 0) | {None: rules.needed(network)} | dict(rules.quotas)
    earned = {family: rewards.get(family, 0 * rewards[None]) for family in needs}
    wanted = [(f, int(t)) for f, need in needs.items() for t in np.flatnonzero((earned[f] > 0) | (need > 0))]
    nodes, count = len(network.sensors) + 1, min(len(wanted), 64)
    if rules.comm_range is None or nodes * (3**count / 2 + 2**count * nodes + nodes**2) > _MOST_WORK:
        return -np.inf
    if settings.redundancies(network, rules).max() > 1:
        return -np.inf
    charges, (drains, able) = prices * rules.rates(network), forwarding(network, rules)
    passing = np.where(able, charges * (drains - rules.idle_drain), np.inf)
    links = network.links(rules.comm_range)
    # Each node entered is paid for. The matrix is sparse, since SciPy takes a dense entry near 0 for no link.
    paths = floyd_warshall(csr_array((np.append(passing, 0)[links.values] + 1e-300, links.values, links.starts)))

    sight, subsets = Sight(network, rules), np.arange(2**count)
    modes = sight.modes(able)
    least = np.full((len(subsets), nodes), np.inf)  # below a node that is paid for as a forwarder
    for sensor, drain, seen in zip(modes.sensors.tolist(), modes.drains, sight.targets(modes).rows(), strict=True):
        own = sum(1 << i for i, (f, t) in enumerate(wanted) if t in seen and f in (None, network.families[sensor]))
        served = subsets & ~own == 0
        least[served, sensor] = np.minimum(least[served, sensor], charges[sensor] * (drain - drains[sensor]))
    for subset in subsets[1:]:
        deadline.check()
        halves = np.flatnonzero(subsets[: subset // 2 + 1] & ~subset == 0)[1:]
        forked = (least[halves] + least[subset ^ halves]).min(axis=0, initial=np.inf)
        least[subset] = (paths + np.minimum(least[subset], forked)).min(axis=1)

    holds = subsets[:, None] >> np.arange(count) & 1
    totals = least[:, -1] - holds @ np.array([earned[family][target] for family, target in wanted])
    for family, need in needs.items():
        totals[holds @ np.array([own == family for own, _ in wanted]) < need] = np.inf
    if network.required is not None:
        totals[~holds[:, [f is None and bool(network.required[t]) for f, t in wanted]].all(axis=1)] = np.inf
    return float(totals.min() + rules.idle_drain * charges.sum())
