"""Each way of bounding a cover's price, against every cover of tiny problems. Many prices are 0."""

import numpy as np
import pytest
from enumeration import all_covers, draw_problem

import instances
from instances import Rules
from results.verification.cheapest import CoverProgram
from results.verification.deadline import Deadline
from results.verification.floors import Floors
from results.verification.trees import tree_floor


def priced(seed, rewarded=True, **changes):
    """The arguments of a check, and the least price of a cover that the batteries allow."""
    document, rules = draw_problem(seed, field=seed % 4 > 0)
    rules, network, chance = rules | changes, instances.from_dict(document), np.random.RandomState(seed)

    def amounts(count):
        return chance.choice([0, 0, 0.5, 1, 2.3], count)

    prices = amounts(len(network.sensors))
    earned = [amounts(len(network.targets)) * (rewarded and chance.rand() < 0.3) for _ in range(3)]
    least = np.inf
    for drains, watched, by_family in all_covers(document, rules):
        if (np.array(drains) * rules.get("slot", 1e-6) <= network.batteries * (1 + 1e-10)).all():
            least = min(least, prices @ drains - np.concatenate(earned) @ (watched + by_family))
    rewards = {name: own for name, own in zip((None, "a", "b"), earned, strict=True) if name is None or own.any()}
    return (network, Rules(**rules), prices, rewards, Deadline(60)), least


def test_no_floor_is_above_the_least_price():
    tight = 0
    for seed in range(150):
        (network, rules, prices, _, deadline), least = priced(seed, rewarded=False)
        floor = max(Floors(network, rules, prices, 2, deadline))
        assert floor <= least + 1e-9, seed
        tight += floor > 0 and floor >= least - 1e-9
    assert tight > 30


def test_the_tree_floor_is_never_above_the_least_price_and_mostly_meets_it():
    tight = 0
    for seed in range(150):
        arguments, least = priced(seed, comm_range=2 + seed % 3)
        if len(arguments[0].targets) * len({*arguments[3], *arguments[1].quotas}) <= 8:
            floor = tree_floor(*arguments)
            assert floor <= least + 1e-9, seed
            tight += np.isfinite(floor) and floor >= least - 1e-9
    assert tight > 30


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_the_integer_program_finds_the_least_price(first):
    for seed in range(first, first + 30):
        arguments, least = priced(seed)
        if least < np.inf or not arguments[1].idle_drain:  # it does not ask whether idling is affordable
            assert CoverProgram(*arguments).cover_below(min(least, 1e3) - 1e-5, 1) == "none", seed
        assert least == np.inf or CoverProgram(*arguments).cover_below(least + 1e-5, 1) == "found", seed
