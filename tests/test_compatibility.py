"""What the releases promised, as listed in released/. A later release may add to it: never change an expectation.

test_stored.py reads the files that they wrote.
"""

import hashlib
import inspect
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from operator import attrgetter

import pyarrow.parquet as pq
import pytest
import typer
from released import first, second
from support import ROOT, bench, start_bench

import cli
import instances
import results
import runner
import solver
from results.schema import SCHEMAS

STORED = ROOT / "tests/stored/1"
FIELD = ROOT / "tests/stored/2-released"
PACKAGES = {package.__name__: package for package in (instances, solver, runner, results)}
RELEASES = {"first": first, "second": second}
DIGESTS = {"1": first.DIGESTS} | second.DIGESTS
TWINS = {"sensors": [{"id": name, "covers": ["t"]} for name in "ab"], "targets": [{"id": "t"}]}


def each_entry(table):
    """Run a test for each `name`, with what was `promised` for it, in that table of each release."""
    entries = [
        pytest.param(name, promised, id=f"{label}-{name}")
        for label, release in RELEASES.items()
        for name, promised in getattr(release, table).items()
    ]
    return pytest.mark.parametrize(("name", "promised"), entries)


@pytest.mark.parametrize(
    "program",
    [first.SOLVING_PROGRAM, second.SOLVING_PROGRAM, pytest.param(first.RUNNING_PROGRAM, marks=pytest.mark.slow)],
    ids=["solving", "solving strictly", "running"],
)
def test_the_programs_of_the_manual_run(program, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@each_entry("SIGNATURES")
def test_a_public_name_keeps_its_parameters(name, promised):
    package, attribute = name.split(".")
    assert attribute in PACKAGES[package].__all__
    released = inspect.signature(eval(f"lambda {promised}: None")).parameters
    current = inspect.signature(getattr(PACKAGES[package], attribute)).parameters
    for position, old in enumerate(released.values()):
        new = current[old.name]
        assert new.kind == old.kind
        assert new.default is not new.empty if old.default is ... else new.default == old.default
        assert old.kind is old.KEYWORD_ONLY or list(current)[position] == old.name
    added = [new for new in current.values() if new.name not in released]
    assert [new for new in added if new.default is new.empty and new.kind is not new.VAR_KEYWORD] == []


def test_read_and_generate_keep_their_keywords(tmp_path):
    (tmp_path / "s.csv").write_bytes("č,0,0\nb,4,4\n".encode("cp1250"))
    (tmp_path / "t.csv").write_text("x,y\n1,1\n")
    notes = []
    options = {"range": 9, "battery": 2, "base": (1, 2), "columns": ["id", "x", "y"], "encoding": "cp1250"}
    read = instances.read(tmp_path / "s.csv", targets=tmp_path / "t.csv", note=notes.append, **options)
    assert (read.sensors, len(read.targets), len(notes)) == (("č", "b"), 1, 1)
    assert (read.ranges[0], read.batteries[0], *read.base[:2]) == (9, 2, 1, 2)
    assert len(instances.read(tmp_path / "s.csv", grid=2, **options).targets) > 2
    shape = {"targets": 5, "range": 90, "side": 100, "battery": 2, "max_battery": 3, "seed": 1}
    assert set(instances.generate("uniform", sensors=30, families=2, **shape).families) == {"f1", "f2"}
    assert [len(instances.generate(kind, depth=2, **shape).targets) for kind in ("scattering", "design")] == [5, 5]


def test_read_keeps_the_keywords_of_format_2(tmp_path):
    (tmp_path / "s.csv").write_text("id,role,x,y,fov\na,mast,0,0,90\nb,mast,,,90\nc,mast,4,4,60\n")
    (tmp_path / "area.wkt").write_text("POLYGON ((0 0, 4 0, 0 4, 0 0))")
    options = {"column": {"angle": "fov"}, "layer": {"sensors": "mast"}, "skip_unplaced": True}
    read = instances.read(tmp_path / "s.csv", range=9, grid=1, area=tmp_path / "area.wkt", **options)
    assert (read.sensors, read.angles.tolist()) == (("a", "c"), [90, 60])
    assert read.target_positions[:, :2].sum(axis=1).max() <= 4


@pytest.mark.parametrize("kind", ["clustered", "roads"])
def test_a_later_generator_keeps_its_keywords(kind):
    shape = {"sensors": 30, "targets": 5, "range": 90, "side": 100, "battery": 2, "max_battery": 3, "seed": 1}
    assert set(instances.generate(kind, families=2, **shape).families) == {"f1", "f2"}


def test_an_activity_unpacks_into_five_only_with_a_range():
    assert tuple(instances.Activity("a")) == ("a", "source", None, None)
    assert tuple(instances.Activity("a", range=2)) == ("a", "source", None, None, 2)
    assert instances.Activity("a").range is None


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_results_keep_their_attributes(release):
    network, rules, points = instances.from_dict(TWINS), instances.Rules(), []
    solution, loaded = solver.solve(network, rules, on_progress=points.append), results.load(STORED / "results")
    values = {
        "network": network,
        "rules": rules,
        "solution": solution,
        "proof": solution.proof,
        "statistics": solution.statistics,
        "cover": solution.schedule[0],
        "activity": solution.schedule[0].active[0],
        "progress": points[0],
        "verdict": results.verify(network, solution),
        "loaded": loaded,
        "differences": results.compare(loaded, loaded),
        "tally": results.verify_folder(loaded, workers=1),
    }
    for kind, names in release.ATTRIBUTES.items():
        attrgetter(*names.split())(values[kind])  # raises for one that is gone
    assert (rules.needed(network), rules.quotas, rules.drains, network.reach.row(1).tolist()) == (1, {}, {}, [0])
    assert tuple(values["cover"]) == (values["cover"].duration, values["cover"].active)
    assert (values["verdict"].ok, values["verdict"].faults, values["verdict"].bound) == (True, (), "confirmed")
    run = loaded.runs.iloc[0]
    assert results.verify(loaded.network(network_id=run.network_id), loaded.solution(run_id=run.run_id)).ok


def test_a_network_has_none_for_each_setting_that_it_does_not_use():
    settings = attrgetter("angles", "headings", "levels", "redundancies", "required")
    assert settings(instances.from_dict(TWINS)) == (None,) * 5
    assert all(value is not None for value in settings(instances.read(FIELD / "network.json")))


def test_a_verdict_keeps_its_words():
    network = instances.from_dict(TWINS)
    solution = solver.solve(network)
    without_bound = replace(solution, status="feasible", upper_bound=None, proof=None)
    without_proof = replace(solution, proof=None)
    bounds = [results.verify(network, each).bound for each in (solution, without_bound, without_proof)]
    assert bounds == ["confirmed", "absent", "rejected"]
    worked_out = solver.solve(network, instances.Rules(min_target_time="auto"))
    given = replace(worked_out, threshold=None)
    doubtful = replace(worked_out, status="feasible", threshold_proved=False, threshold=None)
    thresholds = [results.verify(network, each).threshold for each in (solution, worked_out, given, doubtful)]
    assert thresholds == ["absent", "confirmed", "given", "unproved"]
    assert results.verify(network, doubtful).doubts
    assert [results.verify(network, doubtful, strict=strict).ok for strict in (False, True)] == [True, False]
    assert not results.verify(network, solution, rules=instances.Rules(slot=1)).ok


def test_the_check_of_a_folder_keeps_its_counts_and_lists():
    loaded = results.load(FIELD / "results")
    tally = results.verify_folder(loaded, strict=True, workers=1)
    assert (tally.ok, tally.counts, tally.rejected, tally.doubtful) == (True, {"confirmed": 6}, [], [])
    of_other_rules = results.verify_folder(loaded, rules=instances.Rules(), workers=1)
    assert not of_other_rules.ok
    assert {run.run_id for run, reason in of_other_rules.rejected} == set(loaded.runs.run_id)


def test_an_interrupted_solve_returns_its_best_so_far():
    def interrupt(progress):
        if progress.lifetime > 0:
            signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores the signal
    try:
        network = instances.generate("uniform", sensors=200, targets=120, range=150)
        solution = solver.solve(network, instances.Rules(angle=90), time_limit=60, on_progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert solution.stopped_by == "interrupt"
    assert solution.lifetime > 0


@pytest.mark.parametrize("form", second.REPORT_FORMATS)
def test_a_report_keeps_its_formats(form):
    assert "4.86" in results.report(results.load(FIELD / "results"), form)


def test_a_timetable_keeps_its_columns(tmp_path):
    instances.write(instances.read_solution(FIELD / "solution.json"), tmp_path / "schedule.csv")
    assert (tmp_path / "schedule.csv").read_text().splitlines()[0] == "start,end,sensor,role,direction,parent,range"


def test_bad_input_raises_input_error_and_notes_go_to_the_logger(tmp_path, caplog):
    assert issubclass(instances.InputError, ValueError)
    with pytest.raises(instances.InputError):
        instances.read(tmp_path / "missing.json")
    caplog.set_level(logging.INFO, "wsn_bench")
    for _ in range(2):
        solver.solve(instances.from_dict(TWINS), checkpoint=tmp_path)
    assert "wsn_bench" in {record.name for record in caplog.records}


@each_entry("COMMANDS")
def test_a_command_keeps_its_arguments_and_flags(name, promised):
    command, (arguments, released) = typer.main.get_command(cli.app).commands[name], promised
    positional = [p for p in command.params if p.param_type_name == "argument"]
    options = {word: p for p in command.params if p.param_type_name == "option" for word in p.opts}
    shapes = [(not word.endswith("?"), -1 if word.endswith("+") else 1) for word in arguments.split()]
    assert [(p.required, p.nargs) for p in positional[: len(shapes)]] == shapes
    assert not any(p.required for p in positional[len(shapes) :])
    assert {word for word, p in options.items() if p.required} <= set(released)
    words = arguments.split()
    for word, flag in released.items():
        now = options[word]
        assert (now.is_flag, now.required) == (flag.example is None, flag.required), word
        assert now.multiple == (flag.repeatable or word == "--base"), word  # a network may now have several bases
        assert flag.required or now.default == flag.default, word
        words += [word] if flag.example is None else [word, flag.example]
    assert command.make_context(name, words).args == []


def test_the_commands_keep_the_names_that_they_take():
    assert {*second.SUITES, *second.ALGORITHMS, *second.GENERATORS} <= set(re.findall(r"[\w-]+", bench("list").stdout))
    assert set(second.PAPERS) <= set(re.findall(r"[\w-]+", bench("paper", "--help").stdout))


@pytest.fixture
def small_file(tmp_path):
    network = instances.generate("uniform", sensors=12, targets=5, range=300, families=2, seed=1)
    instances.write(network, tmp_path / "small.json")
    return tmp_path / "small.json"


def with_parameters(name, parameters):
    return ",".join([name, *(f"{key}={value}" for key, value in parameters.items())])


def planned_labels(file, rules, algorithms):
    """The names that the results would have for these algorithms. A name omits each parameter that has its default."""
    return runner.run(file, algorithms=algorithms, rules=rules, dry_run=True).algorithm.tolist()


@pytest.mark.parametrize("name", second.ALGORITHMS)
def test_an_algorithm_keeps_its_name_and_solves_its_problems(name, small_file):
    rules, defaults = second.ALGORITHMS[name]
    network = instances.read(small_file)
    solution = solver.solve(network, instances.Rules(**rules), algorithm=with_parameters(name, defaults))
    assert solution.status == "optimal" or (name in second.HEURISTICS and solution.status == "feasible")
    assert results.verify(network, solution).ok


@pytest.mark.parametrize("name", second.ALGORITHMS)
def test_an_algorithm_keeps_its_defaults(name, small_file):
    rules, defaults = second.ALGORITHMS[name]
    assert planned_labels(small_file, rules, [with_parameters(name, defaults)]) == [name]


@pytest.mark.parametrize("name", second.ALGORITHMS)
def test_a_parameter_keeps_its_range_and_shows_in_the_results(name, small_file):
    rules, defaults = second.ALGORITHMS[name]
    if name in ("family-ga", "cg-only"):
        defaults = defaults | {"population": 50, "threshold": 0.9}
    for key, default in defaults.items():
        least, most = second.EXTREME_VALUES[type(default)]
        labels = planned_labels(small_file, rules, [f"{name},{key}={least}", f"{name},{key}={most}"])
        assert labels[0].lower() == f"{name},{key}={least}"
        assert len(labels) == 2


@pytest.mark.parametrize(
    ("name", "fair", "defaults"),
    [
        ("family-ga", False, {"population": 58, "threshold": 0.9}),  # 58 is 50 + ⌈√50⌉
        ("family-ga", True, {"population": 58, "threshold": 0.5}),
        ("cg-only", False, {"population": 58}),
    ],
)
def test_the_family_algorithms_keep_the_defaults_that_depend_on_the_problem(name, fair, defaults):
    # On this network, the other of the two thresholds changes the search. On most small networks it does not.
    network = instances.generate("uniform", sensors=50, targets=30, range=250, families=2, max_battery=3)
    rules = instances.Rules(quotas={"f1": 24, "f2": 24}, fair=fair)

    def search_with(parameters):
        solution = solver.solve(network, rules, algorithm=with_parameters(name, parameters))
        return solution.schedule, solution.statistics.iterations, solution.statistics.columns

    assert search_with(defaults) == search_with({})


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("--version", 0),
        ("-h", 0),
        ("list --help", 0),
        ("solve twins.json", 0),
        ("solve unreachable.txt", 1),
        ("verify twins.json overdrawn.json", 1),
        ("solve missing.json", 2),
        ("solve twins.json --no-such-flag", 2),
    ],
)
def test_exit_codes_keep_their_meaning(command, code, tmp_path):
    instances.write(instances.from_dict(TWINS), tmp_path / "twins.json")
    overdrawn = (instances.Cover(9, (instances.Activity("a"),)),)
    instances.write(instances.Solution(status="feasible", lifetime=9, schedule=overdrawn), tmp_path / "overdrawn.json")
    (tmp_path / "unreachable.txt").write_text("1\n2\n5\n1\n")
    assert bench(*command.split(), cwd=tmp_path, code=code).returncode == code


