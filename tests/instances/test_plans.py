import pytest
from support import listed

from instances import Activity, Cover, Solution
from instances.changes import Changes
from instances.plans import changes_between

NETWORK = listed([1], [1], [1], [1])


def plan(*covers):
    schedule = tuple(Cover(duration, tuple(map(Activity, names.split()))) for duration, names in covers)
    return Solution(status="feasible", lifetime=sum(cover.duration for cover in schedule), schedule=schedule)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (plan((2, "s1 s2"), (6, "s3")), Changes(2, 1, 1, ())),
        (plan((1, "s2 s1"), (1, "s1 s2"), (1, "s3")), Changes(2, 1, 1, ())),  # it only ends sooner
        (plan((2, "s1 s2"), (6, "s3"), (1, "s1")), Changes(2, 1, 1, ("s1",))),
        (plan((1, "s1 s2"), (1, "s1 s4"), (6, "s3")), Changes(2, 0.9, 0.75, ("s2", "s4"))),
        (plan((6, "s3"), (2, "s1 s2")), Changes(2, 0.4, 0, ("s1", "s2", "s3"))),
    ],
)
def test_what_is_kept_and_who_changes(new, expected):
    assert changes_between(NETWORK, plan((1, "s4"), (3, "s1 s2"), (6, "s3")), 2, new) == expected


def test_a_new_parent_is_a_change_and_a_dead_sensor_needs_no_timetable():
    old = Cover(1, (Activity("s1", parent="dead"), Activity("dead", "relay"), Activity("s2")))
    new = Cover(1, (Activity("s1", parent="s2"), Activity("s2")))
    previous, current = (Solution(status="feasible", lifetime=1, schedule=(cover,)) for cover in (old, new))
    assert changes_between(NETWORK, previous, 0, current) == Changes(0, 1 / 3, 1 / 3, ("s1",))
