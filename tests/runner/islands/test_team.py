import json
import re
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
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
    has_ended,
    marked,
    problem_of,
    start_bench,
    tune_auto,
    wait_until,
)

import instances
from instances import Rules
from instances.suites.suite import Algorithm
from instances.user_code import read_user_code
from results import verify
from runner import cluster
from runner.islands.actors import Actors
from runner.islands.team import Islands
from solver import solve
from solver.bounding.sequence import BoundSequence
from solver.master.restricted import RestrictedMaster
from solver.solving import SolveSettings, solve_with
from solver.stop import Stop, Stopped

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def team():
    with cluster.connected(None, 2):
        yield Islands(Actors(2, reserved=True), 2)


def solve_on(team, network, rules, algorithm="auto", on_progress=None, gap=0, heuristic=None):
    settings = SolveSettings(Algorithm.parse(algorithm, heuristic), gap=gap, on_progress=on_progress)
    team.begin(network, rules, 0, settings.configured)
    team.pids = team.wait()
    try:
        return solve_with(network, rules, settings, team)
    finally:
        team.end()


def signal_actor(pid, number):
    """psutil refuses pid 0, that of an actor that never loaded. `os.kill` would signal our whole process group."""
    psutil.Process(pid).send_signal(number)


def covers_not_yet_in_the_master(team):
    arrived = team._visits.exchange._arrived
    return [sum(covers.length for covers, by in arrived if by == island) for island in range(team.islands)]


def every_island_has_bred(team):
    return min(covers_not_yet_in_the_master(team)) >= 100


def prolong_the_first_batch(monkeypatch, until=every_island_has_bred):
    """Keep the islands breeding until `until(team)` holds, so that a quick solve cannot end before that."""

    def prolonged(self, exchange, stop):
        monkeypatch.setattr(Islands, "exchange", usual)
        self._visits.begin(exchange)
        deadline = time.monotonic() + 120
        while not until(self):
            assert time.monotonic() < deadline
            self.attend(stop.elapsed)
            time.sleep(0.01)
        usual(self, exchange, stop)

    usual = Islands.exchange
    monkeypatch.setattr(Islands, "exchange", prolonged)


@each(SMALL + MEDIUM + FIELD[::3])
def test_two_islands_find_the_known_optimum(team, case):
    assert_matches(solve_on(team, *problem_of(case)), case)


def on_islands(solution, method):
    return {row.island: row for row in solution.methods if row.method == method and row.island is not None}


@pytest.mark.parametrize(
    ("algorithm", "name"),
    [
        ("gcg", "design-85"),
        ("family-ga", "families-fair-1"),
        ("directional-ga", "fixed-directions-2"),
        ("ecg-mr", "roles-1"),
    ],
)
def test_the_islands_of_a_baseline_run_its_own_ga(team, algorithm, name):
    solution = solve_on(team, *problem_of(case_named(name)), f"{algorithm},population=7")
    assert_matches(solution, case_named(name))
    assert {row.method for row in solution.methods if row.island is not None} == {"ga", "waiting"}
    rows = on_islands(solution, "ga")
    assert [row.settings["population"] for row in rows.values()] == [7, 7]
    assert sum(row.calls for row in rows.values()) == solution.statistics.ga_calls
    assert all(row.covers <= 7 * row.calls for row in rows.values())


def test_the_counters_of_the_ga_agree_with_the_islands_covers(team, monkeypatch):
    prolong_the_first_batch(monkeypatch)
    network = instances.generate("uniform", sensors=1000, targets=100, range=100, seed=1)
    solution = solve_on(team, network, Rules(alpha=0.9), gap=0.05)
    rows = on_islands(solution, "smoothed-ga")
    assert [rows[0].used, rows[1].used] == list(solution.trace[-1].island_columns)
    assert solution.statistics.ga_columns >= sum(row.used for row in rows.values()) > 0
    assert all(row.covers >= row.attractive > 0 and row.calls > 0 and row.seconds > 0 for row in rows.values())
    assert rows[0].settings["children"] == 24 != rows[1].settings["children"]


def test_islands_without_spread_or_migration_have_equal_settings_and_find_the_optimum(team, monkeypatch):
    prolong_the_first_batch(monkeypatch)
    case = case_named("scattering-85")
    solution = solve_on(team, *problem_of(case), "auto,migration=false,spread=1")
    assert_matches(solution, case)
    first, second = on_islands(solution, "smoothed-ga").values()
    assert first.settings == second.settings


