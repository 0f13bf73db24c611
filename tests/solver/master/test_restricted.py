import numpy as np
import pytest
from scipy.optimize import linprog
from support import listed

from instances import Rules
from instances.ragged import Ragged
from solver.cbc import Program
from solver.master.parameters import MasterParameters
from solver.master.pool import ColumnPool
from solver.master.restricted import RestrictedMaster
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.stop import Stop


@pytest.mark.parametrize("error", [0, 1e-4])
def test_the_simplex_method_and_the_estimate_agree_with_highs(error):
    rng = np.random.RandomState(0)
    model = model_of(listed(*[[1]] * 30, batteries=rng.uniform(1, 5, 30).tolist()), Rules())
    covers = [rng.choice(30, 4, replace=False) for _ in range(80)]
    pool = ColumnPool()
    pool.add(Ragged.of(covers))
    battery_rows = np.array([np.bincount(cover, minlength=30) for cover in covers]).T
    expected = -linprog(-np.ones(80), battery_rows, model.batteries).fun

    master = RestrictedMaster(pool, Objective.lifetime(model), best_cheap_bound(model), Program.linear, Stop())

    assert expected * (1 - error - 1e-9) <= master.solve(error).lifetime <= expected * (1 + 1e-9)
    assert master.prices.battery @ model.batteries == pytest.approx(expected, rel=10 * error + 1e-9)


@pytest.mark.parametrize(("polishing", "expected_programs"), [(True, 0), (False, 1)])
def test_polishing_solves_a_degenerate_master_without_cbc(polishing, expected_programs):
    # Every cover has one of the first two sensors, whose small batteries limit the lifetime to 2.
    model = model_of(listed(*[[1]] * 30, batteries=[1, 1] + [5] * 28), Rules())
    pool = ColumnPool()
    pool.add(Ragged.of([[scarce, other] for scarce in (0, 1) for other in range(2, 30)]))
    programs = []

    def new_program():
        programs.append(Program.linear())
        return programs[-1]

    parameters = MasterParameters(polishing=polishing, polishing_from_covers=0)
    master = RestrictedMaster(pool, Objective.lifetime(model), best_cheap_bound(model), new_program, Stop(), parameters)
    master.solve(error=1e-3)
    schedule = master.solve()

    assert schedule.lifetime == pytest.approx(2, rel=1e-8)
    assert schedule.covers.length <= model.sensor_count
    assert len(programs) == expected_programs


def test_the_pool_knows_a_cover_in_any_order():
    pool = ColumnPool()
    assert pool.add(Ragged.of([[1, 2], [2, 1], [3]])).tolist() == [0, 2]
    pool.keep(np.array([False, True]))
    assert pool.add(Ragged.of([[3], [2, 1]])).tolist() == [1]
    assert pool.covers.rows() == [[3], [2, 1]]
