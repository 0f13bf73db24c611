"""The local search that keeps covers connected, against SciPy's components and against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from enumeration import all_covers
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import instances
from instances import Rules
from instances.ragged import Ragged
from results import verify
from solver import solve
from solver.kernels.bits import random_state
from solver.kernels.genetic import Breeding, WeightUpdate
from solver.model.building import model_of
from solver.model.prices import Prices
from solver.pricing.heuristic.genetic import GaParameters, GeneticAlgorithm
from solver.stop import Stop
from solver.workspace import Workspace

RULES = [
    {"alpha": 0.7},
    {},
    {"alpha": 0.7, "relay_drain": 0.5, "idle_drain": 0.01},
    {"alpha": 0.6, "redundancy": 2},
    {"alpha": 0.7, "angle": 120},
    {"alpha": 0.7, "levels": {0.6: 0.4}, "relay_drain": 0.5},
    {"alpha": 0.5, "quotas": {"f1": 8}},
]


def searched(model, prices, count, moves, temperature):
    """A first cover from the GA's operators, and `count` covers that the local search alone has made of it."""
    run = GeneticAlgorithm(
        Workspace(model, random_state(0)),
        GaParameters(swap_temperature=temperature),
        prices.costs,
        Ragged.of([]),
        Breeding(0, children=1, tournament=1, noise=100.0, temperature=0.0, keep_below=-np.inf),
        WeightUpdate.none(),
    )
    first = run.breed(1, Stop())
    return first, replace(run, breeding=run.breeding._replace(children=0, swaps=moves)).breed(count, Stop())


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("temperature", [0.4, 5])
def test_every_cover_is_connected_and_valid_and_no_dearer_than_the_first(rules, temperature):
    network = instances.generate("uniform", sensors=250, targets=40, range=80, families=2, seed=1)
    model = model_of(network, Rules(comm_range=75, **rules))
    prices = Prices.of_batteries(model, np.random.RandomState(0).uniform(0.5, 1.5, 250))
    first, covers = searched(model, prices, 40, 500, temperature)
    links = csr_array((np.ones(len(model.links.values)), model.links.values, model.links.starts))
    assert (model.by_layer(model.watched(covers)).sum(axis=2) >= model.needs).all()
    for modes in covers.rows():
        nodes = [*model.sensor_of[modes], 250]
        assert len(set(nodes)) == len(nodes)
        assert connected_components(links[nodes][:, nodes])[0] == 1
        assert modes == sorted(modes, key=lambda mode: mode >= model.source_count)
    assert prices.cost_of(covers).max() <= prices.cost_of(first)[0] + 1e-9
    assert temperature > 1 or prices.cost_of(covers).min() < prices.cost_of(first)[0]


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_cheapest_cover_of_a_small_network(seed):
    network = instances.generate("uniform", sensors=11, targets=8, range=150, seed=seed)
    rules = {"min_covered": 5, "comm_range": 190}
    model = model_of(network, Rules(**rules))
    prices = Prices.of_batteries(model, np.random.RandomState(seed).uniform(0.5, 1.5, 11))
    document = instances.to_dict(network)
    document["sensors"] = [{"family": "", "battery": 1} | sensor for sensor in document["sensors"]]
    cheapest = min(prices.battery @ drain for drain, *_ in all_covers(document, rules))
    assert prices.cost_of(searched(model, prices, 20, 1000, 1.0)[1]).min() == pytest.approx(cheapest)


@pytest.mark.parametrize("rules", [{"min_target_time": 1}, {"slot": 0.5}, {"fair": True}], ids=str)
def test_a_solve_with_watch_times_or_slots_gives_a_valid_schedule(rules):
    network = instances.generate("uniform", sensors=120, targets=30, range=100, max_battery=3, seed=2)
    solution = solve(network, Rules(alpha=0.8, comm_range=110, **rules), gap=0.25, time_limit=2)
    assert solution.lifetime > 0
    assert verify(network, solution).faults == ()
