"""The wide path."""

import shutil

import numpy as np
import pytest
from enumeration import optimum, problems
from hypothesis import given, settings
from support import ROOT

import instances
from instances import Rules
from instances.ragged import Ragged
from results import verify
from solver import solve
from solver.model.building import model_of
from solver.primal.timetable.filling import Filling
from solver.primal.timetable.layout import layout_of
from solver.primal.timetable.regions import Atlas
from solver.primal.timetable.slots import Timetable


def wide(kind="uniform", **options):
    return instances.generate(kind, sensors=1500, targets=300, side=866, range=60, seed=3, **options)


def all_wide(patch):
    patch.setattr("solver.algorithms.auto.is_wide", lambda model: True)


@settings(max_examples=250)
@given(problems() | problems(field=True))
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
    layout = layout_of(model)
    atlas, moved = Atlas(model, layout), np.zeros(model.sensor_count, bool)
    for seed in range(40):
        regions = [atlas.region(index, count, seed) for index in range(count)]
        regions = [(atlas.order[near], atlas.order[near[movable]]) for near, movable in regions]
        for touched, watchers in (
            (network.reach, network.reach.transposed(1200)),
            (layout.outer, layout.outer.transposed(6001)),
        ):
            own = [np.unique(touched.take(movable).values) for _, movable in regions]
            assert len(np.unique(np.concatenate(own))) == sum(map(len, own))
            assert all(
                np.isin(watchers.take(rows).values, near).all() for (near, _), rows in zip(regions, own, strict=True)
            )
        moved[np.concatenate([movable for _, movable in regions])] = True
    assert moved[layout.modes.sizes > 0].all()


@pytest.mark.parametrize("slots", [1, 64, 65, 200])
def test_a_timetable_in_bits_is_rearranged_like_its_covers(slots):
    chance = np.random.RandomState(slots)
    rows = [np.flatnonzero(chance.rand(30) < 0.2).tolist() for _ in range(slots)]
    order = chance.randint(slots, size=150)
    taken = Timetable.of(Ragged.of(rows), 30, np.arange(slots)[None]).take(order, empty=2)
    assert taken.covers().rows() == [rows[slot] for slot in order] + [[], []]
    assert taken.levels.tolist() == [[*order, 0, 0]]


@pytest.mark.parametrize(
    "rules",
    [{}, {"redundancy": 2}, {"comm_range": 80}, {"angle": 120}, {"min_target_time": 1}, {"quotas": {"f1": 300}}],
    ids=str,
)
def test_the_pieces_of_regions_add_up_to_the_true_levels_within_the_batteries(monkeypatch, rules):
    put_together, shared = Filling._round, []

    def checked(self, temperatures, stranding, regions, levelling):
        put_together(self, temperatures, stranding, regions if levelling else 5, levelling)
        starts, places = self.table.covers()
        covers, layout = Ragged(starts, self.whole.modes[places]), self.whole.layout
        spent = np.bincount(layout.sensor[places], layout.drain[places], layout.modes.length)
        assert (spent <= self.demand.tokens + 1e-6).all()
        if self.model.links is None:
            assert (self.table.levels == self.model.tally(covers, np.zeros(covers.length))[1]).all()
        shared.append(self.table.slots)

    network = instances.generate("uniform", sensors=4000, targets=800, side=1414, range=60, families=2, max_battery=5)
    solve(wide(), time_limit=0.01)  # whose warm-up has no room for regions
    monkeypatch.setattr(Filling, "_round", checked)
    solution = solve(network, Rules(alpha=0.8, **rules), gap=0.5)
    assert shared
    assert verify(network, solution).faults == ()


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