def test_islands_go_on_breeding_while_the_master_is_solved_and_rest_afterwards(team, monkeypatch):
    def slow_solve(self, error):
        monkeypatch.setattr(RestrictedMaster, "solve", solve_master)
        before = covers_not_yet_in_the_master(team)

        def each_has_bred_more():
            self.stop.poll()
            return all(now > then for now, then in zip(covers_not_yet_in_the_master(team), before, strict=True))

        slowed.append(wait_until(each_has_bred_more))
        return solve_master(self, error)

    solve_master, slowed = RestrictedMaster.solve, []
    monkeypatch.setattr(RestrictedMaster, "solve", slow_solve)
    network = instances.generate("uniform", sensors=1000, targets=100, range=100, seed=1)
    solution = solve_on(team, network, Rules(alpha=0.9), gap=0.02)
    assert slowed == [True]
    assert set(on_islands(solution, "waiting")) == {0, 1}
    assert verify(network, solution).faults == ()
    assert all(member.is_loaded and not member.call for member in team.members.islands)


WATCHFUL = """
from helper_beside import greedy_cover

def price(network, rules, request, tries=3):
    request.state["calls"] = request.state.get("calls", 0) + 1
    own = request.state.setdefault("own", set())
    foreign = sum(frozenset(cover) not in own for cover in request.covers)
    request.log(calls=request.state["calls"], foreign=foreign, draw=request.rng.random())
    covers = [greedy_cover(request) for _ in range(tries)]
    own.update(map(frozenset, covers))
    return covers
"""
HELPER = """
def greedy_cover(request):
    cover = list(request.modes)
    for mode in sorted(cover, key=lambda mode: -(request.prices[mode] + 1e-6) * request.rng.random()):
        if request.is_valid([other for other in cover if other != mode]):
            cover.remove(mode)
    return cover
"""


@pytest.mark.parametrize("migration", [True, False])
@pytest.mark.parametrize("algorithm", ["exact", "auto,without=enumeration+greedy"])
def test_each_island_runs_a_users_heuristic_with_its_own_state_even_without_its_files(
    team, tmp_path, algorithm, migration
):
    (tmp_path / "mine.py").write_text(f"# {tmp_path.name}\n{WATCHFUL}")
    (tmp_path / "helper_beside.py").write_text(HELPER)
    code = read_user_code(str(tmp_path / "mine.py"), "price")
    shutil.rmtree(tmp_path)  # as on a host that shares no files with the driver
    network, rules = instances.generate("uniform", sensors=25, targets=15, range=200, seed=2), Rules(alpha=0.8)
    solution = solve_on(team, network, rules, f"{algorithm},migration={migration}", heuristic=code)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(solve(network, rules).lifetime))
    logged = {island: [p.logged for p in solution.trace if p.logged and p.island == island] for island in (0, 1)}
    for points in logged.values():
        assert [point["calls"] for point in points] == list(range(1, len(points) + 1))
        assert any(point["foreign"] for point in points) is migration
    assert logged[0][0]["draw"] != logged[1][0]["draw"]


@pytest.mark.parametrize(
    ("on_island", "message"), [(lambda: [[0]], "returned a cover that watches"), (lambda: 1 / 0, "ZeroDivisionError")]
)
def test_a_heuristic_that_fails_on_an_island_ends_the_solve_and_spoils_no_other(team, on_island, message):
    def price(network, rules, request):
        return [] if request.island is None else on_island()

    with pytest.raises(instances.InputError, match=f"test_team.py:price.*{message}"):
        solve_on(team, *problem_of(case_named("design-85")), "exact", heuristic=price)
    assert_matches(solve_on(team, *problem_of(case_named("design-85"))), case_named("design-85"))


def test_an_algorithm_without_a_ga_runs_without_islands_and_says_so(network_file):
    done = bench("solve", network_file, "--algorithm=exact", "--islands=2", "--json")
    assert "exact has no GA for islands to run, so it runs without islands" in done.stderr
    assert json.loads(done.stdout)["status"] == "optimal"


@pytest.mark.parametrize("name", ["scattering-75", "design-85", "everything-2", "roles-1"])
def test_exact_pricing_shared_out_in_parts_proves_the_same(team, name, monkeypatch):
    tune_auto(monkeypatch, portfolio={"least_shared_steps": 0})
    assert_matches(solve_on(team, *problem_of(case_named(name)), "auto,without=enumeration"), case_named(name))


@pytest.mark.parametrize(("kills", "message"), [(1, "was lost, and is started again"), (6, "is given up")])
def test_an_island_that_is_killed_after_its_first_visit_is_replaced_and_in_the_end_given_up(
    team, monkeypatch, caplog, kills, message
):
    def has_been_lost_enough(team):
        member = team.members.islands[1]
        if member.is_loaded and member.has_replied and member.pid not in killed:
            signal_actor(member.pid, signal.SIGKILL)
            killed.append(member.pid)
        return team.restarts == kills

    killed, case = [], case_named("scattering-85")
    prolong_the_first_batch(monkeypatch, has_been_lost_enough)
    solution = solve_on(team, *problem_of(case))
    assert_matches(solution, case)
    assert solution.statistics.restarts == kills
    assert f"Island 1 {message}" in caplog.text


