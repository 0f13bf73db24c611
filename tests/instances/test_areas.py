"""Targets that fill polygons, and targets out of reach."""

import matplotlib
import numpy as np
import pytest
from samples import collection, feature, kml

import instances
import results
from instances import InputError, Rules, Solution
from instances.formats.reader import to_remember
from instances.geometry import EARTH_RADIUS, distances
from instances.reachability import shortfall
from results.reports.summaries import describe

OUTLINE, HOLE = [[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]], [[0.5, 0.5], [2.5, 0.5], [2.5, 2.5], [0.5, 2.5], [0.5, 0.5]]
SQUARE = {(x, y) for x in range(5) for y in range(5)}
HOLED = SQUARE - {(1, 1), (1, 2), (2, 1), (2, 2)}


@pytest.mark.parametrize(
    ("area", "points"),
    [
        (feature("Polygon", [OUTLINE, HOLE]), HOLED),
        ({"type": "MultiPolygon", "coordinates": [[OUTLINE, HOLE], [OUTLINE]]}, SQUARE),
        ('WKT,name\n"POLYGON ((0 0,4 0,4 4,0 4,0 0),(.5 .5,2.5 .5,2.5 2.5,.5 2.5,.5 .5))",a\n'.encode("utf-16"), HOLED),
        ("x;y\r\n0;0\r\n4,0;0\r\n0;4\r\n", {(x, y) for x, y in SQUARE if x + y <= 4}),
        ("POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))", {(x, y) for x in range(3) for y in range(3)} - {(1, 0), (1, 2)}),
        (
            "POLYGON((0 0,1 0,0 1,0 0)) POLYGON((1e6 1e6,1e6 999999.5,999999.5 1e6))",
            {(0, 0), (1, 0), (0, 1), (1e6, 1e6)},
        ),
    ],
    ids=["hole", "overlap", "WKT", "corners", "crossed", "far apart"],
)
def test_the_grid_fills_only_the_polygons(read, area, points):
    network = read("x,y\n0,0\n", area=read.put(area, "area"), grid=1)
    assert sorted(map(tuple, network.target_positions[:, :2].tolist())) == sorted(points)


def test_on_the_earth_the_spacing_is_in_metres_even_over_the_date_line(read):
    def ring(side, half):
        corners = f"{180 - half},{60 - half} {half - 180},{60 - half} {half - 180},{60 + half} {180 - half},{60 + half}"
        return f"<{side}BoundaryIs><LinearRing><coordinates>{corners}</coordinates></LinearRing></{side}BoundaryIs>"

    area = kml(f"<Placemark><Polygon>{ring('outer', 0.01)}{ring('inner', 0.005)}</Polygon></Placemark>")
    lon, lat, _ = read("lat,lon\n60,180\n", area=read.put(area, "area"), grid=20).target_positions.T
    assert len(lon) == pytest.approx(0.75 * 2224 * 1112 / 20**2, rel=0.02)
    assert (np.maximum(180 - abs(lon), abs(lat - 60)) > 0.005 - 1e-9).all()
    assert 179.98 < abs(lon).min() <= abs(lon).max() <= 180


def test_degrees_as_x_and_y_are_blamed_before_the_area(read):
    with pytest.raises(InputError, match="look like degrees"):
        read("X,Y\n1.5,2.5\n1.51,2.5\n", area=read.put("POLYGON ((1 3, 2 2, 2 3, 1 3))", "area"), grid=10)


def test_a_polygon_can_be_chosen_by_name(read):
    area = read.put(
        collection(feature("Polygon", [OUTLINE], name="yard"), feature("Polygon", [HOLE], name="shed")), "a"
    )
    assert len(read("x,y\n0,0\n", area=area, grid=1, layer={"area": "shed"}).targets) == 9
    assert to_remember(area.with_name("input"), {"area": str(area)}) == {"area": "a"}


@pytest.mark.parametrize(
    ("area", "grid", "message"),
    [
        (feature("Polygon", [OUTLINE]), None, "needs --grid"),
        (feature("Polygon", [OUTLINE]), 1e-300, "too many grid points"),
        (feature("Point", [0, 0]), 1, "no polygons"),
        (feature("Polygon", [[[0, 0], [1, "a"], [2, 0]]]), 1, "three or more corners"),
        ("POLYGON ((0 1, 1 0, 1 1, 0 1))", 5, "smaller --grid"),
        ("lat,lon\n0,0\n1,0\n0,1\n", 1, "use one kind"),
    ],
)
def test_a_wrong_area_is_refused(read, area, grid, message):
    with pytest.raises(InputError, match=message):
        read("x,y\n0,0\n", area=read.put(area, "area"), grid=grid)


@pytest.mark.parametrize(("reached", "total"), [(2, 3), (1, 7), (7, 100), (9998, 9999), (1, 12345)])
def test_the_alpha_that_is_named_asks_for_just_the_reached_targets(reached, total):
    sensor = {"covers": [f"t{i + 1}" for i in range(reached)]}
    network = instances.from_dict({"sensors": [sensor], "targets": [{}] * total})
    assert Rules(alpha=float(shortfall(network).split()[-1])).needed(network) == reached


def test_targets_out_of_reach_are_counted_and_drawn(read, tmp_path):
    network = read("x,y\n0,0\n", range=1, area=read.put(feature("Polygon", [OUTLINE]), "area"), grid=1)
    for text in (read.note, describe(network, Solution(status="infeasible", lifetime=0), 999)):
        assert "22 of the 25 targets are out of every sensor's reach" in text
        assert "--alpha 0.12" in text
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        results.plot(network, None, tmp_path / "map.svg")
    assert "out of reach (22)" in (tmp_path / "map.svg").read_text()


def metres_from_pole(network):
    return np.radians(90 - abs(network.target_positions[:, 1])) * EARTH_RADIUS


def nearest_neighbours(points):
    apart = distances(points[:, None], points[None], True)
    return np.sort(apart, axis=1)[:, 1]


@pytest.mark.parametrize("pole", [90, -90])
def test_a_grid_around_a_pole_is_as_even_as_elsewhere(read, pole):
    latitude = pole - np.sign(pole) * np.degrees(1000 / EARTH_RADIUS)
    network = read([{"lon": lon, "lat": latitude} for lon in (0, 90, 180, -90)], grid=100)
    assert len(network.targets) == 21 * 21
    assert metres_from_pole(network).min() < 1
    assert nearest_neighbours(network.target_positions) == pytest.approx(100, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("corners", "share"),  # of the disc within 0.01° of the pole
    [
        ([(lon, 89.99) for lon in (10, 100, -170, -80)], 2 / np.pi),
        ([(lon, 89.99) for lon in range(180, -181, -5)], 1),
        ([(lon, 89.99) for lon in range(0, 360, 5)], 1),
        ([(-180, 89.99), (180, 89.99), (180, 90), (-180, 90)], 1),
        ([(0, 89.99), (90, 89.99), (90, 90), (0, 90)], 1 / 4),
    ],
    ids=["square", "circle", "circle to 360", "box", "sector"],
)
def test_an_area_may_enclose_a_pole(read, corners, share, sign):
    area = read.put(feature("Polygon", [[[lon, sign * lat] for lon, lat in corners]]), "area")
    network = read(f"lon,lat\n0,{sign * 90}\n", area=area, grid=50)
    radius = np.radians(0.01) * EARTH_RADIUS
    assert len(network.targets) == pytest.approx(share * np.pi * radius**2 / 50**2, rel=0.07)
    assert metres_from_pole(network).max() <= radius + 1e-3
    assert nearest_neighbours(network.target_positions).min() == pytest.approx(50, rel=1e-4)
