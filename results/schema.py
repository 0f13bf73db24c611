"""The tables of a result folder. docs/results.md explains every column."""

import json
from collections.abc import Mapping
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from instances import Activity, InputError, Network, Rules, Solution
from instances.formats import solution_json
from instances.formats.documents import mapping, parse_json
from instances.settings import field_rules, route_rules
from instances.solution import Progress, Statistics
from instances.suites.suite import show
from results import named_values

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
FIELD_FORMAT = 2  # of a part with a rule such as slots or levels, which the first release would misread or lose
# The format of a part that holds any of these, so that an older release refuses it:
# - a run with a wanted gap, which that release would pool with runs that want a proof;
# - values that a heuristic logged, which it would lose;
# - a run with named bases, measured links or a hop limit.
NEWEST_FORMAT = 3
FORMAT_KEY = b"wsn_bench_format"
FAILURES = ("timeout", "out_of_memory", "crashed", "invalid")
PROVED = ("optimal", "infeasible")
PHASES = ("setup", "master", "heuristic", "exact")
_ACTIVITY_COLUMNS = ("sensors", "roles", "directions", "parents", "ranges")

_TYPES = {
    "text": pa.string(),
    "int": pa.int64(),
    "real": pa.float64(),
    "flag": pa.bool_(),
    "time": pa.timestamp("us", "UTC"),
    "texts": pa.list_(pa.string()),
    "ints": pa.list_(pa.int64()),
    "reals": pa.list_(pa.float64()),
}


def _schema(*groups: tuple[str, str]) -> pa.Schema:
    fields = [(name, _TYPES[kind]) for kind, names in groups for name in names.split()]
    return pa.schema(fields, {FORMAT_KEY: str(FORMAT)})


SCHEMAS = {
    "networks": _schema(("text", "network_id document")),
    "schedules": _schema(
        ("text", "run_id"),
        ("int", "cover"),
        ("real", "start duration"),
        ("texts", "sensors roles"),
        ("reals", "directions"),
        ("texts", "parents"),
        ("reals", "ranges"),
    ),
    "traces": _schema(
        ("text", "run_id"),
        ("real", "seconds lifetime upper_bound"),
        ("int", "columns"),
        ("ints", "island_columns"),
        ("int", "island"),
        ("text", "logged"),
    ),
    "methods": _schema(
        ("text", "run_id"),
        ("int", "island"),
        ("text", "method"),
        ("int", "calls"),
        ("real", "seconds"),
        ("int", "covers attractive used"),
        ("text", "settings"),
    ),
    "proofs": _schema(("text", "run_id document")),
    # Last, because a run counts as stored once its row is.
    "runs": _schema(
        ("text", "run_id suite instance scenario subgroup"),
        ("int", "sensors targets families"),
        ("real", "range alpha"),
        ("int", "min_covered"),
        ("real", "min_target_time"),
        ("text", "quotas drains"),
        ("flag", "fair"),
        ("real", "angle"),
        ("text", "directions"),
        ("real", "comm_range relay_drain idle_drain"),
        ("text", "algorithm"),
        ("int", "seed islands"),
        ("real", "time_limit"),
        ("int", "memory_limit"),
        ("text", "status stopped_by error"),
        ("real", "lifetime upper_bound gap w_min least_watched most_watched"),
        ("int", "covers"),
        ("flag", "verified"),
        ("real", "seconds setup_seconds master_seconds heuristic_seconds exact_seconds"),
        ("int", "iterations columns ga_calls ga_columns"),
        ("real", "columns_per_call"),
        ("int", "ga_failures exact_calls island_bytes restarts peak_memory"),
        ("text", "network_id problem_id code host cpu versions"),
        ("time", "finished_at"),
        ("real", "slot"),
        ("int", "redundancy"),
        ("text", "levels field_rules"),
        ("real", "fractional_bound"),
        ("flag", "threshold_proved"),
        ("real", "wanted_gap"),
        ("text", "algorithm_name parameters"),
        ("int", "max_hops bases measured_links"),
        ("text", "route_rules"),
        ("real", "best_known best_known_bound"),
    ),
}


class Record(NamedTuple):
    """One run's rows in each table."""

    run: dict[str, Any]
    schedules: list[dict[str, Any]] = []  # noqa: RUF012 (never changed)
    traces: list[dict[str, Any]] = []  # noqa: RUF012
    proofs: list[dict[str, Any]] = []  # noqa: RUF012
    methods: list[dict[str, Any]] = []  # noqa: RUF012


