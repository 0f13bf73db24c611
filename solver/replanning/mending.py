"""Mends one cover with few changes: a greedy set cover of what it no longer watches, and then its routes.

A *layer* is a coverage requirement, such as a family's quota, and an *item* is a target within one layer. A *choice* is
a way for one sensor to be on, and a *draft* is a cover that may still break the rules.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.replanning.choices import OFF, Choices, Draft
from solver.replanning.routing import NOBODY
from solver.tolerances import NEGLIGIBLE

# A new source that has no neighbour in the cover needs a relay as well, which is taken to cost this much.
_RELAY_ESTIMATE = 2.0
# `cheapened` tries to replace at most this many of a cover's sensors, the dearest first.
_MOST_EXCHANGES = 6


class Tariff(NamedTuple):
    """Prices that measure a cover's waste, which is like a reduced cost: worth - rewards - allowance."""

    worth: Array  # [choice]: the price of the battery that it drains
    rewards: Array  # [item]: what a cover earns by watching it
    allowance: float  # what a cover earns by running at all

    def waste(self, choices: Choices, draft: Draft) -> float:
        chosen = draft.choices[draft.on]
        return float(self.worth[chosen].sum() - self.rewards @ choices.watched(chosen)) - self.allowance


class Terms(NamedTuple):
    """What a mended cover may use, and at what cost. A cost of 1 is that of one more sensor with a new timetable."""

    affordable: Array  # [choice]: whether its sensor's battery can pay for it
    energy_costs: Array  # [choice]: the cost of the battery that it drains; above 0
    change_costs: Array  # [sensor]: the cost of changing what it does
    owed: Array  # [item]: whether it still lacks watch time. A source that watches such an item is not needless.
    tariff: Tariff | None  # if given, its prices come on top of `energy_costs`, and a cover should waste nothing


def is_intact(choices: Choices, draft: Draft, affordable: Array) -> bool:
    """Whether the draft keeps every rule as it is."""
    on = draft.on
    chosen = draft.choices[on]
    if not affordable[chosen].all() or (_shortfalls(choices, choices.watchers(chosen)) > 0).any():
        return False
    return choices.radio is None or len(choices.radio.intact_depths(on, draft.parents)) == len(on) + 1


def mended(choices: Choices, draft: Draft, terms: Terms, wanted: Array | None = None) -> Draft | None:
    """Return a cover that is like the draft and keeps every rule, or None if none is found.

    The cover has no source that the rules do not need, and no relay that carries nothing. It also watches as many
    items of the mask `wanted` as can be added.
    """
    return _Mending(choices, draft.copy(), terms).run(wanted)


def cheapened(choices: Choices, cover: Draft, terms: Terms, wanted: Array | None = None) -> Draft:
    """Return a cover that wastes less under the tariff, by replacing a few dear sensors. It may be `cover` itself."""
    tariff = terms.tariff
    if tariff is None:
        return cover
    waste = tariff.waste(choices, cover)
    is_tried = np.zeros(len(cover.choices), bool)  # [sensor]
    for _ in range(_MOST_EXCHANGES):
        untried = cover.on[~is_tried[cover.on]]
        if waste <= NEGLIGIBLE or not len(untried):
            break
        is_critical = choices.watchers(cover.choices[cover.on]) == choices.model.redundancy
        earnings = choices.items_of.take(cover.choices[untried]).sums(tariff.rewards * is_critical)
        sensor = untried[np.argmax(tariff.worth[cover.choices[untried]] - earnings)]
        is_tried[sensor] = True
        is_as_dear = (choices.sensor_of == sensor) & (tariff.worth >= tariff.worth[cover.choices[sensor]])
        without = terms._replace(affordable=terms.affordable & ~is_as_dear)
        other = mended(choices, cover, without, wanted)
        if other is not None and (other_waste := tariff.waste(choices, other)) < waste - NEGLIGIBLE:
            cover = other
            waste = other_waste
            terms = without
    return cover


def _shortfalls(choices: Choices, watchers: Array) -> Array:
    """[layer]: how many more targets a cover with these numbers of `watchers` must watch. Below 0 if it has spare."""
    model = choices.model
    return model.needs - model.by_layer(watchers >= model.redundancy).sum(axis=1)


