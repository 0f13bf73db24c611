"""Timetable annealing: called directly, and inside a solve of a wide network."""

import itertools
import math
import pickle
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from enumeration import draw_problem, optimum, problems
from hypothesis import example, given, settings
from support import ROOT, listed, tune_auto

import instances
from instances import Rules
from instances.ragged import Ragged
from results import verify
from solver import solve
from solver.generation.effort_parameters import EffortParameters
from solver.model.bounds import weakest_item
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.model.routes import spanning_tree
from solver.primal.contract import PrimalRequest
from solver.primal.timetable.annealing import TimetableAnnealer
from solver.primal.timetable.pace import Pace
from solver.primal.timetable.parameters import TimetableParameters
from solver.primal.timetable.periods import Timetable
from solver.primal.timetable.regions import Atlas
from solver.primal.timetable.search import TimetableAnnealing, prepare_timetable
from solver.primal.timetable.sparse_model import sparse_model_of
from solver.stop import Stop, Stopped
from solver.tasks.contract import Finished
from solver.tasks.team import Team


def wide(kind="uniform", **options):
    return instances.generate(kind, sensors=1500, targets=300, side=866, range=60, seed=3, **options)


def all_wide(patch):
    tune_auto(patch, effort={"wide_sensors": 0, "wide_cover": 0})


def request_for(model, budget, floor=0.0):
    """A request for the longest lifetime in which every target is watched for `floor`."""
    bound = best_cheap_bound(model)
    floors = np.zeros(len(model.layers))
    floors[0] = floor
    incumbent_value = -math.inf if floor else 0.0
    return PrimalRequest(Objective.lifetime(model, floors), incumbent_value, bound, bound.value, Stop(), budget)


def results_of(heuristic, model, budgets, floor=0.0):
    results = [result for budget in budgets for result in heuristic.schedules(request_for(model, budget, floor))]
    assert len(results) == len(budgets)
    return results


def contents(schedule):
    return schedule.covers.rows(), schedule.durations.tolist()


def assert_keeps_rules_and_batteries(model, schedule):
    assert schedule.lifetime > 0
    assert (model.drained(*schedule) <= model.batteries * (1 + 1e-9)).all()
    _, watched_counts = model.tally(*schedule)
    assert (watched_counts >= model.needs[:, None]).all()
    for cover in schedule.covers.rows():
        sensors = model.sensor_of[cover]
        assert len(set(sensors)) == len(sensors)
        if model.links is not None:
            is_on = np.isin(np.arange(model.sensor_count), sensors)
            assert (spanning_tree(model.links, is_on)[sensors] >= 0).all()
    if model.rules.slot:
        slots = schedule.durations / model.rules.slot
        assert slots == pytest.approx(slots.round())


class PretendIslands(Team):
    """Five islands that are all this process. They become ready at the first poll, and finish in reverse order."""

    polled = False

    @property
    def ready(self):
        return 5 if self.polled else 0

    def poll(self):
        self.polled = True

    def share(self, task, parts, stop):
        def state():
            return pickle.dumps({name: value for name, value in vars(task).items() if name != "model"})

        before = state()
        for number, part in reversed(list(enumerate(parts))):
            assert state() == before
            yield Finished(number, pickle.loads(pickle.dumps(self.run(task, part, stop))), island=number)


@pytest.mark.parametrize(
    ("options", "rules"),
    [
        ({"max_battery": 5}, {}),
        ({}, {"alpha": 0.9}),
        ({}, {"alpha": 0.9, "angle": 90}),
        ({}, {"alpha": 0.9, "comm_range": 80}),
        ({}, {"alpha": 0.9, "comm_range": 80, "relay_drain": 0.3}),
        ({}, {"alpha": 0.9, "comm_range": 80, "relay_drain": 0}),
        ({}, {"alpha": 0.9, "idle_drain": 0.02}),
        ({"families": 2}, {"alpha": 0.9, "quotas": {"f1": 120}, "drains": {"f2": 1.25}}),
        ({"max_battery": 3}, {"alpha": 0.9, "slot": 0.25}),
        ({"max_battery": 3}, {"alpha": 0.9, "slot": 0.001}),
        ({}, {"alpha": 0.9, "redundancy": 2}),
        ({}, {"alpha": 0.9, "levels": {0.6: 0.4}}),
    ],
    ids=str,
)
def test_schedules_keep_the_rules_and_batteries_and_repeat_with_the_seed(options, rules):
    model = model_of(wide(**options), Rules(**rules))
    first, second = (results_of(TimetableAnnealing(model, Team(4)), model, [6, 24]) for _ in range(2))
    for result, repeated in zip(first, second, strict=True):
        assert_keeps_rules_and_batteries(model, result.schedule)
        assert result.columns.rows() == result.schedule.covers.rows()
        assert result.islands == ()
        assert contents(result.schedule) == contents(repeated.schedule)
        assert result.work == repeated.work > 0


