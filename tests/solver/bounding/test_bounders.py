"""Each bounder is called without the loop, and compared with the list of all covers of a tiny problem."""

import pickle
from itertools import islice

import enumeration
import numpy as np
import pytest

import instances
from instances import Rules
from solver.bounding.contract import BoundRequest
from solver.bounding.least_cuts import LeastCuts, LeastCutsParameters
from solver.bounding.relaxation import LpRelaxation, LpRelaxationParameters
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.stop import Stop, Stopped

ANY_SIZE = {"min_targets_with_links": 0, "min_targets_with_layers": 0}
BOUNDERS = {
    "least cuts": LeastCuts(),
    "simplex": LpRelaxation(LpRelaxationParameters(**ANY_SIZE)),
    "first order": LpRelaxation(LpRelaxationParameters(**ANY_SIZE, max_simplex_nonzeros=0)),
}


def request_for(network, rules):
    model = model_of(network, rules)
    floors = np.zeros(len(model.layers))
    floors[0] = rules.min_target_time or 0
    return BoundRequest(model, Objective.lifetime(model, floors), best_cheap_bound(model).value)


def generated(targets=60, **rules):
    network = instances.generate("uniform", sensors=60, targets=targets, range=250, families=2, seed=1)
    return request_for(network, Rules(**rules))


def tiny_problems(bounder):
    """Yield random problems that the bounder supports and that have a schedule, each with its optimal lifetime."""
    for seed in range(5000):
        network, rules = enumeration.draw_problem(seed, field=seed % 2 == 1)
        rules.pop("slot", None)
        if rules.get("min_target_time") == "auto":
            rules["min_target_time"] = 0.5
        request = request_for(instances.from_dict(network), Rules.from_dict(rules))
        if request.lifetime_bound > 0 and bounder.supports(request.model, request.objective):
            lifetime, _ = enumeration.optimum(network, rules)
            if lifetime > 0:
                yield network, rules, request, lifetime


@pytest.mark.parametrize("name", BOUNDERS)
def test_every_bound_is_above_the_optimum_and_its_proof_holds_for_all_covers(name):
    problems = list(islice(tiny_problems(BOUNDERS[name]), 60))
    assert len(problems) == 60
    tight_count = 0
    for network, rules, request, lifetime in problems:
        drains, watched, _ = map(np.array, zip(*enumeration.all_covers(network, rules), strict=True))
        batteries = np.array([sensor["battery"] for sensor in network["sensors"]])
        can_run = ~drains[:, batteries == 0].any(axis=1)  # the model has no modes that drain an empty battery
        bounds = list(islice(BOUNDERS[name].bounds(request, Stop()), 4))
        assert bounds
        for value, prices, least_cost in bounds:
            rewards = prices.reward[: len(network["targets"])]
            assert min(prices.battery.min(), rewards.min()) >= 0
            assert (drains @ prices.battery - watched @ rewards)[can_run].min() >= least_cost - 1e-9
            assert value >= lifetime * (1 - 1e-8)
            if np.isfinite(value):
                dual_value = prices.battery @ batteries - rules.get("min_target_time", 0) * rewards.sum()
                assert value == pytest.approx(dual_value / least_cost)
        tight_count += min(bound.value for bound in bounds) <= lifetime * 1.001
    assert tight_count >= 20


@pytest.mark.parametrize("name", BOUNDERS)
def test_a_weak_relay_in_the_middle_of_the_route_sets_the_bound(name):
    # The only route is base - s1 - s2 - s3. s2 lasts 2 / 0.5 as a relay.
    sensors = [{"x": x, "y": 0, "range": 0.5, "battery": battery} for x, battery in [(1, 10), (2, 2), (3, 10)]]
    targets = [{"x": 3, "y": 0}]
    if name != "least cuts":  # the LP sees only the links that enter the range of a target
        sensors[1]["range"] = 1
    network = instances.from_dict({"base": {"x": 0, "y": 0}, "sensors": sensors, "targets": targets})
    request = request_for(network, Rules(comm_range=1, relay_drain=0.5))
    assert request.lifetime_bound >= 10
    assert min(bound.value for bound in BOUNDERS[name].bounds(request, Stop())) == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize(
    ("bounder", "problem", "expected"),
    [
        (LeastCuts(), {"comm_range": 200}, True),
        (LeastCuts(), {}, False),
        (LeastCuts(), {"comm_range": 200, "alpha": 0.9}, False),
        (LeastCuts(), {"comm_range": 200, "relay_drain": 0}, False),
        (LeastCuts(LeastCutsParameters(max_links=10)), {"comm_range": 200}, False),
        (LpRelaxation(), {}, False),
        (LpRelaxation(), {"angle": 90, "targets": 10}, True),
        (LpRelaxation(), {"comm_range": 200, "targets": 50}, True),
        (LpRelaxation(), {"comm_range": 200, "targets": 49}, False),
        (LpRelaxation(), {"comm_range": 200, "relay_drain": 0}, False),
        (LpRelaxation(), {"quotas": {"f1": 5}, "targets": 200}, True),
        (LpRelaxation(), {"quotas": {"f1": 5}, "targets": 199}, False),
    ],
)
def test_a_bounder_supports_only_the_lifetime_of_the_problems_that_it_can_help(bounder, problem, expected):
    model, lifetime, _ = generated(**problem)
    assert bounder.supports(model, lifetime) is expected
    least_watch_time = Objective(lifetime.floors, np.ones(len(model.layers), bool))
    assert not bounder.supports(model, least_watch_time)


@pytest.mark.parametrize(("bounder", "name"), [(LeastCuts(), "least-cuts"), (LpRelaxation(), "lp-relaxation")])
def test_a_bounder_keeps_no_state_and_can_be_pickled(bounder, name):
    request = generated(comm_range=200)
    before = pickle.dumps(bounder)
    first = next(bounder.bounds(request, Stop()))
    assert pickle.dumps(bounder) == before
    copy = pickle.loads(before)
    assert copy.name == name
    assert next(copy.bounds(request, Stop())).prices.equals(first.prices)


@pytest.mark.parametrize("name", BOUNDERS)
def test_a_bounder_stops_when_the_time_is_up(name):
    with pytest.raises(Stopped):
        next(BOUNDERS[name].bounds(generated(comm_range=200), Stop(0)))
