"""Floors under the price of every cover, found without a linear program.

Give some targets a weight. If every source pays at least the weights of the targets that it watches, a cover pays
at least the lightest weights that make up its need. That holds for any weights, so a poor guess costs only time.
"""

from collections.abc import Iterator

import numpy as np

from instances import Network, Rules, geometry
from instances.ragged import Array
from results.verification.deadline import Deadline
from results.verification.routes import joined
from results.verification.sight import Sight


class Floors:
    """Iterates over proved floors, the quickest first. Rewards are left out."""

    def __init__(self, network: Network, rules: Rules, prices: Array, hint: float, deadline: Deadline) -> None:
        """`hint` is the least price that the proof states. It only suggests weights."""
        self.network, self.rules, self.hint, self.deadline = network, rules, hint, deadline
        self.charges = prices * rules.rates(network)

    def __iter__(self) -> Iterator[float]:
        network, rules = self.network, self.rules
        if not (self.charges >= 0).all():
            return
        standing = rules.idle_drain * float(self.charges.sum())
        yield standing
        charged = network.batteries > 0
        if rules.comm_range is not None:  # a neighbour of the base is on, and drains at least as a relay does
            assert network.base is not None
            near = geometry.in_range(network.sensor_positions, network.base, rules.comm_range, network.geographic)
            if (near := near & (charged | (rules.relay_drain == 0))).any():
                yield standing + (rules.relay_drain - rules.idle_drain) * float(self.charges[near].min())
        yield from (standing + floor for floor in self._by_weights(charged))
        if rules.comm_range is not None:  # sensors that are cut off need no price
            self.deadline.check()
            relays = np.flatnonzero(charged | (rules.relay_drain == 0))
            usable = charged.copy()
            usable[relays] &= joined(network, relays, rules.comm_range)
            if (usable != charged).any():
                yield from (standing + floor for floor in self._by_weights(usable))

    def _by_weights(self, usable: Array) -> Iterator[float]:
        network = self.network
        for family, need in [(None, self.rules.needed(network)), *self.rules.quotas.items()]:
            members = usable if family is None else usable & (network.family_of == network.family_names.index(family))
            for weighted in self._weakest(members, need) if need else ():
                self.deadline.check()
                watched = int(weighted.sum()) - (len(weighted) - need)
                yield watched * self._least_for_each(members, weighted)

    def _weakest(self, members: Array, need: int) -> Iterator[Array]:
        """Masks of the least supplied targets, each with more than a cover may skip."""
        network = self.network
        lives = members * network.batteries / self.rules.rates(network)
        supply = np.bincount(network.reach.values, lives[network.reach.owners], len(network.targets))
        order, skipped = np.argsort(supply, kind="stable"), len(supply) - need
        tightest = int((supply[order].cumsum()[skipped:] / np.arange(1, need + 1)).argmin()) + 1
        hinted = [round(self.hint)] if 1 <= self.hint <= need else []
        for watched in dict.fromkeys([tightest, *hinted]):
            weighted = np.zeros(len(supply), bool)
            weighted[order[: skipped + watched]] = True
            yield weighted

    def _least_for_each(self, members: Array, weighted: Array) -> float:
        """The least that any source pays, above its idle drain, for each weighted target that it watches."""
        sight = Sight(self.network, self.rules)
        sensors, directions = sight.modes(members & (self.network.reach.sums(weighted) > 0))
        least, first = np.inf, 0
        for block in sight.in_blocks(sensors, directions):
            self.deadline.check()
            counts, charges = block.sums(weighted), self.charges[sensors[first : first + block.length]]
            least = min(least, (charges[counts > 0] / counts[counts > 0]).min(initial=np.inf))
            first += block.length
        return least if least == np.inf else float(least) * (1 - self.rules.idle_drain)