def linked_network(**options):
    return instances.generate("uniform", sensors=600, targets=120, side=548, range=60, seed=5, **options)


def annealed_and_negotiated(model, floor=0.0):
    """The schedule of a short annealing, and that of a negotiation which has to beat it."""
    heuristic = TimetableAnnealing(model, Team(0))
    (annealed,) = heuristic.schedules(request_for(model, 12, floor))
    request = request_for(model, 96, floor)._replace(incumbent_value=annealed.schedule.lifetime)
    (negotiated,) = heuristic.schedules(request)
    assert heuristic._negotiation is not None
    return annealed.schedule, negotiated.schedule


@pytest.mark.parametrize(
    ("options", "rules"),
    [
        ({}, {}),
        ({"max_battery": 5}, {}),
        ({}, {"relay_drain": 0.3}),
        ({}, {"idle_drain": 0.02}),
        ({}, {"idle_drain": 0.02, "slot": 0.1}),
        ({}, {"levels": {0.6: 0.4}}),
        ({}, {"angle": 120}),
        ({}, {"redundancy": 2}),
        ({"families": 2}, {"quotas": {"f1": 50}, "drains": {"f2": 1.25}}),
        ({}, {"min_target_time": 2}),
        ({"max_battery": 3}, {"slot": 0.25}),
    ],
    ids=str,
)
def test_a_negotiation_lengthens_a_schedule_and_keeps_the_rules(options, rules):
    model = model_of(linked_network(**options), Rules(alpha=0.8, comm_range=80, **rules))
    floor = rules.get("min_target_time", 0)
    annealed, negotiated = annealed_and_negotiated(model, floor)
    assert_keeps_rules_and_batteries(model, negotiated)
    assert negotiated.lifetime > annealed.lifetime
    assert model.watch_times(*negotiated)[0].min() >= floor - 1e-9


def test_a_negotiation_repeats_with_the_seed():
    model = model_of(linked_network(), Rules(alpha=0.8, comm_range=80))
    (_, first), (_, second) = (annealed_and_negotiated(model) for _ in range(2))
    assert contents(first) == contents(second)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("rules", [{}, {"relay_drain": 0.3}, {"idle_drain": 0.1}, {"slot": 0.5}], ids=str)
def test_a_negotiation_on_a_tiny_network_keeps_the_rules_and_stays_below_the_optimum(rules, seed):
    network = instances.generate("uniform", sensors=9, targets=5, side=100, range=45, max_battery=3, seed=seed)
    rules = Rules(alpha=0.6, comm_range=55, **rules)
    model = model_of(network, rules)
    heuristic = TimetableAnnealing(model, Team(0))
    (annealed,) = heuristic.schedules(request_for(model, 6))
    request = request_for(model, 96)._replace(incumbent_value=annealed.schedule.lifetime / 2)
    (negotiated,) = heuristic.schedules(request)
    assert_keeps_rules_and_batteries(model, negotiated.schedule)
    assert request.incumbent_value < negotiated.schedule.lifetime <= solve(network, rules).upper_bound * (1 + 1e-6)


@pytest.mark.parametrize(("share", "takes_bounds"), [(0, False), (100, True)])
def test_bounds_get_only_their_share_of_the_work_while_annealing_goes_on(monkeypatch, share, takes_bounds):
    tune_auto(monkeypatch, effort={"bounding_share": share, "free_bounding_steps": 0})
    network = wide()
    solution = solve(network, Rules(alpha=0.9, comm_range=80), gap=0.25)
    assert ("lp-relaxation" in [method.method for method in solution.methods]) == takes_bounds
    assert verify(network, solution).faults == ()


