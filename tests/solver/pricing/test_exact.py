import math
from functools import reduce
from itertools import combinations
from operator import or_

import numpy as np
import pytest
from enumeration import all_covers, problems
from hypothesis import given, settings
from hypothesis import strategies as st
from support import dense

import instances
from instances import Rules
from instances.ragged import Ragged
from solver.kernels.bits import random_state
from solver.model.building import model_of
from solver.model.objective import Objective, Schedule
from solver.model.prices import Prices
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.connected import Flow, Separators
from solver.pricing.exact.enumeration import Enumeration, Scope, can_enumerate
from solver.pricing.exact.mip import Mip
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.subproblem import WHOLE, split
from solver.stop import Stop

LIFETIME = Objective(np.zeros(1), np.zeros(1, bool))


def branched(prices, cutoff, part=WHOLE):
    return BranchAndBound(Reduction(prices, cutoff, part)).resume(10**12, Stop())


def enumerated(prices, cutoff, scope):
    return Enumeration(Reduction(prices, cutoff)).resume(scope, math.inf, Stop())


def random_prices(model, seed, rewarded):
    chance = np.random.RandomState(seed)
    battery = chance.rand(model.sensor_count) * (chance.rand(model.sensor_count) < 0.85)
    reward = np.zeros(model.item_count)
    model.by_layer(reward)[0] = rewarded * chance.rand(model.target_count) * (chance.rand(model.target_count) < 0.4) / 3
    return Prices(model, *(values.round(1 if seed % 2 else 12) for values in (battery, reward)))


@settings(max_examples=120)
@given(problems(), st.integers(0, 999), st.booleans())
def test_exact_pricers_find_the_cheapest_of_all_covers(problem, seed, rewarded):
    document, rules = problem
    for sensor in document["sensors"]:
        sensor["battery"] = 1
    model = model_of(instances.from_dict(document), Rules(**rules))
    prices = random_prices(model, seed, rewarded)
    rewards = prices.reward[: model.target_count]
    least = min(
        (prices.battery @ drains - rewards @ seen for drains, seen, _ in all_covers(document, rules)), default=20
    )
    extensions = [[]] if model.links is None else [[Flow()], [Separators()]]
    outcomes = [Mip(extension).solve(prices, 20, Stop()) for extension in extensions]
    if model.links is None:
        outcomes.append(branched(prices, 20))
    if can_enumerate(prices, LIFETIME):
        outcomes.append(enumerated(prices, 20, Scope(3)))
    for outcome in outcomes:
        assert outcome.complete
        assert least - 1e-7 <= outcome.least_cost <= least + (1 if least == 20 else 1e-12)
        assert prices.cost_of(outcome.covers).min(initial=20) == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_exact_pricers_agree_on_larger_networks_whole_and_in_parts(seed):
    network = instances.generate("uniform", sensors=45, targets=70, range=170, families=2, seed=seed)
    rules = [
        Rules(),
        Rules(alpha=0.8),
        Rules(alpha=0.7, angle=120),
        Rules(alpha=0.9, quotas={"f1": 30, "f2": 20}),
        Rules(angle=200),
    ]
    model = model_of(network, rules[seed % 5])
    prices = random_prices(model, seed, seed > 4)
    expected = Mip().solve(prices, 50, Stop()).least_cost
    paused = BranchAndBound(Reduction(prices, 50))
    while not (outcome := paused.resume(5000, Stop())).complete:
        pass
    assert outcome.least_cost == pytest.approx(expected, abs=1e-7)
    parts = split(WHOLE, prices, Schedule(), 5)
    assert len(parts) == 5
    assert min(branched(prices, 50, p).least_cost for p in parts) == pytest.approx(expected, abs=1e-7)
    assert min(Mip().solve(prices, 50, Stop(), p).least_cost for p in parts) == pytest.approx(expected, abs=1e-7)


def test_branch_and_bound_returns_the_cheapest_cover_however_many_it_meets(monkeypatch):
    monkeypatch.setattr("solver.pricing.exact.branch_and_bound._MOST_FOUND", 2)
    model = model_of(instances.generate("uniform", sensors=80, targets=70, seed=1), Rules())
    prices = random_prices(model, 2, False)
    outcome = branched(prices, 50)
    assert prices.cost_of(outcome.covers).min() == pytest.approx(Mip().solve(prices, 50, Stop()).least_cost)


def dense_prices(seed, sensors, targets, need):
    """Each sensor costs about what its share of the targets is worth, so that many covers nearly tie."""
    model = model_of(dense(sensors, targets, seed), Rules(min_covered=need))
    worth = 0.05 - np.log(1 - 0.95 * model.watches.sizes / targets) / 6
    return Prices.of_batteries(model, worth * np.random.RandomState(seed).uniform(0.9, 1.1, sensors))


def covers_of_up_to_three(prices):
    """By brute force: each cover without a needless sensor, and its price."""
    model = prices.model
    sets = [sum(1 << target for target in row) for row in model.watches.rows()]
    found = {}
    for size in (1, 2, 3):
        for cover in combinations(range(model.sensor_count), size):
            if reduce(or_, (sets[s] for s in cover)).bit_count() >= model.layers[0].need and not any(
                part in found for fewer in range(1, size) for part in combinations(cover, fewer)
            ):
                found[cover] = prices.battery[list(cover)].sum()
    return found


@pytest.mark.parametrize(("targets", "need"), [(40, 40), (200, 196), (300, 300), (400, 390), (700, 690)])
def test_enumeration_lists_every_cover_below_the_cutoff_whole_paused_and_in_stripes(targets, need):
    prices = dense_prices(targets, 130, targets, need)
    prices = Prices.of_batteries(prices.model, prices.battery + 1)  # so that no four sensors are affordable
    reduction = Reduction(prices, 4)
    expected = {
        cover
        for cover, price in covers_of_up_to_three(prices).items()
        if price < 4 and set(cover) <= set(reduction.modes.tolist())
    }
    assert len(expected) > 10

    def listed(outcomes):
        covers = {tuple(sorted(cover)) for outcome in outcomes for cover in outcome.covers.rows()}
        watched = prices.model.watched(Ragged.of(list(covers))).sum(axis=1)
        assert watched.min() >= need
        return covers

    paused = Enumeration(reduction)
    paused.estimate(10**7, random_state(0))
    while not (outcome := paused.resume(Scope(10**6), 3000, Stop())).complete:
        pass
    assert listed([outcome]) >= expected
    assert listed([enumerated(prices, 4, Scope(10**6, 1.0, stripe, 7)) for stripe in range(7)]) == listed([outcome])


@pytest.mark.parametrize(("seed", "targets", "need"), [(1, 300, 300), (2, 330, 325), (3, 520, 520), (4, 60, 60)])
def test_enumeration_proves_the_least_price_that_branch_and_bound_does(seed, targets, need):
    prices = dense_prices(seed, 70, targets, need)
    expected = branched(prices, 5).least_cost
    assert enumerated(prices, 5, Scope(2)).least_cost == pytest.approx(expected, abs=1e-9)
    stripes = [enumerated(prices, 5, Scope(2, 1.0, stripe, 5)) for stripe in range(5)]
    assert min(outcome.least_cost for outcome in stripes) == pytest.approx(expected, abs=1e-9)
    assert enumerated(prices, 5, Scope(2, 2.0)).least_cost == -math.inf, "a narrowed search proves nothing"
