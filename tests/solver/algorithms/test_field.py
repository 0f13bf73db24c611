"""Slots, redundancy, required targets, power levels and own sectors; and partial coverage with relays."""

import json

import numpy as np
import pytest
from support import CONNECTED, FIELD, assert_matches, each, listed, problem_of

import instances
from instances import InputError, Rules
from results import verify
from solver import solve


@each(FIELD + CONNECTED)
def test_every_case_is_proved_and_confirmed(case):
    network, rules = problem_of(case)
    assert_matches(solution := solve(network, rules), case)
    verdict = verify(network, solution, strict=True)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")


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