def test_a_schedule_meets_floors_on_the_watch_times():
    model = model_of(wide(), Rules(alpha=0.9, min_target_time=2))
    (result,) = results_of(TimetableAnnealing(model, Team(0)), model, [24], floor=2)
    assert_keeps_rules_and_batteries(model, result.schedule)
    assert model.watch_times(*result.schedule).min() >= 2 - 1e-9


def test_a_schedule_raises_the_least_watch_time():
    model = model_of(wide(), Rules(alpha=0.9))
    objective = Objective(floors=np.zeros(1), maximised=np.ones(1, bool))
    bound = weakest_item(model, objective, best_cheap_bound(model))
    request = request_for(model, 24)._replace(objective=objective, bound=bound)
    (result,) = TimetableAnnealing(model, Team(0)).schedules(request)
    assert_keeps_rules_and_batteries(model, result.schedule)
    assert objective.value(model, result.schedule) >= 0.9 * bound.value


def test_work_is_counted_for_each_call():
    model = model_of(wide(), Rules(alpha=0.9))
    long, short = results_of(TimetableAnnealing(model, Team(0)), model, [96, 1])
    assert 0 < short.work < long.work


def test_the_seed_and_the_parameters_change_the_schedule():
    model = model_of(wide(), Rules(alpha=0.9))
    heuristics = [
        TimetableAnnealing(model, Team(0)),
        TimetableAnnealing(model, Team(1)),
        TimetableAnnealing(model, Team(0), TimetableParameters(temperature_per_target=0.2)),
    ]
    usual, *others = (contents(results_of(heuristic, model, [6])[0].schedule) for heuristic in heuristics)
    assert usual not in others


def test_a_model_without_a_cover_gets_an_empty_schedule():
    network = instances.from_dict({"sensors": [{"x": 0, "y": 0, "range": 1}], "targets": [{"x": 5, "y": 5}]})
    model = model_of(network, Rules())
    (result,) = results_of(TimetableAnnealing(model, Team(0)), model, [6])
    assert result.schedule.lifetime == 0


def test_an_annealing_stops_when_the_time_is_up():
    model = model_of(wide(), Rules(alpha=0.9))
    with pytest.raises(Stopped):
        next(TimetableAnnealing(model, Team(0)).schedules(request_for(model, 10**5)._replace(stop=Stop(0))))


def test_a_prepared_workspace_is_not_set_up_again(monkeypatch):
    model = model_of(wide(), Rules(alpha=0.9))
    team = Team(0)
    prepare_timetable(team.workspace(model))
    monkeypatch.delattr("solver.primal.timetable.task.Atlas")
    results_of(TimetableAnnealing(model, team), model, [6])


@settings(max_examples=250)
@given(problems() | problems(field=True))
@example(draw_problem(800))  # a watch time stays owed, while the leftovers allow ever shorter periods
def test_timetables_keep_any_combination_of_rules(problem):
    document, rules = problem
    network = instances.from_dict(document)
    with pytest.MonkeyPatch.context() as patch:
        all_wide(patch)
        solution = solve(network, Rules(**rules), time_limit=30)
    assert solution.lifetime == pytest.approx(optimum(document, rules)[0], rel=1e-6, abs=1e-9)
    assert verify(network, solution).faults == ()


