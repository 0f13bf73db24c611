"""What release 0.1.0 promised. Later releases may add to it, so add expectations here and never change one.

test_stored.py reads the files that it wrote.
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
from operator import attrgetter
from typing import NamedTuple

import pyarrow.parquet as pq
import pytest
import typer
from support import ROOT, bench, start_bench

import cli
import instances
import results
import runner
import solver
from results.schema import SCHEMAS

STORED = ROOT / "tests/stored/1"
PACKAGES = {package.__name__: package for package in (instances, solver, runner, results)}

SOLVING_PROGRAM = """
import instances
import results
import solver

network = instances.read("examples/sensors.csv", range=400, grid=150)
solution = solver.solve(network, instances.Rules(alpha=0.9), time_limit=60)
print(solution.status, solution.lifetime, solution.upper_bound)
for duration, active in solution.schedule:
    print(duration, [activity.sensor for activity in active])

assert results.verify(network, solution).ok
instances.write(solution, "schedule.csv")
"""
RUNNING_PROGRAM = """
import results
import runner

runs = runner.run("group1", where="sensors == 25", workers=2, out="runs/api")
print(runs.groupby("min_covered").lifetime.mean())
print(results.report(results.load("runs/api"), "markdown"))
"""

SEARCH = "algorithm='auto', seed=0, time_limit=None, gap=0.0, checkpoint=None, on_progress=None"
# `...` is a default that is made anew for each call.
SIGNATURES = {
    "instances.Activity": "sensor, role='source', direction=None, parent=None",
    "instances.Cover": "duration, active",
    "instances.Network": "sensors, targets, batteries, families, ranges, listed, sensor_positions, target_positions, "
    "base=None, geographic=False",
    "instances.Rules": "*, alpha=None, min_covered=None, min_target_time=None, quotas=..., drains=..., fair=False, "
    "angle=None, directions='free', comm_range=None, relay_drain=1.0, idle_drain=0.0",
    "instances.Solution": "*, status, lifetime, upper_bound=None, seconds=0.0, schedule=(), rules=..., proof=None, "
    "w_min=None, w_min_bound=None, w_min_proof=None, least_watched=None, most_watched=None, stopped_by=None, "
    "reason=None, algorithm=None, seed=None, reading=..., statistics=..., trace=()",
    "instances.from_dict": "document",
    "instances.generate": "kind, *, seed=0",
    "instances.read": "path, *, note=None",
    "instances.read_solution": "path",
    "instances.to_dict": "network",
    "instances.write": "value, path",
    "solver.solve": f"network, rules=None, *, {SEARCH}",
    "runner.solve": f"network, rules=None, *, islands, address=None, {SEARCH}",
    "runner.run": "suite, *, out=None, workers=None, algorithms=(), rules=None, where=None, seeds=None, "
    "time_limit=None, memory_limit=None, islands=None, address=None, retry_failed=False, dry_run=False, "
    "reading=None, on_progress=None",
    "results.Results": "folders",
    "results.Verdict": "faults, bound",
    "results.compare": "first, second",
    "results.load": "*folders",
    "results.plot": "network, solution, path",
    "results.report": "results, form='markdown', *, figures=None",
    "results.verify": "network, solution, *, time_limit=60.0",
}
ATTRIBUTES = {
    "network": "sensors targets batteries families ranges sensor_positions target_positions base geographic reach.row",
    "rules": "alpha min_covered min_target_time quotas drains fair angle directions comm_range relay_drain idle_drain "
    "needed",
    "solution": "status lifetime upper_bound gap seconds schedule rules proof w_min w_min_bound w_min_proof "
    "least_watched most_watched stopped_by reason algorithm seed reading statistics trace",
    "proof": "least_price prices rewards family_rewards",
    "statistics": "setup_seconds master_seconds heuristic_seconds exact_seconds iterations columns ga_calls "
    "ga_columns ga_failures exact_calls island_bytes restarts",
    "cover": "duration active",
    "activity": "sensor role direction parent",
    "progress": "seconds lifetime upper_bound columns island_columns",
    "verdict": "ok faults bound",
    "loaded": "runs schedules traces solution network warnings",
    "differences": "pairs regressions contradictions",
}


class Flag(NamedTuple):
    example: str | None  # a value that it accepts; a switch takes none
    default: object = None
    repeatable: bool = False
    required: bool = False


SWITCH, WHOLE, REAL, TEXT = Flag(None, False), Flag("2"), Flag("0.5"), Flag("text")
TEXTS = Flag("text", repeatable=True)


def flags(kind, names):
    return {f"--{name}": kind for name in names.split()}


READING = flags(REAL, "range battery grid") | flags(TEXT, "base targets columns encoding")
RULES = (
    flags(REAL, "alpha angle comm-range relay-drain idle-drain")
    | flags(TEXT, "min-target-time directions")
    | flags(TEXTS, "quota drain")
    | {"--min-covered": WHOLE, "--fair": SWITCH}
)
# The arguments in order, where ? is optional and + is one or more, and the flags.
COMMANDS = {
    "run": (
        "SUITE",
        READING
        | RULES
        | flags(WHOLE, "workers seeds islands")
        | flags(TEXT, "where time-limit memory-limit address out")
        | flags(SWITCH, "retry-failed dry-run")
        | {"--algorithm": TEXTS},
    ),
    "solve": (
        "FILE",
        READING
        | RULES
        | flags(TEXT, "address time-limit checkpoint")
        | {"--algorithm": Flag("gcg", "auto"), "--gap": Flag("0.5", 0.0), "--seed": Flag("2", 0)}
        | {"--islands": WHOLE, "--out": TEXTS, "--json": SWITCH},
    ),
    "verify": ("FILE|DIR SOLUTION?", READING | {"--time-limit": Flag("2m", "60s")}),
    "report": ("DIR+", flags(TEXT, "format out figures")),
    "compare": ("A B", {}),
    "plot": ("FILE SOLUTION?", READING | {"--out": Flag("text", required=True)}),
    "convert": ("FILE", READING | {"--out": TEXT}),
    "generate": (
        "KIND|SUITE",
        flags(WHOLE, "sensors targets families depth seed")
        | flags(REAL, "range side battery max-battery")
        | {"--out": TEXT},
    ),
    "list": ("", {}),
}

COLUMNS = {
    "networks": {"string": "network_id document"},
    "proofs": {"string": "run_id document"},
    "schedules": {
        "string": "run_id",
        "int64": "cover",
        "double": "start duration",
        "list<string>": "sensors roles parents",
        "list<double>": "directions",
    },
    "traces": {
        "string": "run_id",
        "double": "seconds lifetime upper_bound",
        "int64": "columns",
        "list<int64>": "island_columns",
    },
    "runs": {
        "string": "run_id suite instance scenario subgroup quotas drains directions algorithm status stopped_by error "
        "network_id problem_id code host cpu versions",
        "int64": "sensors targets families min_covered seed islands memory_limit covers iterations columns ga_calls "
        "ga_columns ga_failures exact_calls island_bytes restarts peak_memory",
        "double": "range alpha min_target_time angle comm_range relay_drain idle_drain time_limit lifetime "
        "upper_bound gap w_min least_watched most_watched seconds setup_seconds master_seconds heuristic_seconds "
        "exact_seconds columns_per_call",
        "bool": "fair verified",
        "timestamp[us, tz=UTC]": "finished_at",
    },
}

PLUGINS = """
import instances
import solver

