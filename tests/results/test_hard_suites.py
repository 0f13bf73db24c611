"""Reports on runs that prove nothing. The expected values follow from the given traces."""

import math

import pytest
from reporting import LIMIT, cells, loaded, run, table_named

from instances import InputError
from results import progress
from results.comparison import comparisons
from results.reports import figures, gap_figures, scatter
from results.reports.answer import answer
from results.reports.report import Report

# Each algorithm's lifetimes by time, under a bound of 100. So auto ends with a gap of 0.5%, and gcg with 4%.
TRACES = {"auto": {1: 50, 2: 96, 5: 99.5}, "gcg": {1: 10, 4: 90, 16: 96}}


def unproved(problem, algorithm, **columns):
    lifetime = max(TRACES[algorithm].values())
    ending = {"lifetime": lifetime, "upper_bound": 100.0, "gap": 1 - lifetime / 100}
    return run(problem, None, 0, algorithm, wanted_gap=0.0) | ending | columns


def traces(row):
    points = TRACES[row["algorithm"]].items()
    return [{"run_id": row["run_id"], "seconds": at, "lifetime": value, "upper_bound": 100} for at, value in points]


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    runs = []
    for i in range(6):
        coverage = {"min_covered": 8 + i % 2, "targets": 10, "sensors": 9, "scenario": f"min_covered={8 + i % 2}"}
        runs += [unproved(f"p{i}", name, **coverage) for name in TRACES]
    return loaded(tmp_path_factory.mktemp("hard"), runs, traces=traces)


def test_the_lifetimes_are_compared(hard):
    report = Report(hard)
    assert cells(table_named(report, "lifetimes")) == [
        "auto | 6 | 99.500 | 6 | 0.000% | 0.000% | 0.500%",
        "gcg | 6 | 96.000 | 0 | 3.518% | 3.518% | 4.000%",
    ]
    assert cells(table_named(report, "lifetime-tests")) == [
        "auto | gcg | 1.0365 | [1.0365, 1.0365] | 6 | 0 | 0 | 0.031 | 0.031"
    ]


def test_the_times_are_those_to_the_smallest_round_gap_that_two_algorithms_reach(hard):
    report = Report(hard)
    speed_ups = table_named(report, "speed-ups")
    assert "a proved gap of 5%" in speed_ups.caption
    assert cells(speed_ups) == ["gcg" + " | 8.00 | [8.00, 8.00]" * 3]
    assert cells(table_named(report, "gaps")) == [  # at 10%, 5% and 1%
        "auto | 6 | 2.00 | 6 | 2.00 | 6 | 5.00",
        "gcg | 6 | 4.00 | 6 | 16.0 | 0 | –",
    ]
    profile = figures.figures(report.comparisons[0], hard.traces)["profile"]
    assert [line.get_ydata()[-1] for line in profile.axes[0].lines] == [1, 1]


@pytest.mark.parametrize(("gap", "speed_up"), [(0.1, "2.00"), (0.01, f"≥ {LIMIT / 5:.2f}")])
def test_the_author_may_give_the_gap(hard, gap, speed_up):
    assert cells(table_named(Report(hard, gap=gap), "speed-ups"))[0].startswith(f"gcg | {speed_up} |")


def test_a_gap_that_no_run_reaches_gives_no_speed_up(hard):
    report = Report(hard, gap=0.001)
    assert table_named(report, "speed-ups") is table_named(report, "time-tests") is None
    assert "profile" not in figures.figures(report.comparisons[0], hard.traces)


def test_a_gap_below_that_at_which_the_runs_stopped_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"--gap 0\.001 is below the gap of 0\.01"):
        Report(loaded(tmp_path, [run("p", 1)]), gap=0.001).blocks()


def test_a_trace_counts_no_further_than_the_checked_end_of_its_run(tmp_path):
    runs = [
        unproved("honest", "auto"),
        unproved("shorter", "auto", lifetime=60.0, gap=0.4),
        unproved("looser", "auto", upper_bound=200.0, gap=0.5),
        unproved("unbounded", "auto", upper_bound=None, gap=None),
        unproved("failed", "auto", status="invalid", lifetime=None, upper_bound=None, gap=None),
        unproved("unfair", "auto", fair=True),
        unproved("fair", "auto", fair=True, status="optimal", seconds=7.0),
    ]
    study = loaded(tmp_path, runs, traces=traces)
    runs = comparisons(study.runs)[0].all
    seconds = progress.seconds_to_gap(runs, progress.checked_points(runs, study.traces), 0.05)
    assert seconds.set_axis(runs.instance).dropna().to_dict() == {"honest": 2, "fair": 7}


def test_lifetimes_with_different_fairness_are_not_compared(tmp_path):
    runs = [unproved("even", name, w_min=1.0) for name in TRACES]
    runs += [unproved("uneven", "auto", w_min=2.0), unproved("uneven", "gcg", w_min=1.0, lifetime=500.0)]
    table = table_named(Report(loaded(tmp_path, runs)), "lifetimes")
    assert cells(table)[1].startswith("gcg | 1 | 96.000 | 0")
    assert table.notes[-1].startswith("1 problem is left out")


def test_convergence_is_the_gap_on_a_logarithmic_scale(hard):
    (comparison,) = Report(hard).comparisons
    (proved,), (primal,) = gap_figures.convergence(comparison).axes, gap_figures.primal_convergence(comparison).axes
    assert proved.get_yscale() == primal.get_yscale() == "log"
    assert [sorted(set(line.get_ydata().round(9))) for line in proved.lines] == [[0.005, 0.04, 0.5], [0.04, 0.1, 0.9]]
    assert primal.lines[1].get_ydata()[-1] == pytest.approx(1 - 96 / 99.5)


def test_a_scatter_plot_has_the_baseline_across(hard):
    (comparison,) = Report(hard, baseline="auto").comparisons
    for figure, point in ((scatter.times(comparison), [2, 16]), (scatter.lifetimes(comparison), [99.5, 96])):
        (axes,) = figure.axes
        assert (axes.get_xlabel(), axes.lines[0].get_xydata().tolist()) == ("auto", [point] * 6)


def test_a_curve_of_unproved_lifetimes_shows_their_bound(hard):
    (comparison,) = Report(hard).comparisons
    assert gap_figures.lifetime_against_alpha(comparison).axes[0].lines[-1].get_ydata().tolist() == [100, 100]
    for bound in (99.5, math.nan):
        (without,) = comparisons(hard.runs.assign(upper_bound=bound))
        assert len(gap_figures.lifetime_against_alpha(without).axes[0].lines) == len(TRACES)


def test_the_answer_compares_the_lifetimes_and_follows_the_baseline(hard):
    assert answer(Report(hard, baseline="auto", gap=0.1).comparisons[0])[1:] == [
        "auto wins, with 6 of 6 within 10%.",
        "The times that are compared are those to a proved gap of 10%.",
        "gcg is 0.50 times as fast as auto in the median, 0.50 in the geometric mean and 0.50 in total.",
    ]
    assert answer(Report(hard).comparisons[0])[1:] == [
        "auto wins by lifetime. The mean lifetime is 99.5 for auto, 96 for gcg.",
        "The times that are compared are those to a proved gap of 5%.",
        "auto is 8.0 times as fast as gcg in the median, 8.0 in the geometric mean and 8.0 in total.",
    ]
