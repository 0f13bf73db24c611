"""The commands that check a deployed timetable, and that draw a network's links."""

import pytest
from support import bench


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
