"""Floors under the price of every cover, found without a linear program.

Give some targets a weight. If every source pays at least the weights of the targets that it watches, a cover pays
at least the lightest weights that make up its need, each as often as its target needs sensors. That holds for any
weights, so a poor guess costs only time.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from instances import Network, Rules, settings
from instances.ragged import Array
from instances.reachability import hops_among
from results.verification.deadline import Deadline
from results.verification.drains import forwarding
from results.verification.routes import hop_limit
from results.verification.sight import Sight
from results.verification.supply import Supply


class Floors:
    """Iterates over proved floors, the quickest first. Rewards are left out."""

    def __init__(self, network: Network, rules: Rules, prices: Array, hint: float, deadline: Deadline) -> None:
        """`hint` is the least price that the proof states. It only suggests weights."""
        self.network, self.rules, self.hint, self.deadline = network, rules, hint, deadline
        self.charges = prices * rules.rates(network)

    def __iter__(self) -> Iterator[float]:
        network, rules = self.network, self.rules
        standing = rules.idle_drain * float(self.charges.sum())
        yield standing
        drains, able = forwarding(network, rules)
        if rules.connected(network):  # a neighbour of a base is on, and at least forwards
            near = network.base_neighbours(rules.comm_range).values
            near = near[able[near]]
            yield standing + float(((drains - rules.idle_drain) * self.charges)[near].min(initial=np.inf))
        yield from (standing + floor for floor in self._by_weights(able))
        if rules.connected(network):  # sensors that are cut off, or too many hops away, need no price
            self.deadline.check()
            usable = able.copy()
            usable[able] = hops_among(network, rules.comm_range, np.flatnonzero(able)) <= hop_limit(rules)
            if (usable != able).any():
                yield from (standing + floor for floor in self._by_weights(usable))

    @cached_property
    def _supply(self) -> Supply:
        return Supply(self.network, self.rules)

    def _by_weights(self, usable: Array) -> Iterator[float]:
        network, rules, nothing = self.network, self.rules, np.zeros(len(self.network.targets), bool)
        required = nothing if network.required is None else network.required
        yield from self._of_layer(usable, rules.needed(network), settings.redundancies(network, rules), required)
        for family, need in rules.quotas.items():
            members = usable & (network.family_of == network.family_names.index(family))
            yield from self._of_layer(members, need, 1 + nothing, nothing) if need else ()

    def _of_layer(self, members: Array, need: int, depths: Array, required: Array) -> Iterator[float]:
        self.deadline.check()
        supply, others = self._supply.times(depths, members), max(need - int(required.sum()), 0)
        for weakest in self._weakest(supply, need, depths, required):
            for weights in (weakest / depths, weakest)[: 1 + (depths.min() < depths.max())]:
                self.deadline.check()
                worth = np.where(supply > 0, weights * depths, np.inf)  # no cover has a target without supply
                lightest = float(worth[required].sum() + np.sort(worth[~required])[:others].sum())
                if 0 < lightest < np.inf:
                    lightest *= self._least_for_each(members, weights * (supply > 0))
                yield lightest

    def _weakest(self, supply: Array, need: int, depths: Array, required: Array) -> Iterator[Array]:
        """Masks of the least supplied targets, each with more than a cover may skip."""
        order = np.argsort(supply, kind="stable")
        groups = [(order, len(supply) - need)]
        if required.any():
            groups += [(order[required[order]], 0), (order[~required[order]], len(supply) - need)]
        for targets, skipped in groups:
            if (most := len(targets) - skipped) > 0:
                tightest = int((supply[targets].cumsum()[skipped:] / np.arange(1, most + 1)).argmin()) + 1
                hinted = [round(count) for count in (self.hint, self.hint / depths.max()) if 1 <= count <= most]
                for watched in dict.fromkeys([tightest, *hinted]):
                    weakest = np.zeros(len(supply), bool)
                    weakest[targets[: skipped + watched]] = True
                    yield weakest

    def _least_for_each(self, members: Array, weights: Array) -> float:
        """The least that any source pays, above its idle drain, for each unit of weight that it watches."""
        sight = Sight(self.network, self.rules)
        modes = sight.modes(members & (self.network.reach.sums(weights) > 0))
        prices = self.charges[modes.sensors] * (modes.drains - self.rules.idle_drain)
        least, first = np.inf, 0
        for block in sight.in_blocks(modes):
            self.deadline.check()
            watched, paid = block.sums(weights), prices[first : first + block.length]
            least = min(least, (paid[watched > 0] / watched[watched > 0]).min(initial=np.inf))
            first += block.length
        return float(least)