@pytest.mark.parametrize(
    ("options", "rules", "gap"),
    [
        ({}, {"alpha": 0.9}, 0.015),
        ({"max_battery": 5}, {"alpha": 0.9}, 0.03),
        ({"max_battery": 5}, {}, 0),
        ({"kind": "clustered"}, {"alpha": 0.9}, 0.1),
        ({"kind": "roads"}, {"alpha": 0.9}, 0.15),
        ({}, {"alpha": 0.9, "angle": 90}, 0.04),
        ({}, {"alpha": 0.9, "comm_range": 80}, 0.3),
        ({}, {"alpha": 0.9, "comm_range": 80, "relay_drain": 0.3}, 0.25),
        ({}, {"alpha": 0.9, "comm_range": 80, "relay_drain": 0}, 0.03),
        ({}, {"alpha": 0.9, "min_target_time": 2}, 0.02),
        ({"max_battery": 2}, {"alpha": 0.9, "min_target_time": "auto"}, 0.04),
        ({}, {"alpha": 0.9, "idle_drain": 0.02}, 0.05),
        ({"families": 2}, {"alpha": 0.9, "quotas": {"f1": 120}, "drains": {"f2": 1.25}}, 0.05),
        ({"families": 2}, {"alpha": 0.9, "fair": True}, 0.04),
        ({"max_battery": 3}, {"alpha": 0.9, "slot": 0.25}, 0.02),
        ({}, {"alpha": 0.9, "slot": 0.001}, 0.02),
        ({}, {"alpha": 0.9, "redundancy": 2}, 0.08),
        ({}, {"alpha": 0.9, "levels": {0.6: 0.4}}, 0.08),
    ],
    ids=str,
)
def test_every_rule_comes_near_its_bound_without_bitsets(monkeypatch, options, rules, gap):
    monkeypatch.setattr("instances.limits.BITSET_BYTES", 0)
    network = wide(**options)
    solution = solve(network, Rules(**rules), gap=gap, time_limit=30)
    assert solution.stopped_by in ("gap", None)
    assert solution.statistics.iterations == 0
    verdict = verify(network, solution)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")


@pytest.mark.parametrize("count", [2, 5, 16])
def test_regions_share_no_target_and_no_route_and_leave_no_sensor_out_for_good(count):
    network = instances.generate("uniform", sensors=6000, targets=1200, side=1730, range=60)
    model = model_of(network, Rules(alpha=0.9, comm_range=70))
    sparse = sparse_model_of(model)
    atlas = Atlas(model, sparse)
    moved = np.zeros(model.sensor_count, bool)
    for seed in range(40):
        regions = [atlas.region(index, count, seed) for index in range(count)]
        regions = [(atlas.order[near], atlas.order[near[movable]]) for near, movable in regions]
        for touched, watchers in (
            (network.reach, network.reach.transposed(1200)),
            (sparse.forwards_for, sparse.forwards_for.transposed(6001)),
        ):
            own = [np.unique(touched.take(movable).values) for _, movable in regions]
            assert len(np.unique(np.concatenate(own))) == sum(map(len, own))
            assert all(
                np.isin(watchers.take(rows).values, near).all() for (near, _), rows in zip(regions, own, strict=True)
            )
        moved[np.concatenate([movable for _, movable in regions])] = True
    assert moved[sparse.modes_of.sizes > 0].all()


@pytest.mark.parametrize("period_count", [1, 64, 65, 200])
def test_a_timetable_in_bits_is_rearranged_like_its_covers(period_count):
    chance = np.random.RandomState(period_count)
    rows = [np.flatnonzero(chance.rand(30) < 0.2).tolist() for _ in range(period_count)]
    order = chance.randint(period_count, size=150)
    taken = Timetable.of(Ragged.of(rows), 30, np.arange(period_count)[None]).take(order, empty_count=2)
    assert taken.modes_on().rows() == [rows[period] for period in order] + [[], []]
    assert taken.watched_counts.tolist() == [[*order, 0, 0]]


@pytest.mark.parametrize(
    "rules",
    [{}, {"redundancy": 2}, {"comm_range": 80}, {"angle": 120}, {"min_target_time": 1}, {"quotas": {"f1": 300}}],
    ids=str,
)
def test_the_results_of_regions_add_up_to_the_true_counts_within_the_batteries(monkeypatch, rules):
    run_epoch = TimetableAnnealer._run_epoch

    def checked(self, timetable, problem, epoch, region_count, stop):
        timetable = run_epoch(self, timetable, problem, epoch, 1 if epoch.is_balancing else 5, stop)
        starts, modes = timetable.modes_on()
        sparse = self.whole.sparse
        spent = np.bincount(sparse.sensor_of[modes], sparse.drain[modes], sparse.modes_of.length)
        assert (spent <= problem.tokens + 1e-6).all()
        if model.links is None:
            covers = Ragged(starts, self.whole.modes[modes])
            assert (timetable.watched_counts == model.tally(covers, np.zeros(covers.length))[1]).all()
        return timetable

    network = instances.generate("uniform", sensors=4000, targets=800, side=1414, range=60, families=2, max_battery=5)
    model = model_of(network, Rules(alpha=0.8, **rules))
    monkeypatch.setattr(TimetableAnnealer, "_run_epoch", checked)
    (result,) = results_of(TimetableAnnealing(model, PretendIslands(0)), model, [6], rules.get("min_target_time", 0))
    assert_keeps_rules_and_batteries(model, result.schedule)
    assert result.islands == (0, 1, 2, 3, 4)


