"""Maps as GIS programs and servers write them: systems, units, keys, open files and partial downloads."""

import io
import json
import sqlite3
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pyproj
import pytest
import shapely
from samples import GEOJSON, POINTS, RECORDS, collection, feature, gis, kml, placemark, zipped

import instances
from instances import InputError

DEGREES = np.array([point[1:3] for point in POINTS])
US_FOOT = 1200 / 3937  # metres


def projected(system):
    return np.column_stack(pyproj.Transformer.from_crs(4326, system, always_xy=True).transform(*DEGREES.T)).tolist()


def write(path, points, crs="EPSG:4326", options=None, **fields):
    shapes = shapely.points(points)
    kind = "Point Z" if shapes[0].has_z else "Point"
    columns = [np.asarray(column) for column in fields.values()]
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, [*fields], geometry_type=kind, crs=crs, **(options or {}))
    return path


def assert_degrees(network):
    assert network.geographic
    assert network.sensor_positions[:, :2] == pytest.approx(DEGREES, abs=1e-7)


def esri(points, **own):
    return [{"attributes": {"n": i}, "geometry": {"x": x, "y": y, **own}} for i, (x, y) in enumerate(points)]


MERCATOR, WEB = projected(3857), {"spatialReference": {"wkid": 102100}}
MILLIMETRES = np.rint((np.array(MERCATOR) - [1e6, 7e6]) * [1000, -1000]).tolist()
TRANSFORM = {"transform": {"originPosition": "upperLeft", "scale": [0.001, 0.001, 0, 0], "translate": [1e6, 7e6, 0, 0]}}


@pytest.mark.parametrize(
    "document",
    [
        {"features": esri(MERCATOR), **WEB},
        {"features": esri(MERCATOR, **WEB)},
        esri(MERCATOR, **WEB),
        {"features": esri(projected("ESRI:54009")), "spatialReference": {"wkid": 54009}},
        {"features": esri(MERCATOR), "spatialReference": {"wkid": 900913, "latestWkid": None}},
        {"features": esri(MERCATOR), "spatialReference": {"wkt": pyproj.CRS(3857).to_wkt("WKT1_ESRI")}},
        {"features": esri(MILLIMETRES), **WEB, **TRANSFORM},
        {"features": [{"geometry": {"points": np.diff(MILLIMETRES, axis=0, prepend=0).tolist()}}], **WEB, **TRANSFORM},
        {"layers": [{"layerDefinition": {"name": "poles"}, "featureSet": {"features": esri(MERCATOR, **WEB)}}]},
        {"results": esri(MERCATOR, **WEB)},
        {"candidates": [{"location": {"x": x, "y": y}} for x, y in MERCATOR], **WEB},
        collection(
            *(feature("Point", at) for at in projected("ESRI:54009")), crs={"name": "urn:ogc:def:crs:ESRI::54009"}
        ),
    ],
    ids=range(12),
)
def test_the_system_of_arcgis_json_is_found_wherever_it_is(read, document):
    assert_degrees(read(document))


def test_a_system_that_cannot_be_applied_is_refused(read):
    mixed = esri(MERCATOR, **WEB) + esri(DEGREES.tolist(), spatialReference={"wkid": 4326})
    with pytest.raises(InputError, match="different coordinate systems"):
        read({"features": mixed})
    with pytest.raises(InputError, match="has a spatialReference"):
        read({"sites": [{"x": x, "y": y} for x, y in MERCATOR], **WEB})


def test_polygons_may_have_their_positions_as_fields(read):
    geometry = {"rings": [[[0, 0], [0, 4], [4, 4]]]}
    assert_degrees(read({"features": [{"attributes": record, "geometry": geometry} for record in RECORDS], **WEB}))


def test_arcgis_rings_are_an_area(read):
    outline, hole = [[0, 0], [0, 4], [4, 4], [4, 0], [0, 0]], [[0.5, 0.5], [2.5, 0.5], [2.5, 2.5], [0.5, 2.5]]
    area = read.put({"features": [{"geometry": {"rings": [hole, outline]}}]}, "area")
    assert len(read("x,y\n0,0\n", area=area, grid=1).targets) == 25 - 4


@pytest.mark.parametrize(
    ("document", "key"),
    [
        (GEOJSON | {"exceededTransferLimit": True}, "exceededTransferLimit"),
        (GEOJSON | {"properties": {"exceededTransferLimit": True}}, "exceededTransferLimit"),
        ({"features": esri(MERCATOR), **WEB, "exceededTransferLimit": True}, "exceededTransferLimit"),
        ({"features": [{"attributes": r} for r in RECORDS], "exceededTransferLimit": True}, "exceededTransferLimit"),
        (GEOJSON | {"numberMatched": 40, "numberReturned": 3}, "numberMatched is 40"),
        (GEOJSON | {"totalFeatures": 40}, "totalFeatures is 40"),
    ],
    ids=range(6),
)
def test_a_part_of_a_download_is_refused(read, document, key):
    with pytest.raises(InputError, match=key):
        read(document)


