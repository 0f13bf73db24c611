"""The brute force that judges the solver must itself reproduce optima that were found in another way."""

import pytest
from enumeration import draw_problem, optimum
from support import each, load_cases, problem_of

import instances
from instances import Rules


@each(load_cases("routes"))
def test_the_brute_force_reproduces_the_known_optima_with_routes(case):
    network, rules = problem_of(case)
    given = rules.to_dict() | {"min_covered": rules.needed(network)}
    assert optimum(case["network"], given)[0] == pytest.approx(case.get("lifetime", 0), rel=1e-6, abs=1e-9)


def test_the_draws_with_routes_are_valid_problems_of_every_kind():
    kinds = set()
    for seed in range(200):
        document, rules = draw_problem(seed, field=seed % 2 == 1, routes=True)
        Rules(**rules).check(instances.from_dict(document))
        kinds.add((len(document.get("bases", ())) > 1, "links" in document, "max_hops" in rules))
    assert len(kinds) == 7
