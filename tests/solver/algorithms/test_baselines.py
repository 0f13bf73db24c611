"""The baselines' parameters, and the details in which they follow their papers."""

import numba
import numpy as np
import pytest
from support import SMALL, assert_matches, listed, problem_of

import instances
from instances import InputError, Rules
from instances.ragged import Ragged
from instances.suites.suite import Algorithm
from solver import solve
from solver.algorithms import ALGORITHMS, check_suits, configure
from solver.kernels.bits import random_state
from solver.kernels.published.population import MEMBERS, GaLimits, Population, tournament
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import PricingRequest, StageState
from solver.pricing.exact.mip import Formulation, Mip
from solver.pricing.exact.subproblem import WHOLE
from solver.stop import Stop
from solver.tasks.team import Team

VARIANTS = [f"{name},pricer=portfolio" for name, entry in ALGORITHMS.items() if entry.exact and name != "auto"]
VARIANTS += [f"{name},inequalities=false" for name in ("gr", "family-ga", "cg-only")]


def strategy_of(algorithm, model):
    return configure(Algorithm.parse(algorithm)).strategy(model, Team(0))


def request_at(model, battery, **more):
    return PricingRequest(
        Prices.of_batteries(model, np.array(battery, float)),
        9.0,
        Objective.lifetime(model),
        StageState(best_cheap_bound(model), 9.0),
        Stop(),
        **more,
    )


@pytest.mark.parametrize("algorithm", VARIANTS)
def test_each_variant_reaches_the_known_optima(algorithm):
    solved = 0
    for case in SMALL:
        try:
            check_suits(Algorithm.parse(algorithm), *problem_of(case))
        except InputError:
            continue
        assert_matches(solve(*problem_of(case), algorithm=algorithm), case)
        solved += 1
    assert solved


def test_our_pricer_stands_in_for_cbc(monkeypatch):
    monkeypatch.delattr(Mip, "solve")
    solution = solve(listed([1, 2], [2, 3], [1, 3]), algorithm="gcg,pricer=portfolio")
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(1.5))
    assert solution.statistics.exact_calls


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ("gcg,pricer=cplex", "unknown pricer 'cplex'; choose from cbc, portfolio"),
        ("gcg,pricer=[1]", "unknown pricer"),
        ("heur,pricer=portfolio", "unknown parameter 'pricer'"),
        ("gr,inequalities=2", "must be true or false"),
    ],
)
def test_a_bad_parameter_is_named(algorithm, message):
    with pytest.raises(InputError, match=message):
        configure(Algorithm.parse(algorithm))


def test_a_label_can_be_given_as_the_algorithm():
    assert configure(Algorithm.parse(str(Algorithm.parse("gr,inequalities=false")))).inequalities is False


@pytest.mark.parametrize(
    ("algorithm", "rules", "least"),
    [
        ("gr", {}, 5),  # (11) bars the known cover, and all that contain it
        ("gr", {"min_target_time": 0.1}, 3),  # (13) and (14) let in one that watches more
        ("gr,inequalities=false", {}, 1),
    ],
)
def test_the_inequalities_of_gr(algorithm, rules, least):
    model = model_of(listed([1, 2], [3], [1, 2, 3]), Rules(min_covered=2, **rules))
    request = request_at(model, [1, 2, 5], columns=Ragged.of([[0]]))
    assert request.prices.cost_of(strategy_of(algorithm, model).exact.solve(request).covers)[0] == least


def test_the_inequalities_of_family_ga():
    model = model_of(listed([1, 2], [2], [1, 2, 3], families="aab"), Rules(quotas={"a": 1, "b": 1}))
    formulation = Formulation(Prices.of_batteries(model, np.ones(3)), WHOLE)
    before = formulation.program.rows
    (inequalities,) = strategy_of("family-ga", model).exact.extensions
    inequalities.extend(formulation)
    assert formulation.program.rows - before == 6 + 2, "one for each pair of a sensor and its target, and each family"
    assert not strategy_of("family-ga,inequalities=false", model).exact.extensions


def test_cg_only_starts_from_a_population_and_then_calls_no_ga():
    network = instances.generate("uniform", sensors=30, targets=10, range=250, families=2)
    counters = solve(network, Rules(quotas={"f1": 5}), algorithm="cg-only").statistics
    assert counters.ga_calls == 0
    assert counters.columns > counters.exact_calls > 0


def test_a_tournament_never_pits_a_member_against_itself():
    population, random = Population.empty(3, 1, GaLimits(1, False, 1, 1, False)), random_state(0)
    population.prices[:], population.state[MEMBERS] = [1, 2, 3], 3
    winner = numba.njit(lambda population, barred, random: tournament(population, barred, 1.0, random))
    for barred, winners in ((-1, {0, 1}), (0, {1}), (1, {0})):
        assert {winner(population, barred, random) for _ in range(50)} == winners


def test_ecg_mr_adds_no_relay_to_a_connected_cover():
    # The sources form a chain from the base. The free sensor reaches them all, and so lies on every shortest path.
    sensors = [{"x": x, "y": 0, "range": 0.1} for x in (1, 2, 3)] + [{"x": 2, "y": 0.01, "range": 0}]
    document = {"base": {"x": 0.5, "y": 0}, "sensors": sensors, "targets": [{"x": x, "y": 0} for x in (1, 2, 3)]}
    model = model_of(instances.from_dict(document), Rules(comm_range=1.6, relay_drain=0.5))
    covers = strategy_of("ecg-mr", model).heuristic.local.run(request_at(model, [1, 1, 1, 0.01]))
    assert [sorted(cover) for cover in covers.rows()] == [[0, 1, 2]]
