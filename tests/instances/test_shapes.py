"""The shapes that lists of positions come in: roles, ids, units, records, and the papers' text formats."""

import json
import shlex

import pytest
from samples import GEOJSON, INPUTS, RECORDS, collection, feature, ods, unzipped, xlsx, zipped

import instances
from instances import InputError
from instances.formats.reader import read_again
from instances.suites.lookup import find_suite

SENSORS, TARGETS = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 10, "y": 0.5}], [{"id": "t", "x": 3, "y": 4}]
MARKED = "id,{},x,y,battery\na,{},0,0,1\nt,{},3,4,n/a\nb,{},10,0.5,1\n"
BY_ID = {record["id"]: {k: v for k, v in record.items() if k != "id"} for record in RECORDS}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ({"sensors": SENSORS, "points": TARGETS}, {}),
        ({"format": 1, "sensors": SENSORS, "POIs": TARGETS}, {}),
        ({"nodes": SENSORS, "target_points": TARGETS, "edges": [[0, 1], [1, 2]]}, {}),
        (
            {"sensors": SENSORS, "wells": TARGETS * 2, "own": {"targets": TARGETS}},
            {"layer": {"targets": "own.targets"}},
        ),
        (xlsx(Targets=TARGETS, About=[{"a": "b"}], Data=SENSORS), {}),
        (xlsx(A=TARGETS, B=SENSORS), {"layer": {"sensors": "B", "targets": "a"}}),
        ((INPUTS / "two-sheets.xls").read_bytes(), {}),
        (MARKED.format("Role", "Sensor", "TARGET", "sensor"), {}),
        (MARKED.format("node_type", "camera", "target", "PIR"), {}),
        (MARKED.format("Art", "Sensor", "Ziel", "Sensor"), {}),
        (MARKED.format("type", "S", "T", "S"), {}),
        (MARKED.format("type", "sensor", "target", "sensor").replace(",n/a", ""), {}),
        (MARKED.format("use", "eye", "well", "eye"), {"column": {"role": "use"}, "layer": {"targets": "well"}}),
        ([*(s | {"kind": "sensor"} for s in SENSORS), TARGETS[0] | {"kind": "target"}], {}),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_targets_are_found_wherever_the_file_marks_them(read, tmp_path, content, options):
    for more in ({}, {"targets": tmp_path / "input"}):
        network = read(content, **options, **more)
        assert (network.sensors, network.targets) == (("a", "b"), ("t",))
        assert network.target_positions.tolist() == [[3, 4, 0]]
    assert len(read(content, **options, grid=5).targets) == 3


def test_the_base_is_a_role_too(read):
    assert read("type,x,y\nsensor,0,0\nBase station,7,8\n").base.tolist() == [7, 8, 0]
    assert read(xlsx(sensors=SENSORS, sink=TARGETS)).base.tolist() == [3, 4, 0]
    assert read("type,x,y\nsensor,0,0\nsink,7,8\nsink,1,1\n", layer={"base": "-"}).sensors == ("s1",)


def test_names_may_mark_the_roles(read):
    network = read("name,x,y\nSensor 1,0,0\nTarget 1,1,1\nBase,7,8\n")
    assert (network.sensors, network.targets, network.base.tolist()) == (("Sensor 1",), ("Target 1",), [7, 8, 0])


def test_kinds_of_sensor_are_no_roles(read):
    for kinds in (("point", "area"), ("gateway", "gateway"), ("target", "target")):
        assert len(read("type,x,y\n{},0,0\n{},1,1\n".format(*kinds)).sensors) == 2
    assert len(read("type,x,y\nsensor,0,0\ntarget,1,1\n", column={"role": "-"}).sensors) == 2


