"""A CSV timetable is replayed as it was written, and after a spreadsheet has saved it again."""

import csv
import io
import random

import pytest
from enumeration import draw_problem
from support import listed

import instances
from instances import Activity, Cover, InputError, Rules, Solution
from instances.formats import timetable
from results.reports.summaries import judge_timetable
from results.verification.timetable import verify_timetable
from solver import solve

NUMERIC = ("start", "end", "direction", "range")
PAIR = listed([1], [1], batteries=[1, 2])


def general(value):
    """Excel's General format, which a CSV file is saved in: at most 11 characters."""
    if value and not 1e-4 <= value < 1e11:
        return f"{value:.5E}"
    text = f"{value:.{max(0, 10 - len(str(int(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


SPREADSHEETS = {
    "untouched": {"number": repr},
    "Excel": {"number": general, "encoding": "utf-8-sig"},
    "German Excel": {"number": lambda value: general(value).replace(".", ","), "delimiter": ";"},
    "German Calc": {"number": lambda value: f"{value:.15g}".replace(".", ",")},
    "Unicode text": {"number": general, "delimiter": "\t", "encoding": "utf-16"},
    "printf": {"number": "{:#g}".format},
}


def saved_again(text, number, delimiter=",", encoding="utf-8"):
    """The rows and columns in another order, with a column of remarks and an empty row."""
    rows = list(csv.DictReader(io.StringIO(text)))
    random.Random(0).shuffle(rows)
    out = io.StringIO()
    writer = csv.DictWriter(out, [*sorted(rows[0]), "remark"], delimiter=delimiter)
    writer.writeheader()
    writer.writerows({k: number(float(v)) if v and k in NUMERIC else v for k, v in row.items()} for row in [*rows, {}])
    return out.getvalue().encode(encoding)


@pytest.fixture
def replay(tmp_path):
    def replayed(content, network=PAIR, rules=None, **options):
        path = tmp_path / "timetable.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return verify_timetable(network, path, rules, **options)

    return replayed


def check_solved(replay, network, rules):
    """Returns whether there was a schedule."""
    solution = solve(network, rules)
    for name, style in SPREADSHEETS.items() if solution.schedule else ():
        content = saved_again(timetable.dumps(solution), **style)
        verdict = replay(content, network, solution.rules)
        assert (verdict.faults, verdict.doubts, verdict.bound) == ((), (), "absent"), (name, rules)
        assert verdict.solution.lifetime == pytest.approx(solution.lifetime, rel=1e-5)
    if solution.schedule and not rules.slot and not rules.fair and not rules.min_target_time:
        # An optimal schedule empties some battery.
        weaker = network.with_batteries(network.batteries * (1 - 1e-4))
        assert not replay(saved_again(timetable.dumps(solution), general), weaker, solution.rules).ok
    return bool(solution.schedule)


@pytest.mark.parametrize("options", [{"spans": True}, {"field": True}, {"field": True, "routes": True}], ids=str)
def test_the_timetable_of_any_solve_is_valid_however_it_was_saved(options, replay):
    problems = (draw_problem(seed, **options) for seed in range(50))
    assert sum(check_solved(replay, instances.from_dict(network), Rules(**rules)) for network, rules in problems) >= 10


@pytest.mark.parametrize(
    "rules",
    [
        {"angle": 100},
        {"angle": 360 / 7, "directions": "fixed"},
        {"levels": {1 / 3: 0.2, 2 / 3: 0.5}, "min_target_time": "auto"},
        {"slot": 1 / 3},
    ],
    ids=str,
)
@pytest.mark.parametrize("unit", [1e-5, 1, 1e11])
def test_rounded_times_directions_and_ranges_are_taken_as_they_were_meant(rules, unit, replay):
    network = instances.generate("uniform", sensors=9, targets=6, range=301.7, battery=unit, max_battery=3 * unit)
    scaled = {"slot": rules["slot"] * unit} if "slot" in rules else {}
    assert check_solved(replay, network, Rules(min_covered=3, **rules | scaled))


@pytest.mark.parametrize(
    ("rows", "rules", "fault"),
    [
        ("0,1,s1,source\n1,3,s2,source", {}, None),
        ("0,1,s1,source\n1,1,s1,relay\n1,3,s2,source", {}, None),
        ("0,1,s1,source\n1.5,3,s2,source", {}, "the period from 1 to 1.5 watches 0 targets"),
        ("1,2,s1,source", {}, "the period from 0 to 1 watches 0 targets"),
        ("0,1,s2,source\n0.5,1,s2,source", {}, "the period from 0.5 to 1 names sensor s2 twice"),
        ("0,1.001,s1,source", {}, "s1 overdraws its battery"),
        ("0,1.0000003,s1,source", {}, "s1 overdraws its battery"),
        ("0,1,s1,relay", {}, "watches 0 targets"),
        ("0,1,s1,source\n1,3,s2,source", {"idle_drain": 0.1}, "s1 overdraws its battery"),
        ("0,1,s1,source", {"min_target_time": 1.0001}, "t1 is watched for 1, not"),
        ("0,0.5,s1,source\n0.5,2,s2,source", {"slot": 1}, "the period from 0 to 0.5 lasts 0.5, which is not whole"),
        ("", {}, "no row"),
    ],
)
def test_a_fault_is_named_by_its_time(rows, rules, fault, replay):
    verdict = replay(f"start,end,sensor,role\n{rows}", rules=Rules(**rules))
    assert fault in verdict.faults[0] if fault else verdict.ok


