"""Several bases, measured links and hop limits."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_matches, each, load_cases, problem_of

import instances
from instances import Activity, InputError, Rules
from instances.ragged import Ragged
from results import verify
from results.verification.schedule import Replay
from solver import solve
from solver.generation.context import Context
from solver.generation.ledger import Ledger
from solver.master.pool import ColumnPool
from solver.model.building import model_of
from solver.model.objective import Schedule
from solver.model.prices import Prices
from solver.pricing.exact.branch_and_bound import BranchAndBound
from solver.pricing.exact.connected import Separators
from solver.pricing.exact.hop_limit import HopLayers, LazyHopLayers
from solver.pricing.exact.mip import Mip
from solver.pricing.exact.reduction import Reduction
from solver.primal.timetable.linked_periods import LinkedPeriods
from solver.primal.timetable.parameters import TimetableParameters
from solver.primal.timetable.settling import settle
from solver.slots.diving import Diving
from solver.stop import Stop
from solver.tasks.team import Team


@each(load_cases("routes"))
@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_known_optima_are_proved_and_confirmed(algorithm, case):
    network, rules = problem_of(case)
    solution = solve(network, rules, algorithm=algorithm)
    assert_matches(solution, case)
    assert verify(network, solution, strict=True).ok


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_pricers_agree_under_a_hop_limit(seed):
    network = instances.generate("uniform", sensors=24, targets=14, range=150, seed=seed)
    model = model_of(network, Rules(alpha=0.6, comm_range=170, relay_drain=0.3, max_hops=2 + seed % 3))
    chance = np.random.RandomState(seed)
    prices = Prices.of_batteries(model, chance.rand(24) ** 3 * (chance.rand(24) > 0.2))
    layered = Mip([HopLayers()]).solve(prices, 20, Stop())
    lazy = Mip([Separators(), LazyHopLayers()]).solve(prices, 20, Stop())
    grown = BranchAndBound(Reduction(prices, 20, keeps_all=True), growing=True).resume(np.inf, Stop())
    assert layered.complete and lazy.complete and grown.complete
    assert [lazy.least_cost, grown.least_cost] == pytest.approx([layered.least_cost] * 2, abs=1e-7)


def most_hops(model, cover):
    """By a breadth-first search of the test's own."""
    waiting, ring, hops = set(model.sensor_of[cover].tolist()), {model.sensor_count}, 0
    while waiting:
        ring = waiting.intersection(np.concatenate([model.links.row(node) for node in ring]).tolist())
        assert ring, "the cover is not connected"
        waiting -= ring
        hops += 1
    return hops


WITH_LONG_COVERS = {"sensors": 400, "targets": 150, "range": 45, "max_battery": 2}


@pytest.mark.parametrize(
    ("recipe", "rules", "gap"),
    [
        ({"sensors": 150, "targets": 60, "range": 80}, {"alpha": 0.8, "max_hops": 5}, 0.4),
        ({"sensors": 150, "targets": 60, "range": 90}, {"alpha": 0.5, "redundancy": 2, "max_hops": 4}, 0.45),
        ({"sensors": 150, "targets": 60, "range": 80}, {"alpha": 0.8, "relay_drain": 0, "max_hops": 4}, 0.2),
        (WITH_LONG_COVERS, {"alpha": 0.8, "max_hops": 5}, 0.3),
        (WITH_LONG_COVERS, {"alpha": 0.8, "max_hops": 8, "relay_drain": 0.5, "slot": 0.25}, 0.3),
    ],
    ids=str,
)
def test_every_column_keeps_the_hop_limit(monkeypatch, recipe, rules, gap):
    network, rules = instances.generate("uniform", seed=1, **recipe), Rules(comm_range=85, **rules)
    model, columns, add = model_of(network, rules), [], ColumnPool.add
    monkeypatch.setattr(ColumnPool, "add", lambda *given, **named: columns.append(given[1]) or add(*given, **named))
    solution = solve(network, rules, gap=gap, time_limit=30)
    assert solution.schedule and not Replay(network, solution).faults()
    if not rules.slot:  # a dive's columns are numbered in a model of their own
        assert max(most_hops(model, cover) for covers in columns for cover in covers.rows()) == rules.max_hops


