"""The published figures, and the command that sets ours beside them."""

import re

import pytest
from support import bench

import results
from instances.suites.builtin import SUITES
from instances.suites.papers import PAPERS
from instances.suites.published import Figures, published
from solver.algorithms import ALGORITHMS


def table_of(text, title):
    """The first row of a Markdown table, by heading."""
    headings, _, row = text.split(f"## {title}\n\n")[1].replace("\\", "").splitlines()[:3]
    return dict(zip(*(re.split(r" ?\| ?", line)[1:-1] for line in (headings, row)), strict=True))


def test_every_published_figure_is_in_a_table_of_its_paper():
    tables = [table for own in PAPERS.values() for table in own]
    shown = {(t.suite, name, key) for t in tables for name in t.algorithms.split() for key in t.measures.split()}
    assert all(suite in SUITES and name in ALGORITHMS and key in Figures._fields for suite, name, key in shown)
    assert shown >= {
        (suite, name, key)
        for (suite, _), own in published().items()
        for name, figures in own.items()
        for key, value in figures._asdict().items()
        if value is not None
    }


@pytest.mark.parametrize(
    ("suite", "means"),
    [("deschinkel", (1.93, 12.96, 1.0)), ("group2", (10.77, 12.98, 2.36)), ("group1", (6.25, 20.55, 1.04))],
)
def test_the_counters_of_gcg_have_the_averages_that_its_paper_prints(suite, means):
    rows = [own["gcg"] for (name, _), own in published().items() if name == suite]
    sums = [sum(getattr(row, key) for row in rows) for key in ("ga_calls", "columns_per_call", "ga_failures")]
    assert [total / len(rows) for total in sums] == pytest.approx(means, abs=0.01)


def test_table_1_on_roles_has_the_totals_that_its_text_gives():
    for name, totals in (("cg-m2", 7 + 9 + 4 + 5), ("cg-sp", 14 + 15 + 12 + 8)):
        assert sum(own[name].proved for own in published().values() if name in own) == totals


@pytest.mark.slow
def test_one_command_gives_a_papers_tables(tmp_path):
    where = "instance == '100x60x2-01' and subgroup == 'uniform' and (algorithm == 'family-ga' or not fair)"
    text = bench("paper", "families", "--where", where, "--workers=1", "--format=markdown", cwd=tmp_path).stdout
    row = table_of(text, "Table 5.3: families")
    assert (row["cg-only exact calls†"], row["family-ga GA calls†"]) == ("35.60", "2.80")
    assert row["cg-only lifetime"] == row["family-ga lifetime"]
    plain, fair = (table_of(text, f"Table B.4: {suite}") for suite in ("families", "families-fair"))
    assert (plain["family-ga w_min†"], fair["family-ga w_min†"]) == ("1.13", "1.27")
    assert 0 <= float(plain["family-ga w_min"]) <= float(fair["family-ga w_min"])

    loaded = results.load(tmp_path / "runs/paper-families")
    report = results.report(loaded)
    assert table_of(report, "families: pricing")["published† family-ga GA columns"] == "104.20"
    assert table_of(report, "families-fair: mean lifetime and time")["published† family-ga w_min"] == "1.27"

    loaded.runs = loaded.runs[:1].assign(suite="group2", scenario="subgroup=design range=125 min_covered=99")
    report = results.report(loaded)
    assert "Known mismatch" in report
    assert table_of(report, "group2: coverage times")["published† gr least watched"] == "2.53"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["role"], "did you mean 'roles'"), (["directional", "--where", "sensors == 7"], "none of the paper's runs")],
)
def test_a_bad_request_is_named(arguments, message, tmp_path):
    assert message in bench("paper", *arguments, cwd=tmp_path, code=2).stderr
    assert not list(tmp_path.iterdir())
