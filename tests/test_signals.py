"""A signal that comes after the search does not lose the schedule."""

import signal

import pytest
from typer.testing import CliRunner

import cli
import instances
from instances.formats import solution_json
from results.verification.schedule import Replay


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(("owner", "step"), [(Replay, "faults"), (solution_json, "dumps")])
def test_the_schedule_is_still_written(number, owner, step, network_file, tmp_path, monkeypatch):
    real = getattr(owner, step)
    monkeypatch.setattr(owner, step, lambda value: signal.raise_signal(number) or real(value))
    done = CliRunner().invoke(cli.app, ["solve", str(network_file), "--out", str(tmp_path / "s.json")])
    assert (done.exit_code, instances.read_solution(tmp_path / "s.json").status) == (130, "optimal")
