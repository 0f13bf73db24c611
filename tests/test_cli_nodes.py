"""The flags --base, --links and --without, from solving to verifying and converting."""

import json

import pytest
from typer.testing import CliRunner

import cli
from instances import InputError

FLAGS = ["--range", "10", "--links", "links.csv", "--base", "gw0", "--base", "gw1=-5,0", "--without", "n4"]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Runs the command beside a chain gw0 - n1 - n2 - n3 - n4 - gw1, in which n3 alone watches the target."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sensors.csv").write_text("id,x,y,battery\nn1,0,0,2\nn2,20,0,9\nn3,40,0,9\nn4,60,0,3\n")
    (tmp_path / "target.csv").write_text("x,y\n40,0\n")
    (tmp_path / "links.csv").write_text("from,to\ngw0,n1\nn1,n2\nn2,n3\nn3,n4\nn4,gw1\n")
    return lambda *words: CliRunner().invoke(cli.app, [*words])


@pytest.mark.parametrize(("flags", "lifetime"), [(FLAGS[:-2], 2 + 3), (FLAGS, 2)])
def test_a_plan_over_measured_links_is_verified_without_flags(bench, tmp_path, flags, lifetime):
    flags = [*flags, "--targets", "target.csv"]
    assert bench("solve", "sensors.csv", *flags, "--out", "plan.json").exit_code == 0
    assert json.loads((tmp_path / "plan.json").read_text())["lifetime"] == pytest.approx(lifetime)
    assert bench("convert", "sensors.csv", *flags, "--out", "copy/network.json").exit_code == 0
    for network in ("sensors.csv", "copy/network.json"):
        assert bench("verify", network, "plan.json", "--strict").exit_code == 0


@pytest.mark.parametrize("command", ["solve", "convert", "plot"])
def test_no_output_replaces_the_links(bench, tmp_path, command):
    name = {"solve": "l.csv", "convert": "l.json", "plot": "l.svg"}[command]
    (tmp_path / "links.csv").rename(name)
    error = bench(command, "sensors.csv", "--range", "10", "--links", name, "--base", "gw0", "--out", name).exception
    assert isinstance(error, InputError)
    assert "would overwrite the input" in str(error)
