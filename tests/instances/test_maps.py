"""KML, GPX, shapefiles and GeoPackage, and what no reader may do."""

import gzip
import json
import re
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import (
    GEOJSON,
    GPX,
    INPUTS,
    KML,
    POINTS,
    RECORDS,
    collection,
    feature,
    gis,
    kml,
    ods,
    placemark,
    unzipped,
    xlsx,
    zipped,
)

import instances
from instances import InputError, limits

DEGREES = [point[1:3] for point in POINTS]
UTM = [pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*point) for point in DEGREES]


def assert_points(network):
    assert (network.sensors, network.batteries.tolist(), network.geographic) == (("Café", "b", "c"), [2.5, 1, 3], True)
    assert network.sensor_positions == pytest.approx(np.column_stack([DEGREES, [0] * 3]), abs=1e-8)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [KML, GPX, KML.replace("UTF-8", "ISO-8859-1")], ids=["KML", "GPX", "Latin"])
def test_xml_as_windows_saves_it(read, text, encoding):
    assert_points(read(text.replace("\n", "\r\n").encode(encoding)))


def test_kmz_and_folders(read):
    assert_points(read(zipped({"files/icon.png": "x", "doc.kml": KML})))
    folders = {"Cameras": placemark("a", 1, 2), "Roof": placemark("b", 1, 2), "Targets": placemark("t", 1, 2)}
    network = read(kml("".join(f"<Folder><name>{name}</name>{own}</Folder>" for name, own in folders.items())))
    assert (network.sensors, network.targets) == (("a", "b"), ("t",))
    assert read(GPX, column={"z": "ele"}).sensor_positions[:, 2].tolist() == [5, 5, 5]


@pytest.mark.parametrize("name", ["n.shp", "n.gpkg"])
@pytest.mark.parametrize(("points", "crs"), [(DEGREES, "EPSG:4326"), (UTM, "EPSG:32632")])
def test_a_layer_is_read_in_its_coordinate_system(tmp_path, name, points, crs):
    assert_points(instances.read(gis(tmp_path / name, shapely.points(points), crs), range=9))


def test_a_shapefile_may_be_zipped_or_lack_companions(read, tmp_path):
    gis(tmp_path / "n.shp", shapely.points(UTM), "EPSG:32632")
    assert_points(read(zipped({f"../a/{file.name.upper()}": file.read_bytes() for file in tmp_path.glob("n.*")})))
    for suffix in ("prj", "shx"):
        (tmp_path / f"n.{suffix}").unlink()
    assert instances.read(tmp_path / "n.shp", range=9).sensor_positions[:, :2].tolist() == list(map(list, UTM))


def test_a_geopackage_has_layers(tmp_path):
    path = gis(tmp_path / "n.gpkg", shapely.points(UTM), "EPSG:32632", layer="poles")
    gis(path, shapely.points(DEGREES[:1]), "EPSG:4326", layer="targets")
    gis(path, [shapely.box(*UTM[0], UTM[0][0] + 250, UTM[0][1] + 250)], "EPSG:32632", layer="field")
    assert_points(network := instances.read(path, range=9))
    assert network.reach.rows() == [[0], [], []]
    assert 600 < len(instances.read(path, range=9, area=path, grid=10).targets) < 650


