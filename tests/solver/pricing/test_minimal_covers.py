"""The list of all minimal covers, against every combination of modes."""

import itertools

import numpy as np
from enumeration import problems
from hypothesis import given, settings
from support import listed

import instances
from instances import Rules
from instances.ragged import Ragged
from solver import solve
from solver.model.building import model_of
from solver.model.covers import keep_the_rules
from solver.model.objective import Objective
from solver.pricing.exact.minimal_covers import minimal_covers
from solver.stop import Stop


def listing(model, steps=10**9):
    return minimal_covers(model, Objective.lifetime(model), steps, Stop())


def drains_of(model, covers):
    drains = np.zeros((covers.length, model.sensor_count))
    drains[covers.owners, model.sensor_of[covers.values]] = 1 + model.extra_drain[covers.values]
    return drains


@settings(max_examples=150)
@given(problems(field=True))
def test_every_cover_drains_at_least_as_much_as_a_listed_one(problem):
    document, rules = problem
    rules = {name: value for name, value in rules.items() if name not in ("comm_range", "min_target_time", "fair")}
    model = model_of(instances.from_dict(document), Rules(**rules))
    choices = ([None, *range(*model.mode_starts[sensor : sensor + 2])] for sensor in range(model.sensor_count))
    candidates = Ragged.of([[mode for mode in modes if mode is not None] for modes in itertools.product(*choices)])
    covers = candidates.take(np.flatnonzero(keep_the_rules(model, candidates)))
    found = listing(model)
    assert keep_the_rules(model, found).all()
    assert (drains_of(model, found)[None] <= drains_of(model, covers)[:, None]).all(axis=2).any(axis=1).all()


def test_no_listed_cover_has_a_sensor_to_spare():
    model = model_of(listed([1, 2], [2, 3], [1, 3], [1], [1, 2, 3]), Rules())
    assert sorted(listing(model).rows()) == [[0, 1], [0, 2], [1, 2], [1, 3], [4]]


def test_too_many_covers_are_left_to_the_other_pricers():
    network = listed(*([target] for target in range(1, 11) for _ in range(2)))  # 1024 minimal covers
    assert listing(model_of(network, Rules())).length == 1024
    assert listing(model_of(network, Rules()), steps=10**4) is None
    assert solve(network).lifetime == 2
