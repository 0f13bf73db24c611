"""Best known values: the shipped table, users' tables, records and contradictions."""

import csv
import random
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT, bench

import results
import runner
from instances import InputError
from instances.suites.builtin import SUITES
from results import best_known
from solver import solve

PAPERS_SUITES = [name for name in SUITES if name != "combinations"]
STORED = ROOT / "tests/stored"


def shipped_rows(path=best_known.SHIPPED):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def run(**cells):
    row = {"problem_id": "p", "suite": "s", "instance": "a.json", "scenario": "", "algorithm": "auto"}
    row |= dict.fromkeys(["lifetime", "upper_bound", "w_min", "min_target_time", "threshold_proved", "alpha"])
    return row | {"status": "feasible"} | cells


def table(tmp_path, text):
    (tmp_path / "mine.csv").write_text(text)
    return tmp_path / "mine.csv"


def verdict(tmp_path, known, **cells):
    file = table(tmp_path, f"problem_id,lifetime,upper_bound,w_min,w_min_bound,threshold\np,{known}\n")
    found = best_known.findings(pd.DataFrame([run(**cells)]), file)
    return "record" * len(found.records) + "contradiction" * len(found.contradictions)


@pytest.mark.parametrize("suite", PAPERS_SUITES)
def test_the_shipped_table_has_every_problem_of_a_suite(suite):
    rows = [row for row in shipped_rows() if row["suite"] == suite]
    assert len({row["problem_id"] for row in rows}) == sum(1 for _ in SUITES[suite].cases())
    assert all(0 < float(row["lifetime"]) <= float(row["upper_bound"]) for row in rows)
    assert {row["bound_confirmed"] for row in rows} <= {"true", "false"}


@pytest.mark.parametrize("suite", PAPERS_SUITES)
def test_a_sample_of_the_shipped_table_is_found_again_with_another_seed(suite):
    from instances.formats import network_json
    from instances.identity import digest, problem_id

    rows = {row["problem_id"]: row for row in shipped_rows()}
    most_sensors = 50 if suite == "directional" else 200  # larger ones can take seconds
    cases = [case for case in SUITES[suite].cases() if case.parameters.get("sensors", 0) <= most_sensors]
    for case in random.Random(suite).sample(cases, 3):
        network = case.instance.load()
        row = rows[problem_id(digest(network_json.dumps(network)), network, case.rules)]
        solution = solve(network, case.rules, seed=1)
        assert (row["instance"], solution.status) == (case.instance.name, "optimal")
        assert [float(row["lifetime"]), float(row["upper_bound"])] == pytest.approx([solution.lifetime] * 2, rel=2e-6)
        assert float(row["w_min"] or 0) == pytest.approx(solution.w_min or 0, rel=2e-6)


@pytest.mark.parametrize(
    ("known", "cells", "expected"),
    [
        ("10,12,,,", {"lifetime": 11}, "record"),
        ("10,12,,,", {"lifetime": 10.000009}, ""),
        ("10,12,,,", {"lifetime": 12.00001}, "record"),
        ("10,12,,,", {"lifetime": 12.0001}, "contradiction"),
        ("10,,,,", {"lifetime": 11}, "record"),
        (",12,,,", {"lifetime": 11}, ""),
        ("10,10.000009,,,", {"lifetime": 10.000018}, ""),  # the table is proved, so there is nothing to beat
        ("10,12,,,", {"lifetime": 9, "upper_bound": 9.999991}, ""),
        ("10,12,,,", {"lifetime": 9, "upper_bound": 9.9}, "contradiction"),
        ("10,12,,,", {"lifetime": 0, "upper_bound": 0, "status": "infeasible"}, "contradiction"),
        ("10,12,,,", {"status": "crashed"}, ""),
        # Fairness comes first, so a less fair schedule may last longer, and a fairer one less long.
        ("10,10,2,2,", {"lifetime": 15, "w_min": 1}, ""),
        ("10,10,2,2,", {"lifetime": 15, "w_min": 2}, "contradiction"),
        ("10,10,2,3,", {"lifetime": 8, "upper_bound": 8, "w_min": 2.5, "status": "optimal"}, "record"),
        ("10,10,2,2,", {"lifetime": 8, "w_min": 2.5}, "contradiction"),
        ("10,10,2,2,", {"lifetime": 15, "upper_bound": 15, "w_min": 1, "status": "optimal"}, "contradiction"),
        ("10,10,,,", {"lifetime": 15, "w_min": 1}, ""),
        ("10,,,,", {"lifetime": 8, "upper_bound": 8, "w_min": 1, "status": "optimal"}, ""),
        # An unproved threshold may make the problem easier.
        ("10,10,,,3", {"lifetime": 15, "min_target_time": 2.9, "threshold_proved": False}, ""),
        ("10,10,,,3", {"lifetime": 15, "min_target_time": 3, "threshold_proved": False}, "contradiction"),
        ("10,10,,,", {"lifetime": 15, "min_target_time": 2.9, "threshold_proved": False}, ""),
    ],
)
def test_records_and_contradictions(known, cells, expected, tmp_path):
    assert verdict(tmp_path, known, **cells) == expected


