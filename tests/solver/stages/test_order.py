import csv
from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from support import listed

import instances
import results
from instances import Activity, Cover, InputError, Rules, Solution
from instances.ordering import most_switches
from instances.outages import longest_outage
from instances.suites.suite import Algorithm
from results.verification.schedule import Replay
from solver import solve
from solver.solving import SolveSettings, solve_with
from solver.stages import order
from solver.stop import Stop


def field(seed, **options):
    recipe = {"sensors": 60, "targets": 30, "range": 130, "battery": 8, "max_battery": 16} | options
    return instances.generate("uniform", seed=seed, **recipe)


def times_of_covers(solution):
    times = Counter()
    for duration, active in solution.schedule:
        times[active] += duration
    return times


def simple_bound(network, solution):
    """A target that is watched in k of T slots must wait for ceil((T - k) / (k + 1)) of them."""
    slot = solution.rules.slot
    watched = (Replay(network, solution).watch_times / slot).round()
    watched = watched[watched > 0]
    return slot * np.ceil((round(solution.lifetime / slot) - watched) / (watched + 1)).max()


@pytest.mark.parametrize("chosen", ["switches", "outage"])
def test_the_timetable_runs_the_covers_in_the_order_of_the_solution(chosen, tmp_path):
    solution = solve(field(0), Rules(alpha=0.8, slot=1), gap=0.05, order=chosen)
    instances.write(solution, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    start = 0
    for duration, active in solution.schedule:
        on = {row["sensor"] for row in rows if float(row["start"]) <= start < float(row["end"])}
        assert on == {activity.sensor for activity in active}
        start += duration


def test_the_default_order_switches_less_than_the_search_left_it():
    network, rules = field(1), Rules(alpha=0.8)
    unordered = solve_with(network, rules, SolveSettings(Algorithm("auto")))
    ordered = solve(network, rules)
    assert times_of_covers(ordered) == times_of_covers(unordered)
    assert most_switches(ordered) < most_switches(unordered)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("rules", "recipe"),
    [
        (Rules(alpha=0.8, slot=1, min_target_time=8), {}),
        (Rules(alpha=0.6, slot=0.1, min_target_time=8), {}),
        (Rules(alpha=0.7, slot=1, redundancy=2), {}),
        (Rules(alpha=0.7, slot=1, angle=120, levels={0.5: 0.5}), {"sensors": 30}),
    ],
)
def test_the_longest_outage_is_within_twice_the_simple_bound(rules, recipe, seed):
    network = field(seed, **recipe)
    calm = solve(network, rules, gap=0.3)
    spread = order.in_order(network, calm, "outage", Stop())
    assert Replay(network, spread).faults() == []
    assert times_of_covers(spread) == pytest.approx(times_of_covers(calm))
    assert longest_outage(network, spread).duration <= 2 * simple_bound(network, spread) + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_a_few_slots_is_the_best_of_all(seed):
    chance = np.random.RandomState(seed)
    network = listed(*((1 + chance.choice(5, 2, replace=False)).tolist() for _ in range(6)))
    covers = tuple(Cover(1.0, (Activity(sensor),)) for sensor in network.sensors)
    solution = Solution(status="feasible", lifetime=6, schedule=covers, rules=Rules(min_covered=2, slot=1))
    best = min(longest_outage(network, replace(solution, schedule=each)).duration for each in permutations(covers))
    assert longest_outage(network, order.in_order(network, solution, "outage", Stop())).duration == best


def test_without_slots_covers_are_cut_to_a_hundredth_of_the_lifetime():
    network = listed([1], [2], batteries=[5, 5])
    solution = solve(network, Rules(min_covered=1), order="outage")
    assert results.verify(network, solution, strict=True).ok
    assert solution.status == "optimal"
    assert longest_outage(network, solution).duration == pytest.approx(0.1)


def test_covers_stay_whole_if_no_target_has_an_outage():
    network = listed([1], [1], [2], batteries=[5, 5, 0])
    assert len(solve(network, Rules(min_covered=1, slot=1), order="outage").schedule) == 2


def test_very_many_slots_are_cut_into_pieces_of_several(monkeypatch):
    monkeypatch.setattr(order, "_MOST_PIECES", 100)
    network = listed([1], [2], batteries=[5, 5.003])
    solution = solve(network, Rules(min_covered=1, slot=0.001), order="outage")
    assert Replay(network, solution).faults() == []
    assert len(solution.schedule) <= 102
    assert longest_outage(network, solution).duration < 0.21


def test_a_search_that_is_out_of_time_returns_a_valid_order_and_keeps_the_fixed_covers():
    network = field(2)
    calm = solve(network, Rules(alpha=0.8, slot=1), gap=0.05)
    for stop in (Stop(0), Stop()):
        spread = order.in_order(network, calm, "outage", stop, fixed=5)
        assert spread.schedule[:5] == calm.schedule[:5]
        assert times_of_covers(spread) == times_of_covers(calm)


def test_an_unknown_order_is_refused():
    with pytest.raises(InputError, match="--order 'outages'"):
        solve(listed([1]), order="outages")


def test_the_order_by_outages_takes_any_seed():
    network = field(0)
    solution = solve(network, Rules(alpha=0.8, slot=1), gap=0.05, seed=2**40, order="outage")
    assert Replay(network, solution).faults() == []
