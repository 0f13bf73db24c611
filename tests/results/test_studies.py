"""Reports on runs that differ in their islands or their wanted gap. The expected values follow from the given times."""

import csv
import io
import json

import pytest
from reporting import cells, loaded, run

import results
from results.comparison import comparisons
from results.reports import effort, ending, figures, islands, names, overall, scaling
from results.reports.answer import answer
from results.reports.layout import wrapped

GRID = [(0.0, 0, 8), (0.0, 2, 4), (0.05, 0, 3), (0.05, 2, 2)]  # the wanted gap, the islands and the seconds


def test_the_speed_up_by_islands_marks_what_missed_the_gap(tmp_path):
    runs = [run("p", 12), run("q", 20), run("p", 8, 2), run("q", 12, 2), run("p", 24, 16), run("q", None, 16)]
    runs += [run("r", 1), run("p", None, 2, "gcg"), run("p", 10, 4, "gcg"), run("p", 5, 0, "exact")]
    (comparison,) = comparisons(loaded(tmp_path, runs).runs)
    assert cells(scaling.table(comparison)) == [
        "auto | 0 | 2 | 2 | 16.0 | 1.00 | 100%",
        "auto | 2 | 2 | 2 | 10.0 | 1.60 | 80%",
        "auto | 16 | 2 | 1 | ≥ 32.0 | ≤ 0.50 | ≤ 3%",
        "gcg | 2 | 1 | 0 | ≥ 40.0 | 1.00 | 100%",
        "gcg | 4 | 1 | 1 | 10.0 | ≥ 4.00 | ≥ 200%",
    ]
    assert comparison.labels[:4] == ["auto", "auto, 2 islands", "auto, 16 islands", "exact"]


def test_a_run_that_reached_its_gap_is_done_in_its_own_time(tmp_path):
    runs = [
        run("p", 2, 2),
        run("q", 3, 2),
        run("p", 4, 2, "auto,migration=False"),
        run("q", 6, 2, "auto,migration=False"),
    ]
    (comparison,) = comparisons(loaded(tmp_path, runs).runs)
    assert answer(comparison) == [
        "s: 4 of 4 runs were proved to be within 1% of the optimum.",
        "auto wins, with 2 of 2 within 1%.",
        "auto is 2.0 times as fast as auto,migration=False in the median, 2.0 in the geometric mean and 2.0 in total.",
        "Every run had 2 islands.",
    ]


def test_only_a_checked_gap_counts_as_reached(tmp_path):
    runs = [
        run("silent", 1, stopped_by=None),
        run("boastful", 1, gap=0.5),
        run("unbounded", 1, gap=None),
        run("fair", 1, fair=True),
        run("unfair", 1, fair=True, stopped_by="time limit"),
        run("threshold", 1, threshold_proved=False, stopped_by="time limit"),
    ]
    (comparison,) = comparisons(loaded(tmp_path, runs).runs)
    assert comparison.all.instance[comparison.all.done].tolist() == ["silent", "fair"]


def test_gaps_are_never_pooled(tmp_path):
    runs = [run("p", seconds, islands, wanted_gap=gap) for gap, islands, seconds in GRID]
    study = loaded(tmp_path, runs)
    rows = csv.DictReader(io.StringIO(results.report(study, "csv")))
    assert [
        [row[name] for name in ("suite", "islands", "wanted_gap", "seconds", "proved", "done")] for row in rows
    ] == [
        ["s, gap 0%", "0", "0.0", "8.0", "1", "1"],
        ["s, gap 0%", "2", "0.0", "4.0", "1", "1"],
        ["s, gap 5%", "0", "0.05", "3.0", "0", "1"],
        ["s, gap 5%", "2", "0.05", "2.0", "0", "1"],
    ]
    *tables, closing = ending.summary(study.runs)
    assert [cells(table)[-1] for table in tables if "by islands" in table.title] == [
        "auto | 2 | 1 | 1 | 4.00 | 2.00 | 100%",
        "auto | 2 | 1 | 1 | 2.00 | 1.50 | 75%",
    ]
    assert "2 of 2 reached the wanted gap" in closing
    assert "islands=2  gap=5%" in ending.listing(study.runs)


def test_compare_pairs_like_with_like(tmp_path):
    study = loaded(tmp_path / "a", [run("p", seconds, islands, wanted_gap=gap) for gap, islands, seconds in GRID])
    same = results.compare(study, study)
    assert (len(same.pairs), len(same.regressions), same.pairs.label_a.nunique()) == (4, 0, 4)

    missed = results.compare(study, loaded(tmp_path / "b", [run("p", None, 2, wanted_gap=0.05)]))
    assert missed.pairs[["label_a", "label_b", "regression"]].to_numpy().tolist() == [
        ["auto, 2 islands, gap 5%", "auto, 2 islands, gap 5%", "no longer within the gap"]
    ]
    other_gap = results.compare(study, loaded(tmp_path / "c", [run("p", 1, wanted_gap=0.1)]))
    assert other_gap.pairs.empty
    assert "wanted different gaps" in other_gap.notes[0]

    more = results.compare(loaded(tmp_path / "d", [run("p", 2)]), loaded(tmp_path / "e", [run("p", 1, 4)]))
    assert more.pairs[["label_a", "label_b"]].to_numpy().tolist() == [["auto", "auto, 4 islands"]]
    assert "differ in their islands" in more.notes[0]


