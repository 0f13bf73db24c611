"""Positions in all their spellings, degrees that look like a plane, heights, and the cells of workbooks."""

import io
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from samples import collection, feature, kml, ods, unzipped, xlsx, zipped

import instances
from instances import InputError

PLACES = [(-73.98525, 40.7125), (-73.975, 40.705)]  # 73°59'06.9"W 40°42'45"N and 73°58'30"W 40°42'18"N


def table(heading, *cells, **options):
    return pd.DataFrame({"id": ["a", "b"], heading: cells}).to_csv(index=False, **options)


def cells(form):
    return [form.format(lon=lon, lat=lat) for lon, lat in PLACES]


def assert_places(network):
    assert network.geographic
    assert network.sensor_positions[:, :2] == pytest.approx(np.array(PLACES), abs=1e-8)


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("40°42'45\"N", "73°59'06.9\"W"),
        ("40° 42\u2032 45\u2033 N", "073º 59\u2019 6,9\u201d W"),
        ("N40°42.75'", "W 73 59.115"),
        ("40:42:45", "-73:59:06.9"),
        ("40d42m45s", "73d59m6.9sW"),
        ("40-42-45.00N", "073-59-06.90W"),
        ("40.7125°", "\u221273.98525°"),
        ("40,7125 north", "73.98525w"),
        ("40 deg 42' 45.00\" N", "73 deg 59' 6.9'' W"),
    ],
)
def test_degrees_may_have_minutes_seconds_and_letters(read, lat, lon):
    assert_places(read([{"lat": lat, "lon": lon}, {"lat": 40.705, "lon": -73.975}]))
    assert_places(read(f"a\t{lat}\t{lon}\nb\t40.705\t-73.975\n", columns="id,lat,lon"))


