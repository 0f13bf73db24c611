"""The greedy schedule, without the loop."""

import numpy as np
import pytest
from support import FIELD, SMALL, each, problem_of

import instances
from instances import Cover, Rules, Solution
from results import verify
from solver.activities import activity_lists
from solver.model.bounds import weakest_item
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.primal.contract import PrimalRequest
from solver.primal.greedy import Greedy
from solver.stop import Stop
from solver.tasks.team import Team

PLAIN = [
    c
    for c in SMALL + FIELD
    if c["status"] == "optimal" and not {"--slot", "--fair", "--min-target-time"} & {*c["args"]}
]


@each(PLAIN)
def test_its_schedule_keeps_the_rules_and_comes_near_the_optimum(case):
    network, rules = problem_of(case)
    model = model_of(network, rules)
    bound, objective, greedy = best_cheap_bound(model), Objective.lifetime(model), Greedy(Team(0).workspace(model))
    assert greedy.supports(model, objective)
    *_, (schedule, columns, *_) = greedy.schedules(PrimalRequest(objective, 0.0, bound, bound.value, Stop()))
    covers = tuple(map(Cover, schedule.durations.tolist(), activity_lists(model, schedule.covers)))
    solution = Solution(status="feasible", lifetime=schedule.lifetime, schedule=covers, rules=rules)
    assert verify(network, solution).faults == ()
    assert schedule.lifetime == pytest.approx(0.65 * case["lifetime"], abs=0.3501 * case["lifetime"])
    assert columns.length >= schedule.covers.length


@pytest.mark.parametrize("seed", range(5))
def test_it_reaches_the_bound_on_fairness_with_many_families(seed):
    network = instances.generate("uniform", sensors=900, targets=60, range=150, families=6, seed=seed)
    model = model_of(network, Rules(fair=True))
    objective = Objective(np.zeros(len(model.layers)), model.is_family_layer)
    cheap_bound = best_cheap_bound(model)
    request = PrimalRequest(objective, 0.0, weakest_item(model, objective, cheap_bound), cheap_bound.value, Stop())
    *_, last = Greedy(Team(seed).workspace(model)).schedules(request)
    watchers_by_family = np.zeros((6, 60))
    np.add.at(watchers_by_family, (network.family_of[network.reach.owners], network.reach.values), 1)
    assert objective.value(model, last.schedule) == pytest.approx(watchers_by_family.min())
