"""Upper bounds that need no pricing. Each is a set of prices, so that `verify` checks all in one way."""

from collections.abc import Iterable

import numpy as np

from instances.ragged import Array
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Bound, Prices


def lifetime_bound(prices: Prices, least: float) -> Bound:
    return Bound(float(prices.battery @ prices.model.batteries) / least if least > 0 else np.inf, prices, least)


def from_weights(model: Model, weights: Array) -> Bound:
    """Charge each source the weights of the items that it watches, whatever those weights are.

    A cover then pays at least the lightest weights that make up each layer's need.
    """
    least = lightest(model, weights)
    bound = lifetime_bound(Prices.of_batteries(model, _charges(model, weights, model.total_drain)), least)
    if (
        model.rules.idle_drain and model.extra_drain[: model.source_count].all()
    ):  # or charge only what it drains above idling
        prices = Prices.of_batteries(model, _charges(model, weights, model.extra_drain))
        return min(bound, lifetime_bound(prices, least + prices.idle_cost), key=lambda bound: bound.value)
    return bound


def lightest(model: Model, weights: Array) -> float:
    rows = model.by_layer(np.where(model.watchers.sizes > 0, weights, weights.max()))
    return float(sum(np.sort(row)[:need].sum() for row, need in zip(rows, model.needs, strict=True)))


def _charges(model: Model, weights: Array, drains: Array) -> Array:
    items = np.flatnonzero(weights)
    watchers = model.watchers.take(items)
    worth = np.bincount(
        watchers.values, np.repeat(weights[items] / model.redundancy[items], watchers.sizes), model.source_count
    )
    battery = np.zeros(model.sensor_count)
    np.maximum.at(battery, model.sensor_of[: model.source_count], worth / drains[: model.source_count])
    return battery


def longest(supply: Array, needs: Iterable[float]) -> float:
    """The value of `bottleneck` for any supplies [layer, target], and for needs that may be fractions."""
    best = np.inf
    for row, need in zip(supply, needs, strict=True):
        if need:
            watched = np.arange(1, len(row) + 1) - (len(row) - need)
            best = min(best, (np.sort(row).cumsum()[watched > 0] / watched[watched > 0]).min())
    return float(best)


def bottleneck(model: Model, supplies: Array) -> Bound:
    """The largest L with sum(min(L, supply)) >= need * L in every layer.

    If a layer may leave s targets out, then of its j weakest, j - s are watched at any time.
    """
    best, weakest = np.inf, np.zeros(0, int)
    for index, (layer, supply) in enumerate(zip(model.layers, supplies, strict=True)):
        if layer.need:
            order = np.argsort(supply, kind="stable")
            spare = model.target_count - layer.need
            limits = supply[order].cumsum()[spare:] / np.arange(1, layer.need + 1)
            if limits.min() < best:
                best, weakest = limits.min(), index * 64 * model.word_count + order[: spare + limits.argmin() + 1]
    weights = np.zeros(model.item_count)
    weights[weakest] = 1
    return from_weights(model, weights)


def weakest_item(model: Model, objective: Objective, cap: Bound) -> Bound:
    """No target is watched for longer than its supply."""
    reward = np.zeros(model.item_count)
    supply = np.where(objective.maximised[:, None], model.supply, np.inf)
    model.by_layer(reward)[np.unravel_index(supply.argmin(), supply.shape)] = 1
    return objective.bound(Prices(model, _charges(model, reward, model.total_drain), reward), 0.0, cap)
