from dataclasses import replace

import numpy as np
import pytest

import instances
from instances import Rules
from solver import solve
from solver.bounding import relaxation
from solver.model.building import cheap_bound, model_of
from solver.model.objective import Objective
from solver.stop import Stop


@pytest.mark.parametrize("alpha", [0.8, 1])
def test_the_first_order_method_comes_down_to_the_bound_of_the_simplex_method(monkeypatch, alpha):
    model = model_of(instances.generate("uniform", sensors=80, targets=50, range=150), Rules(alpha=alpha, angle=90))
    cap = cheap_bound(model).value
    (exact,) = relaxation.relaxed_bounds(model, Objective.lifetime(model), cap, Stop())
    monkeypatch.setattr(relaxation, "_SMALL", 0)
    rough = min(bound.value for bound in relaxation.relaxed_bounds(model, Objective.lifetime(model), cap, Stop()))
    assert exact.value * (1 - 1e-9) <= rough <= exact.value * 1.002


def bounds_without_and_with_watch_times(seed):
    network, rules = (
        instances.generate("uniform", sensors=20, targets=12, range=250, seed=seed),
        Rules(alpha=0.5, angle=90),
    )
    truth, model = solve(network, replace(rules, min_target_time="auto")), model_of(network, rules)
    plain, floored = (
        min(b.value for b in relaxation.relaxed_bounds(model, Objective.lifetime(model, floors), 100.0, Stop()))
        for floors in (None, np.array([truth.rules.min_target_time]))
    )
    assert truth.lifetime * (1 - 1e-9) <= floored
    return plain, floored


def test_watch_times_tighten_the_bound_and_leave_it_valid():
    pairs = [bounds_without_and_with_watch_times(seed) for seed in range(5)]
    assert any(floored < plain * 0.99 for plain, floored in pairs)
