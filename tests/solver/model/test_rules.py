import pytest
from support import listed

import instances
from instances import Rules
from results import verify
from solver import solve


@pytest.mark.parametrize("seed", range(4))
def test_free_directions_are_never_worse_than_fixed_ones(seed):
    network = instances.generate("uniform", sensors=40, targets=15, range=170, seed=seed)
    free, fixed = (solve(network, Rules(angle=90, directions=kind)) for kind in ("free", "fixed"))
    assert free.status == "optimal"
    assert free.lifetime >= fixed.lifetime * (1 - 1e-7)


@pytest.mark.parametrize(
    ("network", "rules", "reason"),
    [
        (listed([1], [4]), Rules(), "no sensor reaches t2, t3"),
        (listed([1], [2], batteries=[1, 0]), Rules(), "only sensors with empty batteries reach t2"),
        (listed([], []), Rules(), "no sensor reaches t1"),
        (listed([1], [2], families="ab"), Rules(quotas={"a": 2}), "family a has a quota of 2, but can watch only 1"),
        (listed([1], [1], batteries=[1, 0]), Rules(idle_drain=0.1), "these have none: s2"),
        (listed([1], [2], [2]), Rules(min_covered=1, min_target_time=1.5), "t1 cannot be watched for more than 1"),
        (instances.generate("uniform", sensors=9, targets=2, range=400), Rules(comm_range=1), "no route to the base"),
    ],
)
def test_an_infeasible_problem_is_told_why(network, rules, reason):
    solution = solve(network, rules)
    assert (solution.status, solution.lifetime, solution.upper_bound) == ("infeasible", 0, 0)
    assert reason in solution.reason
    assert verify(network, solution).bound == "confirmed"
