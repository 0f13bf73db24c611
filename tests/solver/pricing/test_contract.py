"""Every pricer, asked directly: its covers keep the rules, its bounds hold, and it leaves the request alone."""

import copy

import numpy as np
import pytest
from enumeration import all_covers

import instances
from instances import Rules
from instances.ragged import Ragged
from solver.algorithms import ALGORITHMS
from solver.algorithms.auto_settings import Auto
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import Budget, PricingRequest, StageState
from solver.pricing.exact.enumeration import Scope
from solver.pricing.exact.enumerator import Stripes
from solver.pricing.exact.portfolio import PricingProblem, Turn
from solver.pricing.exact.subproblem import WHOLE
from solver.stop import Stop
from solver.tasks.team import Team

CUTOFF = 20.0
PROBLEMS = {
    "gcg": [{"min_covered": 4}],
    "alpha-greedy": [{"min_covered": 4}],
    "gr": [{"min_covered": 4}],
    "family-ga": [{"quotas": {"a": 2}}],
    "cg-only": [{"quotas": {"a": 2}}],
    "cg-sp": [{"comm_range": 4, "relay_drain": 0.5}],
    "cg-m2": [{"comm_range": 4, "relay_drain": 0.5}],
    "directional-ga": [{"angle": 180}],
    "ecg-mr": [{"comm_range": 4, "relay_drain": 0.5}],
    "auto": [{}, {"min_covered": 4}, {"angle": 180}, {"comm_range": 4}, {"quotas": {"a": 2}}],
}


def network():
    spots = [(0, 0), (4, 0), (2, 2), (0, 4), (4, 4), (1, 3), (3, 1)]
    sensors = [{"x": x, "y": y, "range": 3.2, "battery": 1, "family": "ab"[i % 2]} for i, (x, y) in enumerate(spots)]
    targets = [{"x": x, "y": y} for x, y in [(0, 1), (3, 0), (4, 3), (1, 4), (2, 1)]]
    return {"base": {"x": 2, "y": 0}, "sensors": sensors, "targets": targets}


def request_for(rules, price_range=(0.4, 0.6)):
    model = model_of(instances.from_dict(network()), Rules(**rules))
    prices = Prices.of_batteries(model, np.random.RandomState(1).uniform(*price_range, model.sensor_count))
    bound = best_cheap_bound(model)
    state = StageState(bound, bound.value)
    return PricingRequest(prices, CUTOFF, Objective.lifetime(model), state, Stop(), Budget(1e9, covers=5))


def assert_valid(model, covers, rules):
    drains = np.array([drain for drain, *_ in all_covers(network(), rules)])
    for cover in covers.rows():
        drain = np.bincount(model.sensor_of[cover], model.extra_drain[cover], model.sensor_count)
        assert (drain == drains).all(axis=1).any()
    assert (model.by_layer(model.watched(covers)).sum(axis=2) >= model.coverage.need).all()


def cheapest(request, rules):
    return min(request.prices.battery @ drain for drain, *_ in all_covers(network(), rules))


def checked_result(pricer, request, rules):
    before = copy.deepcopy(request.prices)
    result = pricer.price(request)
    assert result.complete
    assert result.least_cost <= cheapest(request, rules) + 1e-12
    assert_valid(request.prices.model, result.covers, rules)
    assert (request.prices.battery == before.battery).all()
    assert (request.prices.costs.mode == before.costs.mode).all()
    return result


@pytest.mark.parametrize(
    ("name", "rules"), [(n, rules) for n in ALGORITHMS for rules in PROBLEMS.get(n, [{}])], ids=str
)
def test_every_pricer_of_every_algorithm(name, rules):
    # The enumeration of `auto` returns no covers at prices under which one costs less than 0.7.
    request = request_for(rules, (0.7, 0.85) if name == "auto" else (0.4, 0.6))
    model = request.prices.model
    strategy = ALGORITHMS[name].defaults.strategy(model, Team(0))
    pricers = [pricer for pricer in strategy.pricers if pricer.supports(model, request.objective)]
    found = {pricer.name: checked_result(pricer, request, rules).covers.length for pricer in pricers}
    assert len(found) == len(pricers), "each has a name of its own"
    # The GA of the thesis returns only covers that cost less than 0.9.
    assert all(count for method, count in found.items() if (name, method) != ("family-ga", "ga"))
    if ALGORITHMS[name].exact:
        least = cheapest(request, rules)
        final = checked_result(pricers[-1], request._replace(cutoff=least - 1e-6), rules)
        assert (final.covers.length, final.least_cost) == (0, pytest.approx(least, abs=1e-5))


@pytest.mark.parametrize(("rules", "supported"), [({}, True), ({"angle": 180}, False), ({"comm_range": 4}, False)])
def test_the_enumerations_say_which_models_they_support(rules, supported):
    request = request_for(rules)
    strategy = Auto().strategy(request.prices.model, Team(0))
    for pricer in (strategy.enumeration, strategy.narrowed, strategy.cover_list):
        assert pricer.supports(request.prices.model, request.objective) is supported


def test_an_enumeration_that_does_not_fit_its_budget_proves_nothing_and_says_what_it_needs():
    request = request_for({})
    result = Auto().strategy(request.prices.model, Team(0)).enumeration.price(request._replace(budget=Budget(1)))
    assert (result.complete, result.least_cost, result.covers.length) == (False, -np.inf, 0)
    assert result.needed_work > 1


def test_the_tasks_that_islands_run():
    request, team = request_for({}), Team(0, island=1)
    turn = team.run(Turn(PricingProblem(request.prices, CUTOFF), 1e9), WHOLE, Stop())
    stripe = team.run(Stripes("enumeration", request.prices, CUTOFF, 1e9), Scope(5), Stop())
    assert (turn.least_cost, stripe.least_cost) == pytest.approx([cheapest(request, {})] * 2)
    assert_valid(request.prices.model, Ragged.join([turn.covers, stripe.covers]), {})
