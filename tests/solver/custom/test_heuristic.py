"""A user's pricing heuristic, through the public API."""

import functools
import itertools
import os
import re
import sys

import numpy as np
import pytest
from enumeration import all_covers, optimum, problems
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CONNECTED, FIELD, ROOT, SMALL, assert_matches, bench, case_named, each, listed, problem_of

import instances
from instances import Activity, Cover, InputError, Rules, Solution
from results import verify
from solver import solve

GA = f"{ROOT / 'examples/ga.py'}:price"
NETWORK = instances.generate("uniform", sensors=25, targets=15, range=200, families=2, seed=2)
TRIANGLE = listed([1, 2], [2, 3], [1, 3])


def calls_of(solution):
    return sum(row.calls for row in solution.methods if row.method in ("heuristic", "first-columns"))


@each(SMALL + FIELD + CONNECTED[:1])
def test_the_example_ga_reaches_the_known_optimum_under_every_rule(case):
    network, rules = problem_of(case)
    solution = solve(network, rules, algorithm="exact,pricer=portfolio,heuristic.children=10", heuristic=GA)
    assert_matches(solution, case)
    assert verify(network, solution).faults == ()


@pytest.mark.parametrize(
    ("algorithm", "name"),
    [
        ("auto,without=greedy+enumeration", "alpha-1"),
        ("gcg", "alpha-1"),
        ("gcg", "everything-1"),
        ("family-ga", "families-fair-1"),
        ("family-ga", "everything-1"),
        ("cg-only", "families-2"),
        ("directional-ga", "fixed-directions-2"),
        ("ecg-mr", "roles-1"),
    ],
)
def test_it_takes_the_place_of_the_algorithms_own_heuristic(algorithm, name):
    solution = solve(*problem_of(case_named(name)), algorithm=f"{algorithm},heuristic={GA},heuristic.size=5")
    assert_matches(solution, case_named(name))
    assert calls_of(solution) > 0
    assert not {"ga", "smoothed-ga"} & {row.method for row in solution.methods}


@each([case for case in FIELD if "redundancy" in case["name"] or "required" in case["name"]])
def test_the_optional_rows_of_family_ga_cut_off_no_cover_under_other_rules(case):
    assert_matches(solve(*problem_of(case), algorithm="family-ga", heuristic=lambda *given: []), case)


def random_member(network, rules, sensor, rng):
    """Any way for a sensor to be on, of those that the manual allows."""
    name = network.sensors[sensor]
    if rules.comm_range is not None and rng.random() < 0.3:
        return Activity(name, "relay")
    own = instances.settings.sectors(network, rules)
    width, start = own.widths[sensor] / 1e9, own.starts[sensor] / 1e9
    direction = None
    if width and start >= 0:
        direction = start
    elif width:
        fixed = rules.directions == "fixed"
        direction = width * int(rng.integers(np.ceil(360 / width))) if fixed else rng.uniform(0, 360)
    levels = instances.settings.levels(network, rules)
    reach = rng.choice([None, *levels.ranges[levels.sensors == sensor].tolist()])
    if direction is None and reach is None:
        return [name, sensor, np.int64(sensor), Activity(name)][rng.integers(4)]
    return Activity(name, direction=direction, range=reach)


def with_parents(network, rules, members):
    """The members as activities that `verify` takes, each with its next hop if it has a route."""
    active = [
        m if isinstance(m, Activity) else Activity(m if isinstance(m, str) else network.sensors[m]) for m in members
    ]
    if rules.comm_range is None:
        return tuple(active)
    links, on = network.links(rules.comm_range), {network.sensor_index[each.sensor] for each in active}
    parents, queue = {}, [len(network.sensors)]
    for node in queue:
        for other in on.intersection(links.row(node).tolist()).difference(parents):
            parents[other] = network.sensors[node] if node < len(network.sensors) else None
            queue.append(other)
    return tuple(each._replace(parent=parents.get(network.sensor_index[each.sensor])) for each in active)