@pytest.mark.parametrize(("seconds_per_sweep", "sweep_count"), [(0.5, 32), (1, 16), (4, 4), (100, 1)])
def test_a_region_fits_its_sweeps_into_the_time_of_its_epoch(seconds_per_sweep, sweep_count):
    clock, indices = SimpleNamespace(elapsed=0.0), []
    pace = Pace(temperature_count=16, seconds=16.0)
    for index in pace.sweeps(range(16), clock):
        indices.append(index)
        clock.elapsed += seconds_per_sweep
    assert indices == sorted(indices)
    assert indices[-1] == 15
    assert len(indices) == max(sweep_count, 2)  # the first sweep shows how slow the island is


def test_islands_take_part_once_they_are_ready():
    network = instances.generate("uniform", sensors=6000, targets=1200, side=1730, range=60)
    model = model_of(network, Rules(alpha=0.9))
    (result,) = results_of(TimetableAnnealing(model, PretendIslands(0)), model, [24])
    assert_keeps_rules_and_batteries(model, result.schedule)
    assert len(result.islands) > 1


def test_the_same_seed_gives_the_same_timetable():
    first, second = (solve(wide(), Rules(alpha=0.9), gap=0.02, seed=4) for _ in range(2))
    assert first.schedule == second.schedule


def test_a_checkpoint_resumes_with_its_timetable(tmp_path):
    first, second = (solve(wide(), Rules(alpha=0.9), gap=0.015, checkpoint=tmp_path, seed=seed) for seed in (0, 1))
    assert (second.lifetime, second.statistics.columns) == (pytest.approx(first.lifetime), 0)


def test_a_checkpoint_of_format_1_resumes_on_the_wide_path(tmp_path, monkeypatch):
    all_wide(monkeypatch)
    rules = Rules(alpha=0.8, min_target_time="auto", fair=True, angle=120, comm_range=300, relay_drain=0.5)
    folder = shutil.copytree(ROOT / "tests/stored/1/checkpoint", tmp_path / "saved")
    solution = solve(instances.read(ROOT / "tests/stored/1/network.json"), rules, checkpoint=folder)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(8))


def test_a_slow_clock_changes_no_timetable_that_reaches_its_gap(monkeypatch):
    unhurried = solve(wide(), Rules(alpha=0.9), gap=0.015)
    # Every look at the clock takes a second, and the limit leaves just enough of them.
    looks = itertools.count()
    monkeypatch.setattr("solver.stop.solving_clock", lambda: next(looks))
    needed = solve(wide(), Rules(alpha=0.9), gap=0.015, time_limit=10**9).seconds
    hurried = solve(wide(), Rules(alpha=0.9), gap=0.015, time_limit=needed + 5)
    assert (hurried.stopped_by, hurried.schedule) == ("gap", unhurried.schedule)


def triangles(count):
    """Each three sensors watch three targets in pairs. A cover has two of each three, and the optimum is 1.5."""
    pairs = [(1, 2), (2, 3), (1, 3)]
    return listed(*([3 * triangle + target for target in pair] for triangle in range(count) for pair in pairs))


def test_annealing_that_stalls_on_very_long_covers_hands_over_to_column_generation(monkeypatch):
    tune_auto(monkeypatch, effort={"wide_sensors": 30, "long_cover": 16})
    solution = solve(triangles(12))
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(1.5))
    calls = {method.method: method.calls for method in solution.methods}
    assert calls["timetable"] >= EffortParameters().stalled_annealings
    assert calls["master"] > 0


@pytest.mark.parametrize("rules", [{}, {"slot": 0.25}, {"fair": True}, {"min_target_time": "auto"}], ids=str)
def test_annealing_that_stalls_where_no_pricer_fits_ends_without_a_time_limit(monkeypatch, rules):
    monkeypatch.setattr("instances.limits.BITSET_BYTES", 0)
    network = triangles(10)
    solution = solve(network, Rules(**rules))
    assert (solution.status, solution.stopped_by) == ("feasible", "heuristic")
    assert verify(network, solution).faults == ()
