"""Setting runs beside the best known values of their problems."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from instances import InputError
from instances.errors import listing
from instances.formats.files import PathLike
from results.best_known.tables import Key, read_users_table, shipped
from results.best_known.values import Values

COLUMNS = ("best_known", "best_known_bound")
# The columns of a run that `columns_of` reads.
OUTCOME_COLUMNS = ["problem_id", "status", "lifetime", "upper_bound", "w_min", "min_target_time", "threshold_proved"]
log = logging.getLogger("wsn_bench")

Run = Mapping[str, Any]  # a row of runs.parquet


class Findings(NamedTuple):
    """Rows of the runs, each with a further column `finding` that says what was found, as in "reaches a lifetime ...".

    A difference within the tolerance of the status `optimal` is neither a record nor a contradiction.
    """

    records: pd.DataFrame  # for each problem whose best known schedule is unproved and was beaten: its best run
    contradictions: pd.DataFrame  # each run that is above a known bound, or whose bound is below a known schedule


def fill(runs: pd.DataFrame, file: PathLike | None = None) -> pd.DataFrame:
    """Return a copy of the runs in which `best_known` and `best_known_bound` are up to date.

    Args:
        runs: Rows of runs.parquet from any release, such as `results.load(folder).runs`.
        file: A CSV file of your own values, which count for the problems that it names. Any other problem keeps
            the values that its runs have stored or, if they have none, gets those of the shipped table.

    Returns:
        The runs. Both columns are NaN where nothing is known. They are NaN too for a run that has a lower `w_min`, or a
        lower threshold for `--min-target-time auto`, than the best known schedule, since its lifetime may be longer
        without being better.

    Raises:
        InputError: The file cannot be read, or one of its lines fits several of the runs' problems.
    """
    known = _known(runs, file, with_notes=True)
    cells = [columns_of(run, known.get(run["problem_id"])) for run in _rows(runs[OUTCOME_COLUMNS])]
    return runs.assign(**{name: pd.Series([each[name] for each in cells], runs.index, float) for name in COLUMNS})


def findings(runs: pd.DataFrame, file: PathLike | None = None) -> Findings:
    """Find the records and the contradictions among the runs. The arguments and the errors are those of `fill`."""
    known = _known(runs, file, with_notes=False)
    records: dict[str, tuple[Values, int, str]] = {}  # by problem
    contradictions: dict[int, str] = {}
    for position, run in enumerate(_rows(runs[OUTCOME_COLUMNS])):
        best = known.get(run["problem_id"])
        if best is None or (own := _comparable_values(run, best)) is None:
            continue
        if text := _contradiction(own, best):
            contradictions[position] = text
        elif not best.is_proved and (objective := own.beats(best)):
            holder = records.get(run["problem_id"])
            if holder is None or own.beats(holder[0]):
                value = getattr(own, objective)
                before = getattr(best, objective)
                text = f"reaches a {objective} of {value:.9g}, above the best known {before:.9g}"
                records[run["problem_id"]] = own, position, text
    best_runs = {position: text for _, position, text in records.values()}
    frames = (runs.iloc[list(texts)].assign(finding=list(texts.values())) for texts in (best_runs, contradictions))
    return Findings(*frames)


def look_up(runs: Iterable[Run], file: PathLike | None = None) -> dict[str, Values]:
    """Return the values for the problems of planned or finished runs, by `problem_id`.

    They come from `file` if it names the problem, and otherwise from the shipped table. Unknown problems are left out.
    """
    runs = list(runs)
    known = {problem: values for problem in {run["problem_id"] for run in runs} if (values := shipped(problem))}
    return known if file is None else known | _from_file(runs, file, with_notes=True)


def known_to(runs: pd.DataFrame) -> dict[str, Values]:
    """Return the values that finished runs have stored, or else those of the shipped table, by `problem_id`."""
    return _known(runs, None, with_notes=False)


def columns_of(run: Run, best: Values | None) -> dict[str, float | None]:
    """Return a finished run's cells in COLUMNS, given the best known values of its problem."""
    own = None if best is None else _comparable_values(run, best)
    if best is None or own is None or own.is_easier_than(best):
        return dict.fromkeys(COLUMNS)
    return dict(zip(COLUMNS, (best.lifetime, best.upper_bound), strict=True))


