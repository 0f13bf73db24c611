"""Schedules that keep or break a rule from the field, on a network small enough to check by eye."""

import pytest

import instances
from instances import Activity, Cover, Rules, Solution
from instances.formats import timetable
from instances.ordering import most_switches
from results import plot, verify
from results.limiting import limits_of

NETWORK = instances.from_dict(
    {
        "format": 2,
        "sensors": [
            {"id": "own", "x": 0, "y": 0, "range": 10, "levels": [{"range": 2, "drain": 0.25}]},
            {"id": "plain", "x": 0, "y": 0, "range": 10},
            {"id": "camera", "x": 0, "y": 0, "range": 10, "angle": 90, "heading": 0},
        ],
        "targets": [{"id": "near", "x": 2, "y": 0, "required": True}, {"id": "north", "x": 0, "y": 9, "redundancy": 2}],
    }
)
OWN, PLAIN, CAMERA = Activity("own"), Activity("plain"), Activity("camera", direction=45.0)
LOW = Activity("own", range=2.0)


def solution(*covers, duration=1.0, **rules):
    schedule = tuple(Cover(duration, tuple(active)) for active in covers)
    return Solution(status="feasible", lifetime=duration * len(covers), schedule=schedule, rules=Rules(**rules))


@pytest.mark.parametrize(
    ("claim", "fault"),
    [
        (solution([PLAIN, CAMERA]), None),
        (solution([PLAIN, CAMERA._replace(direction=45.0000004)]), None),
        (solution([LOW], duration=4, min_covered=1), None),
        (solution([PLAIN._replace(range=5.0)], duration=2, min_covered=1, levels={0.5: 0.5}), None),
        (solution([PLAIN]), "it misses north"),
        (solution([LOW, CAMERA]), "it misses north"),
        (solution([LOW], duration=4.01, min_covered=1), "own overdraws"),
        (solution([OWN._replace(range=5.0)], min_covered=1, levels={0.5: 0.5}), "own has no level of range 5"),
        (solution([PLAIN._replace(range=2.0)], min_covered=1), "plain has no level of range 2"),
        (solution([PLAIN, LOW._replace(role="relay")], min_covered=1), "relay own has no level"),
        (solution([PLAIN._replace(range=1.0), CAMERA], min_covered=1, levels={0.1: 0.5}), "misses the required near"),
        (solution([PLAIN, CAMERA._replace(direction=10.0)]), "its heading fixes 45"),
        (solution([PLAIN, Activity("camera")]), "camera has no direction"),
        (solution([PLAIN], min_covered=1, min_target_time=0.5), "north is watched for 0,"),
        (solution([PLAIN, CAMERA], redundancy=2), "it misses near"),
    ],
)
def test_a_schedule_is_judged_by_the_rules(claim, fault):
    faults = verify(NETWORK, claim).faults
    assert fault in " ".join(faults) if fault else not faults


def test_a_targets_supply_counts_levels_headings_and_redundancy():
    assert limits_of(NETWORK, solution()).supply.tolist() == [4 + 1, 3 / 2]


def test_a_solution_keeps_its_levels_and_is_format_2(tmp_path):
    claim = solution([LOW], [OWN, PLAIN], duration=0.1, min_covered=1)
    instances.write(claim, path := tmp_path / "s.json")
    assert instances.read_solution(path) == claim
    assert path.read_text().startswith('{"format": 2,')


def test_a_timetable_has_ranges_and_round_times():
    text = timetable.dumps(solution([LOW], [LOW], [LOW], duration=0.1, slot=0.1))
    assert text == "start,end,sensor,role,direction,range\n0.0,0.3,own,source,,2.0\n"


@pytest.mark.parametrize(
    ("covers", "switches"), [([[OWN]], 0), ([[OWN], [LOW]], 1), ([[OWN, PLAIN], [PLAIN, CAMERA], [CAMERA, OWN]], 2)]
)
def test_switches_are_counted_between_covers(covers, switches):
    assert most_switches(solution(*covers)) == switches


def test_a_slotted_schedule_is_drawn_as_a_timetable(tmp_path):
    plot(NETWORK, solution([LOW], [PLAIN, CAMERA], duration=0.5, min_covered=1, slot=0.25), tmp_path / "p.svg")
    text = (tmp_path / "p.svg").read_text()
    assert all(words in text for words in ("Timetable: 4 slots of 0.25", "required target", "at a lower level"))
