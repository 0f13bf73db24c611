"""Upper bounds that follow from counting, without an LP or a pricing problem.

Every bound is stated as dual prices and a least cost of a cover, so that `verify` can check all bounds in one way.

A *layer* is a coverage requirement, such as a family's quota, and its *need* is how many targets a cover must watch for
it. An *item* is a target within one layer. Its *supply* is the total time for which its sensors could watch it.

Most bounds here start from a *weight* >= 0 on each item. The batteries are priced so that every sensor that is on pays
at least the weights of the items that it watches. So for each layer, a cover pays at least its `need` smallest weights.
"""

from collections.abc import Iterable
from operator import attrgetter

import numpy as np

from instances.ragged import Array
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Bound, Prices


def tightest(*bounds: Bound) -> Bound:
    """Return the bound with the lowest value, and the first such bound in a tie."""
    return min(bounds, key=attrgetter("value"))


def bound_from_prices(prices: Prices, least_cost: float) -> Bound:
    """Return the bound  lifetime <= (sum of price * battery) / least_cost.

    No cover may cost less than `least_cost` under `prices`. The bound is infinite unless `least_cost` is positive. It
    holds whether or not targets must be watched for a minimum time.
    """
    value = float(prices.battery @ prices.model.batteries) / least_cost if least_cost > 0 else np.inf
    return Bound(value, prices, least_cost)


def from_weights(model: Model, weights: Array) -> Bound:
    """Return a bound on the lifetime from any `weights` >= 0 on the items.

    The batteries are priced so that every cover costs at least the total weight of the items that it watches.
    """
    least_cost = least_watched_weight(model, weights)
    prices = Prices.of_batteries(model, _battery_prices(model, weights, model.total_drain))
    bound = bound_from_prices(prices, least_cost)
    if model.rules.idle_drain and model.extra_drain[: model.source_count].all():
        # Sensors also drain while off. A second bound sets the prices so high that the extra drain of being on pays for
        # the weights by itself. Every cover then costs the weights plus the price of all sensors' idle drain.
        prices = Prices.of_batteries(model, _battery_prices(model, weights, model.extra_drain))
        bound = tightest(bound, bound_from_prices(prices, least_cost + prices.idle_cost))
    return bound


def least_watched_weight(model: Model, weights: Array) -> float:
    """Return a lower limit on the total weight of the items that any cover watches, for `weights` >= 0 on the items.

    The limit adds up the `need` smallest weights of each layer.
    """
    # No cover watches an item that has no watchers, so such an item is sorted last by giving it the largest weight.
    layers = model.by_layer(np.where(model.watchers.sizes > 0, weights, weights.max()))
    return float(sum(np.sort(layer)[:need].sum() for layer, need in zip(layers, model.needs, strict=True)))


def _battery_prices(model: Model, weights: Array, drains: Array) -> Array:
    """Return the lowest battery prices at which every sensor that is on pays for the weights of the targets it watches.

    A sensor in mode m (one power level and direction) pays its price times `drains[m]`. If a target (item) must be
    watched by k sensors at once, its `redundancy`, then each of them need pay only weight / k.
    """
    items = np.flatnonzero(weights)
    watchers = model.watchers.take(items)
    shares = np.repeat(weights[items] / model.redundancy[items], watchers.sizes)
    mode_weights = np.bincount(watchers.values, shares, model.source_count)
    prices = np.zeros(model.sensor_count)
    np.maximum.at(prices, model.sensor_of[: model.source_count], mode_weights / drains[: model.source_count])
    return prices


def bottleneck(model: Model, supplies: Array) -> Bound:
    """Return the bound on the lifetime that the worst-covered targets give.

    `supplies` is indexed by [layer, target]. If a layer lets a cover leave k targets unwatched, every cover watches at
    least j - k of any j targets. Hence

        lifetime <= (sum of the layer's j smallest supplies) / (j - k)    for every j > k.

    The supplies serve only to choose the j targets that make this ratio lowest. The bound itself comes from battery
    prices at which watching each of them costs at least 1, so it is valid even if the supplies are estimates.
    """
    best_ratio = np.inf
    weakest_items = np.zeros(0, int)
    for index, (layer, supply) in enumerate(zip(model.layers, supplies, strict=True)):
        if not layer.need:
            continue
        by_supply = np.argsort(supply, kind="stable")
        unwatched = model.target_count - layer.need
        ratios = supply[by_supply].cumsum()[unwatched:] / np.arange(1, layer.need + 1)
        if ratios.min() < best_ratio:
            best_ratio = ratios.min()
            weakest_items = index * model.items_per_layer + by_supply[: unwatched + ratios.argmin() + 1]
    weights = np.zeros(model.item_count)
    weights[weakest_items] = 1
    return from_weights(model, weights)


def lifetime_from_supplies(supplies: Array, needs: Iterable[float]) -> float:
    """Return an upper bound on the lifetime, as a plain number without prices.

    `supplies` is indexed by [layer, target], and a need may be a fraction. A layer that lets k targets go unwatched
    limits the lifetime to (sum of its j smallest supplies) / (j - k), for every j > k. The result is the lowest limit.
    """
    lifetime = np.inf
    for supply, need in zip(supplies, needs, strict=True):
        if need:
            unwatched = len(supply) - need
            watched_counts = np.arange(1, len(supply) + 1) - unwatched
            positive = watched_counts > 0
            lifetime = min(lifetime, (np.sort(supply).cumsum()[positive] / watched_counts[positive]).min())
    return float(lifetime)


def weakest_item(model: Model, objective: Objective, cheap_bound: Bound) -> Bound:
    """Return an upper bound for an objective that maximises the least time for which any target is watched.

    No item is watched for longer than its supply. The proof takes the item of least supply among those that the
    objective counts. It gives that item a dual reward of 1, and prices the batteries so that watching it costs at
    least 1. `cheap_bound` is a lifetime bound that needed no LP.
    """
    supply = np.where(objective.maximised[:, None], model.supply, np.inf)
    layer, target = np.unravel_index(supply.argmin(), supply.shape)
    reward = np.zeros(model.item_count)
    model.by_layer(reward)[layer, target] = 1
    prices = Prices(model, _battery_prices(model, reward, model.total_drain), reward)
    return objective.bound(prices, 0.0, cheap_bound)