def test_an_interrupted_command_exits_130(tmp_path):
    os.mkfifo(pipe := tmp_path / "network.json")
    process = start_bench("solve", pipe)
    with open(pipe, "w"):  # returns once the command is reading
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 130


@pytest.mark.parametrize("table", first.COLUMNS)
def test_a_table_keeps_its_columns(table):
    released = types_by_name(first.COLUMNS[table])
    assert types_of(pq.read_schema(STORED / f"results/{table}.parquet/part-000000.parquet")) == released
    assert released.items() <= types_of(SCHEMAS[table]).items()


@pytest.mark.parametrize("table", first.COLUMNS)
def test_a_table_keeps_the_columns_of_format_2(table):
    released = types_by_name(first.COLUMNS[table]) | types_by_name(second.ADDED_COLUMNS.get(table, {}))
    assert types_of(pq.read_schema(FIELD / f"results/{table}.parquet/part-000001.parquet")) == released
    assert released.items() <= types_of(SCHEMAS[table]).items()


def types_by_name(names_by_type):
    return {name: kind for kind, names in names_by_type.items() for name in names.split()}


def types_of(schema):
    return {field.name: re.sub(r"<\w+: ", "<", str(field.type)) for field in schema}


@pytest.mark.slow
def test_a_users_solver_keeps_its_contract(tmp_path):
    instances.write(instances.from_dict(TWINS), tmp_path / "twins.json")
    (tmp_path / "mine.py").write_text(first.PLUGINS)
    (tmp_path / "suite.toml").write_text(
        'algorithms = ["mine.py:ids", "mine.py:activities", "mine.py:solve", "mine.py:overdraws"]\n'
        '[[networks]]\nfiles = "twins.json"'
    )
    bench("run", "suite.toml", "--workers=1", "--out=out", cwd=tmp_path, code=1)
    more = ["--algorithm=mine.py:keywords,step=1", "--min-target-time=auto", "--time-limit=1m"]
    bench("run", "twins.json", *more, "--workers=1", "--out=more", cwd=tmp_path)
    runs = results.load(tmp_path / "out", tmp_path / "more").runs.fillna({"lifetime": 0})
    assert {re.search(r":(\w+)", run.algorithm)[1]: (run.status, run.lifetime) for run in runs.itertuples()} == {
        "ids": ("feasible", 1),
        "activities": ("feasible", 1),
        "keywords": ("feasible", 2),
        "solve": ("optimal", 2),
        "overdraws": ("invalid", 0),
    }


