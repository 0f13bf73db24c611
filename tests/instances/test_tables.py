import io
import json

import numpy as np
import pandas as pd
import pytest

import instances
from instances import InputError

CLEAN = "id,lat,lon,battery\n007,52.52,13.405,1.5\nCafé,52.5212,13.4071,2\nc,52.5191,13.4083,1\n"
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str})
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "sensors"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return instances.read(path, **{"range": 200} | options)

    return read


def workbook():
    data = io.BytesIO()
    with pd.ExcelWriter(data) as writer:
        pd.DataFrame({"note": ["read me"]}).to_excel(writer, sheet_name="About")
        FRAME.to_excel(writer, sheet_name="Data", startrow=2, startcol=1, index=False)
    return data.getvalue()


def geojson():
    features = [
        {
            "type": "Feature",
            "id": name,
            "properties": {"Battery": b, "x": 9},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for name, lat, lon, b in FRAME.to_numpy().tolist()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "decimal commas": SEMICOLONS,
    "Excel's hint": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "a title": "Survey of the lat and lon of sensors, 2024\n\n" + CLEAN,
    "comments": "# from the field\n" + CLEAN + "# old,52.5,13.4,1\n",
    "numpy.savetxt": "# " + CLEAN.replace(",", " "),
    "quotes": FRAME.assign(note='two\nlines, "quoted"').to_csv(index=False, quoting=1),
    "other names": CLEAN.replace("id,lat,lon,battery", "Node_ID,Latitude (deg),LNG,BATTERY"),
    "a header repeated": CLEAN.replace("\nc,", "\nid,lat,lon,battery\nc,"),
    "an index column": FRAME.to_csv(),
    "Parquet": FRAME.to_parquet(),
    "xlsx": workbook(),
    "GeoJSON": geojson(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_as_people_save_it_gives_the_clean_network(read, variant):
    clean = instances.to_dict(read(CLEAN))
    assert clean["sensors"][0] == {"id": "007", "lat": 52.52, "lon": 13.405, "range": 200, "battery": 1.5}
    assert instances.to_dict(read(VARIANTS[variant])) == clean


@pytest.mark.parametrize(
    "text", [CLEAN, CLEAN.split("\n", 1)[1], SEMICOLONS.split("\n", 1)[1], CLEAN.replace("lat,lon", "N,E")]
)
def test_columns_can_be_named(read, text):
    assert instances.to_dict(read(text, columns="id,lat,lon,battery")) == instances.to_dict(read(CLEAN))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,lat,lon\na,,3\n", {}, "line 2: lat is empty"),
        ("id,x,y\na,1,2\n\na,3,4\n", {}, "line 4: the id 'a' is already used at line 2"),
        ("id,lat,lon\na,118,34\n", {}, "line 2: lat must be at most 90, not 118"),
        ("x,y\n1,north\n", {}, "line 2: y must be a number, not 'north'"),
        ("x,y\n1,nan\n", {}, "line 2: y must be a number"),
        ("x,y\n1,1e999\n", {}, "line 2: y must be finite"),
        ("x,y\n1,5,2,5\n", {}, "line 2: expected 2 cells, found 4"),
        ("id x y battery\na 1 2\n", {}, "line 2: expected 4 cells, found 3"),
        ("x;y\n1,250;2\n", {}, "line 2: x '1,250' may be 1.250 or 1250"),
        ("x;y\n1.250;2,5\n", {}, "line 2: x '1.250' may be 1.250 or 1250"),
        ("x,y,battery\n1,2,-1\n", {}, "line 2: battery must be at least 0"),
        ("x,y,battery\n1,2,\n", {}, "line 2: battery is empty"),
        ('x,y,note\n1,2,"open\n3,4,b\n', {}, "line 2: a quotation mark is left open"),
        ("lat,latitude,lon\n1,2,3\n", {}, "line 1: both 'lat' and 'latitude'"),
        ("lat,lon,range (km)\n1,2,3\n", {}, "different units"),
        ("lat,lon,range (kilometres)\n1,2,3\n", {}, "different units"),
        (geojson().replace('"x"', '"range (km)"'), {}, "different units"),
        ("id,x,y,range\na,0,0,5\nb,10,150\n", {}, "line 3: expected 4 cells, found 3"),
        ("id,x,y\na,1,2\nTotal,1,2\n", {}, "line 3: the last row, 'Total', looks like a total"),
        ("a,NA,NA\nb,1,2\n", {"columns": "id,lat,lon"}, "line 1: lat must be a number"),
        ("a,45.1E,7.2N\nb,1,2\n", {"columns": "id,lat,lon"}, "line 1: lat is '45.1E', which is a lon"),
        ("id,x,y\nШлюзы,1,2\n".encode("cp1251"), {}, "line 2: not UTF-8 text; name its --encoding"),
        ("a,1.5,2\n", {}, "--columns id,lat,lon"),
        ("a,1,2\n", {"columns": "id,lat,lom"}, "did you mean 'lon'"),
        ("a,,2\nb,1,2\n", {"columns": "id,lat,lon"}, "line 1: lat is empty"),
        ("x,y\n1,2\n", {"range": None}, "line 2: the sensor has no range; give one with --range"),
        ("x,y\n", {}, "there are no sensors"),
        ("x,y\n0,0\n1e9,1e9\n", {"grid": 1}, "too many grid points"),
        ("x,y\n0,0\n1,1\n", {"grid": 1e-320}, "too many grid points"),
        ("x,y\n" + "1,1\n" * 8000, {}, "too many pairs"),
        ("x,y\n" + "1,1\n" * 1_000_100, {}, "too many lines"),
        (b"PK\x03\x04junk", {}, "not a readable xlsx"),
        (b"PAR1junk", {}, "not a readable Parquet"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_ambiguous_names_the_file_the_line_and_the_cause(read, text, options, message):
    with pytest.raises(InputError, match="sensors: ") as error:
        read(text, **options)
    assert message in str(error.value)


def test_one_line_says_what_was_understood(read):
    notes = []
    read("moteid;X_Location;y;colour\né;1,5;2;red\n".encode("cp1252"), note=notes.append)
    assert len(notes) == 1
    for part in (
        "id from 'moteid'",
        "x from 'X_Location'",
        "decimal commas",
        "ignored colour",
        "cp1252",
        "a target at each",
    ):
        assert part in notes[0]


def test_flags_fill_in_only_what_the_file_lacks(read):
    network = read("x,y,range,battery\n0,0,5,\n1,1,,3\n", range=9, battery=7, base=(2, 3))
    assert (network.ranges.tolist(), network.batteries.tolist(), network.base.tolist()) == ([5, 9], [7, 3], [2, 3, 0])


def test_targets_come_from_a_file_or_a_grid(read, tmp_path):
    (tmp_path / "targets.csv").write_text("name,x,y\nwell,1,2\n")
    assert read("x,y\n0,0\n", targets=tmp_path / "targets.csv").targets == ("well",)
    grid = read("x,y\n0,0\n20,10\n", grid=10).target_positions[:, :2]
    assert sorted(grid.tolist()) == [[x, y] for x in (0, 10, 20) for y in (0, 10)]
    with pytest.raises(InputError, match="use one kind"):
        read(CLEAN, targets=tmp_path / "targets.csv")


def test_a_grid_takes_the_short_way_over_the_date_line(read):
    longitudes = read("lat,lon\n0,179.99\n0,-179.99\n", grid=1000).target_positions[:, 0]
    assert len(longitudes) == 3
    assert (np.abs(longitudes) > 179.98).all()
