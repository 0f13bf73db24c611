"""The reading options that choose a network's nodes and links: base, links and without."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from samples import collection, feature, xlsx

import instances
from instances import InputError
from instances.formats.flags import reading_keywords
from instances.formats.reader import read_again, to_remember
from instances.identity import network_digest
from instances.suites.lookup import find_suite

SENSORS = "id,x,y\nn1,0,0\nn2,10,0\nn3,20,0\n"
PAIRS = [["gw0", "n1"], ["n1", "n2"], ["n2", "n3"]]
LINKS = "".join(f"{first},{second}\n" for first, second in PAIRS)
RECORDS = [{"rssi": -70, "source": first, "target": second} for first, second in PAIRS]


def links_of(network):
    return sorted(map(sorted, instances.to_dict(network)["links"]))


def parquet(records):
    pd.DataFrame(records).to_parquet(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    ("flags", "bases"),
    [
        (["1,2", "3,4,5"], {"base1": [1, 2, 0], "base2": [3, 4, 5]}),
        (["gw=1,2"], {"gw": [1, 2, 0]}),
        (["base1 = 1, 2", "3,4"], {"base1": [1, 2, 0], "base2": [3, 4, 0]}),
        (["n3", "-3,4"], {"base1": [-3, 4, 0], "n3": [20, 0, 0]}),
    ],
)
def test_each_base_flag_adds_a_base(read, flags, bases):
    network = read(SENSORS, **reading_keywords({"base": flags}))
    assert dict(zip(network.bases.ids, network.bases.positions.tolist(), strict=True)) == bases
    assert network.sensors == network.targets == tuple(name for name in ("n1", "n2", "n3") if name not in bases)


def test_one_base_without_a_name_keeps_format_1(read):
    assert reading_keywords({"base": ["1,2"]}) == {"base": [1, 2]}
    for network in (read(SENSORS, base=(1, 2)), read("id,type,x,y\na,sensor,0,0\ngw,base,1,2\n")):
        assert (network.bases, network.base.tolist(), instances.to_dict(network)["format"]) == (None, [1, 2, 0], 1)


def test_the_ids_that_bases_are_given_are_no_sensors(read):
    assert read("id,x,y\nbase1,0,0\n", base=[(1, 2), (3, 4)]).bases.ids == ("base2", "base3")


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("id,type,x,y\na,camera,0,0\ng,gateway,1,2\nh,gateway,3,4\n", ("g", "h")),
        ("type,x,y\nsensor,0,0\nsink,1,2\nsink,3,4\n", ("base1", "base2")),
        ("name,role,x,y\na,sensor,0,0\nGW,base,1,2\nGW,base,3,4\n", ("base1", "base2")),
        (xlsx(sensors=[{"x": 0, "y": 0}], gateways=[{"id": "g", "x": 1, "y": 2}, {"id": "h", "x": 3, "y": 4}]), "gh"),
        (
            {"nodes": [{"id": 1, "x": 0, "y": 0}], "sinks": [{"id": 1, "x": 1, "y": 2}, {"id": 2, "x": 3, "y": 4}]},
            ("base1", "base2"),
        ),
        (
            collection(
                feature("Point", [0, 0], name="a", role="sensor"),
                feature("Point", [1, 2], name="g", role="base"),
                feature("Point", [3, 4], name="h", role="base"),
            ),
            ("g", "h"),
        ),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_file_may_mark_several_bases(read, content, ids):
    network = read(content)
    assert (len(network.sensors), network.bases.ids) == (1, tuple(ids))
    assert network.bases.positions.tolist() == [[1, 2, 0], [3, 4, 0]]


@pytest.mark.parametrize(
    "table",
    [
        LINKS,
        f"from,to\n{LINKS}",
        f"Survey of May\n\nVon;Nach;dBm\n{LINKS.replace(',', ';')}".replace("\n", ";-70,5\r\n").encode("utf-16"),
        "# measured\ngw0 n1 0.9\nn2  n1 0.8\nn1 n2 0.7\nn3\tn2 0.9\nn3 n3 1\n",
        pd.DataFrame(RECORDS).to_csv(),
        xlsx(sensors=[{"x": 1}], Links=RECORDS),
        parquet(RECORDS),
        PAIRS,
        {"nodes": [{"id": "n1"}], "edges": RECORDS},
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_every_shape_of_a_table_of_links_gives_the_same_links(read, table):
    network = read(SENSORS, links=read.put(table, "links"), base="gw0")
    assert links_of(network) == PAIRS
    assert np.isnan(network.bases.positions).all()


@pytest.mark.parametrize(
    ("content", "base", "position"),
    [
        (SENSORS, {"gw0": (1, 2)}, [1, 2, 0]),
        (f"{SENSORS}gw0,1,2\n", "gw0", [1, 2, 0]),
        ("id,type,x,y\nn1,node,0,0\nn2,node,0,0\nn3,node,0,0\ngw0,gateway,1,2\n", None, [1, 2, 0]),
        ("id,type,x,y\nn1,node,0,0\nn2,node,0,0\nn3,node,0,0\ngw0,gateway,,\n", None, [np.nan] * 3),
        ("id,type,x,y\nn1,node,0,0\nn2,node,0,0\nn3,node,0,0\ngw0,gateway,,\n", {"gw0": (1, 2)}, [1, 2, 0]),
        ({"base": {"x": 1, "y": 2}, "sensors": [{"id": f"n{i}", "x": 0, "y": 0} for i in (1, 2, 3)]}, "gw0", [1, 2, 0]),
    ],
)
def test_the_base_of_the_links_can_be_declared_in_many_ways(read, content, base, position):
    network = read(content, links=read.put(LINKS, "links"), base=base)
    assert links_of(network) == PAIRS
    np.testing.assert_equal(network.base, position)


def test_a_column_that_numbers_the_links_is_not_taken_for_their_ends(read):
    def links(header):
        table = read.put(f"{header}\n1,4,3,90,80\n2,3,2,90,80\n3,2,1,90,80\n", "links")
        return links_of(read("id,x,y\n1,0,0\n2,1,0\n3,2,0\n4,3,0\n", links=table, base="1"))

    assert links("link,src,dst,tx,rx") == [["1", "2"], ["2", "3"], ["3", "4"]]
    with pytest.raises(InputError, match="line 1: 'src', 'dst', 'parent' may all be ends"):
        links("link,src,dst,parent,rssi")
    with pytest.raises(InputError, match="line 1: the first column has no heading"):
        links(",a,b,sent,lost")


def test_a_base_without_a_position_gets_the_first_that_is_given(read):
    assert read("role,x,y\nsensor,0,0\nbase,,\n", base=[(1, 2), (3, 4)]).base.tolist() == [1, 2, 0]
    assert "--base is not used" in read.note


def test_links_of_sensors_that_are_gone_are_left_out_with_a_note(read):
    options = {"links": read.put(f"n7,n8\n{LINKS}oak,n1\noak,n2\n", "links"), "base": "gw0"}
    assert links_of(read(f"{SENSORS}n4,0,0\nash,0,0\n", **options)) == PAIRS
    assert "left out 3 links of nodes that the network lacks: n7, n8, oak" in read.note
    assert "no link names n4, ash" in read.note
    assert links_of(read(SENSORS, links=read.put(f"{LINKS}elm,n1\n", "links"), base="gw0", without="elm")) == PAIRS


@pytest.mark.parametrize(
    ("table", "base", "message"),
    [
        (LINKS, None, "line 1: 'gw0' is neither a sensor nor a base; give --base gw0"),
        (LINKS, (1, 2), "give --base gw0"),
        (f"{LINKS}gw1,n2\ngw1,n3\n", "gw0", "line 4: 'gw1' is neither a sensor nor a base; give --base gw1"),
        (f"{LINKS}roof,n2\nroof,n3\n", "gw0", "give --base roof"),
        (f"{LINKS}N-03,n1\n", "gw0", "did you mean 'n3'"),
        (f"{LINKS}nobody,n1\n", "gw0", "--without nobody if it is gone"),
        ("1,2\n2,3\n3,gw0\n", "gw0", "--column id=HEADING"),
        (f"{LINKS}n1\n", "gw0", "line 4: a link needs two ids"),
        ("from,to\n", "gw0", "no links"),
        ("n1,n2\n", None, "the links need a base"),
    ],
)
def test_a_wrong_table_of_links_is_refused(read, table, base, message):
    with pytest.raises(InputError, match=message):
        read(SENSORS, links=read.put(table, "links"), base=base)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"base": "gw0"}, "without --links a base needs a position"),
        ({"base": {"n1": (1, 2)}}, "a base and a sensor both have the id 'n1'"),
        ({"base": ["g", {"g": (1, 2)}]}, "names 'g' twice"),
        ({"base": [(1, 2), (3,)]}, "--base must be X,Y"),
        ({"without": "n22"}, "unknown sensor 'n22'; did you mean 'n2'"),
        ({"without": "n1,n2,n3"}, "no sensors are left"),
    ],
)
def test_wrong_bases_and_ids_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(SENSORS, **options)


def test_sensors_that_are_left_out_lose_their_links_but_not_their_targets(read):
    network = read(SENSORS, links=read.put(LINKS, "links"), base="gw0", without=["n3"])
    assert (network.sensors, network.targets, links_of(network)) == (("n1", "n2"), ("n1", "n2", "n3"), PAIRS[:2])
    assert "without n3; left out their links (1)" in read.note
    assert links_of(read(instances.to_dict(network), without="n2")) == PAIRS[:1]
    numbered = read("x,y\n0,0\n10,0\n20,0\n", without="s1", grid=10)
    assert (numbered.sensors, numbered.target_positions[:, 0].tolist()) == (("s2", "s3"), [0, 10, 20])


def test_a_grid_follows_the_targets_of_a_file(read):
    spots = read.put("id,x,y,must\nt2,5,5,yes\ndoor,7,7,no\n", "spots")
    network = read(SENSORS, targets=spots, grid=10, column={"required": "must"})
    assert network.targets == ("t2", "door", "t1", "t3", "t4")
    assert network.target_positions[:, 0].tolist() == [5, 7, 0, 10, 20]
    assert network.required.tolist() == [True, False, False, False, False]


def test_the_options_are_remembered_and_do_not_hinder_the_converted_network(read, tmp_path):
    flags = {"base": ["gw0", "9,9"], "without": ["n3"], "range": 50, "grid": 10}
    files = {"links": read.put(LINKS, "links"), "targets": read.put("x,y\n1,1\n", "spots")}
    options = reading_keywords(flags | files)
    network = instances.read(path := read.put(SENSORS), **options)
    remembered = json.loads(json.dumps(to_remember(path, options)))
    instances.write(network, converted := tmp_path / "elsewhere/network.json")
    for file in (path, converted):
        assert network_digest(read_again(file, remembered)) == network_digest(network)


def test_remembered_links_replace_those_of_the_file_again(read):
    path = read.put(instances.to_dict(read(SENSORS, links=read.put(LINKS, "links"), base="gw0")))
    read.put("gw0,n3\n", "newer")
    assert links_of(read_again(path, {"links": "newer"})) == [["gw0", "n3"]]


def test_a_suite_takes_the_options_from_format_3_on(read):
    read.put(SENSORS, "n.csv")
    read.put(LINKS, "l.csv")
    text = '[[networks]]\nfiles = "n.csv"\nrange = 5\nlinks = "l.csv"\nwithout = ["n3"]\nbase = ["gw0", {g = [1, 2]}]\n'
    network = find_suite(read.put(text, "s.toml")).cases[0].instance.load()
    assert (links_of(network), set(network.bases.ids)) == (PAIRS[:2], {"gw0", "g"})
    for newer in (text, '[[networks]]\ngenerator = "design"\n[rules]\ncomm_range = 9\nmax_hops = 2\n'):
        with pytest.raises(InputError, match="write format = 3"):
            find_suite(read.put(f"format = 2\n{newer}", "s.toml"))


@pytest.mark.parametrize("heading", ["Battery (mAh)", "energy [J]", "battery (%)"])
def test_a_battery_that_is_no_time_gets_a_note(read, heading):
    read(f"x,y,{heading}\n0,0,2400\n")
    assert f"{heading!r} is read as the time that a sensor can be on" in read.note
    read("x,y,Battery (h)\n0,0,2400\n")
    assert "is read as the time" not in read.note
