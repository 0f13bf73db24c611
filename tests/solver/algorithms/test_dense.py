"""Dense networks, made to take the path of big ones."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support import count_as_dense, dense

from instances import Rules
from results import verify
from solver import solve
from solver.model.building import model_of
from solver.model.prices import Prices
from solver.pricing.exact.enumeration import Enumeration, Scope
from solver.pricing.exact.reduction import Reduction
from solver.stop import Stop


@pytest.mark.parametrize(("seed", "rules"), [(1, Rules()), (2, Rules(alpha=0.98, idle_drain=1e-4))])
def test_narrow_then_whole_enumerations_prove_the_optimum(monkeypatch, seed, rules):
    network = dense(50, 70, seed)
    expected = solve(network, rules)
    assert verify(network, expected).bound == "confirmed"
    scopes = count_as_dense(monkeypatch)
    solution = solve(network, rules)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(expected.lifetime, rel=1e-7))
    assert (scopes[0].narrowing > 1, scopes[-1].narrowing) == (True, 1)
    assert min(point.upper_bound for point in solution.trace) >= expected.lifetime * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_enumerations_stand_aside_while_watch_times_have_prices(monkeypatch, seed):
    network, rules = dense(25, 30, seed), Rules(alpha=0.85, min_target_time="auto")
    expected = solve(network, rules).lifetime
    count_as_dense(monkeypatch)
    solution = solve(network, rules)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(expected, rel=1e-7))


@pytest.mark.parametrize(("sensors", "targets"), [(50, 40), (40, 130), (30, 300)])
def test_the_enumeration_finds_the_cheapest_cover_that_highs_does(sensors, targets):
    network, watches = dense(sensors, targets, 0), np.zeros((targets, sensors))
    watches[network.reach.values, network.reach.owners] = 1
    # Sensors cost about what they watch, as at an optimum, so that very many covers are nearly the cheapest.
    costs = -np.log(1 - watches.mean(axis=0)) * np.random.RandomState(0).uniform(0.9, 1.1, sensors)
    cheapest = (
        costs @ milp(costs, constraints=LinearConstraint(watches, 1), integrality=1, options={"mip_rel_gap": 0}).x
    )
    prices = Prices.of_batteries(model_of(network, Rules()), costs)

    def search(cutoff, scope):
        return Enumeration(Reduction(prices, cutoff)).resume(scope, math.inf, Stop())

    whole = search(1.5 * cheapest, Scope(2))
    assert (whole.least_cost, prices.cost_of(whole.covers).min()) == pytest.approx((cheapest, cheapest), abs=1e-7)
    assert min(search(1.01 * cheapest, Scope(2, 1.0, i, 5)).least_cost for i in range(5)) == pytest.approx(
        cheapest, abs=1e-7
    )
    assert not search(cheapest - 1e-6, Scope(2)).covers.length