def test_whole_slots_get_no_allowance_for_rounding(replay):
    network = listed([1], batteries=[0.9999999])
    assert not replay("start,end,sensor,role\n0,1.00000,s1,source", network, Rules(slot=1 / 3)).ok


def test_a_sector_that_is_turned_past_its_target_is_rejected(replay):
    network = instances.from_dict({"sensors": [{"x": 0, "y": 0, "range": 5}], "targets": [{"x": 3, "y": 1}]})
    for direction, ok in (("18.43494882", True), ("18.434949", True), ("18.43497882", False), ("19", False)):
        assert replay(f"start,end,sensor,role,direction\n0,1,s1,source,{direction}", network, Rules(angle=10)).ok == ok


def test_an_empty_parent_is_the_base_and_a_missing_column_leaves_the_routes_open(replay):
    sensors = [{"x": x, "y": 0, "range": 1} for x in (1, 2)]
    network = instances.from_dict({"sensors": sensors, "targets": [{"x": 3, "y": 0}], "base": {"x": 0, "y": 0}})
    rules, text = Rules(comm_range=1), "start,end,sensor,role{}\n0,1,s1,relay\n0,1,s2,source{}"
    assert replay(text.format("", ""), network, rules).ok
    assert "joins s2 to the base" in replay(text.format(",parent", ","), network, rules).faults[0]
    routed = text.format(",parent", ",s1")
    assert "at most 2 hops" in judge_timetable(network, replay(routed, network, rules))
    assert "NOT CHECKED: its routes" in judge_timetable(network, replay(routed, network))
    assert not replay(routed, network, strict=True).ok


def test_ids_survive_a_spreadsheet(replay):
    names = ["007", "1.50", "=A1", "+x", "a,b", 'say "hi"', "true", "é"]
    network = instances.from_dict(
        {"sensors": [{"id": name, "covers": ["t"]} for name in names], "targets": [{"id": "t"}]}
    )
    schedule = tuple(Cover(1, (Activity(name),)) for name in names)
    text = timetable.dumps(Solution(status="feasible", lifetime=len(names), schedule=schedule))
    assert (replay(text, network).ok, replay(text, network).notes) == (True, ())
    for before, after in (("007", "7"), ("1.50", "1.5"), ("'+x", "+x"), ("true", "TRUE")):
        text = text.replace(before, after)
    verdict = replay(f"sep=,\n{text}".encode("cp1252"), network)
    assert verdict.ok and "7 as 007" in verdict.notes[0]
    assert sorted(cover.active[0].sensor for cover in verdict.solution.schedule) == sorted(names)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\na,1,2", "lacks the headings start, end, sensor, role"),
        ("start,end,end,sensor,role", "two columns have the heading end"),
        ("start,end,sensor,role\n0,1,s1,source\n1,2,2-Jan,source", "line 3: the sensor '2-Jan' is not in the network"),
        ("start,end,sensor,role\n0,1,s1,sorce", "line 2: unknown role 'sorce'"),
        ("start,end,sensor,role\n0,,s1,source", "line 2: end must be a number"),
        ("start,end,sensor,role\n0,1e999,s1,source", "line 2: end must be finite"),
        ("start,end,sensor,role\n-1,1,s1,source", "line 2: start must be at least 0"),
        ("start,end,sensor,role\n2,1,s1,source", "line 2: the end, 1, is before the start, 2"),
        ("start,end,sensor,role\n0,0,5,s1,source", "line 2: expected 4 cells, found 5"),
        ('start,end,sensor,role\n0,1,"s1,source\n1,2,s2,source', "quotation mark"),
        ("start,end,sensor,role,parent\n0,1,s1,source,gw", "line 2: the parent 'gw' is not in the network"),
    ],
)
def test_a_file_that_cannot_be_understood_is_refused_with_its_line(text, message, replay):
    with pytest.raises(InputError, match=message):
        replay(text)


def test_auto_must_be_given_as_a_number(replay):
    with pytest.raises(InputError, match="give the number"):
        replay("start,end,sensor,role\n0,1,s1,source", rules=Rules(min_target_time="auto"))