def test_measured_links_without_positions_give_what_the_same_discs_give():
    network = instances.generate("uniform", seed=2, **WITH_LONG_COVERS)
    names = [*network.sensors, "gw"]
    graph = network.links(85)
    document = {
        "format": 3,
        "sensors": [
            {"id": name, "battery": battery, "covers": [network.targets[target] for target in row]}
            for name, battery, row in zip(
                network.sensors, network.batteries.tolist(), network.reach.rows(), strict=True
            )
        ],
        "targets": [{"id": name} for name in network.targets],
        "bases": [{"id": "gw"}],
        "links": [[names[a], names[b]] for a, b in zip(graph.owners, graph.values, strict=True)],
    }
    measured = instances.from_dict(document)
    assert measured.links(None).rows() == graph.rows()
    solution = solve(measured, Rules(alpha=0.8, max_hops=6), gap=0.4)
    assert solution.gap <= 0.4 and not Replay(measured, solution).faults()


def test_a_first_hop_goes_to_the_nearest_base():
    sensors = [{"id": "s", "x": 4, "y": 0, "range": 1}]
    bases = [{"id": "far", "x": 0, "y": 0}, {"id": "near", "x": 6, "y": 0}, {"id": "beyond", "x": 9, "y": 0}]
    network = instances.from_dict({"format": 3, "sensors": sensors, "targets": [{"x": 4, "y": 0}], "bases": bases})
    solution = solve(network, Rules(comm_range=5))
    assert (solution.format, solution.schedule[0].active) == (3, (Activity("s", parent="near"),))


def test_a_heuristics_cover_must_keep_the_hop_limit():
    sensors = [{"id": f"s{x}", "x": x, "y": 0, "range": 1} for x in (1, 2, 3)]
    network = instances.from_dict({"base": {"x": 0, "y": 0}, "sensors": sensors, "targets": [{"x": 2.5, "y": 0}]})
    rules = Rules(comm_range=1, max_hops=2)
    with pytest.raises(InputError, match="no route to the base within --max-hops 2 for s3"):
        solve(network, rules, algorithm="gcg", heuristic=lambda network, rules, request: [["s1", "s2", "s3"]])
    with pytest.raises(InputError, match="--max-hops needs radio links"):
        solve(network, replace(rules, comm_range=None))


def test_settling_ends_the_overdrafts_of_routes_that_have_no_hop_to_spare(monkeypatch):
    network = instances.generate("uniform", seed=1, **WITH_LONG_COVERS)
    model = model_of(network, Rules(alpha=0.8, comm_range=60, max_hops=7))
    workspace = Team(0).workspace(model)
    every_source = Ragged.of([np.arange(model.source_count)])
    cover = workspace.tidy(Prices.of_batteries(model, np.ones(400)).costs, every_source)
    periods = LinkedPeriods(model, np.zeros(model.item_count), 0.5, workspace.random)
    periods.replace(Schedule(cover.take(np.zeros(40, int)), np.full(40, 0.25)), np.full((40, 1), 0.5))
    evictions, evict_all = [], periods.evict_all
    monkeypatch.setattr(periods, "evict_all", lambda: evictions.append(evict_all() or periods.is_overdrawn.sum()))
    covers, durations = settle(periods, 0.0, TimetableParameters(), Stop())
    assert evictions == [0] and durations.sum() > 1
    assert (model.drained(covers, durations) <= network.batteries + 1e-9).all()
    assert (model.watched(covers).sum(axis=1) >= 120).all()
    assert max(most_hops(model, modes) for modes in covers.rows()) <= 7


def test_a_dive_with_relays_leaves_exact_pricing_out():
    network = instances.generate("uniform", sensors=30, targets=12, range=200, seed=1)
    for rules, left_out in ((Rules(slot=1), set()), (Rules(slot=1, comm_range=200), {"portfolio"})):
        diving = Diving(model_of(network, rules), Schedule(), None, Context(Team(0), Stop(), Ledger()))
        assert diving.context.without == left_out
