import pytest

import instances
from instances import Rules
from solver.model import relaxation
from solver.model.building import cheap_bound, model_of
from solver.stop import Stop


@pytest.mark.parametrize("alpha", [0.8, 1])
def test_the_first_order_method_comes_down_to_the_bound_of_the_simplex_method(monkeypatch, alpha):
    model = model_of(instances.generate("uniform", sensors=80, targets=50, range=150), Rules(alpha=alpha, angle=90))
    cap = cheap_bound(model).value
    (exact,) = relaxation.relaxed_bounds(model, cap, Stop())
    monkeypatch.setattr(relaxation, "_SMALL", 0)
    rough = min(bound.value for bound in relaxation.relaxed_bounds(model, cap, Stop()))
    assert exact.value * (1 - 1e-9) <= rough <= exact.value * 1.002
