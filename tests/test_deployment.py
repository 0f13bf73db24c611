"""The flags of `bench solve` that order a plan and re-plan."""

import json

from support import bench

import instances

SENSORS = "id,x,y,battery\na,0,0,{}\nb,1,0,4\nc,100,0,4\n"


def test_a_new_plan_takes_the_rules_and_the_reading_of_the_old_one_and_reports_its_changes(tmp_path):
    (tmp_path / "then.csv").write_text(SENSORS.format(4))
    (tmp_path / "now.csv").write_text(SENSORS.format(0))
    flags = ["--range", 5, "--min-covered", 1, "--slot", 1]
    bench("solve", "then.csv", *flags, "--order", "outage", "--out", "plan.json", cwd=tmp_path)
    done = bench("solve", "now.csv", "--from", "plan.json", "--at", 0, "--out", "new.json", cwd=tmp_path)
    bench("verify", "now.csv", "new.json", *flags[2:], "--strict", cwd=tmp_path)

    changes = json.loads((tmp_path / "new.json").read_text())["changes"]
    assert "a" in changes["sensors"]
    assert f"a new timetable: {', '.join(changes['sensors'])}" in done.stdout.replace(" and ", ", ")
    new = instances.read_solution(tmp_path / "new.json")
    assert (new.lifetime, new.changes.kept) == (8, changes["kept"])

    refused = bench("solve", "now.csv", "--from", "plan.json", "--at", 0, "--out", "plan.json", cwd=tmp_path, code=2)
    assert "would overwrite" in refused.stderr