@settings(max_examples=200)
@given(problems() | problems(field=True), st.integers(0, 999))
def test_a_cover_is_valid_exactly_when_verify_takes_it_and_random_ones_leave_the_optimum_alone(problem, seed):
    document, given_rules = problem
    network = instances.from_dict(document)

    def price(network, rules, request):
        plain = rules.overridden({"min_target_time": None, "fair": False, "slot": None})
        valid = []
        for _ in range(5):
            on = np.flatnonzero((request.rng.random(len(network.sensors)) < 0.8) & (network.batteries > 0)).tolist()
            cover = [random_member(network, rules, sensor, request.rng) for sensor in on]
            schedule = (Cover(1e-9, with_parents(network, rules, cover)),)
            faults = verify(network, Solution(status="feasible", lifetime=1e-9, schedule=schedule, rules=plain)).faults
            if rules.slot is None:  # in a dive, a battery may be empty that is not in `network`
                assert request.is_valid(cover) == (not faults), (cover, faults)
            valid += [cover] * request.is_valid(cover)
        return valid

    solution = solve(network, Rules(**given_rules), algorithm="exact,pricer=portfolio", heuristic=price, seed=seed)
    assert solution.lifetime == pytest.approx(optimum(document, given_rules)[0], rel=1e-6, abs=1e-9)
    assert verify(network, solution).faults == ()


@pytest.mark.parametrize("name", ["alpha+roles-0", "roles-idle-1", "regular-auto-2", "families-fair-1", "everything-1"])
def test_the_covers_of_the_masters_solution_cost_their_value(name):
    excess = []

    def price(network, rules, request):
        excess.extend(request.cost(cover) - request.cutoff for cover in request.covers)
        assert all(request.is_valid(cover) and set(cover) <= set(request.modes) for cover in request.covers)
        return []

    assert_matches(solve(*problem_of(case_named(name)), algorithm="exact", heuristic=price), case_named(name))
    assert excess
    assert excess == pytest.approx([0] * len(excess), abs=1e-6)


def test_the_cost_of_a_cover_is_its_prices_times_its_drains():
    case = case_named("roles-idle-1")
    rules = problem_of(case)[1]
    drains = [drain for drain, *_ in all_covers(case["network"], rules.to_dict())]
    checked = []

    def price(network, rules, request):
        costs = [request.prices @ drain for drain in drains]
        checked.extend(min(abs(request.cost(cover) - cost) for cost in costs) for cover in request.covers)
        return []

    solve(*problem_of(case), algorithm="exact", heuristic=price)
    assert checked
    assert max(checked) < 1e-12


@pytest.mark.parametrize(
    ("returned", "rules", "message"),
    [
        ([["s1"]], {}, r"returned a cover that watches 2 targets, where 3 are needed: \[s1\]"),
        ([[]], {}, "watches 0 targets"),
        ([["s1", 0, "s2"]], {}, "names the sensor s1 twice"),
        ([["s1", "s2"]], {"redundancy": 2}, "watches 1 target with their redundancy"),
        ([["s1", "s9"]], {}, "the network has no sensor 's9'"),
        ([[0, 3]], {}, "the index 3 is not between 0 and 2"),
        ([[0, -1]], {}, "the index -1 is not between"),
        ([[0.0, 1.0]], {}, "must be a sensor id, an index or an Activity, not 0.0"),
        ([np.array([True, True, False])], {}, "must be a sensor id, an index or an Activity, not np.True_"),
        (["s1", "s2"], {}, "a cover must be a list .* not 's1'"),
        ([0, 1], {}, "a cover must be a list .* not 0"),
        (None, {}, "must return a list of covers, which may be empty, not None"),
        ([["s1", Activity("s2", "relay")]], {}, "relays only with --comm-range"),
        ([["s1", Activity("s2", "sink")]], {}, "must be source or relay"),
        ([["s1", Activity("s2", direction=10)]], {}, "it watches all round"),
        ([["s1", Activity("s2", range=3)]], {}, "no power level of range 3"),
    ],
)
def test_an_invalid_cover_ends_the_solve_with_the_file_and_the_cause(returned, rules, message):
    with pytest.raises(InputError, match=rf"^test_heuristic.py:<lambda>.*{message}"):
        solve(TRIANGLE, Rules(**rules), algorithm="exact", heuristic=lambda *given: returned)


