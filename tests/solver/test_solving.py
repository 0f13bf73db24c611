import os
import signal
import threading

import numpy as np
import pytest
from support import case_named, listed, problem_of

import instances
from instances import InputError, Rules
from results import verify
from solver import solve
from solver.algorithms import ALGORITHMS


@pytest.fixture(scope="module")
def hard():
    return instances.generate("uniform", sensors=300, targets=180, range=150, seed=3), Rules(
        angle=60, directions="fixed"
    )


def assert_sound(network, solution, stopped_by):
    assert (solution.status, solution.stopped_by) == ("feasible", stopped_by)
    assert 0 < solution.lifetime < solution.upper_bound
    verdict = verify(network, solution)
    assert (verdict.faults, verdict.bound) == ((), "confirmed")


@pytest.mark.parametrize("algorithm", ["auto", "directional-ga"])
def test_the_time_limit_gives_a_schedule_and_a_proved_bound(hard, algorithm):
    assert_sound(hard[0], solve(*hard, algorithm=algorithm, time_limit=1.5), "time limit")


def test_the_gap_is_met(hard):
    solution = solve(*hard, gap=0.2)
    assert_sound(hard[0], solution, "gap")
    assert solution.gap <= 0.2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_returns_the_best_so_far(hard, number):
    sent, before = threading.Event(), signal.getsignal(number)

    def interrupt(progress):
        if progress.lifetime and not sent.is_set():
            sent.set()
            os.kill(os.getpid(), number)
            os.kill(os.getpid(), signal.SIGINT)  # a key that bounces must not discard the schedule

    assert_sound(hard[0], solve(*hard, on_progress=interrupt), "interrupt")
    assert signal.getsignal(number) == before


@pytest.mark.parametrize(
    ("algorithm", "name"), [("auto", "scattering-85"), ("auto", "everything-1"), ("gcg", "dense-11")]
)
def test_the_same_seed_gives_the_same_schedule(algorithm, name):
    first, _, again = (solve(*problem_of(case_named(name)), algorithm=algorithm, seed=seed) for seed in (7, 8, 7))
    assert first.schedule == again.schedule


def test_a_large_partial_cover_problem_is_proved_and_its_trace_only_improves():
    network = instances.generate("uniform", sensors=700, targets=60, range=125, seed=2)
    solution = solve(network, Rules(alpha=0.85))
    assert (solution.status, verify(network, solution).bound) == ("optimal", "confirmed")
    _, lifetimes, bounds, *_ = zip(*solution.trace, strict=True)
    assert min(np.diff(lifetimes)) >= 0 >= max(np.diff(bounds))
    assert lifetimes[-1] == solution.lifetime


@pytest.mark.parametrize("seed", range(4))
def test_free_directions_are_never_worse_than_fixed_ones(seed):
    network = instances.generate("uniform", sensors=40, targets=15, range=170, seed=seed)
    free, fixed = (solve(network, Rules(angle=90, directions=kind)) for kind in ("free", "fixed"))
    assert free.status == "optimal"
    assert free.lifetime >= fixed.lifetime * (1 - 1e-7)


@pytest.mark.parametrize(
    ("network", "rules", "reason"),
    [
        (listed([1], [4]), Rules(), "no sensor reaches t2, t3"),
        (listed([1], [2], batteries=[1, 0]), Rules(), "only sensors with empty batteries reach t2"),
        (listed([], []), Rules(), "no sensor reaches t1"),
        (listed([1], [2], families="ab"), Rules(quotas={"a": 2}), "family a has a quota of 2, but can watch only 1"),
        (listed([1], [1], batteries=[1, 0]), Rules(idle_drain=0.1), "these have none: s2"),
        (listed([1], [2], [2]), Rules(min_covered=1, min_target_time=1.5), "t1 cannot be watched for more than 1"),
        (instances.generate("uniform", sensors=9, targets=2, range=400), Rules(comm_range=1), "no route to the base"),
    ],
)
def test_an_infeasible_problem_is_told_why(network, rules, reason):
    solution = solve(network, rules)
    assert (solution.status, solution.lifetime, solution.upper_bound) == ("infeasible", 0, 0)
    assert reason in solution.reason
    assert verify(network, solution).bound == "confirmed"


@pytest.mark.parametrize("algorithm", sorted(set(ALGORITHMS) - {"auto", "exact"}))
def test_an_algorithm_that_cannot_solve_a_problem_names_those_that_can(algorithm):
    with pytest.raises(InputError, match=f"{algorithm} cannot solve .* can solve it: auto, exact$"):
        solve(*problem_of(case_named("everything-0")), algorithm=algorithm)


@pytest.mark.parametrize("name", ["scattering-50", "everything-1", "regular-auto-1"])
def test_a_checkpoint_resumes(tmp_path, name):
    problem = problem_of(case_named(name))
    first, second = (solve(*problem, checkpoint=tmp_path) for _ in range(2))
    assert (second.status, second.lifetime) == ("optimal", pytest.approx(first.lifetime, rel=1e-7))
    assert second.statistics.columns < first.statistics.columns
    assert verify(problem[0], second).bound == "confirmed"


def test_a_checkpoint_of_another_problem_or_a_damaged_one_is_refused_and_kept(tmp_path):
    network = listed([1, 2], [2, 3], [1, 3])
    solve(network, checkpoint=tmp_path)
    saved = (tmp_path / "checkpoint.npz").read_bytes()
    with pytest.raises(InputError, match=r"another problem.*--min-covered"):
        solve(network, Rules(min_covered=2), checkpoint=tmp_path)
    with pytest.raises(InputError, match=r"another problem.*network"):
        solve(listed([1, 2], [2, 3], [1]), checkpoint=tmp_path)
    assert (tmp_path / "checkpoint.npz").read_bytes() == saved
    (tmp_path / "checkpoint.npz").write_bytes(saved[:-40])
    with pytest.raises(InputError, match="damaged"):
        solve(network, checkpoint=tmp_path)


def test_the_checkpoint_of_an_infeasible_problem_resumes(tmp_path):
    targets = [{"x": 1, "y": 0}, {"x": -1, "y": 0}]
    network = instances.from_dict({"sensors": [{"x": 0, "y": 0, "range": 5}], "targets": targets})
    assert [solve(network, Rules(angle=90), checkpoint=tmp_path).status for _ in range(2)] == ["infeasible"] * 2


def test_floors_hold_on_a_network_large_enough_for_the_master_to_be_estimated():
    network = instances.generate("uniform", sensors=600, targets=40, seed=5)
    free, regular = (solve(network, Rules(alpha=0.8, min_target_time=floor)) for floor in (None, "auto"))
    assert (regular.status, verify(network, regular).bound) == ("optimal", "confirmed")
    assert regular.least_watched >= solve(network).lifetime * (1 - 1e-7)
    assert regular.lifetime <= free.lifetime * (1 + 1e-7)


def test_an_estimate_that_misses_the_floors_becomes_a_schedule_long_before_the_end():
    network = instances.generate("uniform", sensors=500, seed=4)
    solution = solve(network, Rules(alpha=0.85, min_target_time="auto"), gap=0.03)
    assert_sound(network, solution, "gap")
    assert solution.gap > 1e-3
