import math

import numpy as np
import pytest

import instances
from instances import Rules, geometry
from solver import solve


def test_great_circle_distances():
    quarter = math.pi / 2 * 6371008.8
    starts, ends = (
        np.array([[0, 0, 0], [179.5, 0, 0], [10, 90, 0.0]]),
        np.array([[90, 0, 0], [-179.5, 0, 0], [-70, 90, 30.0]]),
    )
    assert geometry.distances(starts, ends, True) == pytest.approx([quarter, quarter / 90, 30])


@pytest.mark.parametrize("geographic", [False, True])
def test_the_spatial_index_finds_what_trying_every_pair_does(geographic):
    chance = np.random.RandomState(0)
    points = chance.uniform([-180, -90, 0], [180, 90, 50], (1800, 3))
    radii = chance.uniform(0, 5e6 if geographic else 60, 900)
    expected = geometry.distances(points[:900, None], points[None, 900:], geographic) <= radii[:, None]
    found = geometry.within(points[:900], radii, points[900:], geographic, "pairs")
    assert found.rows() == [np.flatnonzero(row).tolist() for row in expected]


@pytest.mark.parametrize("extent", [(30, 30, 0), (0, 900, 0), (9, 9, 9)])
def test_the_spatial_index_copes_with_ties_lines_and_mixed_ranges(extent):
    chance = np.random.RandomState(0)
    points = np.rint(chance.uniform(0, extent, (700, 3)))
    radii = chance.choice([0, 1, 5, 1e4], 700)
    expected = geometry.distances(points[:, None], points[None], False) <= radii[:, None]
    assert geometry.within(points, radii, points, False, "").rows() == [np.flatnonzero(r).tolist() for r in expected]


def test_links_follow_the_range_asked_for():
    network = instances.generate("uniform", sensors=30, targets=2, range=400)
    assert network.links(0) is network.links(0)
    assert [len(network.links(radius).values) for radius in (0, 1000, 0)] == [31, 31**2, 31]


def test_a_target_exactly_at_the_range_is_watched_and_height_counts():
    targets = [{"x": 0.1 + 0.2, "y": 0}, {"x": 0.3000001, "y": 0}, {"x": 0, "y": 0, "z": 0.31}]
    assert instances.from_dict({"sensors": [{"x": 0, "y": 0, "range": 0.3}], "targets": targets}).reach.rows() == [[0]]


def test_a_sector_is_half_open():
    network = instances.from_dict(
        {"sensors": [{"x": 0, "y": 0, "range": 9}], "targets": [{"x": 1, "y": 3}, {"x": -3, "y": 1}]}
    )
    assert [solve(network, Rules(angle=angle)).status for angle in (90, 90.001)] == ["infeasible", "optimal"]


def test_every_rule_gives_the_planar_result_across_the_date_line():
    plane = instances.to_dict(instances.generate("uniform", sensors=25, targets=8, range=220, families=2, seed=4))

    def on_earth(site):
        lon, lat = np.degrees([(site["x"] - 250) / 6371008.8, site["y"] / 6371008.8])
        return {k: v for k, v in site.items() if k not in "xy"} | {"lat": lat, "lon": (lon + 360) % 360 - 180}

    earth = {"base": on_earth(plane["base"])} | {key: [*map(on_earth, plane[key])] for key in ("sensors", "targets")}
    rules = Rules(alpha=0.8, angle=120, directions="fixed", comm_range=180, quotas={"f1": 2})
    flat, round_ = (solve(instances.from_dict(document), rules) for document in (plane, earth))
    assert (round_.status, round_.lifetime) == ("optimal", pytest.approx(flat.lifetime))
