from dataclasses import replace

import pytest
from support import case_named, listed, problem_of

from instances import Activity, Cover, InputError, Rules, Solution, from_dict
from instances.solution import Proof
from results import verify
from solver import solve

UNSTATED = {"least_watched": None, "most_watched": None}


def solved(name):
    network, rules = problem_of(case_named(name))
    return network, solve(network, rules)


def with_covers(solution, change):
    schedule = tuple(map(change, solution.schedule))
    return replace(solution, schedule=schedule, lifetime=sum(cover.duration for cover in schedule), **UNSTATED)


def each_activity(change):
    return lambda cover: cover._replace(active=tuple(filter(None, map(change, cover.active))))


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("full-0", lambda cover: cover._replace(duration=cover.duration * (1 + 1e-8)), "overdraws its battery"),
        ("full-0", lambda cover: cover._replace(active=cover.active[1:]), "it misses t"),
        ("full-0", lambda cover: cover._replace(active=cover.active + cover.active[:1]), "twice"),
        ("full-0", each_activity(lambda a: a._replace(role="relay")), "watches 0 targets"),
        ("free-directions-0", each_activity(lambda a: a._replace(direction=a.direction - 90)), "it misses"),
        ("free-directions-0", each_activity(lambda a: a._replace(direction=None)), "has no direction"),
        (
            "fixed-directions-0",
            each_activity(lambda a: a._replace(direction=a.direction + 0.01)),
            "not a fixed direction",
        ),
        ("roles-0", each_activity(lambda a: a._replace(parent=None) if a.role == "source" else None), "no route joins"),
        ("roles-0", each_activity(lambda a: a._replace(parent=a.sensor)), "no route by the given parents"),
    ],
)
def test_a_broken_schedule_is_rejected(name, change, fault):
    network, solution = solved(name)
    assert any(fault in text for text in verify(network, with_covers(solution, change)).faults)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"rules": Rules(quotas={"a": 7, "b": 7})}, "below its quota"),
        ({"rules": Rules(drains={"a": 2, "b": 2})}, "overdraws"),
        ({"rules": Rules(idle_drain=0.9)}, "overdraws"),
        ({"rules": Rules(min_target_time=3)}, "is watched for"),
        ({"rules": Rules(fair=True)}, "no bound shows that w_min"),
        ({"lifetime": 2.2}, "the schedule lasts 2.17"),
        ({"upper_bound": 2.0}, "below the lifetime"),
        ({"upper_bound": 2.18}, "the status is optimal"),
        ({"w_min": 9.0}, "w_min is given as 9"),
        ({"least_watched": 2.0}, "least_watched is given as 2,"),
        ({"most_watched": 9.0}, "most_watched is given as 9,"),
        ({"network_digest": "0" * 20}, "it was solved for the network with the digest 0000"),
        ({"proof": None}, "no proof"),
        ({"proof": Proof(1.0)}, "does not follow"),
        ({"status": "infeasible"}, "the status is infeasible"),
    ],
)
def test_a_false_claim_is_rejected(changes, fault):
    network, solution = solved("full-0")
    assert any(fault in text for text in verify(network, replace(solution, **changes)).faults)


@pytest.mark.parametrize(
    "name", ["design-85", "free-directions-0", "roles-1", "roles-idle-0", "families-0", "connected-1"]
)
def test_a_shorter_schedule_cannot_pass_for_optimal(name):
    network, solution = solved(name)
    short = with_covers(solution, lambda cover: cover._replace(duration=cover.duration * (1 - 1e-5)))
    scaled = replace(short.proof, least_price=short.proof.least_price * (1 + 2e-5))
    assert verify(network, replace(short, upper_bound=short.lifetime, proof=scaled)).bound == "rejected"


def test_false_infeasibility_and_a_false_bound_on_w_min_are_rejected():
    network, solution = solved("families-fair-0")
    nothing = {"lifetime": 0.0, "upper_bound": 0.0, "schedule": (), "w_min": None, "w_min_bound": None, **UNSTATED}
    for proof in (Proof(1.0), Proof(0.0), solution.proof):
        assert verify(network, replace(solution, status="infeasible", proof=proof, **nothing)).bound == "rejected"
    low = replace(solution, status="feasible", w_min_bound=solution.w_min * 0.999)
    assert "on w_min does not follow" in verify(network, low).faults[0]


def test_a_bound_is_unconfirmed_when_the_time_runs_out():
    verdict = verify(*solved("scattering-75"), time_limit=1e-4)
    assert (verdict.ok, verdict.bound) == (True, "unconfirmed")


def test_an_unknown_sensor_is_bad_input():
    network = listed([1])
    with pytest.raises(InputError, match=r"schedule\[0\]: unknown sensor 'ghost'"):
        verify(network, replace(solve(network), schedule=(Cover(1, (Activity("ghost"),)),)))


def test_a_schedule_that_spends_exactly_the_budget_is_not_ruled_out():
    claim = Solution(status="infeasible", lifetime=0, rules=Rules(min_target_time=1), proof=Proof(0, rewards={"t1": 1}))
    assert verify(listed([1]), claim).bound == "rejected"


def test_a_nearly_fixed_direction_watches_what_the_fixed_one_does():
    network = from_dict({"sensors": [{"x": 0, "y": 0, "range": 5}], "targets": [{"x": 1, "y": 1}, {"x": 0, "y": 1}]})
    schedule = (Cover(1, (Activity("s1", direction=1e-7),)),)
    claim = Solution(status="feasible", lifetime=1, schedule=schedule, rules=Rules(angle=90, directions="fixed"))
    assert "it misses t2" in verify(network, claim).faults[0]


def test_a_long_lifetime_does_not_excuse_a_w_min_of_zero():
    network = listed([1], [1], batteries=[1e6, 0.5], families="ab")
    unfair = {"schedule": (Cover(1e6, (Activity("s1"),)),), "lifetime": 1e6, "w_min": 0.0}
    assert "no bound shows that w_min" in verify(network, replace(solve(network, Rules(fair=True)), **unfair)).faults[0]


def test_the_stated_least_price_plays_no_part_in_a_bound():
    network, solution = solved("design-85")
    verdict = verify(network, replace(solution, proof=replace(solution.proof, least_price=1e12)))
    assert (verdict.bound, verdict.faults) == ("confirmed", ("the least price 1e+12 does not follow from its proof",))
