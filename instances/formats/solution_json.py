"""The JSON solution format."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields, replace
from itertools import chain
from json.encoder import encode_basestring_ascii as _quoted
from typing import Any, get_args

import numpy as np

from instances import limits, tolerances
from instances.changes import Changes
from instances.errors import InputError, located, number, quote, storable, unknown, whole
from instances.formats import columns
from instances.formats.documents import check_format, identifier, mapping, parse_json, required, sequence
from instances.formats.files import PathLike, read_text
from instances.formats.options import FORMAT_2_OPTIONS
from instances.rules import Rules
from instances.solution import Activity, Cover, Progress, Proof, Solution, Statistics, Status

FORMAT = 3
_NUMBERS = ("upper_bound", "w_min", "w_min_bound", "least_watched", "most_watched", "fractional_bound")
_TEXTS = ("stopped_by", "reason", "algorithm", "network_digest")
_ACTIVITY_KEYS = (*Activity._fields, "range")
_PROOFS = ("proof", "w_min_proof")


def header(solution: Solution) -> dict[str, Any]:
    """All of the document but the long parts: the schedule, the statistics and the trace."""
    document: dict[str, Any] = {"format": _format(solution), "status": solution.status, "lifetime": solution.lifetime}
    document |= {"upper_bound": solution.upper_bound, "gap": solution.gap, "seconds": solution.seconds}
    for name in (*_NUMBERS, *_TEXTS, "seed", "threshold_proved"):
        if getattr(solution, name) is not None:
            document[name] = getattr(solution, name)
    document["rules"] = solution.rules.to_dict()
    if solution.changes:
        document["changes"] = solution.changes._asdict()
    if solution.reading:
        document["reading"] = solution.reading
    for name in _PROOFS:
        if proof := getattr(solution, name):
            document[name] = {key: value for key, value in vars(proof).items() if value != {}}
    if threshold := solution.threshold:
        covers = [{"duration": time, "active": list(map(_entry, active))} for time, active in threshold.schedule]
        document["threshold"] = header(threshold) | {"schedule": covers}
    return document


def _format(solution: Solution) -> int:
    return max(solution.format, solution.rules.format, 2 if any(map(solution.reading.get, FORMAT_2_OPTIONS)) else 1)


def _entry(activity: Activity) -> dict[str, Any]:
    return {key: value for key, value in zip(_ACTIVITY_KEYS, activity, strict=False) if value is not None}


def dumps(solution: Solution) -> str:
    """JSON with one cover a line."""
    routed = solution.is_routed
    activities, covers = solution.roster
    texts = np.array([_activity_text(activity, routed) for activity in activities], object)
    schedule = (
        f'{{"duration": {json.dumps(cover.duration)}, "active": [{", ".join(texts[covers.row(i)].tolist())}]}}'
        for i, cover in enumerate(solution.schedule)
    )
    document = header(solution) | {"statistics": asdict(solution.statistics)}
    if any(len(activity) > len(Activity._fields) for activity in activities):
        document["format"] = max(_format(solution), 2)  # the first with power levels
    parts = ["{", *(f'"{key}": {json.dumps(value, allow_nan=False)},\n ' for key, value in document.items())]
    parts += ['"schedule": [', *_lines(schedule), '],\n "trace": [']
    return "".join([*parts, *_lines(json.dumps(point._asdict()) for point in solution.trace), "]}\n"])


def _lines(rows: Iterable[str]) -> Iterator[str]:
    for i, row in enumerate(rows):
        yield ",\n  " if i else "\n  "
        yield row


def _activity_text(activity: Activity, routed: bool) -> str:
    sensor, role, direction, parent = activity[:4]
    text = f'{{"sensor": {_quoted(sensor)}, "role": "{role}"'
    if direction is not None:
        text += f', "direction": {direction}'
    if len(activity) > 4:
        text += f', "range": {activity.range}'
    if parent is not None:
        return f'{text}, "parent": {_quoted(parent)}}}'
    return text + (', "parent": null}' if routed else "}")


def read_solution(path: PathLike) -> Solution:
    """Read what `bench solve --out FILE.json` wrote."""
    with located(path):
        if str(path).lower().endswith(".csv"):
            raise InputError("a timetable holds no rules and no proof; solve with --out FILE.json as well")
        return from_dict(parse_json(read_text(path, limits.SOLUTION_BYTES), limits.ACTIVITIES))


def from_dict(document: Any) -> Solution:
    document = mapping("the solution", document)
    if "sensors" in document and "schedule" not in document:
        raise InputError("this is a network, not a solution")
    check_format(version := document.get("format", 1), FORMAT)
    given = {key: value for key, value in document.items() if value is not None}
    status = required(given, "status")
    if status not in get_args(Status):
        raise unknown("status", status, get_args(Status))
    optional: dict[str, Any] = {name: number(name, given[name], 0) for name in _NUMBERS if name in given}
    optional |= {name: storable(str(given[name])) for name in _TEXTS if name in given}
    if not isinstance(proved := given.get("threshold_proved"), bool | None):
        raise InputError(f"threshold_proved must be true or false, not {quote(proved)}")
    for name in _PROOFS:
        with located(name):
            optional[name] = _proof(given[name]) if name in given else None
    with located("rules"):
        rules = Rules.from_dict(mapping("they", given.get("rules", {})))
    with located("threshold"):
        optional["threshold"] = from_dict(given["threshold"]) if "threshold" in given else None
    with located("changes"):
        optional["changes"] = _changes(given["changes"]) if "changes" in given else None
    counters = mapping("statistics", given.get("statistics", {}))
    solution = Solution(
        format=int(version),
        status=status,
        lifetime=number("lifetime", required(given, "lifetime"), 0),
        seconds=number("seconds", given.get("seconds", 0), 0),
        schedule=_schedule(required(given, "schedule")),
        rules=rules,
        threshold_proved=proved,
        seed=whole("seed", given["seed"]) if "seed" in given else None,
        reading=mapping("reading", given.get("reading", {})),
        statistics=Statistics(**{f.name: counters[f.name] for f in fields(Statistics) if f.name in counters}),
        trace=tuple(map(_progress, sequence("trace", given.get("trace", [])))),
        **optional,
    )
    gap = number("gap", given["gap"]) if "gap" in given else None
    if gap is not None and (solution.gap is None or abs(gap - solution.gap) > tolerances.FIGURE):
        return replace(solution, misstated_gap=gap)
    return solution


def _schedule(covers: Any) -> tuple[Cover, ...]:
    schedule = []
    for i, cover in enumerate(sequence("schedule", covers)):
        with located(f"schedule[{i}]"):
            duration = number("duration", required(mapping("it", cover), "duration"), 0)
            schedule.append(Cover(duration, _activities(sequence("active", required(cover, "active")))))
    return tuple(schedule)


def _activities(entries: list[Any]) -> tuple[Activity, ...]:
    """Checked a field at a time where nothing is amiss, which is several times as fast."""
    if set(map(type, entries)) == {dict} and set(chain.from_iterable(entries)) <= set(Activity._fields):
        sensors, directions, parents = (
            [entry.get(key) for entry in entries] for key in ("sensor", "direction", "parent")
        )
        roles = [entry.get("role", "source") for entry in entries]
        if (
            columns.are_identifiers(sensors + [parent for parent in parents if parent is not None])
            and roles.count("source") + roles.count("relay") == len(roles)
            and all(angle is None or (type(angle) is float and -360 <= angle <= 360) for angle in directions)
        ):
            return tuple(map(Activity._make, zip(sensors, map(sys.intern, roles), directions, parents, strict=True)))
    return tuple(map(_activity, entries))


def _activity(entry: Any) -> Activity:
    role = mapping("each of active", entry, _ACTIVITY_KEYS).get("role", "source")
    if role not in ("source", "relay"):
        raise InputError(f"role must be 'source' or 'relay', not {quote(role)}")
    direction, parent = entry.get("direction"), entry.get("parent")
    return Activity(
        identifier("sensor", required(entry, "sensor")),
        role,
        None if direction is None else number("direction", direction, -360, 360),
        None if parent is None else identifier("parent", parent),
        None if entry.get("range") is None else number("range", entry["range"], 0),
    )


def _proof(document: Any) -> Proof:
    def amounts(name: str, values: Any) -> Mapping[str, float]:
        if (plain := columns.numbers(list(mapping(name, values).values()), 0, 1e30)) is not None:
            return dict(zip(values, plain.tolist(), strict=True))
        return {key: number(f"{name} of {quote(key)}", v, 0, 1e30) for key, v in values.items()}

    families = mapping("family_rewards", mapping("it", document).get("family_rewards", {}))
    return Proof(
        number("least_price", required(document, "least_price")),
        amounts("prices", document.get("prices", {})),
        amounts("rewards", document.get("rewards", {})),
        {family: amounts("family_rewards", values) for family, values in families.items()},
    )


def _changes(document: Any) -> Changes:
    document = mapping("they", document)
    at, kept, kept_in_first_quarter = (number(name, required(document, name), 0) for name in Changes._fields[:3])
    sensors = tuple(identifier("a sensor", sensor) for sensor in sequence("sensors", required(document, "sensors")))
    return Changes(at, kept, kept_in_first_quarter, sensors)


def _progress(point: Any) -> Progress:
    with located("trace"):
        point = mapping("each point", point)
        seconds, lifetime, bound = (number(name, required(point, name)) for name in Progress._fields[:3])
        islands = tuple(whole("a count", n) for n in sequence("island_columns", point.get("island_columns", [])))
        return Progress(seconds, lifetime, bound, whole("columns", point.get("columns", 0)), islands)
