"""What a referee asks of a solution: its problem, its figures, its threshold, and that nothing is left open."""

import json
import os
from dataclasses import replace
from types import SimpleNamespace

import pytest
from enumeration import draw_problem
from support import ROOT, case_named, each, listed, load_cases, problem_of

import instances
import results
from instances import Rules
from instances.formats import solution_json
from results import verify
from results.verification.forking import forked_map
from solver import solve

NETWORK = listed([1, 2], [1], [2], [2])  # the first target can be watched for 2, and some target for 4
AUTO = Rules(min_covered=1, min_target_time="auto")
STORED = ROOT / "tests/stored/1"


def reread(solution, **changes):
    return solution_json.from_dict(json.loads(solution_json.dumps(solution)) | changes)


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_our_own_answers_always_pass(first):
    for seed in range(first, first + 50):
        document, rules = draw_problem(seed, spans=seed % 2, field=seed % 4 != 1)
        rules = {key: value for key, value in rules.items() if key != "slot" or not seed % 2}
        network = instances.from_dict(document)
        verdict = verify(network, reread(solve(network, Rules(**rules))), rules=Rules(**rules))
        assert (seed, verdict.faults, verdict.doubts) == (seed, (), ())


@each(load_cases("field"))
def test_every_claim_of_a_field_case_is_confirmed(case):
    network, rules = problem_of(case)
    verdict = verify(network, reread(solve(network, rules)), strict=True, rules=rules)
    assert (verdict.faults, verdict.doubts, verdict.bound) == ((), (), "confirmed")


def test_a_bound_on_w_min_that_is_rounding_noise_passes():
    network = listed([1, 2], [1], families="ab")  # b never watches t2
    solution = solve(network, Rules(fair=True))
    noisy = replace(solution.w_min_proof, prices={"s1": 3e-11})
    assert verify(network, replace(solution, w_min_bound=2e-11, w_min_proof=noisy), strict=True).ok


def test_an_unconfirmed_claim_fails_only_a_strict_check():
    network, rules = problem_of(case_named("scattering-75"))
    solution = solve(network, rules)
    assert [verify(network, solution, time_limit=0, strict=strict).ok for strict in (False, True)] == [True, False]


def test_a_false_gap_is_rejected():
    solution = replace(solve(NETWORK), status="feasible", upper_bound=4.0)
    assert verify(NETWORK, reread(solution)).ok
    assert verify(NETWORK, reread(solution, gap=0)).faults == ("the gap is given as 0, but is 0.5",)


@pytest.mark.parametrize(
    ("solved", "asked", "faults"),
    [
        (Rules(alpha=0.5), Rules(min_covered=1, min_target_time=0), ()),
        (AUTO, AUTO, ()),
        (AUTO, Rules(min_covered=1, min_target_time=2), ()),
        (Rules(alpha=0.5), Rules(), ("it was solved with --min-covered 1, not --min-covered 2",)),
        (Rules(), Rules(slot=0.5), ("it was solved without --slot 0.5",)),
        (Rules(fair=True), Rules(), ("it was solved with --fair, which was not asked",)),
        (
            replace(AUTO, min_target_time=1),
            AUTO,
            ("it was solved with --min-target-time 1, not --min-target-time auto",),
        ),
    ],
)
def test_a_solution_must_be_of_the_rules_that_are_asked(solved, asked, faults):
    assert verify(NETWORK, solve(NETWORK, solved), rules=asked).faults == faults


def test_a_solution_is_tied_to_its_network():
    richer = listed([1, 2], [1], [2], [2], batteries=[1, 1, 1, 2])
    assert "it was solved for the network with the digest" in verify(richer, solve(NETWORK)).faults[0]


def test_a_threshold_is_proved_from_both_sides():
    honest = reread(solve(NETWORK, AUTO))
    assert verify(NETWORK, honest, strict=True).threshold == "confirmed"
    assert honest.threshold.lifetime == pytest.approx(2, rel=1e-12)
    easier = replace(solve(NETWORK, replace(AUTO, min_target_time=1)), threshold_proved=True)
    half = solve(listed([1, 2], [1], [2], [2], batteries=[0.5] * 4))
    for threshold, fault in (
        (honest.threshold, "its schedule lasts 2"),
        (half, "the upper bound 1 does not follow"),
        (replace(half, status="feasible"), "it counts as proved, but its status is feasible"),
        (replace(half, rules=Rules(drains={"": 2})), "its rules are not those"),
        (replace(half, schedule=()), "the lifetime is given as 1"),
    ):
        verdict = verify(NETWORK, replace(easier, threshold=threshold))
        assert verdict.threshold == "rejected" and fault in verdict.faults[0]
    bare = verify(NETWORK, easier, strict=True)
    assert (bare.threshold, bare.faults, bare.ok) == ("given", (), False)
    unproved = verify(NETWORK, replace(easier, status="feasible", threshold_proved=False), strict=True)
    assert (unproved.threshold, unproved.faults, unproved.ok) == ("unproved", (), False)


def test_an_old_solutions_threshold_is_taken_as_given():
    solution = instances.read_solution(STORED / "solution.json")
    asked = replace(solution.rules, min_target_time="auto")
    for rules in (None, asked):
        verdict = verify(instances.read(STORED / "network.json"), solution, rules=rules)
        assert (verdict.ok, verdict.bound, verdict.threshold) == (True, "confirmed", "given")
        assert bool(verdict.doubts) == bool(rules)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_folder_is_checked_in_every_figure(workers):
    loaded, seen = results.load(STORED / "results"), []
    tally = results.verify_folder(loaded, workers=workers, strict=True, on_progress=lambda t: seen.append(t.done))
    assert (tally.ok, tally.counts, seen) == (True, {"confirmed": 4}, [1, 2, 3, 4])
    assert [results.verify_folder(loaded, workers=workers, time_limit=0, strict=s).ok for s in (0, 1)] == [True, False]
    for row, name in enumerate(("gap", "least_watched", "min_covered")):
        loaded.runs.loc[row, name] += 1
    faults = [fault for _, fault in results.verify_folder(loaded, workers=workers).rejected]
    assert [fault.split()[1] for fault in faults] == ["gap", "least_watched", "min_covered"]


def test_a_worker_that_dies_is_a_clear_error():
    with pytest.raises(OSError, match="a checking process was killed"):
        list(forked_map(os._exit, 4, 2))


@pytest.mark.parametrize(
    ("longer", "bounded", "contradictions"),
    [
        ({"min_target_time": 1.0}, {"min_target_time": 2.0}, 0),
        ({"w_min": 1.0}, {"w_min": 2.0}, 0),
        ({"min_target_time": 1.0, "w_min": 3.0}, {"min_target_time": 2.0, "w_min": 2.0, "status": "optimal"}, 0),
        ({"min_target_time": 2.0}, {"min_target_time": 2.0}, 1),
        ({"w_min": 2.0}, {"w_min": 1.0}, 1),
    ],
)
def test_a_longer_life_under_an_easier_unproved_floor_is_no_contradiction(longer, bounded, contradictions):
    run = results.load(STORED / "results").runs.iloc[:1].assign(status="feasible")
    first = SimpleNamespace(runs=run.assign(lifetime=9.0, upper_bound=9.0, **longer))
    second = SimpleNamespace(runs=run.assign(lifetime=5.0, upper_bound=5.0, **bounded))
    assert [len(results.compare(*pair).contradictions) for pair in ((first, second), (second, first))] == [
        contradictions
    ] * 2
