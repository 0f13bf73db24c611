"""The GA that moves its own prices: without the loop, and with islands played by teams in this process."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array
from support import case_named, problem_of

from instances.ragged import EMPTY
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import Budget, PricingRequest, StageState
from solver.pricing.heuristic import batch, genetic
from solver.pricing.heuristic.batch import Batch, BatchParameters, Order
from solver.pricing.heuristic.smoothing import SmoothedGa
from solver.stop import Stop
from solver.tasks.team import Team

CASE = case_named("scattering-85")
MODEL = model_of(*problem_of(CASE))
UNIFORM = Prices.of_batteries(MODEL, np.ones(MODEL.sensor_count))
TASK = Batch(MODEL, -2, EMPTY, np.zeros(0, int), np.zeros(1), 5.0, 1, True, batch.DEFAULT, genetic.DEFAULT)


def request(covers):
    bound = best_cheap_bound(MODEL)
    state = StageState(bound, bound.value)
    return PricingRequest(UNIFORM, 1.0, Objective.lifetime(MODEL), state, Stop(), Budget(covers=covers))


def test_without_any_master_its_covers_come_near_the_known_optimum():
    pricer = SmoothedGa(Team(0), BatchParameters(smoothing=1))
    covers = [pricer.price(request(500)).covers for _ in range(4)][-1]
    uses = csc_array((np.ones(len(covers.values)), MODEL.sensor_of[covers.values], covers.starts))
    lifetime = -linprog(-np.ones(covers.length), A_ub=uses, b_ub=MODEL.batteries[: uses.shape[0]]).fun
    assert 0.99 * CASE["lifetime"] < lifetime < CASE["lifetime"] * (1 + 1e-6)


def test_only_the_sensors_of_its_covers_get_dearer():
    harvest = Team(0).run(TASK, Order(UNIFORM, 0.0, 3), Stop())
    uses = np.bincount(MODEL.sensor_of[harvest.covers.values], minlength=MODEL.sensor_count)
    assert (harvest.covers.length, harvest.age) == (3, pytest.approx(3 / 5))
    assert harvest.battery_change == pytest.approx(uses * harvest.battery_change.max() / uses.max())
    assert (UNIFORM.battery == 1).all() and (UNIFORM.costs.mode == 1).all()


def test_what_an_island_breeds_between_two_orders_is_returned_once():
    island = Team(0, island=1)
    assert island.run(TASK, Order(UNIFORM, 0.0, 0), Stop()).covers.length == 0
    TASK.go_on(island.workspace(MODEL))
    first, second = (island.run(TASK, Order(UNIFORM, 0.0, 0), Stop()) for _ in range(2))
    assert first.covers.length > 0 == second.covers.length
    assert first.battery_change.any() and not second.battery_change.any()


def test_covers_for_an_earlier_objective_are_not_returned():
    island = Team(0, island=1)
    island.run(TASK, Order(UNIFORM, 0.0, 0), Stop())
    TASK.go_on(island.workspace(MODEL))
    assert island.run(replace(TASK, search=-3), Order(UNIFORM, 0.0, 0), Stop()).covers.length == 0


@pytest.mark.parametrize("migration", [True, False])
def test_an_islands_covers_raise_the_others_prices_only_with_migration(migration):
    pricer = SmoothedGa(Team(0), migration=migration)
    pricer.price(request(1))
    before = pricer.next_part(1).prices
    harvest = Team(0, island=0).run(pricer.task, pricer.next_part(0)._replace(covers=1), Stop())
    pricer.take(harvest, 0)
    sensors = sorted(MODEL.sensor_of[harvest.covers.values])
    assert np.flatnonzero(pricer.next_part(0).prices.battery > before.battery).tolist() == sensors
    assert np.flatnonzero(pricer.next_part(1).prices.battery > before.battery).tolist() == sensors * migration
    assert pricer.price(request(1)).covers.rows() == harvest.covers.rows()


@pytest.mark.parametrize("migration", [True, False])
def test_an_island_takes_the_others_covers_as_parents_only_with_migration(migration):
    elites = Team(0).run(TASK, Order(UNIFORM, 0.0, 2), Stop()).covers
    island = Team(0, island=1)
    task = replace(TASK, elites=elites, found_by=np.array([0, 1]), migration=migration)
    island.run(task, Order(UNIFORM, 0.0, 0), Stop())
    assert island.workspace(MODEL).resident(batch._Breeder).run.elites.rows() == elites.rows()[not migration :]
