from dataclasses import replace

import numpy as np
import pytest
from support import listed

import instances
from instances import Rules
from solver import solve
from solver.bounding.contract import BoundRequest
from solver.bounding.relaxation import LpRelaxation, LpRelaxationParameters
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.stop import Stop


def bound_values(model, floors=None, **parameters):
    request = BoundRequest(model, Objective.lifetime(model, floors), best_cheap_bound(model).value)
    return [bound.value for bound in LpRelaxation(LpRelaxationParameters(**parameters)).bounds(request, Stop())]


@pytest.mark.parametrize("alpha", [0.8, 1])
def test_the_first_order_method_comes_down_to_the_bound_of_the_simplex_method(alpha):
    model = model_of(instances.generate("uniform", sensors=80, targets=50, range=150), Rules(alpha=alpha, angle=90))
    (exact,) = bound_values(model)
    estimated = min(bound_values(model, max_simplex_nonzeros=0))
    assert exact * (1 - 1e-9) <= estimated <= exact * 1.002


def bounds_without_and_with_watch_times(seed):
    network = instances.generate("uniform", sensors=20, targets=12, range=250, seed=seed)
    rules = Rules(alpha=0.5, angle=90)
    truth = solve(network, replace(rules, min_target_time="auto"))
    model = model_of(network, rules)
    plain = min(bound_values(model))
    floored = min(bound_values(model, np.array([truth.rules.min_target_time])))
    assert truth.lifetime * (1 - 1e-9) <= floored
    return plain, floored


def test_watch_times_tighten_the_bound_and_leave_it_valid():
    pairs = [bounds_without_and_with_watch_times(seed) for seed in range(5)]
    assert any(floored < plain * 0.99 for plain, floored in pairs)


def test_floors_that_no_schedule_meets_give_no_bound():
    model = model_of(listed([1], [2]), Rules(min_covered=1))
    assert bound_values(model, np.array([5.0])) == []