def test_a_problem_has_one_record_and_a_less_fair_run_has_no_best_known(tmp_path):
    file = table(tmp_path, "problem_id,lifetime,upper_bound,w_min\np,10,12,2\n")
    outcomes = (10.5, 2), (11, 2), (10.7, 2), (20, 1), (None, None)
    runs = pd.DataFrame(run(lifetime=lifetime, w_min=w_min) for lifetime, w_min in outcomes)
    assert best_known.findings(runs, file).records.lifetime.tolist() == [11]
    assert best_known.fill(runs, file).best_known.fillna(-1).tolist() == [10, 10, 10, -1, 10]


@pytest.mark.parametrize(
    "text",
    [
        "instance,alpha,lifetime\nnetwork.json,0.6,9.5\nnetwork.json,1,4.25\nother.json,1,3\n",
        "Instance;Alpha;Lifetime;source\r\nnetwork.json;0,6;9,5;ours\r\n\r\nnetwork.json;;4,25;theirs\r\n",
    ],
)
def test_a_users_table_names_the_problems_of_a_first_release_folder_by_their_columns(text, tmp_path):
    runs = best_known.fill(results.load(STORED / "1/results").runs, table(tmp_path, text))
    assert set(zip(runs.alpha, runs.best_known, strict=True)) == {(0.6, 9.5), (1, 4.25)}
    assert runs.best_known_bound.isna().all()
    assert sorted(best_known.findings(runs).records.lifetime) == pytest.approx([5, 10])  # from the filled columns


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("instance,lifetime\nnetwork.json,5\n", "line 2 fits two problems"),
        ("instance,value\nnetwork.json,5\n", "needs a column lifetime"),
        ("alpha,lifetime\n1,5\n", "needs a column problem_id"),
        ("instance,lifetime\n", "a line for each problem"),
        ("instance,lifetime\na,five\n", "line 2: lifetime must be a number"),
        ("instance,lifetime\na,-5\n", "line 2: lifetime must be at least 0"),
        ("instance,lifetime\na,1e999\n", "line 2: lifetime must be finite"),
        ("instance,lifetime\na,5,5\n", "line 2: expected 2 cells"),
        ('instance,lifetime\n"a,5\nb,5\n', "quotation mark"),
        ("instance,lifetime,lifetime\na,5,6\n", "two columns"),
        ("instance,lifetime\na,5\na,6\n", "line 3: it names the same problem as line 2"),
        ("instance,lifetime,upper_bound\na,5,4\n", "line 2: its lifetime 5 is above its upper_bound 4"),
    ],
)
def test_a_doubtful_table_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        best_known.fill(results.load(STORED / "1/results").runs, table(tmp_path, text))


def test_a_table_that_names_none_of_the_problems_gets_a_warning(tmp_path, caplog):
    caplog.set_level("INFO", "wsn_bench")
    runs = best_known.fill(results.load(STORED / "1/results").runs, table(tmp_path, "instance,alfa,lifetime\nb,1,5\n"))
    assert runs.best_known.isna().all()
    assert all(words in caplog.text for words in ("no line names a problem", "alfa"))


def test_the_script_resumes_improves_and_keeps_what_is_better(tmp_path):
    path = shutil.copy(best_known.SHIPPED, tmp_path / "table.csv")
    rows = [row for row in shipped_rows(path) if row["suite"] == "deschinkel"]
    weak = rows[1] | {"lifetime": "0.5", "upper_bound": "999", "bound_confirmed": "false", "time_limit": "1"}
    false = rows[2] | {"lifetime": "0.5", "upper_bound": "0.75", "time_limit": "1"}
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows([weak, false, *rows[3:]])
    command = [sys.executable, ROOT / "benchmarks/best_known.py", "deschinkel", "--table", path, "--check-limit", "0.3"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("left as it was")) == (1, 1)
    after = shipped_rows(path)
    assert after[2:] == [false, *rows[3:]]
    for row, before in zip(after[:2], rows, strict=False):
        assert [float(row["lifetime"]), float(row["upper_bound"])] == pytest.approx([float(before["lifetime"])] * 2)


@pytest.mark.slow
def test_a_suite_stores_the_shipped_values_and_then_a_users(tmp_path):
    where, out = "instance == '25x15-01'", tmp_path / "out"
    runs = runner.run("group1", where=where, out=out, workers=1).sort_values("min_covered")
    assert runs.best_known.tolist() == pytest.approx(runs.lifetime.tolist(), rel=2e-6)
    assert all(frame.empty for frame in best_known.findings(runs))

    command = "run", "group1", "--where", where, "--out", out, "--best-known"
    heading = "instance,min_covered,lifetime,upper_bound\n"
    shown = bench(*command, table(tmp_path, f"{heading}25x15-01,8,1,\n")).stdout
    assert (shown.count("Record: on 25x15-01"), shown.count("Contradiction")) == (1, 0)
    stored = pd.read_parquet(out / "runs.parquet").sort_values("min_covered")
    assert stored.best_known.tolist() == [1, *runs.best_known[1:]]
    shown = bench(*command, table(tmp_path, f"{heading}25x15-01,8,1,1.5\n"), code=1).stdout
    assert "above the known bound 1.5" in shown
    assert "Contradiction" not in bench(*command[:-1]).stdout
