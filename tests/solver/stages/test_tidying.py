"""Returned schedules are tidy. The checks use the public solution and the brute force's own geometry."""

from dataclasses import replace

import pytest
from enumeration import draw_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from support import AS_IF_BIG

import instances
from instances import Activity, Cover, Rules
from results.verification.schedule import Replay
from solver import solve


def faults_of(network, solution, schedule):
    """The rules that `schedule` breaks, if it stands in the solution's place."""
    changed = replace(solution, schedule=tuple(schedule), least_watched=None, most_watched=None)
    return Replay(network, changed).faults()


def assert_tidy(network, solution):
    assert not Replay(network, solution).faults()
    schedule = list(solution.schedule)
    assert len({frozenset(cover.active) for cover in schedule}) == len(schedule)
    for number, (duration, active) in enumerate(schedule):
        parents = {activity.parent for activity in active}
        for activity in active:
            others = [other for other in active if other is not activity]
            if activity.role == "relay":
                assert activity.sensor in parents, f"{activity} carries nothing"
                continue
            if activity.sensor in parents:
                if activity.range is not None:
                    continue  # a low power level may be its cheapest way to forward data
                others.append(Activity(activity.sensor, "relay", parent=activity.parent))
            without = [*schedule[:number], Cover(duration, tuple(others)), *schedule[number + 1 :]]
            assert faults_of(network, solution, without), f"no rule needs {activity}"


@settings(max_examples=60)
@given(st.integers(0, 2**31))
@pytest.mark.parametrize("algorithm", [AS_IF_BIG, "exact"])
@pytest.mark.parametrize("options", [{}, {"field": True}, {"field": True, "routes": True}], ids=str)
def test_no_sensor_is_on_without_need_under_any_rules(algorithm, options, seed):
    document, rules = draw_problem(seed, **options)
    network = instances.from_dict(document)
    assert_tidy(network, solve(network, Rules(**rules), algorithm=algorithm))


@pytest.mark.parametrize("rules", [{"redundancy": 3, "alpha": 0.6}, {"slot": 1}, {"relay_drain": 0}], ids=str)
def test_the_covers_of_a_timetable_are_tidy(rules):
    network = instances.generate("uniform", sensors=320, targets=60, range=55, seed=3, max_battery=3)
    solution = solve(network, Rules(**{"alpha": 0.8, "comm_range": 70, **rules}), gap=0.5)
    assert solution.schedule
    first_covers = replace(solution, schedule=solution.schedule[:2], status="feasible", stopped_by="gap")
    assert_tidy(
        network,
        replace(
            first_covers,
            lifetime=sum(cover.duration for cover in first_covers.schedule),
            least_watched=None,
            most_watched=None,
        ),
    )


def ring(short_way_battery):
    """One source, with a route of two links through `short`, and one of four through a, b and c."""
    batteries = {"source": 1, "a": 5, "b": 5, "c": 5, "short": short_way_battery}
    sensors = [{"id": name, "battery": battery, "covers": []} for name, battery in batteries.items()]
    sensors[0]["covers"] = ["t"]
    links = [["source", "a"], ["a", "b"], ["b", "c"], ["c", "gw"], ["source", "short"], ["short", "gw"]]
    document = {"format": 3, "sensors": sensors, "targets": [{"id": "t"}], "bases": [{"id": "gw"}], "links": links}
    return instances.from_dict(document)


@pytest.mark.parametrize(("battery", "relays"), [(1, {"short"}), (0.99, {"a", "b", "c"})])
def test_a_route_is_shortened_if_and_only_if_the_battery_allows(battery, relays):
    def the_long_way(network, rules, request):
        return [["source", *(Activity(name, "relay") for name in "abc")]]

    solution = solve(ring(battery), algorithm="gcg", heuristic=the_long_way)
    assert (solution.status, solution.lifetime) == ("optimal", 1)
    assert [{activity.sensor for activity in cover.active} - {"source"} for cover in solution.schedule] == [relays]
