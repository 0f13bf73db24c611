"""What an author chooses: the runs, the baseline, the names, best known values, and tables for an article."""

import csv
import io
import json
import re
import subprocess

import pytest
from reporting import cells, in_browser, loaded, need, run, table_named
from support import ROOT

import results
from instances import InputError
from instances.suites.builtin import SUITES
from results.reports import figures
from results.reports.report import Report

TABU, SMALL = "tabu.py:solve", "gcg,population=20"
SCENARIOS = [case.scenario for case in SUITES["group1"].cases()]


def four_algorithms(folder):
    """On six problems of a suite with published figures. Only the user's solver proves nothing, and it is quickest."""
    runs = []
    for number, scenario in enumerate(list(dict.fromkeys(SCENARIOS))[:3] * 2):
        shared = {"suite": "group1", "scenario": scenario, "sensors": 25, "min_covered": number % 3 + 1, "targets": 3}
        shared |= {"wanted_gap": 0.0, "least_watched": 1.0, "most_watched": 2.0}
        counted = shared | {"ga_calls": 12, "columns_per_call": 130.0, "ga_failures": 1, "exact_calls": 3}
        runs.append(run(f"p{number}", 1, **counted))
        runs.append(run(f"p{number}", 4, 0, "gcg", **counted, parameters='{"population": 50}'))
        runs.append(run(f"p{number}", 2, 0, SMALL, **counted, parameters='{"population": 20}'))
        unproved = {"seconds": 0.5, "lifetime": 8.0, "upper_bound": None, "gap": None}
        runs.append(run(f"p{number}", None, 0, TABU, **shared) | unproved)
    return loaded(folder, runs)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return four_algorithms(tmp_path_factory.mktemp("study"))


def test_a_filter_chooses_the_runs_and_leaves_the_results_as_they_are(study):
    report = Report(study, where="min_covered == 1 and param_population == 20")
    assert (len(report.results.runs), len(study.runs)) == (2, 24)
    assert "only the runs with min_covered == 1 and" in report.text("markdown").replace("\\", "")


def test_a_filter_reaches_the_other_tables_even_once_they_are_read():
    whole = results.load(ROOT / "tests/stored/2-released/results")
    assert whole.schedules.run_id.nunique() == whole.traces.run_id.nunique() == 6
    some = whole.where("algorithm == 'auto'")
    assert set(some.schedules.run_id) == set(some.traces.run_id) == set(some.runs.run_id) < set(whole.runs.run_id)


@pytest.mark.parametrize("baseline", ["gcg", "gcg,population=50", "GA"])
def test_ratios_and_tests_are_against_the_baseline(study, baseline):
    report = Report(study, baseline=baseline, labels={"gcg": "GA"})
    assert [row.split(" | ")[:3] for row in cells(table_named(report, "speed-ups"))] == [
        ["auto", "4.00", "[4.00, 4.00]"],
        ["GA,population=20", "2.00", "[2.00, 2.00]"],
        [TABU, "≤ 0.100", "[0.100, 0.100]"],
    ]
    # Six differences of one sign have p = 2 / 64, and there are three tests.
    assert cells(table_named(report, "time-tests"))[0] == "auto | GA | 6 | 0 | 0 | 0.031 | 0.094"


def test_without_a_baseline_every_pair_is_tested(study):
    assert cells(table_named(Report(study), "time-tests"))[0].endswith("0.031 | 0.188")


def test_a_baseline_may_name_its_islands(tmp_path):
    study = loaded(tmp_path, [run("p", 8), run("p", 4, 2), run("p", 2, 12)])
    chosen = [Report(study, baseline=name).comparisons[0].baseline for name in ("auto", "auto, 12 islands")]
    assert chosen == ["auto", "auto, 12 islands"]


@pytest.mark.parametrize("form", ["table", "markdown", "latex", "csv", "html"])
def test_a_label_renames_an_algorithm_everywhere(study, form):
    text = results.report(study, form, labels=[f"{TABU}=TS", "gcg=GA", f"{SMALL}=GA (n=20)"])
    assert "tabu.py" not in text
    assert "gcg" not in re.sub('base64,[^"]*', "", text)
    assert "TS" in text
    assert "GA (n=20)" in text


