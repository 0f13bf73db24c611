"""The exact pricing methods, checked against brute force and against each other."""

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
from solver.pricing.exact.branch_and_bound import BranchAndBound, BranchAndBoundParameters
from solver.pricing.exact.connected import Flow, SeparatorParameters, Separators
from solver.pricing.exact.enumeration import Enumeration, Scope, can_enumerate
from solver.pricing.exact.mip import Formulation, Mip
from solver.pricing.exact.reduction import Reduction
from solver.pricing.exact.steiner import SteinerTrees, steiner_work
from solver.pricing.exact.subproblem import WHOLE, split
from solver.stop import Stop

LIFETIME = Objective(np.zeros(1), np.zeros(1, bool))


def solve_by_branching(prices, cutoff, part=WHOLE):
    return BranchAndBound(Reduction(prices, cutoff, part)).resume(10**12, Stop())


def solve_by_enumeration(prices, cutoff, scope):
    return Enumeration(Reduction(prices, cutoff)).resume(scope, math.inf, Stop())


def resume_until_complete(resume):
    result = resume()
    while not result.complete:
        result = resume()
    return result


def random_prices(model, seed, rewarded):
    """Some of the prices are 0. With an odd seed, they are rounded to one decimal, so that many covers tie."""
    chance = np.random.RandomState(seed)
    battery = chance.rand(model.sensor_count) * (chance.rand(model.sensor_count) < 0.85)
    reward = np.zeros(model.item_count)
    if rewarded:
        model.by_layer(reward)[0] = chance.rand(model.target_count) * (chance.rand(model.target_count) < 0.4) / 3
    decimals = 1 if seed % 2 else 12
    return Prices(model, battery.round(decimals), reward.round(decimals))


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
    results = [Mip(extension).solve(prices, 20, Stop()) for extension in extensions]
    if model.links is None:
        results.append(solve_by_branching(prices, 20))
    if can_enumerate(model, LIFETIME) and not prices.costs.has_rewards:
        results.append(solve_by_enumeration(prices, 20, Scope(3)))
    for result in results:
        assert result.complete
        assert least - 1e-7 <= result.least_cost <= least + (1 if least == 20 else 1e-12)
        assert prices.cost_of(result.covers).min(initial=20) == pytest.approx(least, abs=1e-8)
    if math.isfinite(steiner_work(prices)):
        steiner = SteinerTrees(prices).solve(20, Stop())
        assert min(steiner.least_cost, 20) <= least
        if not model.has_mode_choices:  # with a choice of modes, the dynamic program is only a relaxation
            assert prices.cost_of(steiner.covers).min(initial=20) == pytest.approx(least, abs=1e-8)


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
    result = resume_until_complete(lambda: paused.resume(5000, Stop()))
    assert result.least_cost == pytest.approx(expected, abs=1e-7)
    parts = split(WHOLE, prices, Schedule(), 5)
    assert len(parts) == 5
    assert min(solve_by_branching(prices, 50, p).least_cost for p in parts) == pytest.approx(expected, abs=1e-7)
    assert min(Mip().solve(prices, 50, Stop(), p).least_cost for p in parts) == pytest.approx(expected, abs=1e-7)


def test_branch_and_bound_returns_the_cheapest_cover_however_many_it_meets():
    model = model_of(instances.generate("uniform", sensors=80, targets=70, seed=1), Rules())
    prices = random_prices(model, 2, False)
    search = BranchAndBound(Reduction(prices, 50), parameters=BranchAndBoundParameters(most_covers=2))
    result = search.resume(10**12, Stop())
    assert prices.cost_of(result.covers).min() == pytest.approx(Mip().solve(prices, 50, Stop()).least_cost)


def test_separators_drop_old_cuts_only_when_the_prices_change_in_value():
    model = model_of(instances.generate("uniform", sensors=30, targets=8, range=120, seed=1), Rules(comm_range=150))
    battery = np.ones(model.sensor_count)
    separators = Separators(SeparatorParameters(kept_cuts=1))
    Mip([separators]).solve(Prices.of_batteries(model, battery), 50, Stop())
    cut_count = len(separators.cuts)
    assert cut_count > 1
    separators.extend(Formulation(Prices.of_batteries(model, battery.copy()), WHOLE))
    assert len(separators.cuts) == cut_count
    separators.extend(Formulation(Prices.of_batteries(model, 2 * battery), WHOLE))
    assert len(separators.cuts) == 1


def test_separators_keep_the_cheapest_cover_when_a_target_has_too_few_sensors_for_its_redundancy():
    # Sensors 0 and 1 are next to the base and watch target 0. Sensors 3 and 4 are cheaper and watch target 1, but they
    # reach the base only through the dear sensor 2. Only sensor 3 reaches target 2, so no cover can watch that target.
    sensors = [{"x": x, "y": y, "range": 1, "battery": 1} for x, y in [(-2, 0), (-2, 1), (3, 0), (6, 0), (5.5, 1)]]
    targets = [{"x": -2, "y": 0.5}, {"x": 6, "y": 0.5}, {"x": 7, "y": 0}]
    network = instances.from_dict({"format": 2, "base": {"x": 0, "y": 0}, "sensors": sensors, "targets": targets})
    model = model_of(network, Rules(min_covered=1, redundancy=2, comm_range=3))
    prices = Prices.of_batteries(model, np.array([1, 1, 5, 0.1, 0.1]))
    assert Mip([Separators()]).solve(prices, 20, Stop()).least_cost == pytest.approx(2)


