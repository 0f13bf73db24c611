"""The check's own integer programs, against the known optima."""

from dataclasses import replace

import pytest
from enumeration import draw_problem, optimum
from support import each, listed, load_cases, problem_of

from instances import Activity, Cover, Rules, Solution, from_dict
from instances.solution import Proof
from results import verify
from results.verification import slots
from results.verification.deadline import Deadline
from results.verification.pricing import Pricing

SLOTTED = [case for case in load_cases("field") if "--slot" in case["args"] and "auto" not in case["args"]]
SLOW_BY_MODES = ("slots+roles-0", "slots+fair-1")  # seconds each, without prices
TRIANGLE = listed([1, 2], [2, 3], [1, 3])  # three covers of two sensors: 1.5 in fractions, and one whole slot


def finding(network, rules, proof, length, fair):
    pricing = Pricing(network, rules, proof, Deadline(60))
    pricing.cover_below(0.5)  # if there is none, that narrows the search
    demand = slots.Demand(length, int(-(-(rules.min_target_time or 0) // rules.slot)), fair)
    return slots.schedule_for(demand, pricing)


def assert_is_the_optimum(problem, lifetime, w_min, proof):
    length, fair = (round((time or 0) / problem[1].slot) for time in (lifetime, w_min))
    assert finding(*problem, proof, length + 1, fair) == "none"
    assert not length or finding(*problem, proof, length, fair) == "found"
    assert w_min is None or finding(*problem, proof, 1, fair + 1) == "none"


@each(SLOTTED)
def test_the_known_optimum_is_found_and_nothing_better(case, monkeypatch):
    assert_is_the_optimum(problem_of(case), case.get("lifetime"), case.get("w_min"), Proof(0))
    if case["name"] not in SLOW_BY_MODES:
        monkeypatch.setattr(slots, "list_covers", lambda *_: None)
        assert_is_the_optimum(problem_of(case), case.get("lifetime"), case.get("w_min"), Proof(0))


@pytest.mark.parametrize("program", ["covers", "modes"])
def test_whatever_the_prices_the_programs_agree_with_enumeration(program, monkeypatch):
    if program == "modes":
        monkeypatch.setattr(slots, "list_covers", lambda *_: None)
    for seed in range(60):
        document, rules = draw_problem(seed, field=True)
        rules |= {"slot": 0.5, "min_target_time": 0.5 * (seed % 3 == 0)}
        network = from_dict(document)
        prices = {name: (seed + i) % 3 for i, name in enumerate(network.sensors)}
        proof = Proof(0, prices, {"t1": seed % 2}, {"a": {"t2": seed % 4 // 3}})
        assert_is_the_optimum((network, Rules(**rules)), *optimum(document, rules), proof)


def claim(slot, bound, **changes):
    schedule = (Cover(slot, (Activity("s1"), Activity("s2"))),)
    proof = Proof(2, dict.fromkeys(TRIANGLE.sensors, 1))
    given = {"lifetime": slot, "upper_bound": bound, "schedule": schedule, "rules": Rules(slot=slot), "proof": proof}
    return Solution(status="feasible", **given | changes)


@pytest.mark.parametrize(
    ("slot", "bound", "standing"),
    [
        (1, 1, "confirmed"),
        (0.5, 1.5, "confirmed"),
        (0.5, 1, "rejected"),
        (0.5, 1.49, "rejected"),
        (0.1, 1.4, "rejected"),
    ],
)
def test_a_bound_is_rounded_down_to_whole_slots_and_no_further(slot, bound, standing):
    assert verify(TRIANGLE, claim(slot, bound)).bound == standing


def test_what_no_program_can_decide_is_unconfirmed(monkeypatch):
    solution = claim(1, 1, proof=Proof(0))
    assert verify(TRIANGLE, solution).bound == "confirmed"
    monkeypatch.setattr(slots, "_MOST_ENTRIES", 0)
    assert verify(TRIANGLE, solution).bound == "unconfirmed"


def test_a_battery_that_lasts_no_slot_makes_it_infeasible():
    nothing = Solution(status="infeasible", lifetime=0, rules=Rules(slot=1.1), proof=Proof(1))
    assert verify(TRIANGLE, nothing).bound == "confirmed"
    assert verify(TRIANGLE, replace(nothing, rules=Rules(slot=1))).bound == "rejected"


def test_the_fractional_bound_is_checked():
    assert verify(TRIANGLE, claim(1, 1, fractional_bound=1.5)).ok
    assert "fractional bound 1.4 does not follow" in verify(TRIANGLE, claim(1, 1, fractional_bound=1.4)).faults[0]


def test_a_cover_must_last_whole_slots():
    assert "not whole slots of 0.3" in verify(TRIANGLE, claim(1, 1.5, rules=Rules(slot=0.3))).faults[0]
