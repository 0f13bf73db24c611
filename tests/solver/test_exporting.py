"""The exported master and pricing problem, read back by HiGHS and by CBC."""

import re

import highspy
import mip
import numpy as np
import pytest
from enumeration import all_covers, draw_problem
from support import FIELD, LEVELS, SMALL, bench, each, listed, load_cases, problem_of

import instances
from instances import InputError, Rules
from solver.exporting import formulations
from solver.exporting.entry import export
from solver.model.building import model_of
from solver.model.prices import Prices

ROUTES = load_cases("routes")


def read(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


def optimum_of(highs):
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@each([case for case in SMALL + FIELD + LEVELS[:4] + ROUTES if case["status"] == "optimal"])
def test_highs_gets_our_values(case, tmp_path):
    network, rules = problem_of(case)
    suffixes = (".lp", ".mps") if len(case["name"]) % 2 else (".mps", ".lp")
    made = export(network, rules, master=tmp_path / f"m{suffixes[0]}", pricing=tmp_path / f"p{suffixes[1]}")
    assert [made.master.optimum, optimum_of(read(made.master.path))] == pytest.approx([case["lifetime"]] * 2, rel=2e-6)
    least_cost = optimum_of(read(made.pricing.path))
    if rules.slot and made.pricing.optimum is None:  # the search for whole slots need not finish the master's LP
        assert least_cost <= 1 + 1e-6
    else:
        assert [made.pricing.optimum, least_cost] == pytest.approx([1, 1], rel=2e-6)


@pytest.mark.parametrize("options", [{"field": True}, {"routes": True}], ids=str)
def test_the_pricing_problem_has_exactly_the_valid_covers(options, tmp_path):
    """Under any battery prices, its optimum is that of a list of all covers."""
    checked = 0
    for seed in range(80):
        document, rules = draw_problem(seed, **options)
        for sensor in document["sensors"]:
            sensor["battery"] = 100  # so that the model leaves out no sensor
        drains = np.array([cover[0] for cover in all_covers(document, rules)])
        model = model_of(instances.from_dict(document), Rules(**rules))
        for battery in np.random.RandomState(seed).rand(2, model.sensor_count) ** 3 if len(drains) else ():
            (tmp_path / "p.lp").write_bytes(formulations.pricing(Prices.of_batteries(model, battery)).text(".lp"))
            assert optimum_of(read(tmp_path / "p.lp")) == pytest.approx((drains @ battery).min(), abs=1e-6)
            checked += 1
    assert checked >= 50


def test_an_unfinished_solve_gives_the_duals_of_its_master(tmp_path):
    network = instances.generate("uniform", sensors=60, targets=30, range=150, seed=1)
    files = {"master": tmp_path / "m.lp", "pricing": tmp_path / "p.lp"}
    made = export(network, Rules(alpha=0.8), algorithm="exact", gap=0.3, **files)
    assert (made.solution.stopped_by, made.pricing.optimum) == ("gap", None)
    assert optimum_of(read(made.master.path)) == pytest.approx(made.master.optimum)
    master, pricing = read(made.master.path).getLp(), read(made.pricing.path).getLp()
    prices = {name[7:-1]: cost for name, cost in zip(pricing.col_names_, pricing.col_cost_, strict=True) if cost}
    assert sum(prices.values()) == pytest.approx(made.master.optimum)  # all batteries are 1
    row_prices = np.array([prices.get(name[8:-1], 0) for name in master.row_names_])
    matrix = master.a_matrix_
    costs = np.add.reduceat(row_prices[matrix.index_] * matrix.value_, matrix.start_[:-1])
    assert costs[1:].min() == pytest.approx(1)
    assert optimum_of(read(made.pricing.path)) < 1


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_any_ids_give_legal_names_that_two_readers_take(suffix, tmp_path):
    ids = ["e1", "a b", "a-b", "a_b", "a_b~2", "1", "Žižkov", "x" * 150, "x" * 151, "base", "end", "a,b)", ">= 3"]
    sensors = [
        {"id": name, "x": i % 4, "y": i // 4, "range": 2, "family": ids[i % 2 + 1]} for i, name in enumerate(ids)
    ]
    targets = [{"id": name, "x": 1 + i / 10, "y": 1.5} for i, name in enumerate(ids)]
    network = instances.from_dict({"sensors": sensors, "targets": targets, "base": {"x": 0, "y": 0}})
    rules = Rules(alpha=0.8, fair=True, comm_range=1.5, relay_drain=0.5, idle_drain=0.01, angle=200, levels={0.7: 0.6})
    made = export(network, rules, master=tmp_path / f"m{suffix}", pricing=tmp_path / f"p{suffix}")
    for file in (made.master, made.pricing):
        program = read(file.path).getLp()
        assert (program.num_col_, program.num_row_) == (file.variables, file.rows)
        names = [*program.col_names_, *program.row_names_]
        assert [name for name in names if not re.fullmatch(r"[a-df-z][\w.,()~]{1,99}", name, re.ASCII)] == []
        cbc = mip.Model(solver_name=mip.CBC)
        cbc.verbose = 0
        cbc.read(str(file.path))
        integers = program.integrality_.count(highspy.HighsVarType.kInteger)
        assert (cbc.num_cols, cbc.num_rows, cbc.num_int) == (file.variables, file.rows, integers)
    assert {"relay(e1)", "flow(a_b~2,a_b~3)", "flow_from_base(e1)"} <= set(program.col_names_)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "give --master"),
        ({"pricing": "p.json"}, "must end in .lp or .mps"),
        ({"master": "a.lp", "pricing": "a.lp"}, "both"),
    ],
)
def test_wrong_files_are_refused_before_the_solve(files, words, tmp_path):
    with pytest.raises(InputError, match=words):
        export(listed([1]), **{name: tmp_path / file for name, file in files.items()})


def test_the_command_writes_either_file_alone_and_nothing_without_a_schedule(network_file, tmp_path):
    shown = bench("export", network_file, "--alpha", "0.9", "--master", "m.lp", cwd=tmp_path).stdout
    assert f"Its optimum is {optimum_of(read(tmp_path / 'm.lp')):.7g}" in shown
    assert "Its optimum is 1" in bench("export", network_file, "--pricing", "p.MPS", cwd=tmp_path).stdout
    assert (
        "No schedule"
        in bench("export", network_file, "--redundancy", "30", "--master", "no.lp", cwd=tmp_path, code=1).stdout
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.lp", "network.json", "p.MPS"]


@pytest.mark.parametrize("name", ["m.lp", "m.mps"])
def test_solve_says_that_its_output_is_json_and_points_to_export(name, network_file, tmp_path):
    assert "bench export" in bench("solve", network_file, "--out", tmp_path / name).stderr
    assert instances.read_solution(tmp_path / name).status == "optimal"
