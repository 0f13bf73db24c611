"""From whatever a user's solver returns to a `Solution` that holds only values which a result folder can store."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

from instances import Activity, Cover, InputError, Rules, Solution
from instances.errors import number, quote, storable, whole
from instances.formats import solution_json
from instances.formats.documents import identifier, parse_json
from instances.solution import OPTIMAL_GAP, MethodStatistics, Note, Progress, Statistics
from runner.parameters import plain

# A longer trace is thinned to about this many points, which is more than any figure can show.
_MOST_POINTS = 10_000
# Seconds by which the solver's own clock may be ahead of ours, which leaves out the loading of our kernels.
_CLOCK_SLACK = 5.0


def solution_of(result: Any, rules: Rules, seconds: float) -> tuple[Solution, tuple[str, ...]]:
    """Convert a Solution, or pairs of a duration and its sensors. Raises InputError for any other `result`.

    Statistics, a trace or methods that make no sense are left out, so that they do not cost the run its schedule. A
    warning for each is returned with the solution.
    """
    solution = replace(_claims(result, rules), seconds=seconds)
    if not isinstance(result, Solution):
        return solution, ()
    checks: dict[str, Callable[[Any], Any]] = {
        "statistics": _statistics,
        "trace": partial(_trace, solution),
        "methods": lambda methods: tuple(map(_method, methods)),
    }
    warnings = []
    for name, check in checks.items():
        try:
            solution = replace(solution, **{name: check(getattr(result, name))})
        except (TypeError, ValueError, AttributeError) as error:
            warnings.append(f"`{name}` of its solution is left out: {error}")
    return solution, tuple(warnings)


def _claims(result: Any, rules: Rules) -> Solution:
    """The schedule and the bounds, without the measurements."""
    try:
        if not isinstance(result, Solution):
            schedule = tuple(
                Cover(
                    number("a duration", duration, 0),
                    tuple(a if isinstance(a, Activity) else Activity(a) for a in active),
                )
                for duration, active in result
            )
            lifetime = sum(cover.duration for cover in schedule)
            result = Solution(status="feasible" if lifetime else "unknown", lifetime=lifetime, schedule=schedule)
        # The round trip subjects every value to the checks that a file gets.
        bare = replace(result, rules=rules, statistics=Statistics(), trace=(), methods=())
        checked = solution_json.from_dict(parse_json(solution_json.dumps(bare)))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"expected a Solution or (duration, sensor ids) pairs, not {quote(result)}: {error}") from None
    return replace(checked, schedule=tuple(cover for cover in checked.schedule if cover.duration))


def _statistics(given: Statistics) -> Statistics:
    values: dict[str, Any] = {}
    for counter in fields(Statistics):
        check = whole if counter.type is int else number
        values[counter.name] = check(counter.name, getattr(given, counter.name), 0)
    return Statistics(**values)


def _trace(solution: Solution, given: Iterable[Any]) -> tuple[Progress, ...]:
    """The checked points in the order of time, each with the best lifetime so far."""
    points = sorted(map(_point, given), key=lambda point: point.seconds)
    if len({len(point.island_columns) for point in points}) > 1:
        raise InputError("its points differ in their number of islands")
    trace = []
    best = 0.0
    for point in points:
        if point.lifetime > solution.lifetime * (1 + OPTIMAL_GAP):
            raise InputError(f"it has a lifetime of {point.lifetime:g}, and the schedule lasts {solution.lifetime:g}")
        if point.seconds > solution.seconds + _CLOCK_SLACK:
            raise InputError(f"it has a point at {point.seconds:g} s, and the run took {solution.seconds:.3g} s")
        best = max(best, min(point.lifetime, solution.lifetime))
        within = point._replace(seconds=min(point.seconds, solution.seconds), lifetime=best)
        trace.append(within.with_note(Note(dict(point.logged), point.island)))
    stride = max(1, math.ceil(len(trace) / _MOST_POINTS))
    return (*trace[:-1:stride], *trace[-1:])


def _point(given: Any) -> Progress:
    """A `Progress`, or a tuple of its fields. A point without a finite bound gets NaN."""
    point = given if isinstance(given, Progress) else Progress(*given)
    has_bound = point.upper_bound is not None and math.isfinite(point.upper_bound)
    checked = Progress(
        number("seconds", point.seconds, 0),
        number("a lifetime", point.lifetime, 0),
        number("a bound", point.upper_bound, 0) if has_bound else math.nan,
        whole("columns", point.columns),
        tuple(whole("island_columns", count) for count in point.island_columns),
    )
    logged = {storable(str(name)): number(str(name), value) for name, value in point.logged.items()}
    return checked.with_note(Note(logged, _island(point.island)))


def _method(given: Any) -> MethodStatistics:
    row = MethodStatistics(*given)
    settings = plain(row.settings)
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be a mapping, not {quote(row.settings)}")
    return MethodStatistics(
        method=storable(str(identifier("a method", row.method))),
        island=_island(row.island),
        calls=whole("calls", row.calls),
        seconds=number("seconds", row.seconds, 0),
        covers=whole("covers", row.covers),
        attractive=whole("attractive", row.attractive),
        used=whole("used", row.used),
        settings=settings,
    )


def _island(given: object) -> int | None:
    return None if given is None else whole("an island", given)
