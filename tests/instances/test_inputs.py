"""Files in the shapes that people publish, with their known answers."""

import json

import pytest
from samples import INPUTS
from typer.testing import CliRunner

import cli
from instances import InputError

CASES = [
    json.loads(line) | {"folder": folder}
    for folder in (INPUTS, INPUTS.with_name("maps"))
    for line in (folder / "index.jsonl").read_text().splitlines()
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_command_gives_the_known_answer(case, monkeypatch, tmp_path):
    monkeypatch.chdir(case["folder"])
    monkeypatch.setattr(cli, "_say", (notes := []).append)
    out = str(tmp_path / "s.json")
    done = CliRunner().invoke(cli.app, ["solve", case["file"], *case["args"], "--out", out])
    if "refuses" in case or (done.exception and "or_names" in case):
        assert isinstance(done.exception, InputError)
        assert case.get("refuses", case.get("or_names")) in str(done.exception)
        return
    assert done.exit_code == 0, done.exception
    assert json.loads((tmp_path / "s.json").read_text())["lifetime"] == pytest.approx(case["lifetime"])
    if "ids" in case:
        converted = json.loads(CliRunner().invoke(cli.app, ["convert", case["file"], *case["args"][:2]]).stdout)
        assert sorted(sensor["id"] for sensor in converted["sensors"]) == case["ids"]
    assert case.get("notes", "") in notes[0]
    assert CliRunner().invoke(cli.app, ["verify", case["file"], out]).exit_code == 0