def test_a_renamed_algorithm_keeps_its_published_figures(study):
    def published_seconds(**choices):
        rows = csv.DictReader(io.StringIO(results.report(study, "csv", **choices)))
        return sorted(row["published_seconds"] for row in rows)

    assert published_seconds(labels={"gcg": "GA"}) == published_seconds()
    assert any(published_seconds())


def test_one_list_of_labels_serves_under_any_filter(study):
    report = Report(study, where="algorithm_name == 'gcg'", labels={TABU: "TS", SMALL: "small"})
    assert report.comparisons[0].labels == ["gcg,population=50", "small"]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"where": "sensors == 7"}, "matches none of the 24 runs"),
        ({"where": "sensor == 7"}, "the columns are run_id"),
        ({"where": "sensors"}, "must be a condition"),
        ({"baseline": "autto"}, "--baseline: unknown algorithm 'autto'; did you mean 'auto'"),
        ({"baseline": "auto", "where": "algorithm != 'auto'"}, "--where leaves no run of auto"),
        ({"labels": ["auto"]}, "expected ALGORITHM=NAME"),
        ({"labels": [SMALL]}, "expected ALGORITHM=NAME"),
        ({"labels": ["tabu=TS"]}, "--label: unknown algorithm 'tabu'"),
        ({"labels": ["auto="]}, "must be one line of text"),
        ({"labels": ["auto=A", "auto=B"]}, "two names"),
        ({"labels": ["auto=A", f"{TABU}=A"]}, "would both be called A"),
        ({"gap": 1.5}, "--gap must be at most"),
    ],
)
def test_a_choice_that_does_not_fit_is_named(study, choices, message):
    with pytest.raises(InputError, match=message):
        results.report(study, **choices)


def test_the_overall_geometric_means_have_the_ratio_of_the_speed_up(tmp_path):
    times = {"auto": [0.01, 1], "gcg": [0.09, 4]}
    study = loaded(tmp_path, [run(f"p{i}", each, 0, name) for name in times for i, each in enumerate(times[name])])
    report = Report(study)
    (means,) = (column for column in table_named(report, "overall").columns if column.name == "geometric mean")
    assert means.values == pytest.approx([0.1, 0.6])
    assert cells(table_named(report, "speed-ups")) == ["gcg | 6.50 | 6.00 | 4.05"]


def test_the_best_is_bold_and_a_quick_run_without_a_proof_is_not(study, tmp_path):
    results.report(study, tables=tmp_path)
    text = (tmp_path / "group1-instances.tex").read_text()
    best = r"\textbf{10.000}"
    assert rf"p0 & 1 & {best} & \textbf{{1.00}} & {best} & 2.00 & {best} & 4.00 & 8.000 & {{*}} 0.500 \\" in text
    assert r"\label{tab:group1-instances}" in text
    assert "min" not in text


def test_a_failure_names_its_scenario_and_a_scenario_its_hop_limit(tmp_path):
    runs = [run(f"p{hops}", 1, scenario=f"max_hops={hops}", max_hops=hops) for hops in (2, 3)]
    runs[1] |= {"status": "crashed", "lifetime": None, "error": "Oops"}
    report = Report(loaded(tmp_path, runs))
    assert cells(table_named(report, "failures")) == ["p3 | auto | max_hops=3 | 0 | crashed | Oops"]
    assert [(key.in_words, key.values) for key in table_named(report, "scenarios").keys] == [("hop limit", [2, 3])]


@pytest.fixture
def grid(tmp_path):
    runs = []
    for size in (20, 100, 500):
        for rounds in (1, 3):
            parameters = {"max_iterations": rounds, "population": size, "pricer": "portfolio"}
            name = ",".join(["gcg", *(f"{key}={value}" for key, value in parameters.items())])
            seconds = size * rounds / 100
            runs += [run(f"p{i}", seconds, 0, name, 0.0, parameters=json.dumps(parameters)) for i in range(9)]
    return loaded(tmp_path / "grid", runs)


def test_a_grid_gets_one_ranking(grid, tmp_path):
    report = Report(grid)
    (ranking,) = (block for block in report.blocks() if not isinstance(block, str))
    # Nine differences of one sign have p = 2 / 512. The winner was chosen from 15 pairs.
    assert cells(ranking)[:2] == [
        "1 | gcg | 1 | 20 | 9 | 0.200 | 1.00 | – | –",
        "2 | gcg | 3 | 20 | 9 | 0.600 | 0.333 | [0.333, 0.333] | 0.059",
    ]
    assert "Every variant of gcg has pricer=portfolio." in ranking.notes
    assert report.save_tables(tmp_path / "tables") == 1


