import numpy as np
import pytest
from support import ROOT

import instances
from instances import InputError
from instances.formats.network_json import dumps
from instances.identity import digest
from instances.suites.builtin import SUITES
from instances.suites.lookup import find_suite
from instances.suites.published import published

PINNED = {
    "deschinkel": (160, "bd310b508b1e088eef30"),
    "group1": (80, "632f340f29dc8ae29fba"),
    "group2": (480, "e3727d35de9d5bd02c01"),
    "group1-regular": (60, "01d7b3a959553df64bd3"),
    "group2-regular": (420, "10e54d49a2e73946b90c"),
    "families": (720, "96145072e06a742d7976"),
    "families-fair": (720, "f03406593a3d7ed2053c"),
    "directional": (120, "d80b764837bf0d371f14"),
    "combinations": (273, "9364fbf1aa250af5f839"),
    "roles": (160, "091d6150426e8d3bf095"),
}


@pytest.mark.parametrize("name", SUITES)
def test_a_suite_has_the_same_networks_in_every_release(name):
    cases = find_suite(name).cases
    sample = list(dict.fromkeys(case.instance for case in cases))[::7]
    checksum = digest([[case.scenario for case in cases], [dumps(instance.load()) for instance in sample]])
    assert (len(cases), checksum) == PINNED[name]


def test_every_scenario_has_its_published_figures_except_where_the_paper_gives_none():
    scenarios = {
        (name, case.scenario)
        for name in SUITES.keys() - {"directional", "combinations"}
        for case in find_suite(name).cases
    }
    assert set(published()) == scenarios


@pytest.mark.parametrize("seed", range(3))
def test_scattering_stops_at_depth_three_and_design_has_no_sensor_to_spare(seed):
    scattering, design = (instances.generate(kind, seed=seed).reach for kind in ("scattering", "design"))
    assert (
        np.bincount(scattering.values).min() == 3 == np.bincount(scattering.values[: scattering.starts[-2]]).min() + 1
    )
    depth = np.bincount(design.values)
    assert all(depth[row].min() == 3 for row in design.rows())


def test_a_hopeless_generator_gives_up():
    with pytest.raises(InputError, match="out of range"):
        instances.generate("uniform", sensors=2, targets=50, range=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_suite_file_is_a_grid(tmp_path, encoding):
    (tmp_path / "suite.toml").write_text((ROOT / "examples/suite.toml").read_text(), encoding, newline="\r\n")
    suite = find_suite(tmp_path / "suite.toml")
    assert (len(suite.cases), suite.seeds, suite.time_limit) == (8, (0, 1), 60)
    assert list(map(str, suite.algorithms)) == [
        "auto",
        "gcg,population=25",
        "gcg,population=50",
        f"{tmp_path}/greedy.py:solve",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("networks = ", "invalid TOML"),
        ("format = 9", "format 9 is newer"),
        ("seed = 3", "did you mean 'seeds'"),
        ('[[networks]]\nfiles = "*.json"', "networks[0]: no file matches"),
        ('[[networks]]\ngenerator = "design"\n[rules]\nalpha = [0.5, 2]', "rules: --alpha must be at most 1"),
        ('time_limit = "soon"\n[[networks]]\ngenerator = "design"', "time_limit must be a duration"),
        ('name = "../up"\n[[networks]]\ngenerator = "design"', "folder's name"),
        ('islands = [1, -1]\n[[networks]]\ngenerator = "design"', "islands must be at least 0"),
        ('gap = "1%"\n[[networks]]\ngenerator = "design"', "gap must be a number"),
        ('gap = []\n[[networks]]\ngenerator = "design"', "gap is an empty list"),
        ('algorithms = [{ name = "gcg", heuristic = "t.py", heuristic.tenure = 5 }]', '"heuristic.tenure" = 5'),
    ],
)
def test_a_bad_suite_file_names_the_cause(tmp_path, text, message):
    (tmp_path / "suite.toml").write_text(text)
    with pytest.raises(InputError, match=r"suite\.toml: ") as error:
        find_suite(tmp_path / "suite.toml")
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["mine.py", "mine.py:other"])
def test_a_suite_files_solver_is_found_from_its_folder(tmp_path, name):
    (tmp_path / "s.toml").write_text(f'algorithms = ["{name}"]\n[[networks]]\ngenerator = "design"')
    assert find_suite(tmp_path / "s.toml").algorithms[0].name == str(tmp_path / name)


@pytest.mark.parametrize("entry", ['"gcg,heuristic=t.py:price"', '{ name = "gcg", heuristic = "t.py:price" }'])
def test_a_suite_files_heuristic_is_found_from_its_folder(tmp_path, entry):
    (tmp_path / "s.toml").write_text(f'algorithms = [{entry}]\n[[networks]]\ngenerator = "design"')
    assert find_suite(tmp_path / "s.toml").algorithms[0].parameters == {"heuristic": f"{tmp_path}/t.py:price"}


@pytest.mark.parametrize("version", [1, 2])
def test_islands_and_gap_are_keys_of_every_format(tmp_path, version):
    text = f'format = {version}\nislands = [0, 2]\ngap = 0.01\n[[networks]]\ngenerator = "design"'
    (tmp_path / "s.toml").write_text(text)
    suite = find_suite(tmp_path / "s.toml")
    assert (suite.islands, suite.gaps) == ((0, 2), (0.01,))
