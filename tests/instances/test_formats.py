import io
import json
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, case_named, problem_of

import instances
from instances import Activity, Cover, InputError, Rules, Solution
from instances.formats.solution_json import dumps
from instances.suites.lookup import find_suite
from results import verify
from solver import solve

BELFORT = "4\n3\n6 3 2 6\n1 2\n2 3\n3\n1 3\n"
SENSOR = {"id": "s", "x": 0, "y": 0, "range": 1}
NETWORK = {"format": 1, "sensors": [SENSOR], "targets": [{"id": "t", "x": 0, "y": 1}]}


def written(folder, content, name="input"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        BELFORT,
        BELFORT.replace("\n", " \r\n\r\n"),
        BELFORT.encode("utf-16"),
        "\n" + BELFORT.replace("6 3", "6,0\t3.0").strip(),
    ],
)
def test_belfort_text_is_recognised_by_its_content(tmp_path, content):
    network = instances.read(written(tmp_path, content, "network.csv"))
    assert (network.batteries.tolist(), network.reach.rows()) == ([6, 3, 2, 6], [[0, 1], [1, 2], [2], [0, 2]])


def test_a_blank_belfort_line_can_be_a_sensor_that_watches_nothing(tmp_path):
    assert instances.read(written(tmp_path, "3\n2\n1 0 1\n1\n\n2\n\n\n")).reach.rows() == [[0], [], [1]]


def test_or_library_columns_are_sensors(tmp_path):
    network = instances.read(written(tmp_path, " 2 3\n 5 6\n 7\n 2\n 1 3\n 1 2\n"))
    assert (network.batteries.tolist(), network.reach.rows()) == ([1, 1, 1], [[0], [1], [0]])


def changed(**sensor):
    return json.dumps(NETWORK | {"sensors": [SENSOR | sensor]})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (b"\x00\x01\x00\x00\x00\x00\xff", "text"),
        ('{"sensors": [}', "line 1, column 14: invalid JSON"),
        ('{"sensors": ' + "[" * 10**5, "too many levels of nesting"),
        ('{"sensors": [], "sensors": []}', "'sensors' appears twice"),
        (json.dumps(NETWORK | {"format": 4}), "format 4 is newer"),
        (json.dumps(NETWORK | {"sensors": [SENSOR, SENSOR]}), "sensors[1]: the id 's' is already used at sensors[0]"),
        (json.dumps(NETWORK | {"targets": [{"id": "t"}]}), "targets[0]: it needs a position"),
        (json.dumps(NETWORK | {"sensors": [{"covers": ["u"]}]}), "sensors[0]: covers names the unknown target 'u'"),
        (changed(battery=-1), "sensors[0]: battery must be at least 0"),
        (changed(x=float("nan")), "sensors[0]: x must be finite"),
        (changed(range=10**400), "sensors[0]: range must be finite"),
        (changed(range=True), "sensors[0]: range must be a number"),
        (changed(energy=2), "did you mean 'battery'"),
        (changed(batery=2), "did you mean 'battery'"),
        (changed(id="a\x1b[2J"), "control character"),
        (BELFORT.replace("2 3\n3", "2 4\n3"), "line 5: a target must be at most 3"),
        (BELFORT.replace("2 6", "2"), "line 3: expected 4 batteries, found 3"),
        (BELFORT.replace("2 6", "-2 6"), "line 3: battery must be at least 0"),
        (BELFORT[:-4], "expected 4 lines of targets, found 3"),
        (BELFORT + "1\n", "line 8: more lines of targets"),
        ("999999999999\n3\n", "line 1: the number of sensors must be at most"),
        ("2 3\n1 1 1\n2 1 3\n", "ends before a row's size"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_malformed_file_names_the_place(tmp_path, content, message):
    with pytest.raises(InputError, match="input: ") as error:
        instances.read(written(tmp_path, content))
    assert message in str(error.value)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**40)
    with pytest.raises(InputError, match="too many bytes"):
        instances.read(tmp_path / "huge")


def test_networks_and_solutions_survive_a_round_trip(tmp_path):
    network, rules = problem_of(case_named("everything-1"))
    solution = solve(network, rules)
    instances.write(network, tmp_path / "n.json")
    instances.write(solution, tmp_path / "s.json")
    assert instances.to_dict(instances.read(tmp_path / "n.json")) == instances.to_dict(network)
    assert instances.read_solution(tmp_path / "s.json") == solution


def test_the_shortest_solution_document_is_accepted(tmp_path):
    text = (
        '{"format": 1, "status": "feasible", "lifetime": 1, "schedule": [{"duration": 1, "active": [{"sensor": "s"}]}]}'
    )
    verdict = verify(instances.from_dict(NETWORK), instances.read_solution(written(tmp_path, text)))
    assert (verdict.ok, verdict.bound) == (True, "absent")


@pytest.mark.parametrize(("alpha", "targets", "needed"), [(0.07, 100, 7), (0.75, 15, 12), (1e-9, 5, 1), (1, 3, 3)])
def test_alpha_rounds_up_but_not_for_floating_point_noise(alpha, targets, needed):
    network = instances.from_dict({"sensors": [{"covers": []}], "targets": [{}] * targets})
    assert Rules(alpha=alpha).needed(network) == needed


def samples():
    point = {"type": "Feature", "properties": {"id": 1}, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    solution = Solution(
        status="feasible",
        lifetime=1,
        schedule=(Cover(1, (Activity("s", "source", 3.5),)),),
        rules=Rules(quotas={"a": 1}),
    )
    networks = [
        BELFORT,
        json.dumps(NETWORK),
        "2 2\n1 1\n1 1\n1 2\n",
        "id;lat;lon\na;1,5;2\n",
        "x y range\n1 2 3\n",
        json.dumps(point),
    ]
    return [
        *((lambda path: instances.read(path, range=1), "input", text) for text in networks),
        (instances.read_solution, "input", dumps(solution)),
        (find_suite, "input.toml", (ROOT / "examples/suite.toml").read_text()),
    ]


SPLICES = [
    "",
    "-",
    "1e999",
    "null",
    "[]",
    "{}",
    '"',
    "true",
    "\n",
    ",",
    ";",
    "9" * 30,
    "\x00",
    "é",
    "\\ud800",
    '"x"',
    "0",
    "[1]",
    " ",
]


@settings(max_examples=1500)
@given(
    st.sampled_from(samples()),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 3), st.sampled_from(SPLICES)), max_size=3),
)
def test_a_mangled_file_is_read_or_refused_but_never_crashes(tmp_path_factory, sample, edits):
    read, name, text = sample
    tokens = re.findall(r'"[^"]*"|[\w.]+|\W', text)
    for place, length, splice in edits:
        tokens[place % len(tokens) : place % len(tokens) + length] = [splice]
    try:
        assert read(written(tmp_path_factory.getbasetemp(), "".join(tokens), name)) is not None
    except InputError as error:
        assert name in str(error)


@settings(max_examples=150)
@given(st.booleans(), st.integers(0, 10**6), st.binary(min_size=1, max_size=4))
def test_a_damaged_workbook_or_parquet_file_never_crashes(tmp_path_factory, parquet, place, junk):
    frame, data = pd.DataFrame({"id": ["a", "b"], "x": [1, 2.5], "y": [3, 4]}), io.BytesIO()
    frame.to_parquet(data) if parquet else frame.to_excel(data)
    data.seek(place % data.tell())
    data.write(junk)
    try:
        assert instances.read(written(tmp_path_factory.getbasetemp(), data.getvalue()), range=1).sensors
    except InputError as error:
        assert "input: " in str(error)
