import json
import os
import signal
import subprocess
import sys

import pytest
from support import (
    FIELD,
    MEDIUM,
    SMALL,
    assert_matches,
    bench,
    case_named,
    count_as_dense,
    dense,
    each,
    marked,
    problem_of,
    start_bench,
    wait_until,
)

import instances
from instances import Rules
from instances.suites.suite import Algorithm
from results import verify
from runner import cluster
from runner.islands.actors import Actors
from runner.islands.team import Islands
from solver import solve
from solver.algorithms import auto
from solver.pricing import bounding
from solver.pricing.exact import enumerator, portfolio
from solver.solving import Settings, solve_with

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def team():
    with cluster.connected(None, 2):
        yield Islands(Actors(2, reserved=True), 2)


def solve_on(team, network, rules, algorithm="auto", on_progress=None, gap=0):
    team.begin(network, rules, 0)
    team.pids = team.wait()
    try:
        return solve_with(network, rules, Settings(Algorithm(algorithm), gap=gap, on_progress=on_progress), team)
    finally:
        team.end()


@each(SMALL + MEDIUM + FIELD[::3])
def test_two_islands_find_the_known_optimum(team, case):
    assert_matches(solve_on(team, *problem_of(case)), case)


@each(SMALL[3::4])
def test_islands_also_feed_exact(team, case):
    assert_matches(solve_on(team, *problem_of(case), "exact"), case)


@pytest.mark.parametrize("name", ["scattering-75", "design-85", "everything-2", "roles-1"])
def test_exact_pricing_shared_out_in_parts_proves_the_same(team, name, monkeypatch):
    monkeypatch.setattr(portfolio, "_HARD", 0)
    monkeypatch.setattr(enumerator, "can_enumerate", lambda prices, goal: False)
    assert_matches(solve_on(team, *problem_of(case_named(name))), case_named(name))


@pytest.mark.parametrize(("victim", "number"), [(-1, signal.SIGABRT), (-1, signal.SIGKILL), (0, signal.SIGKILL)])
def test_the_master_or_an_island_can_be_killed(team, victim, number):
    def kill(progress):
        if sum(progress.island_columns) > 50 and team.pids:
            os.kill(team.pids[victim], number)
            team.pids = None

    case = case_named("scattering-85")
    solution = solve_on(team, *problem_of(case), on_progress=kill)
    assert_matches(solution, case)
    assert solution.statistics.restarts == 1


def test_enumerations_shared_out_in_stripes_prove_the_same(team, monkeypatch):
    network = dense(50, 70, 1)
    expected = solve(network).lifetime
    scopes = count_as_dense(monkeypatch)
    solution = solve_on(team, network, Rules())
    assert (solution.status, solution.lifetime, scopes[-1].narrowing) == (
        "optimal",
        pytest.approx(expected, rel=1e-7),
        1,
    )


@pytest.mark.parametrize("killing", [False, True])
def test_an_island_works_out_the_strong_bounds(team, monkeypatch, killing):
    def bounds_here(request):
        for bound in all_bounds(request):
            here.append(bound.value)
            yield bound

    def kill(progress):
        if killing and team.pids and any(member.task == "aside" for member in team.members.islands):
            os.kill(team.pids[0], signal.SIGKILL)
            team.pids = None

    network, here, all_bounds = instances.generate("uniform", sensors=200, targets=120, range=150), [], bounding._bounds
    monkeypatch.setattr(auto, "_FIRST_BOUNDS", 1)
    monkeypatch.setattr(bounding, "_bounds", bounds_here)
    alone = solve(network, Rules(angle=90), gap=0.04)
    first, here[:] = here[0], []
    solution = solve_on(team, network, Rules(angle=90), on_progress=kill, gap=0.04)
    assert here == [first]
    assert alone.lifetime < solution.upper_bound < first
    assert verify(network, solution).bound == "confirmed"


def test_a_stalled_master_does_not_outlast_the_time_limit(team):
    network, rules = problem_of(case_named("scattering-85"))
    team.begin(network, rules, 0)
    master = team.wait()[-1]
    os.kill(master, signal.SIGSTOP)
    try:
        solution = solve_with(network, rules, Settings(Algorithm("auto"), time_limit=0.5), team)
    finally:
        os.kill(master, signal.SIGCONT)
        team.end()
    assert (solution.status, solution.stopped_by) == ("feasible", "time limit")


