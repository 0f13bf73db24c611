import pytest
from enumeration import draw_problem, optimum
from hypothesis import given, settings
from hypothesis import strategies as st
from support import AS_IF_BIG, both_paths

import instances
from instances import Rules
from results import verify
from solver import solve


@settings(max_examples=250)
@given(st.integers(0, 2**31))
@pytest.mark.parametrize("algorithm", ["auto", AS_IF_BIG, "exact"])
@pytest.mark.parametrize("options", [{}, {"spans": True}, {"field": True}], ids=str)
def test_any_combination_of_rules_agrees_with_enumeration(algorithm, options, seed):
    check(algorithm, *draw_problem(seed, **options))


@settings(max_examples=100)
@given(st.integers(0, 2**31))
@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize("field", [False, True])
def test_routes_combine_with_any_other_rules(algorithm, field, seed):
    check(algorithm, *draw_problem(seed, field=field, routes=True))


@both_paths
@pytest.mark.parametrize("seed", [142, 253, 641, 812, 1165, 4437, 17876, 51540])
def test_fairness_is_proved_where_a_small_error_in_a_price_meets_a_huge_battery(seed, algorithm):
    check(algorithm, *draw_problem(seed, spans=True))


def check(algorithm, document, rules):
    lifetime, w_min = optimum(document, rules)
    network = instances.from_dict(document)
    solution = solve(network, Rules(**rules), algorithm=algorithm)
    assert solution.status == ("optimal" if lifetime > 1e-9 else "infeasible")
    assert solution.lifetime == pytest.approx(lifetime, rel=1e-6, abs=1e-9)
    if solution.schedule and w_min is not None:
        assert solution.w_min == pytest.approx(w_min, rel=1e-6, abs=1e-9)
    verdict = verify(network, solution)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")
