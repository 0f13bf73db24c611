"""The GA's routing and its table of similar sensors, against plain computations."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import instances
from instances import Rules
from instances.ragged import EMPTY, Ragged
from solver.kernels.genetic import Breeding, WeightUpdate
from solver.model.building import model_of
from solver.model.prices import Prices
from solver.pricing.heuristic.genetic import DEFAULT, GeneticAlgorithm
from solver.stop import Stop
from solver.tasks.team import Team


@pytest.mark.parametrize("seed", range(5))
def test_a_lone_source_gets_a_cheapest_route(seed):
    network = instances.generate("uniform", sensors=150, targets=40, range=100, seed=seed)
    model = model_of(network, Rules(min_covered=1, comm_range=90))
    chance = np.random.RandomState(seed)
    prices = Prices.of_batteries(model, chance.uniform(0.01, 1, 150) ** 3)
    # A link costs the price of the sensor that it enters. The last node is the base.
    link_costs = np.zeros((151, 151))
    link_costs[model.links.owners, model.links.values] = np.append(prices.battery, 1)[model.links.values]
    expected = dijkstra(link_costs, indices=150)[model.sensor_of[: model.source_count]]
    sources = Ragged.of([[mode] for mode in range(model.source_count)])
    routed = Team(seed).workspace(model).tidy(prices.costs, sources)
    assert prices.cost_of(routed) == pytest.approx(expected)


@pytest.mark.parametrize(("sensors", "families"), [(20, 1), (1500, 1), (1500, 3)])
def test_the_swap_search_finds_nearly_all_of_a_sensors_most_similar_ones(sensors, families):
    network = instances.generate("uniform", sensors=sensors, targets=150, range=120, families=families, seed=1)
    model = model_of(network, Rules(alpha=0.5, quotas={"f1": 10} if families > 1 else {}))
    workspace = Team(0).workspace(model)
    costs = Prices.of_batteries(model, np.ones(sensors)).costs
    breeding = Breeding(0, children=1, tournament=0, noise=1.0, temperature=0.0, keep_below=-np.inf, swaps=200)
    GeneticAlgorithm(workspace, DEFAULT, costs, EMPTY, breeding, WeightUpdate.none()).breed(20, Stop())
    bits = model.coverage.bits
    family = model.layers_of[:, -1]
    shares = []
    for mode in np.flatnonzero(workspace.swaps.known):
        found = np.unique(workspace.swaps.neighbours[mode])
        relatives = np.flatnonzero(family == family[mode])
        assert len(found) == min(64, len(relatives))
        assert set(found) <= set(relatives)
        distances = np.bitwise_count(bits[relatives] ^ bits[mode]).sum(axis=1)
        shares.append(np.isin(relatives[np.argsort(distances)[:20]], found).mean())
    assert len(shares) >= 10
    assert np.mean(shares) > 0.95
