import numpy as np
import pytest
from enumeration import all_covers, optimum, problems
from hypothesis import given, settings
from hypothesis import strategies as st

import instances
from instances import Rules
from results import verify
from solver import solve
from solver.cbc import Matrix, Program
from solver.goal import Prices
from solver.pricing.branching import BranchAndBound
from solver.pricing.connected import Flow, Separators
from solver.pricing.mip import MipPricer
from solver.pricing.subproblem import Subproblem, split
from solver.stop import Stop
from solver.study import model_of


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


def random_prices(model, seed, rewarded):
    chance = np.random.RandomState(seed)
    battery = chance.rand(model.sensors) * (chance.rand(model.sensors) < 0.85)
    reward = np.zeros(model.items)
    model.by_layer(reward)[0] = rewarded * chance.rand(model.targets) * (chance.rand(model.targets) < 0.4) / 3
    return Prices(model, *(values.round(1 if seed % 2 else 12) for values in (battery, reward)))


@settings(max_examples=120)
@given(problems(), st.integers(0, 999), st.booleans())
def test_exact_pricers_find_the_cheapest_of_all_covers(problem, seed, rewarded):
    document, rules = problem
    for sensor in document["sensors"]:
        sensor["battery"] = 1
    model = model_of(instances.from_dict(document), Rules(**rules))
    prices = random_prices(model, seed, rewarded)
    rewards = prices.reward[: model.targets]
    least = min(
        (prices.battery @ drains - rewards @ seen for drains, seen, _ in all_covers(document, rules)), default=20
    )
    extensions = [[]] if model.links is None else [[Flow()], [Separators()]]
    outcomes = [MipPricer(extension).solve(prices, Subproblem(20), Stop()) for extension in extensions]
    if model.links is None:
        outcomes.append(BranchAndBound(prices, Subproblem(20)).resume(10**12, Stop()))
    for outcome in outcomes:
        assert outcome.complete
        assert least - 1e-7 <= outcome.least <= least + (1 if least == 20 else 1e-12)
        assert prices.of(outcome.covers).min(initial=20) == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_exact_pricers_agree_on_larger_networks_whole_and_in_parts(seed):
    network = instances.generate("uniform", sensors=45, targets=70, range=170, families=2, seed=seed)
    rules = [
        Rules(),
        Rules(alpha=0.8),
        Rules(alpha=0.7, angle=120),
        Rules(alpha=0.9, quotas={"f1": 30, "f2": 20}),
        Rules(angle=200),
    ]
    model = model_of(network, rules[seed % 5])
    prices = random_prices(model, seed, seed > 4)
    expected = MipPricer().solve(prices, Subproblem(50), Stop()).least
    paused = BranchAndBound(prices, Subproblem(50))
    while not (outcome := paused.resume(5000, Stop())).complete:
        pass
    assert outcome.least == pytest.approx(expected, abs=1e-7)
    parts = split(Subproblem(50), prices, np.ones(model.sources), 5)
    assert len(parts) == 5
    assert min(BranchAndBound(prices, p).resume(10**12, Stop()).least for p in parts) == pytest.approx(
        expected, abs=1e-7
    )
    assert min(MipPricer().solve(prices, p, Stop()).least for p in parts) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("best", "cutoff"), [(123456.2, 123456.4), (1000000.2, 1000000.21), (1e6, 999999.99)])
def test_a_cutoff_is_not_rounded(best, cutoff):
    program = Program()
    program.add_columns(np.full(3, best / 2), upper=1, integer=True)
    program.add_rows(-np.ones(3), Matrix.of(3, ([0, 0, 1, 1, 2, 2], [0, 1, 1, 2, 0, 2], -1)))
    answer = program.optimise(cutoff, 60)
    assert (len(answer.solutions) > 0, answer.bound) == (best < cutoff, pytest.approx(min(best, cutoff), abs=1e-6))


def test_branch_and_bound_returns_the_cheapest_cover_however_many_it_meets(monkeypatch):
    monkeypatch.setattr("solver.pricing.branching._MOST_FOUND", 2)
    model = model_of(instances.generate("uniform", sensors=80, targets=70, seed=1), Rules())
    prices = random_prices(model, 2, False)
    outcome = BranchAndBound(prices, Subproblem(50)).resume(10**12, Stop())
    assert prices.of(outcome.covers).min() == pytest.approx(MipPricer().solve(prices, Subproblem(50), Stop()).least)