def test_a_hint_of_more_pages_is_noted(read):
    for document in (GEOJSON | {"links": [{"rel": "next"}]}, {"total_count": 40, "results": RECORDS}):
        read(document)
        assert "of a download" in read.note
    read(GEOJSON | {"numberMatched": 3, "totalFeatures": "unknown", "exceededTransferLimit": False})
    assert "download" not in read.note


@pytest.mark.parametrize("name", ["n.gpkg", "n.shp", "n.geojson"])
@pytest.mark.parametrize(
    ("crs", "height"),
    [("EPSG:2263+6360", 100 * US_FOOT), ("EPSG:2263", 100 * US_FOOT), ("EPSG:2263+5703", 100), ("EPSG:32618", 100)],
)
def test_heights_are_converted_to_metres(tmp_path, name, crs, height):
    notes = []
    network = instances.read(write(tmp_path / name, [[988375, 198699, 100]], crs), range=9, note=notes.append)
    assert network.sensor_positions[0, 2] == pytest.approx(height)
    assert ("read as metres, though its unit is 'US survey foot'" in notes[0]) == ("2263" in crs)


def test_the_geoid_that_older_gdal_names_is_not_needed(tmp_path):
    path = write(tmp_path / "n.gpkg", [[988375, 198699, 100]], "EPSG:2263+6360")
    datum = 'VERT_DATUM["North American Vertical Datum 1988",2005'
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        change = "UPDATE gpkg_spatial_ref_sys SET definition = replace(definition, ?1, ?2) WHERE instr(definition, ?1)"
        assert database.execute(change, [datum, f'{datum},EXTENSION["PROJ4_GRIDS","g2012a_conus.gtx"]']).rowcount
    assert instances.read(path, range=9).sensor_positions[0, 2] == pytest.approx(100 * US_FOOT)


def test_arcgis_names_the_system_of_its_heights_apart(read):
    network = read({"features": esri([[7, 46]], z=100), "spatialReference": {"wkid": 4326, "vcsWkid": 6360}})
    assert network.sensor_positions[0] == pytest.approx([7, 46, 100 * US_FOOT])


def test_a_map_without_a_system_is_refused_while_it_could_be_in_degrees(tmp_path):
    path = write(tmp_path / "n.shp", [[-70.5, 50], [-10, 20]])
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="look like degrees"):
        instances.read(path, range=900)
    assert instances.read(path, range=900, column={"lon": "x", "lat": "y"}).geographic
    assert not instances.read(path, range=900, column={"x": "x"}).geographic
    assert not instances.read(path, range=20).geographic


def test_geojson_may_be_a_plan_or_have_its_axes_swapped(read):
    plan = collection(feature("Point", [31, 48], role="sensor"), feature("Point", [54, 40], role="target"))
    read(collection(feature("Point", [31, 48]), feature("Point", [54, 40])))
    assert "for a plan, give --column x=lon --column y=lat" in read.note
    network = read(plan, column={"x": "lon", "y": "lat"})
    assert (network.geographic, network.target_positions.tolist()) == (False, [[54, 40, 0]])
    assert read(plan, column={"lat": "lon", "lon": "lat"}).target_positions.tolist() == [[40, 54, 0]]


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize(
    ("battery", "column"),
    [
        ("battery_life", {}),
        ("BatteryCapacity", {}),
        ("battery (days)", {}),
        ("hours_remaining", {"battery": "hours_remaining"}),
    ],
)
def test_a_field_that_a_shapefile_cuts_short_is_still_known(tmp_path, battery, column):
    path = write(tmp_path / "n.shp", DEGREES, sensing_range=[4, 5, 6], battery_type=[9, 9, 9], **{battery: [1, 2, 3]})
    network = instances.read(path, column=column)
    assert (network.batteries.tolist(), network.ranges.tolist()) == ([1, 2, 3], [4, 5, 6])


@pytest.mark.parametrize("name", ["n.gpkg", "n.shp", "n.geojson"])
def test_a_float32_is_the_decimal_that_was_typed(tmp_path, name):
    path = write(tmp_path / name, DEGREES, battery=np.float32([0.7, 1.1, 2400.3]))
    assert instances.read(path, range=9).batteries.tolist() == [0.7, 1.1, 2400.3]


@pytest.mark.parametrize(
    ("key", "keys", "options", "ids"),
    [
        ("id", [7, 8, 30], {}, ("7", "8", "30")),
        ("fid", [7, 8, 30], {}, ("7", "8", "30")),
        ("nr", [1, 2, 3], {}, ("1", "2", "3")),
        ("fid", [1, 2, 3], {}, ("s1", "s2", "s3")),
        ("fid", [1, 2, 3], {"column": {"id": "fid"}}, ("1", "2", "3")),
    ],
)
def test_a_primary_key_is_an_id_unless_it_is_a_row_number(tmp_path, key, keys, options, ids):
    path = write(tmp_path / "n.gpkg", DEGREES, options={"layer_options": {"FID": key}}, **{key: keys})
    assert instances.read(path, range=9, **options).sensors == ids


