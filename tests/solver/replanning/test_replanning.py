from dataclasses import replace

import numpy as np
import pytest
from support import CONNECTED, FIELD, LEVELS, SMALL, each, listed, load_cases, problem_of

import instances
import results
import runner
from instances import Activity, Cover, InputError, Rules, Solution
from instances.outages import longest_outage
from instances.plans import changes_between, covers_after
from results.verification.schedule import Replay
from solver import solve


def later(network, plan, at, dead=(), error=0.0, seed=0):
    """The network at the plan's moment `at`, without the `dead` sensors, and with batteries up to `error` off."""
    durations = np.array([cover.duration for cover in plan.schedule])
    elapsed = (at - durations.cumsum() + durations).clip(0, durations)
    past = tuple(cover._replace(duration=time) for cover, time in zip(plan.schedule, elapsed, strict=True))
    batteries = network.batteries - Replay(network, replace(plan, schedule=past)).used
    batteries *= np.random.RandomState(seed).uniform(1 - error, 1 + error, len(batteries))
    document = instances.to_dict(network.with_batteries(np.where(batteries > 1e-12, batteries, 0)))
    document["sensors"] = [sensor for sensor in document["sensors"] if sensor["id"] not in dead]
    if "links" in document:
        document["links"] = [link for link in document["links"] if not set(link) & set(dead)]
    return instances.from_dict(document)


def next_on(plan, at, count):
    """The first sensors that are on after the moment `at`."""
    return list(dict.fromkeys(activity.sensor for cover in covers_after(plan, at) for activity in cover.active))[:count]


def plan_of(*covers, **rules):
    schedule = tuple(Cover(duration, tuple(active)) for duration, active in covers)
    lifetime = sum(cover.duration for cover in schedule)
    return Solution(status="feasible", lifetime=lifetime, schedule=schedule, rules=Rules(**rules))


def field(seed, **options):
    recipe = {"sensors": 70, "targets": 25, "range": 150, "battery": 8, "max_battery": 16} | options
    return instances.generate("uniform", seed=seed, **recipe)


# A case with all the rules at once can take long to prove, and each test here solves its case four times.
ROUTES = [case for case in load_cases("routes") if not case["name"].startswith("all-of-them")]
CASES = SMALL[::3] + FIELD[::3] + CONNECTED[1:2] + LEVELS[:2] + ROUTES[1::3]


@each([case for case in CASES if case["status"] == "optimal"])
def test_a_new_plan_is_valid_and_claims_only_what_is_true_under_every_rule(case):
    network, rules = problem_of(case)
    plan = solve(network, rules)
    at = plan.lifetime / 5 if rules.slot is None else plan.lifetime // (5 * rules.slot) * rules.slot
    victim = next_on(plan, at, 1)[0]
    is_spare = network.families.count(network.families[network.sensor_index[victim]]) > 1
    today = later(network, plan, at, [victim] * is_spare, error=0.05)
    fresh = solve(today, rules)
    for max_loss in (0.0, 0.3):
        new = solve(today, previous=plan, at=at, max_loss=max_loss)
        verdict = results.verify(today, new, strict=True, rules=rules)
        assert verdict.ok, verdict
        assert new.lifetime >= (1 - max_loss) * fresh.lifetime * (1 - 1e-6)
        assert (new.w_min or 0) >= (1 - max_loss) * (fresh.w_min or 0) * (1 - 1e-6)
        if new.status == "optimal":
            assert (new.lifetime, new.w_min or 0) == pytest.approx((fresh.lifetime, fresh.w_min or 0), rel=1e-5)


@pytest.mark.parametrize(
    "rules",
    [
        Rules(alpha=0.8),
        Rules(alpha=0.8, slot=0.1, idle_drain=0.01),
        Rules(alpha=0.8, angle=120, levels={0.5: 0.3}),
        Rules(comm_range=150, max_hops=3, relay_drain=0.5, min_covered=3),
    ],
)
def test_a_network_that_went_as_planned_keeps_its_whole_plan(rules):
    network = field(0, sensors=18, targets=8, range=200)
    plan = solve(network, rules)
    today = later(network, plan, 3)
    new = solve(today, previous=plan, at=3)
    assert changes_between(today, plan, 3, new) == (3, pytest.approx(1), pytest.approx(1), ())
    assert (new.status, new.lifetime) == ("optimal", pytest.approx(plan.lifetime - 3))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rules", [Rules(alpha=0.8), Rules(slot=1), Rules(alpha=0.8, slot=1, min_target_time=4)])