def _from_file(runs: list[Run], file: PathLike, *, with_notes: bool) -> dict[str, Values]:
    table = read_users_table(file)
    named: dict[Key, Run] = {}  # a run for each line that has one
    known: dict[str, Values] = {}
    for run in runs:
        if (key := table.key_of(run)) not in table.rows:
            continue
        line, values = table.rows[key]
        other = named.setdefault(key, run)
        if other["problem_id"] != run["problem_id"]:
            both = " and ".join(f"{each['suite']} {each['instance']} ({each['scenario']})" for each in (other, run))
            raise InputError(f"{file}: line {line} fits two problems, {both}; add a column that tells them apart")
        known[run["problem_id"]] = values
    if with_notes and table.ignored:
        log.info("%s: ignoring these columns, which describe no problem: %s.", file, listing(table.ignored))
    if with_notes and not known:
        log.warning("%s: no line names a problem of these runs by its %s.", file, " and ".join(table.columns))
    return known


def _known(runs: pd.DataFrame, file: PathLike | None, *, with_notes: bool) -> dict[str, Values]:
    """As `look_up`, but what the runs have stored comes before the shipped table. It may be from a user's file."""
    known = look_up(_rows(runs[["problem_id"]]))
    stored = runs.reindex(columns=["problem_id", *COLUMNS]).dropna(subset=list(COLUMNS), how="all")
    best = stored.groupby("problem_id", as_index=False).agg({"best_known": "max", "best_known_bound": "min"})
    for row in _rows(best):
        values = Values(row["best_known"], row["best_known_bound"])
        # If the lifetime and the bound are the shipped ones, keep the shipped row, which also has `w_min`.
        if values[:2] != known.get(row["problem_id"], ())[:2]:
            known[row["problem_id"]] = values
    if file is not None:
        distinct = runs.drop_duplicates(["problem_id", "suite", "instance", "scenario"])
        known |= _from_file(_rows(distinct), file, with_notes=with_notes)
    return known


def _comparable_values(run: Run, best: Values) -> Values | None:
    """The run's own values, or None if they cannot be compared with `best`.

    That is so if the run's `w_min` or automatic threshold is unproved and `best` does not give its own, since the run
    may then have solved an easier problem.
    """
    is_optimal = run["status"] == "optimal"
    w_min = run.get("w_min")
    if best.w_min is None and w_min is not None and not is_optimal:
        return None
    if best.threshold is None and run.get("threshold_proved") is False:
        return None
    threshold = None if best.threshold is None else run.get("min_target_time")
    return Values(run.get("lifetime"), run.get("upper_bound"), w_min, w_min if is_optimal else None, threshold)


def _contradiction(own: Values, best: Values) -> str | None:
    bound_of = {"lifetime": "upper_bound", "w_min": "w_min_bound"}
    if objective := own.refutes(best):
        value, bound = getattr(own, objective), getattr(best, bound_of[objective])
        return f"reaches a {objective} of {value:.9g}, above the known bound {bound:.9g}"
    # If the best known schedule's w_min is unknown, it may be lower, and its lifetime may then exceed the run's bound.
    may_be_less_fair = best.w_min is None and own.w_min is not None
    if not may_be_less_fair and (objective := best.refutes(own)):
        value, bound = getattr(best, objective), getattr(own, bound_of[objective])
        return f"proves a bound of {bound:.9g}, below the best known {objective} {value:.9g}"
    return None


def _rows(runs: pd.DataFrame) -> list[Run]:
    """The rows as dictionaries, with Python's own types, and None in each empty cell."""
    return [{name: None if pd.isna(cell) else cell for name, cell in row.items()} for row in runs.to_dict("records")]