def test_json_may_name_its_system(read):
    features = [feature("Point", at, id=point[0], battery=point[3]) for at, point in zip(UTM, POINTS, strict=True)]
    assert_points(read(collection(*features, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32632"}})))
    listed = [
        {"attributes": f["properties"], "geometry": {"x": x, "y": y}} for f, (x, y) in zip(features, UTM, strict=True)
    ]
    assert_points(read({"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 32632}, "features": listed}))


def test_without_the_extra_the_refusal_names_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=re.escape("wsn-bench[gis]")):
        read(b"SQLite format 3\0")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n\xff", "a PDF document"),
        (gzip.compress(b"x,y\n1,2\n"), "unpack it first"),
        ("  0\r\nSECTION\r\n  2\r\n", "DXF"),
        ("<!DOCTYPE html><html><p>a</html>", "a web page"),
        ('<?xml version="1.0"?><osm version="0.6"/>', "export the layer as GeoJSON"),
        (zipped({"word/document.xml": ""}), "a Word document"),
        (zipped({"a.csv": ""}), "a zip archive of 'a.csv'"),
        ({"type": "Topology"}, "TopoJSON"),
        ("<gpx><trk/></gpx>", "only waypoints are read"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_format_that_is_not_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_nothing_that_a_file_names_is_opened(read, tmp_path):
    other = read.put(KML, "other.kml")
    entity = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other.as_uri()}">]><kml>{placemark("&e;", 1, 2)}</kml>'
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    virtual = f"<OGRVRTDataSource><OGRVRTLayer><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    gis(tmp_path / "n.shp", shapely.points(UTM), "EPSG:32632")
    shapefile = {file.name: file.read_bytes() for file in tmp_path.glob("n.*")}
    for content, message in (
        (entity, "XML entities"),
        (zipped({"doc.kml": entity.encode("utf-16")}), "XML entities"),
        (zipped(unzipped(xlsx(A=RECORDS)) | {"xl/sharedStrings.xml": entity}), "XML entities"),
        (kml(link), "links are not followed"),
        (virtual, "GDAL virtual file"),
        (zipped({"n.shp": virtual}), "not a shapefile"),
        (zipped(shapefile | {"n.prj": f'GEOGCS["a",EXTENSION["PROJ4","+nadgrids={other}"]]'}), "names a file"),
        (GEOJSON | {"crs": {"type": "link", "properties": {"href": "other.kml"}}}, "crs is"),
    ):
        with pytest.raises(InputError, match=message):
            read(content)


def test_a_geopackage_runs_no_view_and_no_virtual_table(read, tmp_path):
    path = gis(tmp_path / "n.gpkg", shapely.points(DEGREES), "EPSG:4326")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("CREATE VIEW again AS SELECT * FROM n")
        assert_points(read(path.read_bytes()))
        assert "the view 'again' is not read" in read.note
        database.execute("CREATE VIRTUAL TABLE words USING fts5(word)")
    with pytest.raises(InputError, match="virtual table 'words'"):
        read(path.read_bytes())


def test_the_size_limits_hold(read, monkeypatch, tmp_path):
    layer = gis(tmp_path / "n.gpkg", shapely.points(DEGREES), "EPSG:4326").read_bytes()
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**4)
    monkeypatch.setattr(limits, "POINTS", 2)
    for content in (
        zipped({"doc.kml": " " * 10**5}),
        KML,
        GPX,
        RECORDS,
        layer,
        kml("<Folder>" * 40 + "</Folder>" * 40),
    ):
        with pytest.raises(InputError, match="too many"):
            read(content)


def assert_read_or_refused(path, **options):
    try:
        assert instances.read(path, range=1, **options).sensors
    except InputError as error:
        assert str(error).startswith(str(path))


RING = "<LinearRing><coordinates>11,47 11.1,47 11,47.1 11,47</coordinates></LinearRing>"
TEXTS = [
    *(KML, GPX, json.dumps(GEOJSON), json.dumps({"data": {"nodes": RECORDS, "targets": RECORDS, "sink": [1, 2]}})),
    *((INPUTS / name).read_text() for name in ("cities.tsp", "by-columns.txt", "units-row.csv", "other-language.csv")),
    *((INPUTS / name).read_text() for name in ("sensors-and-targets.csv", "targets-under-another-key.json")),
    kml(f"<Placemark><Polygon><outerBoundaryIs>{RING}</outerBoundaryIs></Polygon></Placemark>"),
    json.dumps(feature("MultiPolygon", [[[[11, 47], [11.1, 47], [11, 47.1]]]])),
    *((INPUTS.with_name("maps") / name).read_text() for name in ("esri-quantized.json", "esri-system.json")),
    *((INPUTS.with_name("maps") / name).read_text() for name in ("wkt.csv", "one-cell.csv", "minutes.csv")),
    "POLYGON ((11 47, 11.1 47, 11 47.1, 11 47))",
]
SPLICES = [
    "",
    "-",
    "1e999",
    "null",
    "NaN",
    "[]",
    "{}",
    "[[]]",
    '""',
    "true",
    "\n",
    ",",
    "9" * 400,
    '"x"',
    "0",
    "<a/>",
    " ",
]


@settings(max_examples=600)
@given(
    st.sampled_from(TEXTS),
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from([0, 1, 1, 1, 6]), st.sampled_from(SPLICES)), max_size=2),
    st.booleans(),
)
def test_damaged_text_is_read_or_refused(tmp_path_factory, text, edits, skip):
    tokens = re.findall(r'"[^"]*"|<[^>]*>|[\w.]+|\W', text)
    for place, length, splice in edits:
        tokens[place % len(tokens) : place % len(tokens) + length] = [splice]
    (path := tmp_path_factory.getbasetemp() / "damaged").write_text("".join(tokens))
    assert_read_or_refused(path, skip_unplaced=skip)
    assert_read_or_refused(INPUTS / "records.json", area=path, grid=2000)


@pytest.fixture(scope="module")
def binaries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("binaries")
    for name in ("n.shp", "p.gpkg"):
        gis(folder / name, shapely.points(UTM), "EPSG:32632")
    files = [(folder / "p.gpkg").read_bytes(), (INPUTS / "two-sheets.xls").read_bytes(), zipped({"doc.kml": KML})]
    return [*files, {file.name: file.read_bytes() for file in sorted(folder.glob("n.*"))}, unzipped(ods(RECORDS))]


@settings(max_examples=80)
@given(st.integers(0, 4), st.integers(0, 10**6), st.binary(min_size=1, max_size=4))
def test_a_damaged_binary_file_is_read_or_refused(tmp_path_factory, binaries, kind, place, junk):
    def damaged(data):
        return data[: place % len(data)] + junk + data[place % len(data) + len(junk) :]

    if isinstance(sample := binaries[kind], dict):
        name = list(sample)[place % len(sample)]
        content = zipped(sample | {name: damaged(sample[name])})
    else:
        content = damaged(sample)
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    assert_read_or_refused(path)
