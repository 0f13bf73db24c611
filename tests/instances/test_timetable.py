import csv
import io
from collections import Counter
from itertools import pairwise

import numpy as np

from instances import Activity, Cover, Rules, Solution, ordering
from instances.formats import timetable


def solution_of(covers, **rules):
    schedule = tuple(Cover(1.0, tuple(active)) for active in covers)
    return Solution(status="feasible", lifetime=len(schedule), schedule=schedule, rules=Rules(**rules))


def test_a_long_schedule_keeps_like_covers_together(monkeypatch):
    monkeypatch.setattr(ordering, "_MOST_COVERS", 0)
    kinds = np.random.RandomState(0).randint(20, size=900)
    order = ordering.calm_order(solution_of([Activity(f"s{kind}-{i}") for i in range(5)] for kind in kinds))
    assert sorted(order) == list(range(900))
    assert sum(a != b for a, b in pairwise(kinds[order])) < 30


def test_a_timetable_holds_each_activity_for_its_time_whatever_its_name():
    chance = np.random.RandomState(0)
    names = ["a,b", 'c"d', "e f", "g"]
    covers = [
        [Activity(n, parent=[None, "a,b"][chance.randint(2)]) for n in names if chance.rand() < 0.6] for _ in range(30)
    ]
    times = Counter()
    for row in csv.DictReader(io.StringIO(timetable.dumps(solution_of(covers, comm_range=1)))):
        times[Activity(row["sensor"], parent=row["parent"] or None)] += float(row["end"]) - float(row["start"])
    assert times == Counter(activity for cover in covers for activity in cover)


def test_the_calm_order_switches_seldom_and_a_timetable_joins_its_stretches():
    covers = [(Activity(f"s{i}"), Activity(f"s{i + 1}")) for i in (3, 0, 4, 1, 2)]
    calm = [covers[index] for index in ordering.calm_order(solution_of(covers))]
    assert all(set(a) & set(b) for a, b in pairwise(calm))
    rows = list(csv.DictReader(io.StringIO(timetable.dumps(solution_of(calm)))))
    assert list(rows[0]) == ["start", "end", "sensor", "role", "direction"]
    spans = sorted((row["sensor"], float(row["end"]) - float(row["start"])) for row in rows)
    assert spans == [("s0", 1), ("s1", 2), ("s2", 2), ("s3", 2), ("s4", 2), ("s5", 1)]


def test_a_timetable_and_the_count_of_switches_follow_the_order_of_the_schedule():
    solution = solution_of([Activity(name)] for name in "abab")
    rows = timetable.dumps(solution).splitlines()[1:]
    assert rows == ["0.0,1.0,a,source,", "1.0,2.0,b,source,", "2.0,3.0,a,source,", "3.0,4.0,b,source,"]
    assert ordering.most_switches(solution) == 3
