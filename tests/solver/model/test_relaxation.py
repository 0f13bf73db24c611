from dataclasses import replace

import numpy as np
import pytest

import instances
from instances import Rules
from solver import solve
from solver.model import relaxation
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


def test_watch_times_tighten_the_bound_and_leave_it_valid():
    network, rules = instances.generate("uniform", sensors=30, targets=16, range=200), Rules(alpha=0.7, angle=90)
    truth = solve(network, replace(rules, min_target_time="auto"))
    model = model_of(network, rules)
    plain, floored = (
        min(b.value for b in relaxation.relaxed_bounds(model, Objective.lifetime(model, floors), 100.0, Stop()))
        for floors in (None, np.array([truth.rules.min_target_time]))
    )
    assert truth.lifetime * (1 - 1e-9) <= floored < plain * 0.999
