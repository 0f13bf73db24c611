"""The methods for whole slots, each without the search that drives them."""

from itertools import combinations

import numpy as np
import pytest
from support import listed

from instances import Rules
from instances.ragged import Ragged
from solver.algorithms import ALGORITHMS
from solver.generation.context import Context
from solver.generation.ledger import Ledger
from solver.model.building import best_cheap_bound, model_of
from solver.model.objective import Objective, Schedule
from solver.model.prices import Bound, Prices
from solver.primal.contract import PrimalRequest
from solver.slots.diving import Diving
from solver.slots.enumeration import usable_among, usable_covers
from solver.slots.integer_master import solve_in_slots
from solver.slots.patterns import _patterns
from solver.slots.rounding import in_whole_slots, is_affordable
from solver.stop import Stop
from solver.tasks.team import Team

# Any two of three sensors are a cover. With batteries of 3, the LP runs each pair for 1.5, and 4 whole slots fit.
MODEL = model_of(listed([1, 2], [2, 3], [1, 3], batteries=[3, 3, 3]), Rules(slot=1))
LIFETIME = Objective.lifetime(MODEL)
PAIRS = Ragged.of([[0, 1], [1, 2], [0, 2]])
LP_SOLUTION = Schedule(PAIRS, np.full(3, 1.5))


def test_rounding_merges_equal_covers_and_drops_the_slots_that_overdraw_a_battery():
    assert in_whole_slots(MODEL, LP_SOLUTION).lifetime == 3
    assert in_whole_slots(MODEL, Schedule(Ragged.of([[0, 1], [1, 0]]), np.array([0.5, 0.5]))).durations.tolist() == [1]
    assert in_whole_slots(MODEL, Schedule(Ragged.of([[0, 1]]), np.array([9.0]))).lifetime == 3


def test_a_dive_finds_the_slot_that_rounding_loses():
    diving = Diving(MODEL, Schedule(), ALGORITHMS["auto"].defaults.strategy, Context(Team(0), Stop(), Ledger()))
    bound = best_cheap_bound(MODEL)
    request = PrimalRequest(LIFETIME, 0.0, bound, bound.value, Stop(), 1, LP_SOLUTION, PAIRS)
    schedules = [result.schedule for result in diving.schedules(request)]
    assert [schedule.lifetime for schedule in schedules] == [3, 4]
    assert all(is_affordable(MODEL, schedule) for schedule in schedules)
    fractional = model_of(MODEL.network, Rules())
    assert (diving.supports(MODEL, LIFETIME), diving.supports(fractional, LIFETIME)) == (True, False)


@pytest.mark.parametrize(
    ("wanted", "longest", "lifetime", "out_of_reach"), [(4, False, 4, None), (5, False, None, 5), (1, True, 4, 5)]
)
def test_the_integer_master_reaches_a_value_or_proves_it_out_of_reach(wanted, longest, lifetime, out_of_reach):
    answer = solve_in_slots(MODEL, LIFETIME, PAIRS, wanted, 100, Stop(), longest)
    assert (answer.schedule and answer.schedule.lifetime) == lifetime
    assert answer.out_of_reach == out_of_reach


def test_the_patterns_of_a_battery_are_all_the_ways_to_spend_it():
    patterns = _patterns(np.array([0.5, 0.75, 1.0]), charge=2.0)
    assert sorted(patterns.tolist()) == [[0, 0, 2], [0, 1, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0], [4, 0, 0]]


@pytest.mark.parametrize(("wanted", "covers"), [(4, [[0, 1], [0, 2], [1, 2]]), (5, [])])
def test_the_reduced_cost_enumeration_lists_the_covers_that_a_lifetime_can_pay_for(wanted, covers):
    bound = Bound(4.5, Prices.of_batteries(MODEL, np.full(3, 0.5)), 1.0)
    assert sorted(map(sorted, usable_covers(bound, LIFETIME, wanted, 10**6, Stop()).rows())) == covers


def test_with_watch_times_the_covers_kept_for_one_lifetime_include_those_for_longer_ones():
    network = listed([1, 2], [2, 3], [1, 3], [1], [2], [3], batteries=[5.3, 4.9, 6.1, 3.7, 4.4, 5.6])
    model = model_of(network, Rules(min_covered=2, slot=1, idle_drain=0.13))
    objective = Objective.lifetime(model, np.ones(1))
    covers = Ragged.of([list(cover) for size in range(1, 7) for cover in combinations(range(6), size)])
    bound = Bound(99.0, Prices.of_batteries(model, np.ones(6)), least_cost=1.65)
    counts = [usable_among(covers, bound, objective, wanted).length for wanted in range(10, 20)]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > counts[-1]
