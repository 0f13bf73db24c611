import gc
import itertools
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from support import AS_IF_BIG, case_named, listed, problem_of

import instances
from instances import InputError, Rules
from instances.errors import InternalError
from results import verify
from solver import cbc, solve
from solver.algorithms import ALGORITHMS
from solver.model.building import best_cheap_bound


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


@pytest.mark.parametrize("threshold", [None, "auto"])
def test_the_time_limit_ends_the_building_of_a_model(hard, monkeypatch, threshold):
    monkeypatch.setattr("solver.stages.outcome._SHORT_BUILDING_SECONDS", 1e-9)
    solution = solve(hard[0], Rules(alpha=0.9, angle=60, min_target_time=threshold), time_limit=1e-9)
    assert (solution.status, solution.stopped_by, solution.upper_bound) == ("unknown", "time limit", None)
    assert verify(hard[0], solution).faults == ()


def test_a_model_far_over_the_size_limit_is_refused_before_it_is_built(monkeypatch):
    network = instances.generate("uniform", sensors=2500, targets=2500, range=1000)
    monkeypatch.setattr("solver.model.building.rules_in", lambda *_: pytest.fail("the building began"))
    for rules in (Rules(angle=90), Rules(angle=0.5, levels={share / 8: share / 8 for share in range(1, 8)})):
        with pytest.raises(InputError, match="pairs"):
            solve(network, rules)


def test_a_lifetime_above_the_proved_bound_is_an_error(monkeypatch):
    too_low = lambda model: best_cheap_bound(model)._replace(value=0.5)  # noqa: E731
    monkeypatch.setattr("solver.stages.outcome.best_cheap_bound", too_low)
    with pytest.raises(InternalError, match=r"lifetime of 1 is above its proved bound of 0\.5, which is a bug"):
        solve(listed([1]), algorithm=AS_IF_BIG)


@pytest.mark.parametrize(
    ("failing", "status", "stopped_by"), [(1, "optimal", None), (10**9, "feasible", "solver failure")]
)
def test_a_master_that_cbc_fails_on_is_built_again_and_at_last_given_up(monkeypatch, failing, status, stopped_by):
    calls, real = itertools.count(), cbc.Program.solve_lp_within

    def fragile(program, *arguments, **keywords):
        if next(calls) < failing:
            raise cbc.SolverFailure("CBC ended a linear program with status 4")
        return real(program, *arguments, **keywords)

    monkeypatch.setattr(cbc.Program, "solve_lp_within", fragile)
    network, rules = problem_of(case_named("design-85"))
    solution = solve(network, rules, algorithm="auto,without=lp-relaxation")
    assert (solution.status, solution.stopped_by) == (status, stopped_by)
    assert solution.statistics.restarts >= 1
    assert verify(network, solution, strict=True).ok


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


@pytest.mark.parametrize("algorithm", sorted(set(ALGORITHMS) - {"auto", "exact"}))
def test_an_algorithm_that_cannot_solve_a_problem_names_those_that_can(algorithm):
    with pytest.raises(InputError, match=f"{algorithm} cannot solve .* can solve it: auto, exact$"):
        solve(*problem_of(case_named("everything-0")), algorithm=algorithm)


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


@pytest.mark.parametrize("switch", [gc.disable, gc.enable])
def test_a_solve_leaves_the_garbage_collector_as_it_was(hard, switch):
    switch()
    solve(*hard, gap=0.9)
    was_on = gc.isenabled()
    gc.enable()
    assert was_on == (switch is gc.enable)


def test_kernels_load_without_the_modules_that_compile_them():
    code = (
        "import sys, instances, solver\n"
        "network = instances.generate('uniform', sensors=60, targets=20, range=150)\n"
        "print(solver.solve(network, instances.Rules(alpha=0.8)).status, 'numba.np.linalg' in sys.modules)"
    )
    runs = [subprocess.run([sys.executable, "-c", code], capture_output=True, text=True) for _ in range(2)]
    assert runs[1].stdout == "optimal False\n"  # the first run may have had to compile