def test_a_baseline_in_a_grid_needs_only_what_tells_it_apart(grid):
    report = Report(grid, baseline="gcg,population=100,max_iterations=1")
    assert cells(table_named(report, "ranking"))[0] == "1 | gcg | 1 | 20 | 9 | 0.200 | 5.00 | [5.00, 5.00] | 0.020"
    with pytest.raises(InputError, match="gcg has 6 variants, so name one"):
        Report(grid, baseline="gcg")


def test_a_legend_shows_what_tells_the_algorithms_apart(grid):
    (legend,) = figures.cactus(Report(grid).comparisons[0]).legends
    assert legend.get_title().get_text() == "gcg with pricer=portfolio"
    assert [text.get_text() for text in legend.texts] == [
        f"max_iterations={rounds}, population={size}" for rounds in (1, 3) for size in (20, 100, 500)
    ]


def test_a_users_best_known_values_give_gaps_records_and_contradictions(study, tmp_path):
    (tmp_path / "best.csv").write_text("instance,lifetime,upper_bound\np0,10,10\np1,8,12\np2,8,9\n")
    report = Report(study, best_known=tmp_path / "best.csv", labels={"auto": "ours"}, where="algorithm_name != 'gcg'")
    assert cells(table_named(report, "best-known")) == [
        "ours | 3 | 0 | 1 | 2 | -16.667% | 0.000%",
        f"{TABU} | 3 | 1 | 2 | 0 | 6.667% | 20.000%",
    ]
    record, contradiction = report.announcements()
    assert re.match("Record: on p1 .* ours reaches a lifetime of 10, above the best known 8", record)
    assert re.match("Contradiction: on p2 .* ours reaches a lifetime of 10, above the known bound 9", contradiction)
    assert {record, contradiction} <= {block for block in report.blocks() if isinstance(block, str)}
    assert table_named(Report(study), "best-known") is None


@pytest.mark.parametrize("release", ["1", "2", "2-released"])
def test_a_folder_of_an_earlier_release_takes_every_choice(release, tmp_path):
    old = results.load(ROOT / "tests/stored" / release / "results")
    choices = {"where": "lifetime > 0", "baseline": "auto", "labels": {"auto": "ours"}, "gap": 0.05}
    text = results.report(old, tables=tmp_path, **choices)
    assert ("speed-up against ours" in text) == (old.runs.algorithm.nunique() > 1)
    assert "{ours}" in next(tmp_path.glob("*-instances.tex")).read_text()


@pytest.mark.slow
def test_the_tables_and_figures_fit_an_article_with_two_columns(study, grid, tmp_path):
    runs = [run(f"p_{i}$", 1, suite="long & odd") for i in range(600)]
    runs[:50] = [row | {"status": "crashed", "lifetime": None, "error": "a long message " * 20} for row in runs[:50]]
    long = loaded(tmp_path / "long", runs)
    for each in (study, grid, long):
        results.report(each, "csv", tables=tmp_path / "tables", figures=tmp_path / "figures" if each is study else None)
    body = [rf"See \ref{{tab:{path.stem}}}. \input{{tables/{path.name}}}" for path in tmp_path.glob("tables/*.tex")]
    body += [
        rf"\par\noindent\includegraphics[width=\linewidth]{{figures/{path.name}}}" for path in tmp_path.glob("*/*.pdf")
    ]
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}\raggedright"
    (tmp_path / "article.tex").write_text("\n".join([preamble, *body, r"\end{document}"]))
    for _ in range(2):  # the second time, the references are known
        command = [need("pdflatex"), "-interaction=nonstopmode", "article.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout
    assert re.findall("Overfull.*|.*too large.*|.*undefined.*|.*multiply.*", done.stdout) == []


@pytest.mark.slow
def test_no_table_of_four_algorithms_is_cut_off_on_a_desktop(study, tmp_path):
    probe = """<script>onload = () => {
        const tables = [...document.querySelectorAll("table")];
        document.body.textContent = JSON.stringify(tables.map(t => t.offsetWidth - t.parentElement.clientWidth));
    }</script>"""
    excesses = in_browser(results.report(study, "html") + probe, tmp_path)
    assert len(excesses) >= 10
    assert max(excesses) <= 0