def with_format(part: pa.Table) -> pa.Table:
    """Marked with the oldest format that can hold its rows."""
    filled = {name for name in part.column_names if part[name].null_count < len(part)}
    if filled & {"logged", "route_rules"} or ("wanted_gap" in filled and any(part["wanted_gap"].to_pylist())):
        version = NEWEST_FORMAT
    elif filled & {"field_rules", "ranges"}:
        version = FIELD_FORMAT
    else:
        version = FORMAT
    return part.replace_schema_metadata({FORMAT_KEY: str(version)})


def rule_columns(network: Network, rules: Rules) -> dict[str, Any]:
    return vars(rules) | {
        "min_covered": rules.needed(network),
        "min_target_time": None if rules.min_target_time == "auto" else rules.min_target_time,
        **{name: show(getattr(rules, name)) or None for name in ("quotas", "drains", "levels")},
        "directions": rules.directions if rules.angle or network.angles is not None else None,
        "field_rules": ", ".join(field_rules(network, rules)) or None,
        "route_rules": ", ".join(route_rules(network, rules)) or None,
    }


def claim_columns(solution: Solution) -> dict[str, Any]:
    names = "status lifetime upper_bound gap w_min least_watched most_watched fractional_bound threshold_proved"
    return {name: getattr(solution, name) for name in names.split()} | {"covers": len(solution.schedule)}


def record_of(run_id: str, solution: Solution) -> Record:
    """The part of a record that follows from a checked solution."""
    run = claim_columns(solution)
    run |= {"stopped_by": solution.stopped_by, "seconds": solution.seconds, "verified": True, "error": solution.reason}
    if solution.statistics != Statistics():  # a user's own solver need not count anything
        counters = solution.statistics
        run |= vars(counters) | {
            "columns_per_call": counters.ga_columns / counters.ga_calls if counters.ga_calls else None
        }
    if solution.rules.min_target_time != "auto":
        run["min_target_time"] = solution.rules.min_target_time
    schedules, start = [], 0.0
    for number, (duration, active) in enumerate(solution.schedule):
        columns = dict(zip(_ACTIVITY_COLUMNS, zip_longest(*active), strict=False))
        schedules.append({"run_id": run_id, "cover": number, "start": start, "duration": duration, **columns})
        start += duration
    traces = [_trace_row(run_id, point) for point in solution.trace]
    proofs = [{"run_id": run_id, "document": json.dumps(solution_json.header(solution))}]
    methods = [
        {"run_id": run_id, **method._asdict(), "settings": json.dumps(dict(method.settings), default=str)}
        for method in solution.methods
    ]
    return Record(run, schedules, traces, proofs, methods)


def _trace_row(run_id: str, point: Progress) -> dict[str, Any]:
    logged = json.dumps(dict(point.logged)) if point.logged else None
    return {"run_id": run_id, **point._asdict(), "island": point.island, "logged": logged}


def solution_of(proof: str, covers: list[Mapping[str, Any]]) -> Solution:
    """The inverse of `record_of`, but for the trace, the counters and the methods."""
    schedule = []
    for cover in sorted(covers, key=lambda cover: cover["cover"]):
        columns = [cover[name] or () for name in _ACTIVITY_COLUMNS[: 4 if cover["ranges"] is None else 5]]
        if len(set(map(len, columns))) > 1:
            raise InputError(f"the lists of cover {cover['cover']} differ in length")
        active = [
            dict(zip((*Activity._fields, "range"), values, strict=False)) for values in zip(*columns, strict=True)
        ]
        schedule.append({"duration": cover["duration"], "active": active})
    return solution_json.from_dict({**mapping("the proof", parse_json(proof)), "schedule": schedule})


def with_parameter_columns(runs: "pd.DataFrame") -> "pd.DataFrame":
    """The runs, with a column `param_NAME` for each parameter.

    A run of an earlier release has no `parameters`, and gets those that its label in `algorithm` shows.
    """
    labels = runs.algorithm[runs.parameters.isna()].dropna().unique()
    shown = runs.algorithm.map({label: named_values.parameters_in_label(label) for label in labels})
    return named_values.with_columns(
        runs, runs.parameters.astype(object).where(runs.parameters.notna(), shown), "param_"
    )