@pytest.mark.parametrize(
    ("cover", "rules", "message"),
    [
        (lambda: [0, 1], {"angle": 90, "alpha": 0.5}, "needs a direction in degrees"),
        (lambda: [Activity("s1", direction=10)], {"angle": 90, "directions": "fixed", "alpha": 0.5}, "cannot have the"),
        (lambda: np.flatnonzero(NETWORK.family_of == 0), {"quotas": {"f2": 1}}, "family f2, whose quota is 1"),
        (lambda: range(25), {"comm_range": 90, "alpha": 0.2}, "has no route to the base for s"),
    ],
)
def test_a_cover_that_breaks_another_rule_is_named(cover, rules, message):
    with pytest.raises(InputError, match=message):
        solve(NETWORK, Rules(**rules), algorithm="exact", heuristic=lambda *given: [cover()])


def test_a_heuristic_that_changes_its_arguments_cannot_change_the_answer():
    def vandal(network, rules, request):
        network.batteries[:] *= 2
        network.reach.values[:] = 0
        request.prices[:] = 0
        request.rewards[:] = 9
        request.cutoff = 99
        request.covers.clear()
        request.modes.clear()
        return []

    rules = Rules(alpha=0.8)
    solution = solve(NETWORK, rules, algorithm="gcg", heuristic=vandal)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(solve(NETWORK, rules).lifetime))
    assert verify(NETWORK, solution, strict=True).ok


def test_a_cover_that_drains_an_empty_battery_is_skipped():
    network = listed([1], [1], batteries=[0, 2])
    seen = []

    def price(network, rules, request):
        seen.append((request.cost([0]), request.is_valid([0]), request.prices[0] > request.cutoff, request.modes))
        return [[0], [0, 1], [1]]

    assert solve(network, algorithm="exact", heuristic=price).lifetime == 2
    assert seen[-1] == (np.inf, False, True, [1])


def test_it_gets_one_call_before_the_clock_starts_and_then_a_state_that_lasts(monkeypatch):
    now, counts = [0.0], []
    monkeypatch.setattr("solver.stop.solving_clock", lambda: now[0])

    def price(network, rules, request):
        now[0] += 1 if counts else 1000
        request.state["calls"] = request.state.get("calls", 0) + 1
        counts.append(request.state["calls"])
        request.log(calls=counts[-1])
        return []

    solution = solve(TRIANGLE, algorithm="exact", heuristic=price)
    assert counts == [1, *range(1, len(counts))]
    assert solution.seconds == len(counts) - 1 == solution.statistics.ga_calls == solution.statistics.ga_failures
    assert [point.logged["calls"] for point in solution.trace if point.logged] == counts[1:]
    assert {len(point) for point in solution.trace} == {5}


def test_the_same_seed_gives_the_same_search():
    runs = [solve(NETWORK, Rules(alpha=0.8), algorithm="gcg", heuristic=GA, seed=seed) for seed in (1, 2, 1)]
    first, other, again = ([point.logged for point in run.trace if point.logged] for run in runs)
    assert first == again != other


def test_the_time_limit_stops_a_heuristic_that_asks_for_costs_for_ever():
    calls = itertools.count()

    def price(network, rules, request):
        while next(calls):
            request.cost([0])
        return []

    assert solve(TRIANGLE, algorithm="exact", heuristic=price, time_limit=0.2).stopped_by == "time limit"


