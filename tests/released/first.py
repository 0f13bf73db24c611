"""What the first release, 0.1.0 (76de90b), promised. `DIGESTS` are of the files in tests/stored/1."""

from released import REAL, SWITCH, TEXT, TEXTS, WHOLE, Flag, flags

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
