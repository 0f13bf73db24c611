"""The commands that check a deployed timetable and draw a network's links, and the help of all commands."""

import shlex

import pytest
from support import bench
from typer.main import get_command
from typer.testing import CliRunner

import cli


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "line.csv").write_text("id,x,y,battery\na,1,0,3\nb,2,0,3\nc,3,0,3\nfar,9,0,3\n")
    return tmp_path


NETWORK = ("line.csv", "--range=1", "--base=0,0")


def test_verify_replays_a_timetable_under_the_given_rules(folder):
    rules = ("--min-covered=3", "--comm-range=1")
    assert "--comm-range 6" in bench("solve", *NETWORK, *rules, "--out=plan.csv", cwd=folder).stdout
    verdict = bench("verify", *NETWORK, "plan.csv", *rules, "--strict", cwd=folder).stdout
    assert "The timetable is valid, with lifetime 3. It claims no bound." in verdict
    assert "b (2 hops)" in bench("verify", *NETWORK, "plan.csv", *rules, "--max-hops=1", cwd=folder, code=1).stdout
    assert "not a timetable" in bench("verify", *NETWORK, "line.csv", cwd=folder, code=2).stderr


def test_plot_draws_the_groups_without_a_solution(folder):
    bench("plot", *NETWORK, "--comm-range=1", "--max-hops=2", "--out=links.svg", cwd=folder)
    picture = (folder / "links.svg").read_text()
    assert "no route: 1 in 1 group" in picture and "beyond 2 hops (1)" in picture
    assert "needs radio links" in bench("plot", *NETWORK, "--max-hops=2", "--out=x.svg", cwd=folder, code=2).stderr


@pytest.mark.parametrize("name", get_command(cli.app).commands)
def test_a_commands_help_ends_with_an_example_that_it_accepts(name):
    example = shlex.split(CliRunner().invoke(cli.app, [name, "--help"]).output.splitlines()[-1])
    assert example[:2] == ["bench", name]
    assert get_command(cli.app).commands[name].make_context(name, example[2:]).args == []


def test_the_options_of_solve_stand_under_headings():
    sections = [part.splitlines() for part in bench("solve", "--help").stdout.split("\n\n")]
    options = {lines[0]: [line.split()[0] for line in lines if line.startswith("  -")] for lines in sections}
    assert options["Rules of routes:"] == ["--comm-range", "--max-hops", "--relay-drain"]
    assert max(map(len, options.values())) <= 8
