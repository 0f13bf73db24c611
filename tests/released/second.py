"""What the second release (1db0844) promised. Each table holds all that the first release promised, and more."""

from released import REAL, SWITCH, TEXT, TEXTS, WHOLE, Flag, first, flags

# The manual's other program is that of the first release.
SOLVING_PROGRAM = """
import instances
import results
import solver

network = instances.read("examples/sensors.csv", range=400, grid=150)
solution = solver.solve(network, instances.Rules(alpha=0.9), time_limit=60)
print(solution.status, solution.lifetime, solution.upper_bound)
for duration, active in solution.schedule:
    print(duration, [activity.sensor for activity in active])

assert results.verify(network, solution, strict=True).ok
instances.write(solution, "schedule.csv")
"""

_ADDED_PARAMETERS = {
    "instances.Activity": "range=None",
    "instances.Network": "angles=None, headings=None, levels=None, redundancies=None, required=None",
    "instances.Rules": "slot=None, redundancy=1, levels=...",
    "instances.Solution": "threshold_proved=None, threshold=None, fractional_bound=None, network_digest=None, format=1",
    "results.Verdict": "threshold='absent', doubts=(), strict=False",
    "results.verify": "strict=False, rules=None",
}
SIGNATURES = (
    first.SIGNATURES
    | {name: f"{first.SIGNATURES[name]}, {added}" for name, added in _ADDED_PARAMETERS.items()}
    | {"results.verify_folder": "results, *, time_limit=60.0, strict=False, rules=None, workers=None, on_progress=None"}
)

_ADDED_ATTRIBUTES = {
    "network": "angles headings levels redundancies required",
    "rules": "slot redundancy levels",
    "solution": "threshold_proved threshold fractional_bound network_digest format",
    "activity": "range",
    "verdict": "threshold doubts",
}
ATTRIBUTES = (
    first.ATTRIBUTES
    | {kind: f"{first.ATTRIBUTES[kind]} {added}" for kind, added in _ADDED_ATTRIBUTES.items()}
    | {"tally": "ok counts rejected doubtful"}
)

READING = first.READING | flags(TEXTS, "column layer") | {"--area": TEXT, "--skip-unplaced": SWITCH}
RULES = first.RULES | {"--slot": REAL, "--redundancy": WHOLE, "--level": TEXTS}
_ADDED_FLAGS = {
    "run": READING | RULES,
    "solve": READING | RULES,
    "verify": READING | RULES | {"--strict": SWITCH, "--workers": WHOLE},
    "plot": READING,
    "convert": READING,
}
_PAPER_FLAGS = {
    "--where": TEXT,
    "--time-limit": Flag("2m", "1h"),
    "--workers": WHOLE,
    "--format": Flag("csv", "table"),
    "--out": TEXT,
}
COMMANDS = {
    name: (arguments, released | _ADDED_FLAGS.get(name, {})) for name, (arguments, released) in first.COMMANDS.items()
} | {"paper": ("NAME", _PAPER_FLAGS)}

SUITES = [
    "deschinkel",
    "group1",
    "group2",
    "group1-regular",
    "group2-regular",
    "families",
    "families-fair",
    "directional",
    "roles",
    "combinations",
]
GENERATORS = ["uniform", "clustered", "roads", "scattering", "design"]
PAPERS = ["gcg", "alpha-coverage", "families", "directional", "roles"]
REPORT_FORMATS = ["table", "markdown", "latex", "csv", "html"]

_CBC = {"pricer": "cbc"}
_DUPLICATES = {"max_duplicates": 100, "max_initial_duplicates": 100}
_FAMILY_GA = _CBC | _DUPLICATES | {"max_iterations": 1500, "redundancy_probability": 0.5, "inequalities": True}
_RANDOM_COVERS = _CBC | {"population": 100, "max_initial_duplicates": 100}
# For each algorithm: rules that it takes, and its parameters with their defaults. The defaults of `population` and
# `threshold` in `family-ga` and `cg-only` depend on the problem, and have a test of their own.
ALGORITHMS = {
    "auto": ({"slot": 0.5, "redundancy": 2, "levels": {0.5: 0.25}}, {}),
    "exact": ({"slot": 0.5, "redundancy": 2, "levels": {0.5: 0.25}}, _CBC),
    "heur": ({}, {"attempts": 100}),
    "mixed": ({}, _CBC | {"attempts": 100}),
    "gcg": ({"alpha": 0.8}, _CBC | _DUPLICATES | {"population": 50, "max_iterations": 2000}),
    "alpha-greedy": ({"alpha": 0.8}, {"granularity": 0.25}),
    "gr": ({"alpha": 0.8, "min_target_time": "auto"}, _CBC | {"granularity": 0.25, "inequalities": True}),
    "family-ga": ({"quotas": {"f1": 2}, "drains": {"f2": 1.5}, "fair": True}, _FAMILY_GA),
    "cg-only": ({"quotas": {"f1": 2}, "drains": {"f2": 1.5}, "fair": True}, _FAMILY_GA),
    "directional-ga": (
        {"angle": 120, "directions": "fixed"},
        _CBC | {"population": 50, "mutation": 0.05, "max_groups": 10},
    ),
    "ecg-mr": (
        {"comm_range": 250, "relay_drain": 0.8, "idle_drain": 0.01},
        _CBC | _DUPLICATES | {"population": 100, "max_iterations": 1000, "threshold": 0.9},
    ),
    "cg-sp": ({"comm_range": 250, "relay_drain": 0.8, "idle_drain": 0.01}, _RANDOM_COVERS),
    "cg-m2": ({"comm_range": 250, "relay_drain": 0.8, "idle_drain": 0.01}, _RANDOM_COVERS),
}
HEURISTICS = ["heur", "alpha-greedy"]
# For each type of parameter, the two ends of the range of values that it accepted.
EXTREME_VALUES = {int: (1, 10**6), float: (0.001, 1), bool: ("false", "true"), str: ("portfolio", "cbc")}

