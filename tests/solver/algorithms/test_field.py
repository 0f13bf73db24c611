"""Slots, redundancy, required targets, power levels and own sectors; and partial coverage with relays."""

import json
import warnings

import numpy as np
import pytest
from support import AS_IF_BIG, CONNECTED, FAULTS, FIELD, LEVELS, assert_matches, both_paths, each, listed, problem_of

import instances
from instances import InputError, Rules
from instances.settings import usable_batteries
from results import verify
from solver import solve


@each(FIELD + CONNECTED + LEVELS)
def test_every_case_is_proved_and_confirmed(case):
    network, rules = problem_of(case)
    assert_matches(solution := solve(network, rules), case)
    verdict = verify(network, solution, strict=True)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")


@each(FIELD + [case for case in LEVELS if "--idle-drain" in case["args"]])
def test_the_methods_for_big_networks_prove_the_same(case):
    network, rules = problem_of(case)
    assert_matches(solution := solve(network, rules, algorithm=AS_IF_BIG), case)
    assert verify(network, solution, strict=True).ok


@both_paths
@pytest.mark.parametrize(
    ("name", "rules", "lifetime"),
    [
        # Each battery of 1.9999999 pays for three slots at a drain of 0.5.
        ("near-whole", Rules(slot=1, levels={0.5: 0.5}), 6),
        # The quota needs the sensor whose battery is 2.9999999 as a source in every slot.
        (
            "near-whole-verify",
            Rules(angle=360, comm_range=400, relay_drain=0.3, min_covered=2, slot=1, quotas={"b": 1}),
            2,
        ),
    ],
)
def test_a_battery_just_short_of_a_slot_is_proved_and_confirmed(algorithm, name, rules, lifetime):
    network = instances.read(FAULTS / f"{name}.json")
    solution = solve(network, rules, algorithm=algorithm)
    assert (solution.status, solution.lifetime) == ("optimal", lifetime)
    assert verify(network, solution, strict=True).ok


@pytest.mark.parametrize(
    ("battery", "rules", "usable"),
    [
        (1.9999999, Rules(slot=1), 1),
        (1.9999999, Rules(slot=1, levels={0.5: 0.75}), 1.75),
        (1.9999999, Rules(slot=1, idle_drain=0.1), 1.9),
        (1.9999999, Rules(slot=0.5, levels={0.5: 1 / 3}), 11 / 6),
        (0.3, Rules(slot=0.1), 0.3),
        (1.9999999, Rules(slot=1, levels={0.5: 2**-0.5}), 1.9999999),
        (1.9999999, Rules(), 1.9999999),
    ],
)
def test_the_usable_battery_is_a_multiple_of_what_all_drains_share(battery, rules, usable):
    sensor = {"x": 0, "y": 0, "range": 10, "battery": battery}
    network = instances.from_dict({"sensors": [sensor], "targets": [{"x": 1, "y": 0}]})
    assert usable_batteries(network, rules) == pytest.approx([usable], rel=1e-12)


def test_huge_batteries_overflow_nothing():
    network = instances.read(FAULTS / "overflow-warning.json")
    with warnings.catch_warnings(action="error"):
        solution = solve(network, Rules(alpha=0.97, levels={0.5: 0.25}), time_limit=0.7)
    assert verify(network, solution, time_limit=1).faults == ()


@each(CONNECTED[2:4])
def test_growing_covers_from_the_base_proves_the_same_as_the_dynamic_program(case, monkeypatch):
    monkeypatch.setattr("solver.pricing.exact.steiner._MOST_NODES", 0)
    assert_matches(solve(*problem_of(case)), case)


def test_a_bound_below_the_rounded_fractional_one_needs_its_enumeration():
    case = next(case for case in FIELD if case["name"] == "slots-below-the-fractional-optimum-0")
    solution = solve(*problem_of(case), algorithm="auto,without=reduced-cost-enumeration+diving")
    assert (solution.status, solution.stopped_by) == ("feasible", "heuristic")
    assert (solution.lifetime, solution.upper_bound) == (3, 4)


def test_idling_takes_a_whole_slot_from_every_battery():
    solution = solve(listed(*[[1]] * 30), Rules(slot=0.5, idle_drain=0.001))
    assert (solution.status, solution.lifetime) == ("optimal", 15)


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        (Rules(slot=2), "less than a slot reach t1, t2"),
        (Rules(redundancy=2), "too few sensors for the redundancy reach t2"),
    ],
)
def test_infeasibility_names_its_cause(rules, reason):
    assert reason in solve(listed([1, 2], [1]), rules).reason


def test_a_baseline_refuses_what_it_cannot_follow():
    with pytest.raises(InputError, match=r"gcg cannot solve a problem with --slot; .*auto, exact"):
        solve(listed([1]), Rules(slot=1), algorithm="gcg")
    network = instances.from_dict(
        instances.to_dict(listed([1])) | {"format": 2, "targets": [{"id": "t1", "required": True}]}
    )
    with pytest.raises(InputError, match="required targets"):
        solve(network, algorithm="gcg")


@pytest.mark.parametrize(("rules", "version"), [({}, 1), ({"slot": 0.5}, 2), ({"levels": {0.6: 0.4}, "angle": 180}, 2)])
def test_a_checkpoint_has_the_lowest_format_that_holds_it_and_resumes(tmp_path, rules, version):
    network = instances.generate("uniform", sensors=30, targets=12, range=200, seed=2)
    first, second = (solve(network, Rules(alpha=0.8, **rules), checkpoint=tmp_path) for _ in range(2))
    with np.load(tmp_path / "checkpoint.npz") as file:
        assert (file["format"], json.loads(str(file["problem"]))["min_covered"]) == (version, 10)
    assert (second.status, second.statistics.columns) == ("optimal", 0)
    assert second.lifetime == pytest.approx(first.lifetime)
