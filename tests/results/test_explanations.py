"""What the summary, the reason for infeasibility and the picture say is wrong, and whether their advice helps."""

import re
from dataclasses import replace

import numpy as np
import pytest
from enumeration import all_reach_a_base, draw_problem
from matplotlib.figure import Figure
from support import listed

import instances
from instances import Activity, Cover, InputError, Rules, Solution, cut_off
from instances.cut_off import explain_cut_off
from results import plot
from results.limiting import limits_of
from results.reports import picture
from results.reports.summaries import describe
from results.reports.timeline import timeline
from results.verification.schedule import Replay
from solver import solve


def summary(network, solution):
    return {line[:13].strip(): line[13:] for line in describe(network, solution, 9999).splitlines()}


def on_a_line(*places, targets=(1,), **more):
    sensors = [{"x": x, "y": 0, "range": 0.5} for x in places]
    document = {"sensors": sensors, "targets": [{"x": x, "y": 0} for x in targets], "base": {"x": 0, "y": 0}}
    return instances.from_dict(document | more)


def test_groups_are_counted_also_when_the_solve_is_feasible():
    network = on_a_line(1, 2, 5, 6, 10.5)
    lines = summary(network, solve(network, Rules(comm_range=1)))
    assert lines["status"] == "optimal"
    assert lines["cut off"] == (
        "3 sensors in 2 groups cannot reach the base (s3, s4, s5); the least that joins them all is --comm-range 4.5"
    )


@pytest.mark.parametrize(
    ("rules", "advice"), [({"comm_range": 1}, "--comm-range 3"), ({"comm_range": 4.5, "max_hops": 1}, "--max-hops 2")]
)
def test_an_infeasible_solve_says_once_what_would_do(rules, advice):
    network = on_a_line(1, 2, 5, 6, 10.5, targets=(1, 6))
    solution = solve(network, Rules(**rules))
    assert solution.reason.endswith(f"enough targets are within reach from {advice}")
    assert describe(network, solution, 9999).count("enough targets") == 1
    flag, value = advice.split()
    assert solve(network, Rules(**rules | {flag[2:].replace("-", "_"): float(value)})).status == "optimal"


def test_the_advised_range_and_hop_limit_are_the_least_that_join_every_sensor():
    advised = {"comm-range": 0, "max-hops": 0}
    for seed in range(300):
        document, rules = draw_problem(seed, routes=True)
        rules = {name: rules[name] / 2 if name == "comm_range" else rules[name] for name in rules}
        text = explain_cut_off(instances.from_dict(document), Rules(**rules)) or ""
        able = [sensor for sensor in document["sensors"] if sensor["battery"] or not rules["relay_drain"]]
        assert bool(text) != all_reach_a_base(able, document, rules), seed
        unlimited = {name: value for name, value in rules.items() if name != "max_hops"}
        if match := re.search(r"joins (?:it|them all)[a-z, ]* is --comm-range ([0-9.]+)", text):
            advised["comm-range"] += 1
            assert all_reach_a_base(able, document, unlimited | {"comm_range": float(match[1])}), seed
            assert not all_reach_a_base(able, document, unlimited | {"comm_range": float(match[1]) - 1e-4}), seed
        elif "group" not in text and (match := re.search(r"is --max-hops (\d+)", text)):
            advised["max-hops"] += 1
            assert all_reach_a_base(able, document, rules | {"max_hops": int(match[1])}), seed
            assert not all_reach_a_base(able, document, rules | {"max_hops": int(match[1]) - 1}), seed
    assert min(advised.values()) >= 20


def test_the_advised_range_is_in_metres_on_the_earth():
    sensors = [{"lat": 60, "lon": lon, "range": 1} for lon in (179.99, -179.99)]
    network = instances.from_dict(
        {"sensors": sensors, "targets": [{"lat": 0, "lon": 0}], "base": {"lat": 60, "lon": 179.99}}
    )
    advised = float(explain_cut_off(network, Rules(comm_range=100)).split()[-1])
    assert advised == pytest.approx(0.02 * 111_195 / 2, rel=1e-4)
    assert explain_cut_off(network, Rules(comm_range=advised)) is None


def test_too_many_loose_sensors_get_a_lower_bound_on_the_range(monkeypatch):
    monkeypatch.setattr(cut_off, "_MOST_JOINED", 1)
    assert explain_cut_off(on_a_line(1, 4, 9), Rules(comm_range=1)).endswith("joined below --comm-range 3")


@pytest.mark.parametrize("slot", [None, 3])
def test_weak_sensors_that_cap_an_idling_network_are_named(slot):
    network = listed([1], [1], [], [], [], batteries=[100, 100, 1, 2, 500])
    line = summary(network, solve(network, Rules(idle_drain=0.02, slot=slot)))["idling"]
    assert "s3 (at 50), s4 (at 100)" in line and "--without s3,s4;" in line
    healthy = listed([1], [1], batteries=[100, 100])
    assert "idling" not in summary(healthy, solve(healthy, Rules(idle_drain=0.02, slot=slot)))


def test_an_empty_battery_is_offered_but_a_sensor_in_use_is_not():
    network = listed([1], [1], batteries=[1, 0])
    assert "--without s2" in summary(network, solve(network, Rules(idle_drain=0.1)))["idling"]
    network = listed([1], [2], batteries=[1, 5])
    assert "--without" not in summary(network, solve(network, Rules(idle_drain=1)))["idling"]