def dense_prices(seed, sensors, targets, need):
    """Return prices on a dense network that rise with a sensor's number of targets, so that many covers nearly tie."""
    model = model_of(dense(sensors, targets, seed), Rules(min_covered=need))
    worth = 0.05 - np.log(1 - 0.95 * model.watches.sizes / targets) / 6
    return Prices.of_batteries(model, worth * np.random.RandomState(seed).uniform(0.9, 1.1, sensors))


def covers_of_up_to_three(prices):
    """Return the cost of each cover that has at most three sensors and no needless one, by brute force."""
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
    prices = Prices.of_batteries(prices.model, prices.battery + 1)  # four sensors then cost more than the cutoff of 4
    reduction = Reduction(prices, 4)
    expected = {
        cover
        for cover, cost in covers_of_up_to_three(prices).items()
        if cost < 4 and set(cover) <= set(reduction.modes.tolist())
    }
    assert len(expected) > 10

    def listed(results):
        covers = {tuple(sorted(cover)) for result in results for cover in result.covers.rows()}
        watched = prices.model.watched(Ragged.of(list(covers))).sum(axis=1)
        assert watched.min() >= need
        return covers

    paused = Enumeration(reduction)
    paused.estimate(10**7, random_state(0))
    result = resume_until_complete(lambda: paused.resume(Scope(10**6), 3000, Stop()))
    assert listed([result]) >= expected
    assert listed([solve_by_enumeration(prices, 4, Scope(10**6, 1.0, stripe, 7)) for stripe in range(7)]) == listed(
        [result]
    )


@pytest.mark.parametrize(("seed", "targets", "need"), [(1, 300, 300), (2, 330, 325), (3, 520, 520), (4, 60, 60)])
def test_enumeration_proves_the_least_cost_that_branch_and_bound_does(seed, targets, need):
    prices = dense_prices(seed, 70, targets, need)
    expected = solve_by_branching(prices, 5).least_cost
    assert solve_by_enumeration(prices, 5, Scope(2)).least_cost == pytest.approx(expected, abs=1e-9)
    stripes = [solve_by_enumeration(prices, 5, Scope(2, 1.0, stripe, 5)) for stripe in range(5)]
    assert min(result.least_cost for result in stripes) == pytest.approx(expected, abs=1e-9)
    assert solve_by_enumeration(prices, 5, Scope(2, 2.0)).least_cost == -math.inf, "a narrowed search proves nothing"


def listed_network(*covers):
    targets = sorted({target for watched in covers for target in watched})
    sensors = [{"covers": list(watched)} for watched in covers]
    return instances.from_dict({"sensors": sensors, "targets": [{"id": target} for target in targets]})


def test_a_sensor_is_left_out_only_if_one_that_is_no_dearer_watches_all_its_open_targets():
    network = listed_network("ab", "a", "bc", "c", "d", "cd", "ab")
    # Sensor 4 is free, and watches d. Sensor 0 then dominates 1 and its twin 6, and sensor 3 dominates 5.
    battery = np.array([2, 2, 3, 1, 0, 1.5, 2])
    prices = Prices.of_batteries(model_of(network, Rules()), battery)
    assert Reduction(prices, 20).modes.tolist() == [3, 0, 2]
    assert len(Reduction(prices, 20, keeps_all=True).modes) == 7
    twice = Prices.of_batteries(model_of(network, Rules(redundancy=2)), battery)
    assert len(Reduction(twice, 20).modes) == 6


def test_a_tie_that_is_broken_by_a_rounding_error_leaves_the_bound_valid():
    pairs = [watched for i in range(300) for watched in ([f"a{i}", f"b{i}"], [f"a{i}"])]
    model = model_of(listed_network(*pairs), Rules(min_covered=1))
    reduction = Reduction(Prices.of_batteries(model, np.tile([1 + 3e-13, 1], 300)), 20)
    assert reduction.modes.tolist() == list(range(0, 600, 2))
    assert reduction.proved_least_cost(300 * (1 + 3e-13)) <= 300


@pytest.mark.parametrize("seed", range(3))
def test_random_probes_estimate_the_work_of_an_enumeration(seed):
    prices = dense_prices(seed, 70, 60, 60)
    cutoff = 1.3 * solve_by_branching(prices, 5).least_cost
    work = solve_by_enumeration(prices, cutoff, Scope(10**6)).work
    assert Enumeration(Reduction(prices, cutoff)).estimate(1e10, random_state(seed)) == pytest.approx(work, rel=0.25)
    assert Enumeration(Reduction(prices, cutoff)).estimate(work / 100, random_state(seed)) > work / 100
