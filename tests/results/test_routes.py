"""`verify` with several bases, measured links and hop limits: true claims, and false ones."""

from dataclasses import replace

import numpy as np
import pytest
from enumeration import all_covers, draw_problem, optimum
from support import each, load_cases, problem_of

import instances
from instances import Activity, Cover, Rules, Solution
from instances.solution import Proof
from results import verify
from results.reports.summaries import judge
from results.verification import cheapest, slots
from results.verification.cheapest import CoverProgram
from results.verification.deadline import Deadline
from results.verification.floors import Floors
from results.verification.pricing import Pricing
from results.verification.trees import tree_floor

CASES = load_cases("routes")


def ring(bases=("gw",)):
    """Only `far` sees the target. It is 2 hops from `gw` through `weak`, and 3 hops through `a` and `b`."""
    batteries = {"far": 10, "weak": 1, "a": 5, "b": 5}
    sensors = [{"id": name, "battery": size, "covers": ["t"] * (name == "far")} for name, size in batteries.items()]
    links = [["far", "weak"], ["weak", "gw"], ["far", "b"], ["b", "a"], ["a", "gw"]]
    document = {"sensors": sensors, "targets": [{"id": "t"}], "bases": [{"id": name} for name in bases], "links": links}
    return instances.from_dict(document | {"format": 3})


def plan(parents, **rules):
    active = tuple(Activity(name, "source" if name == "far" else "relay", None, to) for name, to in parents.items())
    return Solution(status="feasible", lifetime=1, schedule=(Cover(1, active),), rules=Rules(**rules))


@pytest.mark.parametrize(
    ("parents", "max_hops", "fault"),
    [
        ({"far": "weak", "weak": "gw"}, 2, None),
        ({"far": "weak", "weak": "gw"}, 1, "far (2 hops) to a base within --max-hops 1"),
        ({"far": "b", "b": "a", "a": "gw", "weak": "gw"}, 3, None),
        ({"far": "b", "b": "a", "a": "gw", "weak": "gw"}, 2, "given parents joins far (3 hops)"),
        ({"far": None, "b": None, "a": None, "weak": None}, 2, None),
        ({"far": None, "b": None, "a": None}, 2, "no route joins far (3 hops)"),
        ({"far": None, "a": None}, None, "no route joins far to a base"),
        ({"far": "gw"}, None, "joins far to a base"),
        ({"far": "a", "a": "gw"}, None, "joins far to a base"),
        ({"far": "weak"}, None, "joins far to a base"),
        ({"far": "weak", "weak": "far"}, None, "joins far, weak to a base"),
        ({"far": "weak", "weak": "other"}, None, "joins far, weak to a base"),
        ({"far": "weak", "weak": "unknown"}, None, "joins far, weak to a base"),
        ({"far": "weak", "weak": None}, None, "joins far, weak to a base"),
    ],
)
def test_routes_follow_the_measured_links_to_the_named_base_within_the_limit(parents, max_hops, fault):
    faults = verify(ring(("other", "gw")), plan(parents, max_hops=max_hops)).faults
    assert [fault in text for text in faults] == ([True] if fault else [])


@pytest.mark.parametrize(("parent", "comm_range", "ok"), [("east", 3, True), ("west", 3, False), ("west", 7, True)])
@pytest.mark.parametrize("links", [None, [["far", "east"], ["west", "far"]]])
def test_the_base_that_a_first_hop_names_must_be_in_range(parent, comm_range, ok, links):
    bases = [{"id": "west", "x": 0, "y": 0}, {"id": "east", "x": 10, "y": 0}]
    sensors = [{"id": "far", "x": 7, "y": 0, "range": 1}]
    document = {"format": 3, "sensors": sensors, "targets": [{"x": 7, "y": 0}], "bases": bases, "links": links}
    assert verify(instances.from_dict(document), plan({"far": parent}, comm_range=comm_range)).ok == ok


@pytest.mark.parametrize("slot", [None, 1])
@pytest.mark.parametrize(("max_hops", "standing"), [(2, "confirmed"), (3, "rejected"), (None, "rejected")])
def test_a_bound_that_rests_on_the_hop_limit_holds_only_under_it(max_hops, standing, slot):
    solution = plan({"far": "weak", "weak": "gw"}, max_hops=max_hops, slot=slot)
    solution = replace(solution, status="optimal", upper_bound=1, proof=Proof(1, {"weak": 1}))
    assert verify(ring(), solution).bound == standing


@pytest.mark.parametrize(("max_hops", "standing"), [(1, "confirmed"), (2, "rejected")])
def test_infeasibility_that_rests_on_the_hop_limit_holds_only_under_it(max_hops, standing):
    claim = Solution(status="infeasible", lifetime=0, rules=Rules(max_hops=max_hops), proof=Proof(1))
    assert verify(ring(), claim).bound == standing