@pytest.mark.parametrize("number", [signal.SIGABRT, signal.SIGKILL])
def test_the_master_can_be_killed(team, number, monkeypatch, caplog):
    def solve_kill_and_solve_again(self, error):
        """Solve again after the kill: the search may need only one solve, and would then never notice the loss."""
        monkeypatch.setattr(RestrictedMaster, "solve", solve_master)
        solve_master(self, error)
        signal_actor(team.pids[-1], number)
        wait_until(lambda: has_ended(team.pids[-1]))
        return solve_master(self, error)

    solve_master, case = RestrictedMaster.solve, case_named("scattering-85")
    monkeypatch.setattr(RestrictedMaster, "solve", solve_kill_and_solve_again)
    solution = solve_on(team, *problem_of(case))
    assert_matches(solution, case)
    assert solution.statistics.restarts == 1
    assert re.search(r"was lost, and is started again: \w", caplog.text)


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
    def noted(self, stop):
        bound = next_here(self, stop)
        here.append(bound.value)
        return bound

    def kill(progress):
        if killing and team.pids and any(m.call and m.call.method == "lp-relaxation" for m in team.members.islands):
            signal_actor(team.pids[0], signal.SIGKILL)
            team.pids = None

    network, here = instances.generate("uniform", sensors=200, targets=120, range=150), []
    next_here = BoundSequence.next_here
    tune_auto(monkeypatch, effort={"quick_calls": 1})
    alone = solve(network, Rules(angle=90), gap=0.04)
    monkeypatch.setattr(BoundSequence, "next_here", noted)
    solution = solve_on(team, network, Rules(angle=90), on_progress=kill, gap=0.04)
    first = here[0]
    assert here == [first]
    assert alone.lifetime < solution.upper_bound < first
    assert verify(network, solution).bound == "confirmed"


def test_a_stalled_master_does_not_outlast_the_time_limit(team):
    network, rules = problem_of(case_named("scattering-85"))
    settings = SolveSettings(Algorithm("auto"), time_limit=0.5)
    team.begin(network, rules, 0, settings.configured)
    master = team.wait()[-1]
    signal_actor(master, signal.SIGSTOP)
    try:
        solution = solve_with(network, rules, settings, team)
    finally:
        signal_actor(master, signal.SIGCONT)
        team.end()
    assert (solution.status, solution.stopped_by) == ("feasible", "time limit")


def test_a_frozen_island_holds_up_neither_this_solve_nor_the_next(team, monkeypatch):
    def freeze_once_both_breed(team):
        if every_island_has_bred(team):
            signal_actor(team.pids[1], signal.SIGSTOP)
            return True
        return False

    monkeypatch.setattr("runner.islands.team._SECONDS_TO_REST", 0.5)
    prolong_the_first_batch(monkeypatch, freeze_once_both_breed)
    network = instances.generate("uniform", sensors=1000, targets=100, range=100, seed=1)
    assert solve_on(team, network, Rules(alpha=0.9), gap=0.05).gap <= 0.05
    frozen = team.pids[1]
    assert_matches(solve_on(team, *problem_of(case_named("design-85"))), case_named("design-85"))
    assert team.pids[1] != frozen


def test_islands_that_are_busy_when_a_search_stops_are_freed_for_the_next_stage(team):
    network, rules = problem_of(case_named("design-85"))
    team.begin(network, rules, 0, SolveSettings(Algorithm("auto")).configured)
    before = team.wait()
    for island in before[:2]:
        signal_actor(island, signal.SIGSTOP)
    with pytest.raises(Stopped):
        list(team.share(SimpleNamespace(method="never-run"), [0, 1], Stop(0.1)))
    after = team.wait()
    team.end()
    assert [old != new for old, new in zip(before, after, strict=True)] == [True, True, False]


def test_an_island_of_other_code_is_left_out_and_spoils_no_later_search(team, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr("runner.machine.code_digest", lambda: "other")
        assert_matches(solve_on(team, *problem_of(case_named("scattering-85"))), case_named("scattering-85"))
    assert "has another version" in caplog.text
    assert_matches(solve_on(team, *problem_of(case_named("design-85"))), case_named("design-85"))


def test_more_islands_than_cpus_all_contribute(team, monkeypatch):
    prolong_the_first_batch(monkeypatch)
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
            signal_actor(team.pids[0], signal.SIGKILL)
            team.pids = None

    network = instances.generate("uniform", sensors=10_000, targets=2000, side=2236, range=60, seed=5)
    solution = solve_on(team, network, rules, on_progress=kill, gap=gap)
    assert (solution.stopped_by, solution.statistics.restarts) == ("gap", 1)
    assert min(solution.trace[-1].island_columns) > 0
    assert verify(network, solution).faults == ()


def test_a_solve_that_ends_before_ray_is_up_leaves_nothing_behind(tmp_path, network_file):
    process = start_bench("solve", network_file, "--islands=8", "--json")
    printed, notes = process.communicate()
    assert json.loads(printed)["status"] == "optimal"
    assert "8 of 8 islands never joined" in notes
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