class _Mending:
    """The state of one call of `mended`."""

    def __init__(self, choices: Choices, draft: Draft, terms: Terms) -> None:
        self.choices = choices
        self.model = choices.model
        self.draft = draft
        self.terms = terms
        self.costs = terms.energy_costs + (terms.tariff.worth if terms.tariff else 0.0)  # [choice]
        self.relays = self.model.source_count + np.arange(self.model.sensor_count)  # [sensor]: its choice as a relay
        self.is_open = terms.affordable.copy()  # [choice]: whether it may still be taken
        if choices.radio:
            self.least_hops = choices.radio.least_hops(terms.affordable[self.relays])
            self.is_open &= np.isfinite(self.least_hops)[choices.sensor_of]
        on = draft.on
        draft.choices[on[~self.is_open[draft.choices[on]]]] = OFF
        self.original = draft.choices.copy()
        self.watchers = choices.watchers(draft.choices[draft.on])  # [item]
        self.is_near = np.ones(self.model.sensor_count + 1, bool)  # [node]: whether it has a neighbour in the cover
        if choices.radio:
            self.is_near[:] = False
            self.is_near[choices.radio.links.take(np.append(draft.on, choices.radio.base)).values] = True

    def run(self, wanted: Array | None) -> Draft | None:
        model = self.model
        while wanted is not None and self._add_source(wanted, np.inf):
            pass
        while (shortfalls := _shortfalls(self.choices, self.watchers)).max() > 0:
            # The first layer counts all sensors and targets, so it gains whatever another gains. It is served last.
            layer = np.flatnonzero(shortfalls > 0)[-1]
            in_layer = np.arange(model.item_count) // model.items_per_layer == layer
            if not self._add_source(in_layer, shortfalls[layer]):
                return None
        self._drop_needless_sources()
        if self.choices.radio:
            self._route()
        return self.draft

    def _add_source(self, items: Array, enough: float) -> bool:
        """Try the mode that watches most of the unwatched among `items` for its cost, and return whether there is one.

        No more than `enough` items count. A source that is on takes the mode only if the cover gains by that.
        """
        model, terms = self.model, self.terms
        lacking = np.flatnonzero(items & (self.watchers < model.redundancy))
        watching = model.watchers.take(lacking)
        shares = 1 / (model.redundancy[lacking] - self.watchers[lacking])  # of an item that one more watcher supplies
        gains = np.bincount(watching.values, shares.repeat(watching.sizes), model.source_count)
        modes = np.flatnonzero((gains > 0) & self.is_open[: model.source_count])
        if not len(modes):
            return False
        sensors = model.sensor_of[modes]
        costs = terms.energy_costs[modes] + terms.change_costs[sensors] + _RELAY_ESTIMATE * ~self.is_near[sensors]
        if terms.tariff:
            rewarded = np.flatnonzero((terms.tariff.rewards > 0) & (self.watchers < model.redundancy))
            earning = model.watchers.take(rewarded)
            rewards = (terms.tariff.rewards / model.redundancy)[rewarded].repeat(earning.sizes)
            earnings = np.bincount(earning.values, rewards, model.source_count)
            costs += (terms.tariff.worth[modes] - earnings[modes]).clip(0)
        mode = int(modes[np.argmax(np.minimum(gains[modes], enough) / costs)])
        sensor = int(model.sensor_of[mode])
        self.is_open[mode] = False

        earlier = int(self.draft.choices[sensor])
        before = self._lack(items)
        self._choose(sensor, mode)
        if self._lack(items) >= before:
            self._choose(sensor, earlier)
        elif self.choices.radio:
            self.is_near[self.choices.radio.links.row(sensor)] = True
        return True

    def _lack(self, items: Array) -> tuple[int, int]:
        """How many targets the layers still need in all, and then how many watchers the mask `items` lacks."""
        missing_watchers = (self.model.redundancy[items] - self.watchers[items]).clip(0)
        return int(_shortfalls(self.choices, self.watchers).clip(0).sum()), int(missing_watchers.sum())

    def _choose(self, sensor: int, choice: int) -> None:
        if (earlier := self.draft.choices[sensor]) != OFF:
            self.watchers[self.choices.items_of.row(earlier)] -= 1
        if choice != OFF:
            self.watchers[self.choices.items_of.row(choice)] += 1
        self.draft.choices[sensor] = choice

    def _drop_needless_sources(self) -> None:
        """Switch off the sources that the rules do not need, or make them relays if there are routes.

        Newly added sources go before those of the draft. Within each of the two groups, the most costly go first.
        """
        model, choices = self.model, self.choices
        on = self.draft.on
        on = on[choices.is_source[self.draft.choices[on]]]
        chosen = self.draft.choices[on]
        spare = -_shortfalls(choices, self.watchers)
        # Without redundancy, a drop makes no other source needless. So those that are needed now are ruled out at once.
        items = choices.items_of.take(chosen)
        is_critical = self.watchers[items.values] == model.redundancy[items.values]
        keys = (items.owners * len(spare) + items.values // model.items_per_layer)[is_critical]
        losses = np.bincount(keys, minlength=len(on) * len(spare)).reshape(len(on), len(spare))
        by_urgency = np.lexsort((-self.costs[chosen], chosen == self.original[on]))
        may_go = np.logical_or((losses <= spare).all(axis=1), model.max_redundancy > 1)
        for sensor in on[by_urgency[may_go[by_urgency]]].tolist():
            own = choices.items_of.row(self.draft.choices[sensor])
            lost = own[self.watchers[own] == model.redundancy[own]]
            loss = np.bincount(lost // model.items_per_layer, minlength=len(spare))
            if (loss <= spare).all() and not self.terms.owed[lost].any():
                spare -= loss
                self._choose(sensor, self.relays[sensor] if choices.radio else OFF)

    def _route(self) -> None:
        """Give every source a route, wake the relays that those need, and switch all other relays off."""
        assert self.choices.radio is not None
        chosen, parents = self.draft
        on = self.draft.on
        sources = on[self.choices.is_source[chosen[on]]]
        waking = np.where(chosen == OFF, self.costs[self.relays] + self.terms.change_costs, 0.0)
        rerouting = np.where(self.original == OFF, 0.0, self.terms.change_costs)
        is_needed = np.zeros(len(chosen), bool)
        is_needed[self.choices.radio.route(sources, on, parents, self.least_hops, waking, rerouting)] = True
        chosen[:] = np.where(is_needed, np.where(chosen == OFF, self.relays, chosen), OFF)
        parents[~is_needed] = NOBODY
