"""A sensor's and a target's own settings, in JSON, tables and suite files."""

import json

import pytest

import instances
from instances import InputError, Rules
from instances.formats.reader import read_again
from instances.identity import network_digest
from instances.suites.lookup import find_suite

SENSOR, TARGET = {"id": "s", "x": 0, "y": 0, "range": 9}, {"id": "t", "x": 1, "y": 1}
LEVEL = {"range": 4, "drain": 0.5}
TABLE = "name;east;north;reach;angle;facing;power;Must;depth\na;0;0;9;90;45;4=0,5 6=0,75;yes;2\nb;1;1;9;;;;no;\n"
PLACES = {"x": "east", "y": "north", "range": "reach"}
OWN = {"angle": "angle", "heading": "facing", "levels": "power", "required": "must", "redundancy": "depth"}


def document(sensor=(), target=(), version=2):
    return {"format": version, "sensors": [SENSOR | dict(sensor)], "targets": [TARGET | dict(target)]}


def test_format_1_leaves_the_keys_to_the_user():
    plain = instances.from_dict(document(version=1))
    theirs = instances.from_dict(document({"angle": "wide", "heading": 3, "levels": 2}, {"required": True}, 1))
    idle = instances.from_dict(document({"angle": None}, {"required": False}))
    assert instances.to_dict(plain) == instances.to_dict(theirs) == instances.to_dict(idle)
    assert instances.to_dict(idle)["format"] == 1


def test_every_setting_is_written_back_and_changes_the_digest():
    sensors = [{}, {"angle": 90}, {"heading": 90}, {"levels": []}, {"levels": [LEVEL]}, {"z": 1}, {"family": "f"}]
    documents = [*(document({"battery": 1, **own}) for own in sensors)]
    documents += [document({"battery": 1}, own) for own in ({"required": True}, {"redundancy": 1})]
    networks = list(map(instances.from_dict, documents))
    assert [instances.to_dict(network) | {"format": 2} for network in networks] == documents
    assert len(set(map(network_digest, networks))) == len(networks)
    assert network_digest(instances.from_dict(document({"z": -0.0}))) == network_digest(networks[0])


@pytest.mark.parametrize(
    ("given", "rules", "message"),
    [
        (document({"angle": 0}), {}, r"sensors\[0\]: angle must be at least"),
        (document({"angel": 90}), {}, "did you mean 'angle'"),
        (document({"heading": 10}), {}, "a heading needs an angle"),
        (document({"levels": [LEVEL | {"range": 9}]}), {}, "must be below the sensor's, 9"),
        (document({"levels": [LEVEL | {"drain": 0}]}), {}, "drain must be at least"),
        (document({"levels": [LEVEL, LEVEL]}), {}, "two levels have the range 4"),
        (document({"levels": [{"range": 1}]}), {}, "'drain' is missing"),
        (document({"levels": [LEVEL]}), {"idle_drain": 0.6}, "less than --idle-drain"),
        (document((), {"redundancy": 0}), {}, r"targets\[0\]: redundancy must be at least 1"),
        (document((), {"required": 1}), {}, "must be true or false"),
        (document() | {"sensors": [{"covers": ["t"], "levels": [LEVEL]}]}, {}, "covers has no levels"),
        (document() | {"sensors": [{"covers": ["t"], "angle": 90}]}, {}, "an angle needs positions"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(given, rules, message):
    with pytest.raises(InputError, match=message):
        Rules(**rules).check(instances.from_dict(given))


@pytest.fixture
def table(tmp_path):
    (tmp_path / "n.csv").write_text(TABLE)
    return tmp_path / "n.csv"


def test_a_table_reaches_the_settings_only_by_name(table):
    assert instances.to_dict(instances.read(table, column=PLACES))["format"] == 1
    read = instances.to_dict(instances.read(table, column=PLACES | OWN))
    own = {"angle": 90, "heading": 45, "levels": [LEVEL, {"range": 6, "drain": 0.75}]}
    assert read["sensors"][0] == SENSOR | {"id": "a", "battery": 1} | own
    assert read["targets"] == [{"id": "a", "x": 0, "y": 0, "redundancy": 2, "required": True}, TARGET | {"id": "b"}]


def test_a_file_of_targets_and_geojson_take_headings_too(table, tmp_path):
    point = {"type": "Point", "coordinates": [1, 2]}
    feature = {"type": "Feature", "geometry": point, "properties": {"fov": 60, "vital": True, "angle": "x"}}
    (tmp_path / "n.json").write_text(json.dumps(feature))
    network = instances.read(tmp_path / "n.json", range=5, column={"angle": "fov", "required": "vital"})
    assert (network.angles.tolist(), network.required.tolist()) == ([60], [True])
    (tmp_path / "t.csv").write_text("x,y,must\n0,0,0\n1,1,1\n")
    network = instances.read(table, targets=tmp_path / "t.csv", column=PLACES | {"required": "must"})
    assert network.required.tolist() == [False, True]


def test_remembered_headings_do_not_hinder_the_converted_network(table, tmp_path):
    instances.write(network := instances.read(table, column=PLACES | OWN), tmp_path / "n.json")
    assert network_digest(read_again(tmp_path / "n.json", {"column": PLACES | OWN})) == network_digest(network)
    with pytest.raises(InputError, match="unknown heading 'facing'"):
        instances.read(tmp_path / "n.json", column=OWN)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": PLACES | {"heading": "facin"}}, "--column heading: unknown heading 'facin'; did you mean 'facing'"),
        ({"column": PLACES | {"x": "west"}}, "--column x: unknown heading 'west'"),
        ({"column": {"heding": "facing"}}, "did you mean 'heading'"),
        ({"column": PLACES | {"required": "reach"}}, "line 2: required must be true or false"),
        ({"column": PLACES | {"levels": "depth"}}, "line 2: levels must be RANGE=DRAIN"),
        ({"column": PLACES | OWN, "grid": 1}, "--grid makes its own"),
        ({"column": PLACES, "columns": "id,x,y"}, "give one of them"),
    ],
)
def test_a_wrong_heading_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        instances.read(table, **options)


def test_a_suite_file_with_the_new_rules_is_format_2(table, tmp_path):
    text = '[[networks]]\nfiles = "n.csv"\ncolumn = { x = "east", y = "north", range = "reach", angle = "angle" }\n'
    text += '[rules]\nslot = [0.5, 1]\nlevels = { "0.5" = 0.25 }'
    (path := tmp_path / "s.toml").write_text(f"format = 2\n{text}")
    cases = find_suite(path).cases
    assert [case.rules for case in cases] == [Rules(slot=slot, levels={0.5: 0.25}) for slot in (0.5, 1)]
    assert cases[0].instance.load().angles[0] == 90
    for wrong, message in ((f"format = 1\n{text}", "write format = 2"), (text.replace('"0.5"', "0.5"), "in quotes")):
        path.write_text(wrong)
        with pytest.raises(InputError, match=message):
            find_suite(path)
