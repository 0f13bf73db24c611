from itertools import groupby

import numpy as np
import pytest
from support import FIELD, LEVELS, SMALL, each, listed, problem_of

from instances import Activity, Cover, InputError, Rules, Solution
from instances.outages import Outage, longest_outage
from instances.watching import watched_by_covers
from results.verification.schedule import Replay
from solver import solve


def schedule_of(*covers, **rules):
    schedule = tuple(Cover(duration, tuple(map(Activity, names.split()))) for duration, names in covers)
    lifetime = sum(cover.duration for cover in schedule)
    return Solution(status="feasible", lifetime=lifetime, schedule=schedule, rules=Rules(**rules))


@pytest.mark.parametrize(
    ("covers", "expected"),
    [
        ([(1, "s1"), (2, "s2"), (3, "s2"), (4, "s1")], Outage(5, "t1", 1, ("t3",))),
        ([(7, "s1"), (2, "s2"), (3, "s1 s3")], Outage(9, "t3", 0, ())),
        ([(1, "s1 s2"), (2, "s1")], Outage(2, "t2", 1, ("t3",))),
        ([(1, "s1"), (0, "s2"), (1, "s1")], Outage(0, None, 0, ("t2", "t3"))),
        ([], Outage(0, None, 0, ("t1", "t2", "t3"))),
    ],
)
def test_outages_at_the_start_in_the_middle_and_at_the_end(covers, expected):
    assert longest_outage(listed([1], [2], [3]), schedule_of(*covers)) == expected


def test_a_target_with_too_few_watchers_has_an_outage():
    solution = schedule_of((1, "s1 s2"), (2, "s1"), redundancy=2)
    assert longest_outage(listed([1], [1]), solution) == Outage(2, "t1", 1, ())


def test_an_unknown_sensor_is_named():
    with pytest.raises(InputError, match="unknown sensor 'gone'"):
        longest_outage(listed([1]), schedule_of((1, "gone")))


@each([case for case in SMALL[::5] + FIELD[::3] + LEVELS[:2] if case["status"] == "optimal"])
def test_it_agrees_with_the_verifier_under_every_rule(case):
    network, rules = problem_of(case)
    solution = solve(network, rules)
    replay = Replay(network, solution)
    everything = slice(0, len(solution.schedule))
    for family in (*network.family_names, None):
        watched = replay.watched(everything, family)
        assert np.array_equal(list(watched_by_covers(network, solution, family)), watched)
    waits = [
        sum(duration for _, duration in run)
        for column in watched.T[watched.any(axis=0)]
        for is_watched, run in groupby(zip(column, replay.durations, strict=True), lambda pair: pair[0])
        if not is_watched
    ]
    assert longest_outage(network, solution).duration == pytest.approx(max(waits, default=0))
