"""A staged solve is useful whenever it is stopped, and every schedule ends without slivers."""

from dataclasses import replace

import pytest

import instances
from instances import Rules
from results import verify
from solver import solve
from solver.algorithms import ALGORITHMS
from solver.generation.context import Context
from solver.generation.ledger import Ledger
from solver.generation.loop import ColumnGeneration
from solver.stages.outcome import Outcome
from solver.stages.problem import StagedSolve
from solver.stop import Stop, Stopped
from solver.tasks.team import Team

NETWORK = instances.generate("uniform", sensors=40, targets=24, range=200, families=2, seed=3)


@pytest.mark.parametrize(
    "more", [{"min_target_time": "auto"}, {"fair": True}, {"min_target_time": "auto", "fair": True}], ids=str
)
def test_it_goes_on_from_a_stage_that_runs_out_of_time(monkeypatch, more):
    rules, solve_master = Rules(alpha=0.8, angle=60, **more), ColumnGeneration._solve_master
    truth = solve(NETWORK, rules)

    def out_of_time(stage):
        if not stage.objective.is_lifetime or stage.model.needs_all[0]:
            raise Stopped("time limit")
        solve_master(stage)

    def no_more_time(staged, outcome):
        return replace(outcome, stopped_by="time limit")

    with monkeypatch.context() as patch:
        patch.setattr(ColumnGeneration, "_solve_master", out_of_time)
        patch.setattr("solver.stages.problem.StagedSolve._all_stages_again", no_more_time)
        solution = solve(NETWORK, rules, time_limit=100)
    assert (solution.status, solution.stopped_by) == ("feasible", "time limit")
    assert solution.threshold_proved is (False if "min_target_time" in more else None)
    assert solution.lifetime > 0
    assert solution.upper_bound >= truth.lifetime * (1 - 1e-9)
    assert (solution.w_min_bound or 0) >= (truth.w_min or 0) * (1 - 1e-9)
    assert verify(NETWORK, solution).faults == ()


@pytest.mark.parametrize("seed", range(6))
def test_a_degenerate_optimum_has_no_slivers(seed):
    solution = solve(instances.generate("design", seed=seed), Rules(min_covered=97))
    assert solution.status == "optimal"
    assert min(cover.duration for cover in solution.schedule) > 1e-4 * solution.lifetime


@pytest.mark.parametrize("gap", [0, 0.01])
def test_an_estimated_master_leaves_no_more_covers_than_a_vertex_has(gap):
    network = instances.generate("uniform", sensors=600, targets=60, seed=2)
    solution = solve(network, Rules(alpha=0.85), gap=gap)
    assert len(solution.schedule) <= 600
    assert solution.gap <= max(gap, 1e-6)


def test_a_solve_ends_in_the_round_whose_estimate_is_within_the_gap(monkeypatch):
    rounds, solve_master = [], ColumnGeneration._solve_master

    def noted(self):
        solve_master(self)
        rounds.append((self.state.gap <= 0.065, self.master.estimated))

    monkeypatch.setattr(ColumnGeneration, "_solve_master", noted)
    network = instances.generate("uniform", sensors=400, targets=240, range=150, seed=4)
    solution = solve(network, Rules(angle=90), gap=0.065)
    assert solution.gap <= 0.065
    assert [estimated for within, estimated in rounds[1:] if within] == [True]


@pytest.mark.parametrize("more", [{}, {"slot": 0.25}, {"min_target_time": "auto", "fair": True}], ids=str)
def test_solving_changes_nothing_of_the_outcome_that_it_starts_from(more):
    rules = Rules(alpha=0.8, angle=120, **more)
    start = Outcome.before_solving(NETWORK, rules, ALGORITHMS["auto"].defaults.strategy, Stop())
    batteries = NETWORK.batteries.copy()
    first, second = (
        StagedSolve(Context(Team(0), Stop(), Ledger()), lambda *reported: None).solve(start) for _ in range(2)
    )
    assert (len(start.pool), start.schedule.lifetime, start.floors.any(), start.full_coverage) == (0, 0, False, None)
    assert (NETWORK.batteries == batteries).all()
    assert first.schedule.covers.rows() == second.schedule.covers.rows() != []