@pytest.mark.parametrize(
    ("content", "word"),
    [
        ({"sensors": [s | {"power": 3} for s in SENSORS], "centre": {"x": 0, "y": 0}}, "ignored power"),
        ({"sensors": SENSORS, "targets": TARGETS, "spares": TARGETS}, "ignored spares"),
        ([s | {"status": {"power": 3}} for s in SENSORS], "ignored status.power"),
        (collection(feature("Point", [1, 2], **dict.fromkeys("abcdefghijklmnop", 1), power=2)), "ignored power"),
        (collection(feature("Point", [1, 2]), feature("LineString", [[1, 2], [3, 4]])), "1 'LineString'"),
        (xlsx(sensors=SENSORS, wells=TARGETS), "--layer targets='wells'"),
        ("type,x,y\nsensor,0,0\nwell,1,1\n", "all are sensors, though 'type' holds 'sensor', 'well'"),
        ("x,y\n0,0\n1,1\n", "every sensor reaches every target"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_nothing_is_dropped_without_a_word(read, content, word):
    read(content)
    assert word in read.note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"sensors": SENSORS, "wells": [[1, 2], [3, 4]]}, "--layer targets='wells'"),
        (xlsx(sensors=SENSORS, targets=[{"Ost": 1, "Nord": 2}]), "sheet 'targets': row 1: no header"),
        (xlsx(A=SENSORS, B=SENSORS), "--layer sensors='A'"),
        (xlsx(A=[SENSORS[0] | {"range": "#DIV/0!"}]), "row 2: range must be a number, not '#DIV/0!'"),
        ("type,x,y\nsensor,0,0\ntarget,1,1\nwall,2,2\n", "also 'wall'"),
        ("id,name,x,y\n1,a,0,0\n1,b,1,1\n", "--column id=-"),
        ("lat,lon,range\ndeg,deg,km\n1,2,3\n", "line 2: the columns lat (deg), lon (deg), range (km) are in different"),
        ("X,Y\n47.21,111.36\n47.22,111.37\n", "--column lon=Y --column lat=X, or --column x=X"),
        ({"sensors": [{"x": 1.5, "y": 2.5}, {"x": 1.51, "y": 2.5}]}, "look like degrees"),
        ("p,q,n\n120.5,47.2,3\n", "--column lat=q --column lon=p"),
        ({"count": 3}, "no list of records"),
        ("NAME: a\nDIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\nEOF\n", "DIMENSION is 3"),
        ("NAME: a\nEDGE_WEIGHT_SECTION\n1 0 0\nEOF\n", "no coordinates"),
        ("2 2\n1 1 1\n1 1 3\n", "by columns, line 3: a row must be at most 2"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_doubt_is_refused_with_its_remedy(read, content, message):
    with pytest.raises(InputError) as error:
        read(content)
    assert message in str(error.value)


def test_a_wrong_layer_is_refused(read):
    with pytest.raises(InputError, match="did you mean 'wells'"):
        read(xlsx(sensors=SENSORS, wells=TARGETS), layer={"targets": "well"})


def test_a_small_plane_can_be_insisted_on_and_survives_conversion(read):
    network = read("X,Y\n1.5,2.5\n1.51,2.5\n", column={"x": "X"})
    assert not read(instances.to_dict(network)).geographic
    assert not read("X,Y\n1.5,2.5\n2.51,2.5\n").geographic


@pytest.mark.parametrize(
    "content",
    [
        "Nr;Geogr. Länge;Geogr. Breite;Höhe\n1;11,5;47,25;600,5\n",
        "纬度\t经度\n47.25\t11.5\n",
        "Долгота,Широта\n11.5,47.25\n",
        "Title\nlatitud,longitud\n47.25,11.5\n",
        [{"szerokość": 47.25, "długość": 11.5}],
        {"sensors": [{"Breite": 47.25, "Laenge": 11.5}]},
        xlsx(Blatt=[{"Breite": 47.25, "Laenge": 11.5}]),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_the_flags_that_a_refusal_offers_work(read, content):
    with pytest.raises(InputError) as error:
        read(content)
    words = shlex.split(str(error.value).split("give ")[1].split(";")[0])
    network = read(content, column=dict(word.split("=") for word in words[1::2]))
    assert (network.geographic, network.sensor_positions.tolist()) == (True, [[11.5, 47.25, 0]])


def test_column_works_in_the_network_format(read):
    document = {"format": 1, "sensors": [SENSORS[0] | {"power": 4, "battery": 2, "fov": 90}], "targets": TARGETS}
    network = read(document, column={"battery": "power", "angle": "fov"})
    assert (network.batteries.tolist(), network.angles.tolist()) == ([4], [90])


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("id,name,x,y\n,a,0,0\n,b,1,1\n", ("a", "b")),
        ("id,x,y\n,0,0\n,1,1\n", ("s1", "s2")),
        ("id,x,y\na,0,0\n,1,1\n", ("a", "s2")),
        ("OBJECTID,name,x,y\n7,cam,0,0\n8,cam,1,1\n", ("7", "8")),
        ("site_id,sensor_id,x,y\n1,a,0,0\n1,b,1,1\n", ("a", "b")),
        ("id,x,y\n#N/A,0,0\nb,1,1\n", ("#N/A", "b")),
        (collection(*(feature("Point", [i, i], name="cam") | {"id": i} for i in (0, 1))), ("0", "1")),
        (collection(feature("MultiPoint", [[0, 0], [1, 1]], name="cam")), ("s1", "s2")),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_ids_come_from_what_tells_the_entries_apart(read, content, ids):
    assert read(content).sensors == ids


@pytest.mark.parametrize(
    "content",
    [
        RECORDS,
        {"meta": {"n": 3}, "data": {"stations": RECORDS}},
        {"sensors": [{k.replace("lat", "Latitude"): v for k, v in record.items()} for record in RECORDS]},
        {"sensors": [{k: str(v) for k, v in record.items()} for record in RECORDS]},
        BY_ID,
        {"sensors": BY_ID},
        {key: [record[key] for record in RECORDS] for key in RECORDS[0]},
        {key: {i: record[key] for i, record in enumerate(RECORDS)} for key in RECORDS[0]},
        [list(RECORDS[0]), *(list(record.values()) for record in RECORDS)],
        [{"id": name, "owner": {"id": 1}, "at": own} for name, own in BY_ID.items()],
        [f["properties"] | {"where": f["geometry"]} for f in GEOJSON["features"]],
        GEOJSON["features"],
        "\r\n".join(map(json.dumps, RECORDS)).encode("utf-16"),
        ods(RECORDS),
        xlsx(Data=[{"id": "-", "lon": "[-]", "lat": "[-]"}, *RECORDS]),
        xlsx(Data=[{"lon": "°E", "lat": "degrees_north", "battery": "h"}, *RECORDS]),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_every_shape_of_the_records_gives_one_network(read, content):
    assert instances.to_dict(read(content))["sensors"] == [record | {"range": 50} for record in RECORDS]


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\na,0,0\nspare,N/A,N/A\nb,1,1\n",
        "id,x,y\nspare,-,-\na,0,0\nb,1,1\n",
        {"sensors": [*SENSORS, {"x": float("nan"), "y": 1}]},
        "id x y\na 0 0\nspare\nb 1 1\n",
        [{"id": "spare", "x": None}, *SENSORS],
        {"format": 1, "sensors": [*SENSORS, {"id": "spare", "x": None, "y": None}], "targets": TARGETS},
        {"sensors": [*SENSORS, {"id": "spare"}]},
        collection(*(feature("Point", at, id=name) for name, at in (("a", [0, 0]), ("spare", []), ("b", [1, 1])))),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_entries_without_a_position_are_skipped_only_on_request(read, content):
    with pytest.raises(InputError, match="--skip-unplaced"):
        read(content)
    assert read(content, skip_unplaced=True).sensors == ("a", "b")
    assert "left out 1 without a position" in read.note


def test_skipping_hides_no_typing_mistake(read):
    with pytest.raises(InputError, match="y must be a number"):
        read("x,y\n0,0\n1,1o\n", skip_unplaced=True)


def test_or_library_by_columns(read):
    assert read("3 2\n5 2 1 3\n7 1 2\n").reach.rows() == [[0, 2], [1]]


def test_tsplib_geo_is_degrees_and_minutes(read):
    network = read("NAME : a\r\nEDGE_WEIGHT_TYPE : GEO\r\nNODE_COORD_SECTION\r\n 1 38.30 -2.045e1\r\n EOF\r\n")
    assert network.geographic
    assert network.sensor_positions[0] == pytest.approx([-20.75, 38.5, 0])


def test_a_sheet_that_is_mostly_empty_cells_is_refused(read):
    members = unzipped(xlsx(A=SENSORS))
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(b"</sheetData>", far)
    with pytest.raises(InputError, match=r"too large|limit"):
        read(zipped(members))


def test_a_suite_takes_the_new_flags_and_any_case_of_a_generator(read):
    read.put("type,x,y\neye,0,0\neye,,\nwall,1,1\n", "n.csv")
    read.put("POLYGON ((0 0, 2 0, 0 2, 0 0))", "a.wkt")
    text = '[[networks]]\nfiles = "n.csv"\nrange = 5\ngrid = 1\narea = "a.wkt"\nskip_unplaced = true\n'
    text += 'layer = { sensors = "eye" }\n'
    network = find_suite(read.put(text, "s.toml")).cases[0].instance.load()
    assert (len(network.sensors), len(network.targets)) == (1, 6)
    with pytest.raises(InputError, match="write format = 2"):
        find_suite(read.put(f"format = 1\n{text}", "s.toml"))
    drawn = '[[networks]]\ngenerator = "{}"\nsensors = 30\ntargets = 3\n'
    upper, lower = (find_suite(read.put(drawn.format(k), "s.toml")).cases[0].instance for k in ("UNIFORM", "uniform"))
    assert (upper.name, instances.to_dict(upper.load())) == (lower.name, instances.to_dict(lower.load()))


@pytest.mark.parametrize("key", ["a." * 50_000 + "a = 1", "[" + '"a" . ' * 99 + "a]", "x = {" + "'#'." * 99 + "a=1}"],
                         ids=["bare", "table", "inline"])  # fmt: skip
def test_a_long_dotted_key_is_refused_unparsed(read, key):
    with pytest.raises(InputError, match="nesting in a dotted key"):
        find_suite(read.put(key, "s.toml"))


def test_dots_in_strings_and_comments_are_no_key(read):
    text = f"# it's {'.' * 99}\nname = '''{'a.' * 40}'''\n[[networks]]\ngenerator = \"design\"\n"
    assert find_suite(read.put(text, "s.toml")).name == "a." * 40


def test_remembered_layers_do_not_hinder_the_converted_network(read):
    options = {"layer": {"sensors": "B"}, "grid": 1, "area": "a.wkt", "range": 5}
    read.put("POLYGON ((0 0, 2 0, 0 2, 0 0))", "a.wkt")
    network = instances.to_dict(read_again(read.put(xlsx(A=TARGETS, B=SENSORS)), options))
    assert instances.to_dict(read_again(read.put(network), options)) == network
