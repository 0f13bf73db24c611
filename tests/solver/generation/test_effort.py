"""The budgets that `Effort` sets, without any method."""

from itertools import islice

from support import listed

import instances
from instances import Rules
from solver.generation.effort import Effort
from solver.model.building import best_cheap_bound, model_of
from solver.pricing.contract import StageState

MODEL = model_of(instances.generate("uniform", sensors=400, targets=40), Rules())
STATE = StageState(best_cheap_bound(MODEL), 99.0, master_value=5.0, rounds=3, binding=50)


def test_sweeps_double_and_annealing_ends_when_the_gap_stops_falling():
    effort, sweeps = Effort(model_of(listed(*([target] for target in range(1, 1201))), Rules())), []
    while effort.should_anneal_again(islands=0):
        sweeps.append(effort.timetable_sweeps(islands=0))
        effort.review_timetable(sweeps[-1], work=10**15, gap=0.1)
    assert sweeps == [6 * 2**run for run in range(10)]


def test_batches_stop_when_they_are_poor_and_the_master_gains_nothing():
    effort = Effort(MODEL)
    first = effort.batch_budget(STATE)
    effort.review_batch(STATE, attractive_share=0.0, work=1)
    assert effort.batch_budget(STATE) is None
    assert effort.batch_budget(STATE._replace(master_value=6.0)) == first


def test_exact_pricing_that_does_not_end_takes_turns_with_the_ga_which_gets_more_while_it_pays():
    effort = Effort(MODEL)
    assert [budget.steps for budget in effort.exact_turn()] == [1.5e7, 4.5e7, 1.35e8]
    effort.review_exact_pricing(10**8)
    assert not effort.breeding_is_owed
    batches = []
    for attractive_share in (0.01, 0.0):
        effort.review_exact_pricing(10**9)
        batches.append(0)
        while effort.breeding_is_owed:
            assert effort.batch_budget(STATE) is not None
            effort.review_batch(STATE, attractive_share, work=10**7)
            batches[-1] += 1
        assert effort.batch_budget(STATE) is None
    assert batches == [2000, 7]


def test_exact_pricing_without_a_result_gets_more_in_its_next_turn_even_if_it_spent_little():
    effort, longest = Effort(MODEL), []
    for _ in range(3):
        longest.append(max(budget.steps for budget in effort.exact_turn()))
        effort.review_exact_pricing(1000)
    assert longest == [1.35e8, 3 * 1.35e8, 9 * 1.35e8]
    next(effort.exact_turn())  # this turn has a result with its first budget
    assert next(effort.exact_turn()).steps == 1.5e7


def test_the_heuristics_get_as_much_as_the_exact_pricing_that_they_could_save():
    effort = Effort(MODEL)
    effort.review_exact_pricing(10**9)
    assert effort.ga_budget().steps == 10**9 < effort.late_enumeration_budget().steps
    assert [budget.steps for budget in islice(effort.exact_budgets(), 2)] == [3 * 10**9, 9 * 10**9]


def test_with_slots_annealing_keeps_pace_with_a_slow_ga_while_it_makes_progress():
    effort = Effort(MODEL)
    assert not effort.annealing_is_owed
    effort.breeding_work = 10 * effort.steps_per_round
    work = int(6 * effort.steps_per_round / effort.parameters.steps_per_visit)
    effort.review_timetable(6, work, gap=0.4)
    assert effort.annealing_is_owed
    effort.review_timetable(12, work, gap=0.3)
    assert effort.annealing_is_owed
    effort.review_timetable(24, 0, gap=0.3)
    assert not effort.annealing_is_owed