# The columns that format 2 adds to `first.COLUMNS`.
ADDED_COLUMNS = {
    "schedules": {"list<double>": "ranges"},
    "runs": {
        "double": "slot fractional_bound",
        "int64": "redundancy",
        "string": "levels field_rules",
        "bool": "threshold_proved",
    },
}

# The files of a user's solvers, by their paths. They solve two sensors at one target, with slots and a power level.
PLUGIN_FILES = {
    "a/helper.py": "def square(number):\n    return number**2\n",
    "a/mine.py": """
import dataclasses
import multiprocessing

import helper
import instances
import solver

def low_power(network, rules):
    assert (rules.slot, list(rules.levels.values())) == (0.5, [0.25])
    return [(4, [instances.Activity(sensor, range=2)]) for sensor in network.sensors]

def any_keywords(network, rules, **keywords):
    assert keywords == {"seed": 0, "time_limit": 60, "step": 0.5, "word": "text"}
    return [(keywords["step"], network.sensors)]

def in_processes(network, rules):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return [(pool.apply(helper.square, [1]), network.sensors)]

def solve(network, rules):
    return solver.solve(network, rules)

def without_proof(network, rules):
    return dataclasses.replace(solver.solve(network, rules), proof=None, fractional_bound=None)

def splits_a_slot(network, rules):
    return [(0.75, network.sensors)]

def raises(network, rules):
    raise RuntimeError("a fault of the user's")
""",
    "b/solver.py": "DURATION = 0.5\n",
    "b/mine.py": """
import solver

def solve(network, rules):
    return [(solver.DURATION, network.sensors)]
""",
}

# By folder of tests/stored/. The second release wrote `2-released`; `2` is from a little earlier, and it reads both.
DIGESTS = {
    "2": {
        "checkpoint/checkpoint.npz": "45e5d0fc0baa88ac",
        "network.json": "40523d157debf5ac",
        "results/networks.parquet/part-000000.parquet": "8c009b6e3f4aadcd",
        "results/proofs.parquet/part-000000.parquet": "892862a32a804278",
        "results/provenance.json": "0d5833d2ed2c0545",
        "results/runs.parquet/part-000000.parquet": "c63e9312c8a6abb5",
        "results/schedules.parquet/part-000000.parquet": "f40fe0f72c454821",
        "results/traces.parquet/part-000000.parquet": "43b941f2e144a640",
        "solution.json": "616ed9b1de1dbe1e",
        "suite.toml": "15046a6f65986336",
    },
    "2-released": {
        "checkpoint/checkpoint.npz": "5025c4ca0cf4369e",
        "network.json": "b275de30be885f15",
        "results/networks.parquet/part-000000.parquet": "58479b7ce3afcf88",
        "results/networks.parquet/part-000001.parquet": "f32a609e31f034db",
        "results/proofs.parquet/part-000000.parquet": "2707504c93d476e8",
        "results/proofs.parquet/part-000001.parquet": "d15921501de5b4db",
        "results/proofs.parquet/part-000002.parquet": "a85a877c30d59a1c",
        "results/provenance.json": "1bf69e568c2beb64",
        "results/runs.parquet/part-000000.parquet": "741fa194f3b6f011",
        "results/runs.parquet/part-000001.parquet": "5e93a074c1f26552",
        "results/runs.parquet/part-000002.parquet": "69a1e52f4bc34adf",
        "results/schedules.parquet/part-000000.parquet": "82b822666a27bc89",
        "results/schedules.parquet/part-000001.parquet": "9d6938190959e816",
        "results/schedules.parquet/part-000002.parquet": "f24e3abca0d46f6f",
        "results/traces.parquet/part-000000.parquet": "f35223b01f99ec37",
        "results/traces.parquet/part-000001.parquet": "1293b83b990e218a",
        "results/traces.parquet/part-000002.parquet": "74fc47fe136a6047",
        "sensors.csv": "43e6ec00278e5d2d",
        "solution.json": "24b1614d50794bbb",
        "suite.toml": "48abb6c0f156131c",
    },
}