def test_a_geopackage_that_is_open_is_read_with_its_edits_and_left_alone(tmp_path):
    path = write(tmp_path / "n.gpkg", DEGREES, options={"layer_options": {"SPATIAL_INDEX": "NO"}}, battery=[1, 1, 1])
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE n SET battery = 5")
        before = {file: file.read_bytes() for file in (path, tmp_path / "n.gpkg-wal")}
        assert instances.read(path, range=9).batteries.tolist() == [5, 5, 5]
        assert before == {file: file.read_bytes() for file in before}


@pytest.mark.parametrize(
    "index", ["i USING RTREE (id, a, b)", "'i' using rtree(\n\"id\", [a], b\n)", "[i] USING rtree_i32(id,a,b)"]
)
def test_a_spatial_index_may_have_any_spelling(tmp_path, index):
    with closing(sqlite3.connect(path := write(tmp_path / "n.gpkg", DEGREES), isolation_level=None)) as database:
        database.execute(f"CREATE VIRTUAL TABLE {index}")
    assert_degrees(instances.read(path, range=9))


@pytest.mark.parametrize(("kind", "code"), [("TIN", 1016), ("POLYHEDRALSURFACE", 1015), ("GEOMETRY", 1016)])
def test_an_unrelated_layer_of_solids_is_no_obstacle(tmp_path, kind, code):
    path = write(tmp_path / "n.gpkg", DEGREES)
    gis(path, [shapely.box(0, 0, 1, 1)], "EPSG:4326", layer="roofs", layer_options={"SPATIAL_INDEX": "NO"})
    face = shapely.to_wkb(shapely.force_3d(shapely.Polygon([[0, 0], [1, 0], [0, 1]])), flavor="iso")
    face = face[:1] + np.uint32(1017 if code == 1016 else 1003).tobytes() + face[5:]
    blob = b"GP\0\1" + np.uint32(4326).tobytes() + b"\1" + np.uint32([code, 1]).tobytes() + face
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("UPDATE roofs SET geom = ?", [blob])
        database.execute(
            "UPDATE gpkg_geometry_columns SET geometry_type_name = ?, z = 1 WHERE table_name = 'roofs'", [kind]
        )
    notes = []
    assert_degrees(instances.read(path, range=9, note=notes.append))
    assert "'roofs'" in notes[0]


@pytest.mark.parametrize("crs", [None, "OGC:CRS84", "EPSG:3857"])
def test_geoparquet_is_read_in_its_system(read, crs):
    about = {"encoding": "WKB"} | ({"crs": pyproj.CRS(crs).to_json_dict()} if crs else {})
    shapes = shapely.to_wkb(shapely.points(MERCATOR if crs == "EPSG:3857" else DEGREES))
    table = pa.table({"geometry": shapes}, metadata={"geo": json.dumps({"columns": {"geometry": about}})})
    pq.write_table(table, data := io.BytesIO())
    assert_degrees(read(data.getvalue()))


def link(address, name=""):
    return f"<NetworkLink><name>{name}</name><Link><href>{address}</href></Link></NetworkLink>"


def test_a_kmz_is_read_with_the_layers_that_it_links_to(read):
    outside = read.put(kml(placemark("outside", 1, 2)), "outside.kml")
    links = [
        link("layers/my%20poles.kml"),
        link("./layers/spots.kml", "Targets"),
        link(outside),
        link("../outside.kml"),
    ]
    members = {
        "layers/my poles.kml": kml(placemark("a", 1, 2) + link("more.kml") + link("../doc.kml")),
        "layers/more.kml": kml(placemark("b", 1, 2) + link("my poles.kml")),
        "layers/spots.kml": kml(placemark("t", 1, 2)),
        "spare.kml": kml(placemark("spare", 1, 2)),
        "doc.kml": kml("".join(links)),
    }
    network = read(zipped(members))
    assert (network.sensors, network.targets) == (("a", "b"), ("t",))
    assert "network links are not followed, and it has 2" in read.note
    assert "ignored 1 more KML" in read.note


def test_a_kmz_as_gdal_writes_it(tmp_path):
    if "LIBKML" not in pyogrio.list_drivers(write=True):
        pytest.skip("this GDAL writes no KMZ")
    path = write(tmp_path / "n.kmz", DEGREES, options={"driver": "LIBKML"}, battery=[1, 2, 3])
    assert_degrees(network := instances.read(path, range=9))
    assert network.batteries.tolist() == [1, 2, 3]