def test_the_islands_figure_keeps_the_counts_apart(tmp_path):
    used = {1: [100], 2: [10, 30]}  # summed, island 0 would seem to have done more than island 1

    def traces(row):
        return [{"run_id": row["run_id"], "island_columns": c} for c in ([0] * row["islands"], used[row["islands"]])]

    study = loaded(tmp_path, [run(problem, 1, islands) for problem in "pq" for islands in used], traces=traces)
    figure = figures.islands(comparisons(study.runs)[0], study.traces)
    assert [line.get_ydata().tolist() for line in figure.axes[0].lines] == [[100], [10, 30]]
    assert [text.get_text() for text in figure.legends[0].texts] == ["auto, 1 island", "auto, 2 islands"]


def test_the_table_of_methods_keeps_the_drivers_time_apart(tmp_path):
    work = [("ga", None, 6, 0), ("ga", 0, 5, 60), ("ga", 1, 5, 30), ("master", None, 3, 0), ("greedy", None, 0, 10)]
    work += [("cuts", None, 0.1, 0), ("polish", None, 0.1, 0)]

    def methods(row):
        columns = "method", "island", "seconds", "used"
        return [{"run_id": row["run_id"], **dict(zip(columns, values, strict=True))} for values in work]

    study = loaded(tmp_path, [run("p", 10, 2), run("q", 10, 2)], methods=methods)
    assert cells(effort.table(comparisons(study.runs)[0], study.methods)) == [
        "auto | ga | 6.00 | 60% | 10.0 | 90.0 | 90%",
        "auto | master | 3.00 | 30% | – | 0.0 | 0%",
        "auto | greedy | 0.0000 | 0% | – | 10.0 | 10%",
        "auto | (others) | 0.200 | 2% | – | 0.0 | 0%",
    ]


def test_an_algorithm_without_traces_has_no_primal_integral(tmp_path):
    def traces(row):
        point = {"run_id": row["run_id"], "seconds": 1.0, "lifetime": row["lifetime"]}
        return [point] if row["algorithm"] == "auto" else []

    runs = [run("p", 4), run("q", 4), run("p", 4, algorithm="a.py:f")]
    runs.append(run("q", 4, algorithm="a.py:f", status="crashed", lifetime=None))
    study = loaded(tmp_path, runs, traces=traces)
    table = overall.summary(comparisons(study.runs)[0], study.traces)
    assert next(column.texts for column in table.columns if column.name == "primal integral") == ["1.00", "–"]


@pytest.mark.parametrize("tenure", [5, 7])
def test_a_legend_shows_every_parameter(tenure):
    label = f"gcg,heuristic=tabu.py:price,heuristic.tenure={tenure}, 2 islands"
    assert wrapped(label, 32).splitlines() == ["gcg,heuristic=tabu.py:price,", f"heuristic.tenure={tenure}, 2 islands"]


def variant(tenure, migration, count):
    """A run of a user's heuristic, which is twice as slow without migration."""
    label = f"gcg,heuristic=tabu.py:price,heuristic.tenure={tenure}" + ",migration=False" * (not migration)
    parameters = json.dumps({"heuristic": "tabu.py:price", "heuristic.tenure": tenure, "migration": migration})
    return run("p", tenure * (2 - migration), count, label, parameters=parameters, iterations=9 - migration)


@pytest.fixture
def migration_study(tmp_path):
    def traces(row):
        return [{"run_id": row["run_id"], "seconds": 1.0, "lifetime": 9.0, "island_columns": [3, 5][: row["islands"]]}]

    runs = [variant(tenure, on, count) for tenure in (2, 7) for on in (True, False) for count in (0, 2)]
    return loaded(tmp_path, runs, traces=traces)


def test_long_names_get_keys_and_one_legend_in_the_terminal(migration_study):
    text = results.report(migration_study, "table")
    assert "(continued)" not in text
    assert text.count("tabu.py") == 4
    assert "  gcg#2  gcg,heuristic=tabu.py:price,heuristic.tenure=2,migration=True\n" in text
    assert "each island's contribution" in text
    (legend,) = names.for_terminal(migration_study.runs, 40).notes
    assert legend.splitlines()[1:3] == ["  gcg#1  gcg,heuristic=tabu.py:price,", "         heuristic.tenure=2,"]


def test_a_name_shows_the_default_that_tells_it_apart_except_in_the_csv(migration_study):
    assert "migration=True" in results.report(migration_study, "markdown")
    assert "migration=True" not in results.report(migration_study, "csv")


def test_a_note_gives_the_defaults_of_an_ablation(tmp_path):
    usual = dict.fromkeys("abcd", 1)
    runs = [run("p", 1, 0, f"auto,{key}=2", parameters=json.dumps(usual | {key: 2})) for key in usual]
    named = names.spelled_out(loaded(tmp_path, runs).runs)
    assert list(named.shown) == list(named.shown.values())
    assert named.notes == ["Unless its name says otherwise, auto has a=1, b=1, c=1, d=1."]


def test_tables_show_migration_and_each_island(migration_study):
    (comparison,) = comparisons(migration_study.runs, names.for_terminal(migration_study.runs, 80).shown)
    assert cells(islands.migration(comparison)) == [
        "gcg#2 | gcg#1 | 2 | 1 | 2.00 | 4.00 | 2.00 | 8.0 | 9.0",
        "gcg#4 | gcg#3 | 2 | 1 | 7.00 | 14.0 | 2.00 | 8.0 | 9.0",
    ]
    assert cells(islands.contributions(comparison, migration_study.traces))[0] == "gcg#1, 2 islands | 3.0 | 5.0"