def test_a_sign_holds_for_the_minutes_too(read):
    assert read("lat,lon\n0 30 S,-0°15'\n").sensor_positions.tolist() == [[-0.25, -0.5, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "lat,NS,lon,EW\n40.7125,N,73.98525,W\n40.705,N,73.975,W\n",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n40,42,45,-73,59,6.9\n40,42,18,-73,58,30\n",
        "lat,lon,lat_min,facing\n40.7125,-73.98525,40,E\n40.705,-73.975,40,W\n",
        table("the_geom", *cells("POINT ({lon} {lat})")),
        table("WKT", *cells("Point Z({lon} {lat} 5)"), sep=";"),
        table("shape", *cells("MULTIPOINT (({lon} {lat}))"), sep="\t"),
        "geometry\n" + "\n".join(cells("SRID=4326;POINT({lon} {lat})")),
        table("g", *shapely.to_wkb(shapely.set_srid(shapely.points(PLACES), 4326), hex=True, include_srid=True)),
        table("geo_shape", *cells('{{"coordinates": [{lon}, {lat}], "type": "Point"}}')),
        table("Lat/Lon", *cells("{lat}, {lon}")),
        table("pylon lat/lon", *cells("{lat}, {lon}")),
        table("PylonLatLon", *cells("{lat}, {lon}")),
        table("Installation (lon lat)", *cells("{lon} {lat}")),
        table("lat/lon (latest)", *cells("{lat}, {lon}")),
        table("lng_lat", *cells("{lon} {lat}"), sep=";"),
        table("Position (lat, lon)", *cells("{lat};{lon}")),
        table("Geo Point", *cells("{lat},{lon}"), sep=";"),
        "Cameras of the city\n" + table("Location", *cells("({lat}, {lon})")),
        table("where", "40°42'45\"N 73°59'06.9\"W", "W 73 58.5 N 40 42.3"),
        xlsx(About=[{"a": "b"}], Data=[{"WKT": cell} for cell in cells("POINT ({lon} {lat})")]),
        [{"gps": cell} for cell in cells("{lat},{lon}")],
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_position_may_be_in_one_cell_or_in_many(read, content):
    assert_places(read(content))


def test_seconds_are_never_read_as_minutes(read):
    network = read("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n40,,36,7,30,\n")
    assert network.sensor_positions[0] == pytest.approx([7.5, 40.01, 0])
    assert read("lat,lon,lat_sec\n40,7,36\n").sensor_positions.tolist() == [[7, 40, 0]]
    assert "ignored lat_sec" in read.note


def test_a_signed_angle_and_zero_need_no_hemisphere(read):
    network = read("lat,NS,lon,EW\n1,S,2,W\n0,,-3,\n")
    assert network.sensor_positions.tolist() == [[-2, -1, 0], [-3, 0, 0]]


def test_a_position_in_one_cell_has_the_unit_and_the_axes_of_its_heading(read):
    assert read("position (ft),range (ft)\n100 200,5\n").sensor_positions.tolist() == [[100, 200, 0]]
    assert read("id,x/y/z\na,12/5/20\n").sensor_positions.tolist() == [[12, 5, 20]]


def test_degrees_stay_degrees_beside_a_system_of_heights(read):
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs,crs:OGC:1.3:CRS84,crs:EPSG::5773"}}
    points = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": place}} for place in PLACES]
    assert_places(read({"type": "FeatureCollection", "crs": named, "features": points}))


def test_points_in_one_cell_may_be_on_a_plane_or_in_a_system(read):
    plan = read(table("WKT", "POINT (31.5 48)", "POINT (54 4)"))
    assert (plan.geographic, plan.sensor_positions[:, 0].tolist()) == (False, [31.5, 54])
    radius = 6378137  # of Web Mercator
    metres = [(radius * np.radians(lon), radius * np.arctanh(np.sin(np.radians(lat)))) for lon, lat in PLACES]
    assert_places(read(table("geom", *(f"SRID=3857;POINT({x} {y})" for x, y in metres))))
    assert read(table("geom", "POINT EMPTY", "POINT (1 2)"), skip_unplaced=True).sensors == ("b",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n40°61'N,7°E\n", "lat must be a number"),
        ("lat,lon\n-40.5 S,7 E\n", "lat must be a number"),
        ("lat,lon\n0042.72N,00359.1W\n", "lat must be a number"),
        ("lat,lon\n40.5 N,7.5 O\n", "lon must be a number"),
        ("lat,NS,lon,EW\n40.7,N,73.9,W\n40.8,N,73.8,\n", "line 3: lon is '73.8' without a hemisphere"),
        (table("installation_date", "12/05/2020", "13/06/2021"), "no header names x and y"),
        (table("disposal", "12/05/20", "13/06/21"), "no header names x and y"),
        (table("population", "1 200", "3 400"), "no header names x and y"),
        (table("port", "1/2", "1/3"), "no header names x and y"),
        (table("g", "SRID=4978;POINT (1 2 3)", "SRID=4978;POINT (4 5 6)"), "neither geographic nor projected"),
        ("position (ft),range (m)\n100 200,5\n", "different units"),
        ("x,y\n7.5 E,40.5 N\n", "an angle; give --column lat="),
        (table("WKT", "POINT (1 2)", "LINESTRING (1 2, 3 4)"), "line 3: WKT must be one point"),
        (table("WKT", "POINT (1.12345 2)", "POINT (80 70)"), "may hold degrees or lengths"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_position_that_could_be_misread_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def offered(read, content):
    """The options in the first advice of the refusal."""
    with pytest.raises(InputError) as error:
        read(content)
    words = shlex.split(re.search(r"(--columns? ('[^']*'|[^\s;'])+ ?)+", str(error.value))[0].rstrip(", "))
    return {"columns": words[1]} if words[0] == "--columns" else {"column": dict(w.split("=") for w in words[1::2])}


@pytest.mark.parametrize(
    "content",
    [
        *("\n".join([head, *cells("{lon},{lat}")]) for head in ("POINT_X,POINT_Y", "Easting,Southing", "X,Y")),
        "\n".join(cells("a{lat},3,{lat},{lon}")),
        table("Coordinates", *cells("{lat}, {lon}")),
        "Breite;Länge\n40°42'45\"N;73°59'06.9\"W\n40°42'18\"N;73°58'30\"W\n",
        "Latitude,Longitude\n73.98525 W,40.7125 N\n73.975 W,40.705 N\n",
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_the_advice_for_degrees_puts_them_on_the_earth(read, content):
    assert_places(read(content, **offered(read, content)))


@pytest.mark.parametrize(
    "content",
    [
        "POINT_X,POINT_Y\n583000.5,45.5\n",
        "Longitud_UTM,Latitud_UTM\n583000.5,45.5\n",
        "Longitude,Latitude\n583000.5,45.5\n",
        "a,583000.5,45.5\n",
        collection(feature("Point", [583000.5, 45.5])),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_the_advice_for_lengths_puts_them_on_a_plane(read, content):
    network = read(content, **offered(read, content))
    assert (network.geographic, network.sensor_positions.tolist()) == (False, [[583000.5, 45.5, 0]])


def test_the_range_decides_the_advice_where_the_values_fit_both(read):
    assert offered(read, "POINT_X,POINT_Y\n3.14159,2.71828\n88.12345,61.5\n") == {
        "column": {"x": "POINT_X", "y": "POINT_Y"}
    }
    assert offered(read, "POINT_X,POINT_Y\n7.12,46.5\n7.13,46.5\n") == {"column": {"lon": "POINT_X", "lat": "POINT_Y"}}


def test_degrees_that_span_much_are_refused_as_a_plane_unless_a_flag_insists(read):
    wide = "X,Y\n-70.39012,50.00834\n-61.12256,46.36078\n"
    with pytest.raises(InputError, match="look like degrees"):
        read(wide)
    assert not read(wide, column={"x": "X"}).geographic
    assert "look like degrees, but are read as lengths on a plane" in read.note
    assert not read(wide, range=5).geographic


@pytest.mark.parametrize(
    "content",
    [
        collection(*(feature("Point", at) for at in ([7, 46, 3800], [7, 46, 4000], [7, 46]))),
        "lon,lat,z\n7,46,3800\n7,46,4000\n7,46,\n",
        {"sensors": [{"lon": 7, "lat": 46, "z": z} for z in (3800, 4000)] + [{"lon": 7, "lat": 46}]},
    ],
    ids=["GeoJSON", "CSV", "JSON"],
)
def test_what_lacks_a_height_gets_the_sensors_mean(read, content):
    network = read(content, targets=read.put("lon,lat\n7,46\n", "targets"), grid=10, base=[(46, 7), (46, 7, 0)])
    assert network.sensor_positions[:, 2].tolist() == [3800, 4000, 3900]
    assert network.target_positions[:, 2].tolist() == [3900, 3900]
    assert network.bases.positions[:, 2].tolist() == [3900, 0]
    assert "no height, and got the sensors' mean height of 3900" in read.note


def test_heights_of_zero_stay_so(read):
    network = read("lon,lat,z\n7,46,0\n7,46,20\n", base=(46, 7, 0))
    assert read(instances.to_dict(network)).nodes[:, 2].tolist() == [0, 20, 0]
    assert read("x,y\n0,0\n", base=(0, 0, 30)).nodes[:, 2].tolist() == [0, 30]


def test_sensors_without_heights_rise_to_their_targets(read):
    assert read("lon,lat\n7,46\n", targets=read.put("lon,lat,z\n7,46,3900\n", "t")).reach.rows() == [[0]]


@pytest.mark.parametrize(
    ("modes", "heights"),
    [
        (["absolute", "relativeToGround", "clampToGround"], [3900, 3900, 3900]),
        (["relativeToGround", "relativeToGround", "clampToGround"], [3900, 5, 0]),
    ],
)
def test_kml_mixes_no_altitudes_of_different_kinds(read, modes, heights):
    form = "<Placemark><Point><altitudeMode>{}</altitudeMode><coordinates>7,46,{}</coordinates></Point></Placemark>"
    assert read(kml("".join(map(form.format, modes, (3900, 5, 77))))).sensor_positions[:, 2].tolist() == heights


def test_a_unit_at_the_end_of_a_heading_counts_on_the_earth(read):
    with pytest.raises(InputError, match="different units"):
        read("lon,lat,elev_ft\n7,46,100\n", column={"z": "elev_ft"})


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("OBJECTID,zone_id,CameraID,x,y\n1,z1,a,0,0\n2,z2,b,1,1\n", ("a", "b")),
        ("zone_id,tree id,x,y\nz,a,0,0\nz,b,1,1\n", ("a", "b")),
        ("DevEUI,x,y\na,0,0\nb,1,1\n", ("a", "b")),
        ("OBJECTID,humid,x,y\n7,55,0,0\n8,56,1,1\n", ("s1", "s2")),
        (collection(*(feature("Point", [i, i], camera_id=f"c{i}") | {"id": i} for i in (1, 2))), ("c1", "c2")),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_any_column_of_ids_names_the_devices(read, content, ids):
    assert read(content).sensors == ids


def test_narrow_floats_in_parquet_are_the_decimals_that_were_typed(read):
    pd.DataFrame({"x": [0.1, 9], "y": 0, "battery": [0.7, None]}).astype("float32").to_parquet(data := io.BytesIO())
    network = read(data.getvalue(), battery=2)
    assert (network.batteries.tolist(), network.sensor_positions[0, 0]) == ([0.7, 2], 0.1)


def sheet(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for block in merged:
        book.active.merge_cells(block)
    book.save(data := io.BytesIO())
    return data.getvalue()


def edited(workbook, member, old, new):
    members = unzipped(workbook)
    content, count = re.subn(old, new, members[member].decode())
    assert count
    return zipped(members | {member: content})


def test_a_merged_cell_holds_for_all_its_rows(read):
    rows = [["Plan"], ["x", "y", "range", "battery"], ["m", "m"], [0, 0, 7, 2], [1, 1], [2, 2, None, 3]]
    network = read(sheet(rows, ["A1:D1", "C2:C3", "C4:C5", "D4:D5"]))
    assert (network.ranges.tolist(), network.batteries.tolist()) == ([7, 7, 50], [2, 2, 3])
    assert "--range is used for the 1 without one" in read.note
    spread = ods([{"x": 0, "y": 0, "range": 7}, {"x": 1, "y": 1}])
    spread = edited(spread, "content.xml", 'office:value="7"', 'office:value="7" table:number-rows-spanned="2"')
    assert read(spread).ranges.tolist() == [7, 7]


def test_a_formula_counts_only_with_its_stored_value(read):
    uncalculated = sheet([["x", "y", "range", "sum"], [0, 0, "=3+4", None], [None, None, None, "=1+1"]])
    member, empty = "xl/worksheets/sheet1.xml", r"<v ?/>|<v></v>"
    blank = '<table:table-cell table:formula="of:=3+4"/>'
    in_ods = edited(ods([{"x": 0, "y": 0, "range": 7}]), "content.xml", '<[^<]*"7">.*?</table:table-cell>', blank)
    for content in (uncalculated, edited(uncalculated, member, empty, "<v>0</v>"), in_ods):
        with pytest.raises(InputError, match="row 2: range is a formula whose value is not stored"):
            read(content)
    assert read(uncalculated, column={"range": "-"}).ranges.tolist() == [50]
    assert read(edited(uncalculated, member, f"(?<=3\\+4</f>)({empty})", "<v>7</v>")).ranges.tolist() == [7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nodes: 2\n$node_(0) set X_ 40.0\n$node_(0) set Y_ 90.0\n", "an ns-2 scenario.*as CSV"),
        ("set ns_ [new Simulator]\n", "an ns-2 scenario"),
        ("[General]\nSN.numNodes = 2\n", "an OMNeT.. configuration.*as CSV"),
        ("*.host[0].mobility.initialX = 10m\n", "an OMNeT.. configuration"),
        ("package a;\nnetwork Field\n{\n}\n", "an OMNeT.. NED file"),
    ],
)
def test_a_simulators_scenario_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
