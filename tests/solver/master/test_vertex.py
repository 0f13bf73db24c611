from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import instances
from instances import Rules
from instances.ragged import Ragged
from solver.master.parameters import DEFAULT
from solver.master.vertex import with_few_covers
from solver.model.building import model_of
from solver.model.objective import Objective, Schedule
from solver.model.prices import Prices
from solver.stop import Stop


@pytest.mark.parametrize("rules", [{}, {"idle_drain": 0.02}, {"levels": {0.5: 0.3}}], ids=str)
@pytest.mark.parametrize("tableau_entries", [0, 10**6])
def test_a_schedule_of_many_covers_gets_few_and_stays_between_its_lifetime_and_the_optimum(rules, tableau_entries):
    network = instances.generate("uniform", sensors=40, targets=10, range=300, max_battery=4)
    model = model_of(network, Rules(**rules))
    chance = np.random.RandomState(0)
    sensors = [chance.choice(40, chance.randint(4, 9), replace=False) for _ in range(400)]
    covers = Ragged.of([[chance.randint(*model.mode_starts[s : s + 2]) for s in own] for own in sensors])
    many = Schedule.fitted(model, covers, np.ones(400))
    drains = np.array([model.drained(covers.take(np.array([cover])), np.ones(1)) for cover in range(400)]).T
    optimum = -linprog(-np.ones(400), A_ub=drains, b_ub=model.batteries).fun

    parameters = replace(DEFAULT, most_tableau_entries=tableau_entries)
    prices = Prices.of_batteries(model, np.full(40, 0.2))
    few = with_few_covers(many, prices, Objective.lifetime(model), Stop(), parameters)
    assert few.covers.length <= 40
    assert (model.drained(*few) <= model.batteries * (1 + 1e-12)).all()
    assert many.lifetime <= few.lifetime <= optimum * (1 + 1e-9)
