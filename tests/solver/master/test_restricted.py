import numpy as np
import pytest
from scipy.optimize import linprog
from support import listed

from instances import Rules
from instances.ragged import Ragged
from solver.cbc import Program
from solver.master.pool import ColumnPool
from solver.master.restricted import RestrictedMaster
from solver.model.building import cheap_bound, model_of
from solver.model.objective import Objective
from solver.stop import Stop


@pytest.mark.parametrize("error", [0, 1e-4])
def test_the_simplex_method_and_the_estimate_agree_with_highs(error):
    chance = np.random.RandomState(0)
    model = model_of(listed(*[[1]] * 30, batteries=chance.uniform(1, 5, 30).tolist()), Rules())
    covers, pool = [chance.choice(30, 4, replace=False) for _ in range(80)], ColumnPool()
    pool.add(Ragged.of(covers))
    uses = np.array([np.bincount(cover, minlength=30) for cover in covers]).T
    expected = -linprog(-np.ones(80), uses, model.batteries).fun
    lifetime = Objective(np.zeros(1), np.zeros(1, bool))
    master = RestrictedMaster(pool, lifetime, cheap_bound(model), Program.linear, Stop())
    assert expected * (1 - error - 1e-9) <= master.solve(error).lifetime <= expected * (1 + 1e-9)
    assert master.prices.battery @ model.batteries == pytest.approx(expected, rel=10 * error + 1e-9)


def test_the_pool_knows_a_cover_in_any_order():
    pool = ColumnPool()
    assert pool.add(Ragged.of([[1, 2], [2, 1], [3]])).rows() == [[1, 2], [3]]
    pool.keep(np.array([False, True]))
    assert pool.add(Ragged.of([[3], [2, 1]])).rows() == [[2, 1]]
