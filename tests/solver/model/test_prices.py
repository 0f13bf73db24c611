import io
import pickle

import numpy as np
import pytest
from support import listed

from instances import Rules
from instances.ragged import Ragged
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective
from solver.model.prices import Bound, Prices

MODEL = model_of(listed([1], [2], [1, 2]), Rules(min_covered=1))
COVERS = Ragged.of([[0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]])


def prices_of(battery, rewards):
    return Prices(MODEL, np.array(battery, float), MODEL.over_items(np.array([rewards])))


def test_prices_are_equal_if_their_battery_prices_and_rewards_are():
    prices = prices_of([1, 2, 3], [0, 1])
    assert prices.equals(prices_of([1, 2, 3], [0, 1]))
    assert not prices.equals(prices_of([1, 2, 4], [0, 1]))
    assert not prices.equals(prices_of([1, 2, 3], [1, 1]))


def test_a_bound_is_pickled_without_its_cached_costs_and_with_a_persistent_id_for_its_model():
    class Pickler(pickle.Pickler):
        def persistent_id(self, value):
            return "model" if value is MODEL else None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name):
            return MODEL

    prices = prices_of([1, 2, 3], [0, 1])
    costs = prices.cost_of(COVERS)
    file = io.BytesIO()
    Pickler(file).dump(Bound(6.0, prices, 1.0))
    copy = Unpickler(io.BytesIO(file.getvalue())).load().prices
    assert set(vars(copy)) == {"model", "battery", "reward"}
    assert copy.model is MODEL
    assert copy.equals(prices)
    assert copy.cost_of(COVERS).tolist() == costs.tolist()


@pytest.mark.parametrize("battery", [[0.45, 0.45, 0.95], [0, 0, 0], [0.45, 0.1, 0.3]])
def test_a_bound_on_the_least_watch_time_leaves_no_cover_with_a_negative_cost(battery):
    prices = prices_of(battery, [0.5, 0.5])
    least_cost = prices.cost_of(COVERS).min()
    assert least_cost < 0
    bound = Objective(np.zeros(1), np.ones(1, bool)).bound(prices, least_cost, best_cheap_bound(MODEL))
    assert bound.least_cost == 0
    assert bound.prices.cost_of(COVERS).min() >= -1e-12
    assert 2 - 1e-12 <= bound.value < np.inf  # each target has two sensors, which last 1 each