def test_two_dead_sensors_leave_the_near_future_as_it_was(rules, seed):
    network = field(seed)
    plan = solve(network, rules, gap=0.01)
    today = later(network, plan, 10, next_on(plan, 10, 2), error=0.05, seed=seed)
    new = solve(today, previous=plan, at=10, gap=0.01)
    assert Replay(today, new).faults() == []
    assert new.lifetime >= 0.98 * solve(today, rules, gap=0.01).lifetime * (1 - 1e-9)
    # The dead sensors' own share cannot be kept, and in so small a network it is large.
    assert changes_between(today, plan, 10, new).kept_in_first_quarter > 0.8


def test_only_the_stand_in_of_a_dead_sensor_gets_a_new_timetable():
    plan = plan_of((2, map(Activity, ["s1", "gone"])), (2, map(Activity, ["s2", "s3"])))
    today = listed([1], [1], [2], [2], batteries=[2, 2, 2, 2])
    new = solve(today, previous=plan, at=0)
    assert new.schedule == plan_of((2, map(Activity, ["s1", "s4"])), (2, map(Activity, ["s2", "s3"]))).schedule
    assert new.status == "optimal"
    assert changes_between(today, plan, 0, new).sensors == ("s4",)


def test_a_plan_that_gives_up_lifetime_is_not_called_optimal():
    """The best schedule runs each of the three pairs for 0.5, and the old plan runs one pair until it is empty."""
    network = listed([1, 2], [2, 3], [3, 1])
    plan = plan_of((1, map(Activity, ["s1", "s2"])))
    kept = solve(network, previous=plan, at=0, max_loss=0.4)
    assert (kept.status, kept.upper_bound, kept.schedule) == ("feasible", pytest.approx(1.5), plan.schedule)
    assert kept.stopped_by == "max loss"
    longest = solve(network, previous=plan, at=0, max_loss=0)
    assert (longest.status, longest.lifetime) == ("optimal", pytest.approx(1.5))
    assert longest.schedule[0].active == plan.schedule[0].active


def linked(links, watchers):
    names = sorted({end for link in links.split() for end in link.split("-")} - {"east", "west"})
    sensors = [{"id": name, "covers": [f"t{name}"] * (name in watchers)} for name in names]
    document = {"format": 3, "sensors": sensors, "targets": [{"id": f"t{name}"} for name in watchers]}
    document |= {"bases": [{"id": "east"}, {"id": "west"}], "links": [link.split("-") for link in links.split()]}
    return instances.from_dict(document)


def routed(routes, watchers):
    hops = (route.split(">") for route in routes.split())
    return [Activity(name, "source" if name in watchers else "relay", parent=parent) for name, parent in hops]


@pytest.mark.parametrize(
    ("links", "max_hops", "before", "after"),
    [
        # A route that holds is kept, although there is a shorter one. So is the choice between two bases.
        ("a-b b-west b-east a-east", None, "a>b b>west", "a>b b>west"),
        # An orphan joins a sensor that is on, and wakes none. The relay that it no longer needs is switched off.
        ("a-b a-r r-east b-west q-east", None, "a>x x>q q>east b>west", "a>b b>west"),
        # The hop limit rules that out.
        ("a-b a-r r-east b-q q-west", 2, "a>x x>east b>q q>west", "a>r b>q q>west r>east"),
        # The only way for the orphan leads through a sensor whose own route must be shortened.
        ("a-b b-q q-east b-west", 2, "a>x x>east b>q q>east", "a>b b>west"),
    ],
)
def test_routes_change_only_where_they_must(links, max_hops, before, after):
    today = linked(links, "ab")
    new = solve(today, previous=plan_of((1, routed(before, "ab")), max_hops=max_hops), at=0)
    assert new.schedule == (Cover(1, tuple(routed(after, "ab"))),)


@pytest.mark.parametrize("max_hops", [None, 3, 4])
@pytest.mark.parametrize("seed", range(10))
def test_any_broken_routes_are_mended_within_the_hop_limit(max_hops, seed):
    """The previous parents are drawn at random, so they have cycles, missing links and routes that are too long."""
    random = np.random.RandomState(seed)
    names = list("abcdefghij")
    links = ["a-east", "b-west", *(f"{name}-{names[i // 2 - 1]}" for i, name in enumerate(names) if i >= 2)]
    links += ["-".join(random.choice(names, 2, replace=False)) for _ in range(8)]
    today = linked(" ".join(links), "dghij")
    neighbours = {name: ["gone"] for name in [*names, "east", "west"]}
    for one, other in (link.split("-") for link in links):
        neighbours[one].append(other)
        neighbours[other].append(one)
    before = " ".join(f"{name}>{random.choice(neighbours[name])}" for name in names)
    new = solve(today, previous=plan_of((1, routed(before, "dghij")), max_hops=max_hops), at=0)
    assert Replay(today, new).faults() == []
    assert new.lifetime == pytest.approx(1)


