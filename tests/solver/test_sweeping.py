"""Dense networks, made to take the path of big ones."""

import pytest
from support import dense, sweep_early

from instances import Rules
from results import verify
from solver import solve


@pytest.mark.parametrize(("seed", "rules"), [(1, Rules()), (2, Rules(alpha=0.98, idle_drain=1e-4))])
def test_narrow_then_lifted_then_whole_sweeps_prove_the_optimum(monkeypatch, seed, rules):
    network = dense(50, 70, seed)
    expected = solve(network, rules)
    assert verify(network, expected).bound == "confirmed"
    sweeps = sweep_early(monkeypatch)
    solution = solve(network, rules)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(expected.lifetime, rel=1e-7))
    assert (sweeps[0].narrowing > 1, sweeps[-1].narrowing) == (True, 1)
    assert sum(sweep.narrowing == 1 for sweep in sweeps) >= 2
    assert min(point.upper_bound for point in solution.trace) >= expected.lifetime * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_sweeps_stand_aside_while_watch_times_have_prices(monkeypatch, seed):
    network, rules = dense(25, 30, seed), Rules(alpha=0.85, min_target_time="auto")
    expected = solve(network, rules).lifetime
    sweep_early(monkeypatch)
    solution = solve(network, rules)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(expected, rel=1e-7))