def test_the_weakest_targets_leave_out_those_that_no_cover_can_watch(tmp_path, monkeypatch):
    """No sensor reaches t1, only an empty one t2, and only one without a route t3."""
    places = {1: 1, 2: 0, 3: 2, 50: 1}
    sensors = [{"x": x, "y": 0, "range": 0.5, "battery": battery} for x, battery in places.items()]
    network = on_a_line(targets=(-9, 2, 50, 3, 1), sensors=sensors)
    solution = solve(network, Rules(min_covered=1, comm_range=5))
    assert summary(network, solution)["weakest"] == "t5 (supply 1), t4 (supply 2)"
    figure = drawn(monkeypatch, network, solution, tmp_path / "p.png")
    panel = next(axes for axes in figure.axes if axes.get_title() == "The limiting targets")
    assert [label.get_text() for label in panel.get_yticklabels()] == ["t5", "t4"]
    assert limits_of(network, solution).supply.tolist() == [0, 0, 0, 2, 1]


@pytest.mark.parametrize(
    ("covers", "rules", "reason"),
    [
        ([[1], [3]], {"min_target_time": 1}, "must be watched for 1, but no sensor reaches t2"),
        ([[1], [3]], {"min_target_time": 1, "slot": 0.5}, "must be watched for 1, but no sensor reaches t2"),
        ([[1], [2], [2]], {"min_target_time": 2, "slot": 0.5}, "t1 cannot be watched for more than 1"),
        ([[1]], {"min_target_time": 0.9, "slot": 0.4}, "for 1.2 (--min-target-time, rounded up to whole slots)"),
    ],
)
def test_whole_slots_are_blamed_only_for_what_they_cause(covers, rules, reason):
    found = solve(listed(*covers), Rules(min_covered=1, **rules)).reason
    assert reason in found and ("slot" in found) == ("slot" in reason)


def in_turns(*sensors, **rules):
    schedule = tuple(Cover(1, (Activity(sensor),)) for sensor in sensors)
    figures = {"lifetime": len(sensors), "least_watched": 1, "most_watched": 3}
    return Solution(status="feasible", schedule=schedule, rules=Rules(min_covered=1, **rules), **figures)


def test_the_gap_of_an_unproved_search_is_not_called_the_cost_of_slots():
    solution = replace(in_turns("s1", "s1", slot=1), upper_bound=4, fractional_bound=4.5)
    line = summary(listed([1], batteries=[4.5]), solution)["slots"]
    assert line == "2 of 1; the upper bound allows 4; the fractional bound is 4.5"


def test_the_outage_and_the_timeline_follow_the_order_of_the_schedule():
    network, solution = listed([1], [2], batteries=[3, 1]), in_turns("s1", "s2", "s1", "s1")
    assert summary(network, solution)["outage"] == "the longest is 2, of target t2, from time 2"
    axes = Figure().subplots()
    timeline(axes, Replay(network, solution))
    corners = [tuple(path.vertices[0]) for path in axes.collections[0].get_paths()]
    assert corners == [(0, 0.6), (1, 1.6), (2, 0.6), (3, 0.6)]


def test_the_summary_gives_the_most_hops():
    network = on_a_line(1, 2, 3, targets=(3,))
    assert summary(network, solve(network, Rules(comm_range=1)))["routes"] == "at most 3 hops to a base"


def test_in_whole_slots_a_battery_is_spent_when_it_cannot_pay_for_another():
    network = listed([1], [1], [1], [1], batteries=[1.9, 2, 0.5, 0])
    assert picture.spent_batteries(Replay(network, in_turns("s1", "s2", slot=1))).startswith("2 of 3 batteries cannot")
    assert picture.spent_batteries(Replay(network, in_turns("s1", "s2", "s2"))) == "1 of 3 batteries run empty"


def drawn(monkeypatch, *arguments):
    figures, save = [], picture.canvas.save
    monkeypatch.setattr(picture.canvas, "save", lambda figure, path: figures.append(figure) or save(figure, path))
    plot(*arguments)
    return figures[0]


@pytest.mark.parametrize("placed", [True, False])
def test_the_picture_has_all_bases_the_links_and_the_groups(placed, tmp_path, monkeypatch):
    def at(x):
        return {"x": x, "y": x % 2} if placed else {}

    document = {
        "format": 3,
        "sensors": [{"id": f"s{x}", "covers": ["t"], **at(x)} for x in range(1, 7)],
        "targets": [{"id": "t"}],
        "bases": [{"id": "west", **at(0)}, {"id": "east", **at(7)}],
        "links": [["west", "s1"], ["s1", "s2"], ["s3", "s4"], ["s6", "east"]],
    }
    network = instances.from_dict(document)
    axes = drawn(monkeypatch, network, None, tmp_path / "p.svg", Rules(max_hops=1)).axes[0]
    layers = {layer.get_label(): layer for layer in axes.collections}
    assert {text.get_text() for text in axes.texts} == {"west", "east"}
    assert len(layers["link"].get_segments()) == 3
    assert [len(layers[name].get_offsets()) for name in ("base", "no route: 3 in 2 groups", "beyond 1 hop (1)")] == [
        2,
        3,
        1,
    ]
    if placed:
        schedule = (Cover(1, (Activity("s6", parent="east"),)),)
        axes = drawn(
            monkeypatch, network, Solution(status="feasible", lifetime=1, schedule=schedule), tmp_path / "q.svg"
        ).axes[0]
        route = next(layer for layer in axes.collections if layer.get_label() == "route")
        assert np.array_equal(route.get_segments(), [[[6, 0], [7, 1]]])


def test_a_solution_is_drawn_under_its_own_rules_only(tmp_path):
    with pytest.raises(InputError, match="its own rules"):
        plot(on_a_line(1), in_turns("s1"), tmp_path / "p.png", Rules(comm_range=1))
