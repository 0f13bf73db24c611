import numpy as np
import pytest
from support import listed

from instances import Rules
from instances.ragged import Ragged
from solver.cbc import Program
from solver.master.pool import ColumnPool
from solver.master.restricted import RestrictedMaster
from solver.master.thinning import thin, without_short_covers
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective, Schedule
from solver.stop import Stop


@pytest.mark.parametrize(("few_enough", "expected_trials"), [(0, [32, 16, 24, 18, 21]), (32, [32, 16])])
def test_each_rejection_halves_the_share_of_covers_that_is_dropped(few_enough, expected_trials):
    schedule = Schedule(Ragged.of([[mode] for mode in range(64)]), np.arange(1.0, 65.0))
    trials = []

    def record(rest):
        trials.append(rest.covers.length)
        return rest

    result = thin(
        schedule,
        count_to_drop=lambda current: current.covers.length // 2,
        reoptimise=record,
        accepts=lambda trial: trial.covers.length >= 24,
        most_rejections=3,
        few_enough=few_enough,
    )
    assert trials == expected_trials
    assert result.durations.tolist() == schedule.durations[-result.covers.length :].tolist()


@pytest.mark.parametrize(("time_limit", "expected_covers"), [(None, [[0], [1]]), (0, [[0], [1], [0, 1]])])
def test_the_lp_gives_a_short_covers_time_to_the_others_unless_the_time_is_up(time_limit, expected_covers):
    model = model_of(listed([1], [1], batteries=[1, 1]), Rules())
    objective = Objective.lifetime(model)
    master = RestrictedMaster(ColumnPool(), objective, best_cheap_bound(model), Program.linear, Stop(time_limit))
    schedule = Schedule(Ragged.of([[0], [1], [0, 1]]), np.array([1 - 1e-5, 1 - 1e-5, 1e-5]))

    result = without_short_covers(schedule, objective, schedule.lifetime, master)

    assert result.covers.rows() == expected_covers
    assert result.lifetime >= schedule.lifetime