def ids(network, rules):
    assert isinstance(network, instances.Network) and isinstance(rules, instances.Rules)
    return [(1, network.sensors)]

def activities(network, rules):
    yield 1, [instances.Activity(sensor) for sensor in network.sensors]

def keywords(network, rules, seed, time_limit, step):
    assert (seed, time_limit, rules.min_target_time) == (0, 60, 2)
    return [(step, [sensor]) for sensor in network.sensors]

def solve(network, rules):
    return solver.solve(network, rules)

def overdraws(network, rules):
    return [(9, network.sensors)]
"""
TWINS = {"sensors": [{"id": name, "covers": ["t"]} for name in "ab"], "targets": [{"id": "t"}]}

DIGESTS = {
    "checkpoint/checkpoint.npz": "9a5285b3c04c1ddd",
    "network.json": "a028d63e951814e9",
    "results/networks.parquet/part-000000.parquet": "daaaad738a6db594",
    "results/proofs.parquet/part-000000.parquet": "408bdbe634bdd3e7",
    "results/provenance.json": "fdbcdec78b1d4044",
    "results/runs.parquet/part-000000.parquet": "2051daa8be845482",
    "results/schedules.parquet/part-000000.parquet": "93cc7edbb0b170ad",
    "results/traces.parquet/part-000000.parquet": "e69dc31847dbc909",
    "solution.json": "d42c54b6dcbf90aa",
    "suite.toml": "6e5e3ef50a607a2c",
}


@pytest.mark.parametrize(
    "program", [SOLVING_PROGRAM, pytest.param(RUNNING_PROGRAM, marks=pytest.mark.slow)], ids=["solving", "running"]
)
def test_the_programs_of_the_manual_run(program, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_public_name_keeps_its_parameters(name):
    package, attribute = name.split(".")
    assert attribute in PACKAGES[package].__all__
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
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


def test_results_keep_their_attributes():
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
    }
    for kind, names in ATTRIBUTES.items():
        attrgetter(*names.split())(values[kind])  # raises for one that is gone
    assert (rules.needed(network), rules.quotas, rules.drains, network.reach.row(1).tolist()) == (1, {}, {}, [0])
    assert tuple(values["cover"]) == (values["cover"].duration, values["cover"].active)
    assert (values["verdict"].ok, values["verdict"].faults, values["verdict"].bound) == (True, (), "confirmed")
    run = loaded.runs.iloc[0]
    assert results.verify(loaded.network(network_id=run.network_id), loaded.solution(run_id=run.run_id)).ok


def test_bad_input_raises_input_error_and_notes_go_to_the_logger(tmp_path, caplog):
    assert issubclass(instances.InputError, ValueError)
    with pytest.raises(instances.InputError):
        instances.read(tmp_path / "missing.json")
    caplog.set_level(logging.INFO, "wsn_bench")
    for _ in range(2):
        solver.solve(instances.from_dict(TWINS), checkpoint=tmp_path)
    assert "wsn_bench" in {record.name for record in caplog.records}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_keeps_its_arguments_and_flags(name):
    command, (arguments, released) = typer.main.get_command(cli.app).commands[name], COMMANDS[name]
    positional = [p for p in command.params if p.param_type_name == "argument"]
    options = {word: p for p in command.params if p.param_type_name == "option" for word in p.opts}
    shapes = [(not word.endswith("?"), -1 if word.endswith("+") else 1) for word in arguments.split()]
    assert [(p.required, p.nargs) for p in positional[: len(shapes)]] == shapes
    assert not any(p.required for p in positional[len(shapes) :])
    assert {word for word, p in options.items() if p.required} <= set(released)
    words = arguments.split()
    for word, flag in released.items():
        now = options[word]
        assert (now.is_flag, now.multiple, now.required) == (flag.example is None, flag.repeatable, flag.required), word
        assert flag.required or now.default == flag.default, word
        words += [word] if flag.example is None else [word, flag.example]
    assert command.make_context(name, words).args == []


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


@pytest.mark.parametrize("table", COLUMNS)
def test_a_table_keeps_its_columns(table):
    released = {name: kind for kind, names in COLUMNS[table].items() for name in names.split()}
    assert types_of(pq.read_schema(STORED / f"results/{table}.parquet/part-000000.parquet")) == released
    assert released.items() <= types_of(SCHEMAS[table]).items()


def types_of(schema):
    return {field.name: re.sub(r"<\w+: ", "<", str(field.type)) for field in schema}


@pytest.mark.slow
def test_a_users_solver_keeps_its_contract(tmp_path):
    instances.write(instances.from_dict(TWINS), tmp_path / "twins.json")
    (tmp_path / "mine.py").write_text(PLUGINS)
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


def test_the_stored_files_are_unchanged():
    files = [path for path in STORED.rglob("*") if path.is_file()]
    assert {str(p.relative_to(STORED)): hashlib.sha256(p.read_bytes()).hexdigest()[:16] for p in files} == DIGESTS