def test_an_island_of_other_code_is_left_out_and_spoils_no_later_search(team, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr("runner.machine.code_digest", lambda: "other")
        assert_matches(solve_on(team, *problem_of(case_named("scattering-85"))), case_named("scattering-85"))
    assert "has another version" in caplog.text
    assert_matches(solve_on(team, *problem_of(case_named("design-85"))), case_named("design-85"))


def test_more_islands_than_cpus_all_contribute(team):
    network = instances.generate("uniform", sensors=500, targets=60, seed=1)
    three = Islands(Actors(3), 3)
    solution = solve_on(three, network, Rules(alpha=0.85))
    three.close()
    assert [count > 0 for count in solution.trace[-1].island_columns] == [True] * 3
    assert verify(network, solution).bound == "confirmed"


@pytest.mark.parametrize(("rules", "gap"), [(Rules(alpha=0.9), 0.015), (Rules(alpha=0.9, comm_range=80), 0.28)])
def test_islands_anneal_regions_of_a_wide_network_and_one_can_be_killed(team, rules, gap):
    def kill(progress):
        if progress.lifetime and team.pids:
            os.kill(team.pids[0], signal.SIGKILL)
            team.pids = None

    network = instances.generate("uniform", sensors=10_000, targets=2000, side=2236, range=60, seed=5)
    solution = solve_on(team, network, rules, on_progress=kill, gap=gap)
    assert (solution.stopped_by, solution.statistics.restarts) == ("gap", 1)
    assert min(solution.trace[-1].island_columns) > 0
    assert verify(network, solution).faults == ()


def test_a_solve_that_ends_before_ray_is_up_leaves_nothing_behind(tmp_path, network_file):
    process = start_bench("solve", network_file, "--islands=8", "--json")
    assert json.loads(process.communicate()[0])["status"] == "optimal"
    wait_until(lambda: not marked(process.mark))


def test_islands_join_a_search_that_has_begun():
    script = """if True:
        import os, signal, instances, runner
        seen = []
        def look(point):
            seen.append(point)
            if min(point.island_columns) > 0:
                os.kill(os.getpid(), signal.SIGTERM)
        network = instances.generate("uniform", sensors=300, targets=180, range=150)
        runner.solve(network, instances.Rules(angle=60), islands=2, time_limit=200, on_progress=look)
        print(any(p.lifetime and not any(p.island_columns) for p in seen), min(seen[-1].island_columns) > 0)
    """
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True True\n"


def test_a_killed_command_resumes_from_its_checkpoint(tmp_path):
    network = instances.generate("uniform", sensors=800, targets=80, seed=1)
    instances.write(network, tmp_path / "big.json")
    command = ["solve", "big.json", "--alpha=0.85", "--islands=2", "--checkpoint=saved", "--json"]
    process = start_bench(*command, cwd=tmp_path)
    wait_until((tmp_path / "saved/checkpoint.npz").exists)
    process.kill()
    wait_until(lambda: not marked(process.mark))
    done = bench(*command, cwd=tmp_path)
    assert "Resuming" in done.stderr
    document = json.loads(done.stdout)
    assert (document["status"], document["lifetime"]) == (
        "optimal",
        pytest.approx(solve(network, Rules(alpha=0.85)).lifetime),
    )


@pytest.mark.parametrize(
    ("number", "flags"), [(signal.SIGTERM, ["--islands=2"]), (signal.SIGINT, ["--algorithm=exact"])]
)
def test_a_signal_writes_the_best_schedule(tmp_path, number, flags):
    instances.write(instances.generate("uniform", sensors=300, targets=180, range=150), tmp_path / "hard.json")
    process = start_bench(
        "solve", "hard.json", "--angle=60", "--directions=fixed", "--out=best.json", *flags, cwd=tmp_path
    )
    while "lifetime" not in (line := process.stderr.readline()) or "lifetime 0 " in line:
        assert process.poll() is None
    process.send_signal(number)
    assert process.wait() == 130
    wait_until(lambda: not marked(process.mark))
    assert instances.read_solution(tmp_path / "best.json").stopped_by == "interrupt"
    assert "schedule is valid" in bench("verify", "hard.json", "best.json", cwd=tmp_path).stdout