def draw_detours(seed):
    """A ring on which few sensors see a target, so that the cheapest routes to them are often too long."""
    chance, hops = np.random.RandomState(seed), 2 + seed % 2
    sensors = [{"id": f"s{x}", "x": x, "y": 0, "range": 0.1, "battery": 1, "family": "a"} for x in range(7)]
    ids = ["gw"] + [sensor["id"] for sensor in sensors]
    links = [[ids[i], ids[(i + 1) % (2 * hops + 1)]] for i in range(2 * hops + 1)]
    links += [[name, ids[chance.randint(2 * hops + 1)]] for name in ids[2 * hops + 1 :] * 2]
    targets = [{"x": int(x), "y": 0} for x in chance.choice(7, 3, replace=False)]
    document = {"format": 3, "sensors": sensors, "targets": targets, "bases": [{"id": "gw"}], "links": links}
    return document, {"max_hops": hops, "min_covered": int(chance.randint(1, 4)), "relay_drain": 0.5}


def priced(seed, document, rules):
    """The arguments of a check, and by brute force the least price of a cover that the batteries allow."""
    rules.pop("idle_drain", None)  # the programs do not ask whether idling is affordable
    network, chance = instances.from_dict(document), np.random.RandomState(seed)
    prices = chance.choice([0, 0.1, 0.5, 1], len(network.sensors)) / network.batteries.clip(0.05)
    rewards = chance.choice([0, 1, 2.3], len(network.targets)) * (seed % 4 == 0)
    least = np.inf
    for drains, watched, _ in all_covers(document, rules):
        if (np.array(drains) * rules.get("slot", 1e-6) <= network.batteries * (1 + 1e-10)).all():
            least = min(least, prices @ drains - rewards @ watched)
    return (network, Rules(**rules), prices, {None: rewards}, Deadline(60)), least


def check_least_price(seed, document, rules):
    """Returns whether the integer program, and whether the tree floor, needed the depths of the routes."""
    arguments, least = priced(seed, document, rules)
    network, rules, prices, rewards, deadline = arguments
    program = CoverProgram(*arguments)
    assert program.cover_below(min(least, 1e3) - 1e-5, 1) == "none", seed
    assert least == np.inf or CoverProgram(*arguments).cover_below(least + 1e-5, 1) == "found", seed
    assert max(Floors(network, rules, prices, 2, deadline)) - rewards[None].sum() <= least + 1e-9, seed
    if rules.quotas:  # too many subsets for a quick test
        return program.has_depths, False
    plain, by_depth = tree_floor(*arguments), tree_floor(*arguments, by_depth=True)
    assert max(plain, by_depth) <= least + 1e-9, seed
    return program.has_depths, plain + 1e-6 < by_depth == pytest.approx(least)


def test_every_way_to_bound_the_price_of_a_cover_agrees_with_enumeration():
    for seed in range(50):
        check_least_price(seed, *draw_problem(seed, field=seed % 3 == 0, routes=True))


def test_they_agree_with_enumeration_where_the_cheapest_routes_are_too_long():
    assert np.sum([check_least_price(seed, *draw_detours(seed)) for seed in range(100)], axis=0).min() >= 5


def check_slots(network, rules, lifetime):
    def finding(length):
        demand = slots.Demand(length, int(-(-(rules.min_target_time or 0) // rules.slot)), 0)
        return slots.schedule_for(demand, Pricing(network, rules, Proof(0), Deadline(60)))

    length = round(lifetime / rules.slot)
    assert finding(length + 1) == "none"
    assert not length or finding(length) == "found"


@pytest.mark.parametrize("program", ["covers", "modes"])
def test_the_programs_in_whole_slots_agree_with_enumeration(program, monkeypatch):
    if program == "modes":
        monkeypatch.setattr(slots, "list_covers", lambda *_: None)
    for max_hops, lifetime in ((1, 0), (2, 1), (3, 6)):
        check_slots(ring(), Rules(slot=1, max_hops=max_hops), lifetime)
    for seed in range(40):
        document, rules = draw_problem(seed, routes=True)
        rules |= {"slot": 0.5, "min_target_time": 0, "fair": False}
        check_slots(instances.from_dict(document), Rules(**rules), optimum(document, rules)[0])


@each([case for case in CASES if "--slot" in case["args"]])
def test_the_known_optimum_in_whole_slots_is_found_and_nothing_better(case):
    check_slots(*problem_of(case), case["lifetime"])


def test_a_bound_that_only_drops_far_sensors_is_confirmed_without_highs(monkeypatch):
    """A chain that leads away from the base. All its sensors watch the target, but only three are near enough."""
    monkeypatch.delattr(cheapest, "CoverProgram")
    sensors = [{"id": f"s{x}", "x": x, "y": 0, "range": 1000} for x in range(1, 400)]
    network = instances.from_dict({"sensors": sensors, "targets": [{"x": 0, "y": 0}], "base": {"x": 0, "y": 0}})
    rules, proof = Rules(comm_range=1, relay_drain=0, max_hops=3), Proof(1, {"s1": 1, "s2": 1, "s3": 1})
    claim = Solution(status="unknown", lifetime=0, upper_bound=3, rules=rules, proof=proof)
    assert verify(network, claim, strict=True).ok


@pytest.mark.parametrize(
    ("covers", "ending"), [(10, "joins far to the base"), (27, "and 17 more"), (1200, "least 990 more")]
)
def test_the_faults_that_are_not_listed_are_counted(covers, ending):
    solution = plan({"far": "gw"})
    solution = replace(solution, schedule=(solution.schedule[0]._replace(duration=1 / covers),) * covers)
    assert judge(ring(), solution, verify(ring(), solution)).splitlines()[-2].endswith(ending)