def test_keywords_reach_it_and_are_recorded_with_its_defaults():
    def price(network, rules, request, tenure=5, depth=2, name="x"):
        assert (tenure, name) == (7, "y")
        return []

    solution = solve(TRIANGLE, algorithm="exact,heuristic.tenure=7", heuristic=functools.partial(price, name="y"))
    (row,) = [row for row in solution.methods if row.method == "heuristic"]
    assert row.settings == {"tenure": 7, "depth": 2, "name": "y"}
    assert solution.algorithm == "exact,heuristic=price,heuristic.tenure=7"


def test_two_heuristics_keep_their_own_modules_and_an_edit_is_seen(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)

    def logged(folder, value):
        folder.mkdir(exist_ok=True)
        (folder / "solver.py").write_text(f"VALUE = {value}\n")
        os.utime(folder / "solver.py", (1e9, 1e9))  # as if every edit came within one second
        (folder / "mine.py").write_text(
            "def price(network, rules, request):\n    import solver\n    request.log(value=solver.VALUE)\n    return []"
        )
        return solve(TRIANGLE, algorithm="exact", heuristic=str(folder / "mine.py")).trace[1].logged["value"]

    ours = sys.modules["solver"]
    assert [logged(tmp_path / name, value) for name, value in (("a", 1), ("b", 2), ("a", 3))] == [1, 2, 3]
    assert sys.modules["solver"] is ours


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("def price(n, r, q):\n    return 1 / 0", "", "tabu.py:price, at line 2 of tabu.py: ZeroDivisionError"),
        ("def price(n, r, q):\n    raise SystemExit(3)", "", "tabu.py:price, at line 2 of tabu.py: SystemExit"),
        ("def price(n, r, q):\n    q.cost(['nobody'])", "", "at line 2 of tabu.py: the network has no sensor"),
        ("def price(n, r, q):\n    q.log(best='x')", "", "request.log takes numbers"),
        ("import no_such_module\ndef price(n, r, q): ...", "", "at line 1 of tabu.py: ModuleNotFoundError"),
        ("def price(network, rules): ...", "", r"is called with \(network, rules, request\)"),
        ("def price(n, r, q, tenure=1): ...", ",heuristic.tenur=2", "did you mean 'heuristic.tenure'"),
        ("def prize(n, r, q): ...", "", "unknown function 'price'; did you mean 'prize'"),
        ("def price(:", "", "tabu.py: line 1"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(tmp_path, text, settings, message):
    (tmp_path / "tabu.py").write_text(text)
    with pytest.raises(InputError, match=message):
        solve(TRIANGLE, algorithm=f"gcg,heuristic={tmp_path / 'tabu.py'}:price{settings}")


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (f"gr,heuristic={GA}", "no GA for a heuristic to replace; these algorithms take one: auto, exact, gcg"),
        ("gcg,heuristic.tenure=5", "needs a heuristic"),
        ("gcg,heuristic=tabu", "must be FILE.py:FUNCTION"),
        ("gcg,heuristic=missing.py:price", "missing.py"),
    ],
    ids=range(4),
)
def test_a_wrong_way_to_name_a_heuristic_is_explained(algorithm, message):
    with pytest.raises(InputError, match=message):
        solve(TRIANGLE, algorithm=algorithm)


def test_the_command_exits_2_on_a_late_fault_and_keeps_the_search_in_its_checkpoint(tmp_path, network_file):
    (tmp_path / "tabu.py").write_text(
        "def price(network, rules, request):\n    return [[0]] if len(request.covers) > 3 else []\n"
    )
    command = ["solve", network_file, "--alpha=0.8", "--checkpoint=saved"]
    failed = bench(*command, "--algorithm=exact,heuristic=tabu.py:price", cwd=tmp_path, code=2)
    assert "tabu.py:price: it returned a cover that watches" in failed.stderr
    assert int(re.search(r"with (\d+) covers", bench(*command, cwd=tmp_path).stderr)[1]) > 3