def test_a_direction_that_still_serves_is_kept():
    document = {"sensors": [{"id": "s", "x": 0, "y": 0, "range": 5}], "targets": [{"x": 1, "y": 1}]}
    network = instances.from_dict(document)
    plan = plan_of((1, [Activity("s", direction=10.0)]), angle=90)
    assert solve(network, previous=plan, at=0).schedule == plan.schedule
    turned = solve(network, Rules(angle=90, directions="fixed"), previous=plan, at=0)
    assert turned.schedule[0].active == (Activity("s", direction=0.0),)


@pytest.mark.parametrize(
    "rules",
    [
        Rules(alpha=0.9, slot=2),
        Rules(alpha=0.6, redundancy=2),
        Rules(alpha=0.7, angle=180, comm_range=200, max_hops=3),
        Rules(alpha=0.8, min_target_time="auto"),
    ],
)
def test_given_rules_replace_those_of_the_previous_plan(rules, caplog):
    network = field(1, sensors=12, targets=6, range=250)
    plan = solve(network, Rules(alpha=0.8, comm_range=250, levels={0.5: 0.5}))
    new = solve(network, rules, previous=plan, at=0.5, max_loss=0.2)
    assert new.schedule
    assert results.verify(network, new, rules=rules).ok
    assert "--level 0.5=0.5" in caplog.text


def test_the_threshold_of_auto_is_found_again_for_todays_network():
    network = listed([1], [2], [2], batteries=[4, 6, 6])
    plan = solve(network, Rules(min_covered=1, min_target_time="auto"))
    new = solve(network.with_batteries([1, 6, 6]), previous=plan, at=0)
    assert (plan.rules.min_target_time, new.rules.min_target_time, new.status) == (4, 1, "optimal")


def test_the_order_of_outages_leaves_the_kept_covers_alone():
    plan = plan_of((2, [Activity("s1")]), min_covered=1, slot=1)
    today = listed([1], [2], batteries=[6, 4])
    new = solve(today, previous=plan, at=0, order="outage")
    assert (new.schedule[0], new.lifetime) == (plan.schedule[0], 10)
    assert longest_outage(today, new).duration == 2


def test_a_network_that_has_no_schedule_any_more_is_proved_infeasible():
    today = listed([1], [2], batteries=[1, 0])
    new = solve(today, previous=plan_of((1, map(Activity, ["s1", "s2"]))), at=0.5)
    assert new.status == "infeasible"
    assert results.verify(today, new, strict=True).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": None}, "--from needs --at"),
        ({"at": -1}, "--at"),
        ({"at": 4}, "ends at 4"),
        ({"at": 3}, "give 2 or 4"),
        ({"max_loss": 1}, "--max-loss"),
        ({"previous": None}, "need the previous plan"),
        ({"previous": "plan.json"}, "must be a Solution"),
        ({"previous": plan_of()}, "no schedule"),
    ],
)
def test_wrong_arguments_are_refused_with_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        solve(listed([1]), **{"previous": plan_of((4, [Activity("s1")]), slot=2), "at": 0} | options)


def test_a_plan_of_other_sensors_gets_a_warning(caplog):
    assert solve(listed([1]), previous=plan_of((4, [Activity("other")])), at=0).status == "optimal"
    assert "none of this network's sensors" in caplog.text


def test_a_watch_time_is_met_by_a_level_that_drains_no_more_than_idling():
    network = field(2, sensors=8, targets=4, range=400, battery=2, max_battery=8)
    plan = solve(network, Rules(alpha=0.5, min_target_time="auto", idle_drain=0.3, levels={0.6: 0.3}))
    today = later(network, plan, 1, error=0.05)
    assert results.verify(today, solve(today, previous=plan, at=1)).ok


@pytest.mark.slow
def test_islands_serve_every_search_of_a_new_plan():
    network, rules = field(0), Rules(alpha=0.8)
    plan = solve(network, rules)
    today = network.with_batteries(2 * network.batteries)  # so that half of the lifetime must be solved afresh
    new = runner.solve(today, islands=2, previous=plan, at=0, order="outage")
    assert results.verify(today, new).ok
    assert new.lifetime >= 0.98 * 2 * plan.lifetime
    assert changes_between(today, plan, 0, new).kept == pytest.approx(1)
