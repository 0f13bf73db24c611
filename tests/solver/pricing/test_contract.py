"""Every pricer, asked directly: its covers keep the rules, its bounds hold, and it leaves the request alone."""

import copy

import numpy as np
import pytest
from enumeration import all_covers
from solver.pricing.heuristic.multiplicative import Batch, MultiplicativeWeights
from solver.pricing.team import Team

import instances
from instances import Rules
from instances.ragged import Ragged
from solver.algorithms import ALGORITHMS
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, Standing
from solver.pricing.exact.enumeration import Scope, Stripe
from solver.pricing.exact.portfolio import Portfolio
from solver.stop import Stop

CUTOFF = 20.0
BATCH = Batch(0, np.zeros(64, bool), np.zeros(1), 1, 1.0)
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


def request_for(rules):
    model = model_of(instances.from_dict(network()), Rules(**rules))
    prices = Prices.of_batteries(model, np.random.RandomState(1).uniform(0.1, 0.3, model.sensor_count))
    lifetime = Objective(np.zeros(len(model.layers)), np.zeros(len(model.layers), bool))
    cap = best_cheap_bound(model)
    return PricingRequest(prices, CUTOFF, lifetime, Stop(), Standing(cap.value, cap.value), cap, budget=1e9)


def check(price, request, rules):
    """Ask until the answer is complete. Returns the last answer."""
    model, before = request.prices.model, copy.deepcopy(request.prices)
    drains = np.array([drain for drain, *_ in all_covers(network(), rules)])
    while True:
        answer = price(request)
        assert answer.least_cost <= (drains @ (answer.prices or request.prices).battery).min() + 1e-12
        for cover in answer.covers.rows():
            assert (
                (np.bincount(model.sensor_of[cover], model.extra_drain[cover], model.sensor_count) == drains)
                .all(axis=1)
                .any()
            )
        assert (model.by_layer(model.watched(answer.covers)).sum(axis=2) >= model.coverage.need).all()
        if answer.complete:
            break
    assert (request.prices.battery == before.battery).all()
    assert (request.prices.costs.mode == before.costs.mode).all()
    return answer


@pytest.mark.parametrize(
    ("name", "rules"), [(n, rules) for n in ALGORITHMS for rules in PROBLEMS.get(n, [{}])], ids=str
)
def test_every_pricer_of_every_algorithm(name, rules):
    request = request_for(rules)
    plan = ALGORITHMS[name].parameters().plan(request.prices.model, Team(0))
    answers = [check(pricer.price, request, rules) for pricer in (*plan.start, *plan.pricers)]
    assert answers[-1].covers.length
    assert sum(answer.covers.length > 0 for answer in answers) >= (len(answers) + 1) // 2
    if ALGORITHMS[name].exact:
        cheapest = min(request.prices.battery @ drain for drain, *_ in all_covers(network(), rules))
        final = check(
            plan.pricers[-1].price, request._replace(prices=request.prices.scaled(1), cutoff=cheapest - 1e-6), rules
        )
        assert (final.covers.length, final.least_cost) == (0, pytest.approx(cheapest, abs=1e-5))


@pytest.mark.parametrize("kind", [Portfolio, Stripe, MultiplicativeWeights])
def test_the_pricers_that_islands_run(kind):
    request = request_for({})
    request, team = request._replace(part=Scope(5) if kind is Stripe else None, task=BATCH), Team(0)
    assert check(lambda request: team.price(kind, request), request, {}).covers.length


def test_migrants_turn_an_island_away_from_their_sensors():
    request = request_for({"min_covered": 4})._replace(task=BATCH._replace(breeders=8))
    usual = Team(0).price(MultiplicativeWeights, request).covers.row(0)
    told = request._replace(part=Ragged.of([usual] * 1000))
    assert not set(
        check(lambda r: Team(0).price(MultiplicativeWeights, r), told, {"min_covered": 4}).covers.values
    ) & set(usual)
