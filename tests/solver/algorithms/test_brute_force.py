import pytest
from enumeration import optimum, problems
from hypothesis import given, settings

import instances
from instances import Rules
from results import verify
from solver import solve


@settings(max_examples=250)
@given(problems())
@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_any_combination_of_rules_agrees_with_enumeration(algorithm, problem):
    document, rules = problem
    lifetime, w_min = optimum(document, rules)
    network = instances.from_dict(document)
    solution = solve(network, Rules(**rules), algorithm=algorithm)
    assert solution.status == ("optimal" if lifetime > 1e-9 else "infeasible")
    assert solution.lifetime == pytest.approx(lifetime, rel=1e-6, abs=1e-9)
    if solution.schedule and w_min is not None:
        assert solution.w_min == pytest.approx(w_min, rel=1e-6, abs=1e-9)
    verdict = verify(network, solution)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")