@pytest.mark.slow
def test_a_users_solver_keeps_the_contract_of_the_second_release(tmp_path):
    sensors = [{"id": name, "x": 0, "y": 0, "range": 4} for name in "ab"]
    instances.write(instances.from_dict({"sensors": sensors, "targets": [{"x": 1, "y": 0}]}), tmp_path / "twins.json")
    for path, text in second.PLUGIN_FILES.items():
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text(text)
    expected = {
        "a/mine.py:low_power": ("feasible", 8),
        "a/mine.py:any_keywords,step=0.5,word=text": ("feasible", 0.5),
        "a/mine.py:in_processes": ("feasible", 1),
        "a/mine.py:solve": ("optimal", 8),
        "a/mine.py:without_proof": ("feasible", 8),
        "a/mine.py:splits_a_slot": ("invalid", 0),
        "a/mine.py:raises": ("crashed", 0),
        "b/mine.py:solve": ("feasible", 0.5),
    }
    options = ["--slot=0.5", "--level=0.5=0.25", "--time-limit=1m", "--workers=1", "--out=out"]
    bench("run", "twins.json", *(f"--algorithm={name}" for name in expected), *options, cwd=tmp_path, code=1)
    runs = results.load(tmp_path / "out").runs.fillna({"lifetime": 0})
    assert {run.algorithm: (run.status, run.lifetime) for run in runs.itertuples()} == expected


@pytest.mark.parametrize("name", DIGESTS)
def test_the_stored_files_are_unchanged(name):
    folder = ROOT / "tests/stored" / name
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert {str(p.relative_to(folder)): hashlib.sha256(p.read_bytes()).hexdigest()[:16] for p in files} == DIGESTS[name]
