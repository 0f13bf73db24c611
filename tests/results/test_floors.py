import threading

import numpy as np
import pytest
from enumeration import all_covers

import instances
from instances import Rules, Solution
from instances.solution import Proof
from results import verify
from results.verification import cheapest
from results.verification.deadline import Deadline, OutOfTime, highs_is_busy
from results.verification.floors import Floors
from solver.model.building import best_cheap_bound, model_of

RULES = [
    {},
    {"min_covered": 3, "idle_drain": 0.2},
    {"min_covered": 3, "angle": 120},
    {"min_covered": 3, "angle": 200, "directions": "fixed"},
    {"min_covered": 2, "comm_range": 200, "relay_drain": 0.5},
    {"min_covered": 2, "quotas": {"f1": 2}, "drains": {"f1": 2}},
]


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_no_cover_is_cheaper_than_a_floor(rules, seed):
    network = instances.generate("uniform", sensors=5, targets=4, range=300, families=2, seed=seed)
    prices = np.random.RandomState(seed).uniform(1, 2, 5) * network.reach.sizes
    least = min((prices @ drain for drain, *_ in all_covers(instances.to_dict(network), rules)), default=np.inf)
    assert 0 < max(Floors(network, Rules(**rules), prices, 2, Deadline(60))) <= least * (1 + 1e-12)


@pytest.mark.parametrize(
    "rules", [{}, {"angle": 90}, {"comm_range": 30}, {"comm_range": 80}, {"idle_drain": 0.5}], ids=str
)
def test_the_cheap_bound_is_confirmed_without_highs(rules, monkeypatch):
    monkeypatch.delattr(cheapest, "CoverProgram")
    network, rules = instances.generate("uniform", sensors=600, targets=120, range=60), Rules(alpha=0.9, **rules)
    bound = best_cheap_bound(model_of(network, rules))
    proof = Proof(bound.least_cost, dict(zip(network.sensors, bound.prices.battery, strict=True)))
    claim = Solution(status="unknown", lifetime=0, upper_bound=bound.value, rules=rules, proof=proof)
    assert verify(network, claim).bound == "confirmed"


@pytest.mark.parametrize(
    ("rules", "sensor", "target"),
    [
        ({"slot": 0.3}, {}, {}),
        ({"redundancy": 3}, {}, {}),
        ({"levels": {0.5: 0.3}, "idle_drain": 0.1}, {}, {}),
        ({"levels": {0.5: 0.3}, "comm_range": 30, "slot": 0.25}, {}, {}),
        ({}, {"angle": 90, "heading": 30}, {"redundancy": 2}),
        ({"redundancy": 2}, {"levels": [{"range": 20, "drain": 0.2}], "angle": 120}, {"required": True}),
    ],
    ids=str,
)
def test_the_cheap_bound_of_a_field_rule_is_confirmed_without_highs(rules, sensor, target, monkeypatch):
    monkeypatch.delattr(cheapest, "CoverProgram")
    document = instances.to_dict(instances.generate("uniform", sensors=600, targets=120, range=60)) | {"format": 2}
    for sites, own in ((document["sensors"], sensor), (document["targets"], target)):
        for site in sites[::3]:
            site.update(own)
    network, rules = instances.from_dict(document), Rules(alpha=0.9, **rules)
    bound = best_cheap_bound(model_of(network, rules))
    proof = Proof(bound.least_cost, dict(zip(network.sensors, bound.prices.battery, strict=True)))
    claim = Solution(status="unknown", lifetime=0, upper_bound=bound.value, rules=rules, proof=proof)
    assert verify(network, claim, strict=True).ok


def test_a_call_that_outlasts_the_deadline_is_left_behind():
    release = threading.Event()
    with pytest.raises(OutOfTime):
        Deadline(-1).wait_for(release.wait)
    busy = highs_is_busy()
    release.set()
    assert busy
