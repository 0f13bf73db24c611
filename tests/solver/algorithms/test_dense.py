"""Dense networks, made to take the path of big ones."""

import pytest
from support import count_as_dense, dense

from instances import Rules
from results import verify
from solver import solve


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
