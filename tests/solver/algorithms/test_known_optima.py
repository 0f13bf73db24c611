import pytest
from support import AS_IF_BIG, MEDIUM, SMALL, assert_matches, both_paths, each, listed, problem_of

import instances
from instances import InputError, Rules
from instances.suites.suite import Algorithm
from results import verify
from solver import solve
from solver.algorithms import ALGORITHMS, check_suits

SLOW_FOR_GCG = ("scattering-75", "scattering-85")  # about a minute each, so benchmarks/known_optima.py has them


def suits(algorithm, case):
    try:
        check_suits(Algorithm(algorithm), *problem_of(case))
    except InputError:
        return False
    return True


@pytest.mark.parametrize(
    ("algorithm", "case"),
    [pytest.param(a, case, id=f"{a}-{case['name']}") for a in ALGORITHMS for case in SMALL if suits(a, case)],
)
def test_each_algorithm_on_the_small_cases_of_its_problem(algorithm, case):
    network, rules = problem_of(case)
    solution = solve(network, rules, algorithm=algorithm)
    if ALGORITHMS[algorithm].exact or solution.status == "optimal":
        assert_matches(solution, case)
    else:
        assert (solution.status, solution.stopped_by) == ("feasible", "heuristic")
        assert solution.lifetime <= case["lifetime"] * (1 + 1e-9) <= solution.upper_bound * (1 + 2e-9)
    verdict = verify(network, solution)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")


@each(SMALL)
def test_the_methods_for_big_networks_on_the_small_cases(case):
    assert_matches(solve(*problem_of(case), algorithm=AS_IF_BIG), case)


@each(MEDIUM)
def test_auto_on_the_medium_cases(case):
    assert_matches(solve(*problem_of(case)), case)


@each([case for case in MEDIUM if case["name"] not in SLOW_FOR_GCG])
def test_gcg_on_the_medium_cases(case):
    assert_matches(solve(*problem_of(case), algorithm="gcg"), case)


@pytest.mark.parametrize("algorithm", ["auto", AS_IF_BIG, "exact", "gcg", "gr"])
@pytest.mark.parametrize(("need", "lifetime"), [(6, 1), (5, 2)])
def test_leaving_one_target_out_doubles_the_lifetime(algorithm, need, lifetime):
    # Figure 1 of Carrabs et al. (2015): a network with the covers and the lifetimes that its text lists.
    network = listed([1, 2, 3], [3, 4], [2, 4], [3, 5], [2, 5], [6, 2, 3])
    assert solve(network, Rules(min_covered=need), algorithm=algorithm).lifetime == pytest.approx(lifetime)


@pytest.mark.parametrize("algorithm", ["auto", AS_IF_BIG, "exact", "gr"])
def test_partial_coverage_can_watch_every_target_for_as_long(algorithm):
    # Figure 1 of Gentili and Raiconi (2013), likewise: only t5 is no better off.
    network = listed([1, 2], [1, 2, 3], [3, 4], [4, 5, 6], [6])
    solution = solve(network, Rules(min_covered=5, min_target_time="auto"), algorithm=algorithm)
    assert (solution.rules.min_target_time, solution.lifetime) == pytest.approx((1, 2))
    assert (solution.least_watched, solution.most_watched) == pytest.approx((1, 2))


@pytest.mark.parametrize("algorithm", ["auto", AS_IF_BIG, "exact", "family-ga"])
def test_fairness_keeps_a_redundant_sensor(algorithm):
    # Section 5.2.2 of the thesis: minimal covers reach a w_min of only 0.5.
    network = listed([1], [2], [1, 2], families="aab")
    solution = solve(network, Rules(quotas={"a": 1, "b": 1}, fair=True), algorithm=algorithm)
    assert (solution.status, solution.w_min, solution.lifetime) == ("optimal", pytest.approx(1), pytest.approx(1))


@pytest.mark.parametrize("algorithm", ["auto", AS_IF_BIG, "exact", "directional-ga"])
def test_a_free_direction_covers_what_no_fixed_one_does(algorithm):
    # Rossi et al. (2013), figure 2: two targets on either side of a fixed sector's edge.
    sensors = [{"x": 0, "y": 0, "range": 5, "battery": 3}]
    network = instances.from_dict({"sensors": sensors, "targets": [{"x": 3, "y": 1}, {"x": 3, "y": -1}]})
    assert solve(network, Rules(angle=90, directions="fixed"), algorithm=algorithm).status == "infeasible"
    assert solve(network, Rules(angle=90), algorithm=algorithm).lifetime == 3


@pytest.mark.parametrize("algorithm", ["auto", AS_IF_BIG, "exact", "ecg-mr"])
def test_a_relay_outlasts_a_source(algorithm):
    sensors = [{"id": "near", "x": 1, "y": 0, "range": 0}, {"id": "far", "x": 2, "y": 0, "range": 1, "battery": 9}]
    network = instances.from_dict({"base": {"x": 0, "y": 0}, "sensors": sensors, "targets": [{"x": 3, "y": 0}]})
    solution = solve(network, Rules(comm_range=1, relay_drain=0.8), algorithm=algorithm)
    assert solution.lifetime == pytest.approx(1.25)
    assert set(solution.schedule[0].active) == {("far", "source", None, "near"), ("near", "relay", None, None)}


@both_paths
@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1e9])
def test_the_unit_of_time_does_not_matter(scale, algorithm):
    network = listed([1, 2], [2, 3], [1, 3], [1], batteries=[scale, scale, scale, 1e-5 * scale])
    solution = solve(network, algorithm=algorithm)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(1.500005 * scale, rel=1e-8, abs=0))
    assert verify(network, solution).bound == "confirmed"
