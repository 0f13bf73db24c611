"""For how long each target could be watched, if its sensors did nothing else."""

import numpy as np

from instances import Network, Rules, settings
from instances.ragged import Array
from results.verification.sight import Sight


class Supply:
    def __init__(self, network: Network, rules: Rules) -> None:
        self.network, self.rules, self.owners = network, rules, network.reach.owners
        sight, first = Sight(network, rules), 0
        powers = sight.powers(np.ones(len(network.sensors), bool))
        self.drains = np.full(len(self.owners), np.inf)  # [entry of reach]: the least at which it is watched
        for pairs in sight.pairs(powers):
            np.minimum.at(self.drains, pairs.values, powers.drains[first : first + pairs.length].repeat(pairs.sizes))
            first += pairs.length

    def times(self, depths: Array, members: Array | None = None) -> Array:
        """[target]: by `depths` of the sensors at once, or of the `members`. It is 0 if they are too few."""
        network, targets = self.network, self.network.reach.values
        lives = settings.usable_batteries(network, self.rules) / self.rules.rates(network)
        given = (lives if members is None else lives * members)[self.owners] / self.drains
        times = np.bincount(targets, given, len(depths)) / depths
        return times if depths.max() == 1 else times * (np.bincount(targets, given > 0, len(depths)) >= depths)

    def longest(self) -> float:
        """No schedule lasts longer, because each cover watches one of the weakest targets that it may not all skip."""
        times = np.sort(self.times(settings.redundancies(self.network, self.rules)))
        return float(times[: len(times) - self.rules.needed(self.network) + 1].sum())
