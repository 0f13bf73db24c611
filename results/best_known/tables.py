"""Reading tables of best known values. benchmarks/best_known.py makes the one that is shipped."""

import csv
import io
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from instances import InputError, limits
from instances.errors import counted, listing, located, number, quote
from instances.formats.files import PathLike, read_text
from instances.formats.numbers import decimal_mark, parse_number
from results.best_known.values import Values, exceeds

SHIPPED = Path(__file__).with_name("table.csv")
# The columns of runs.parquet by which a user's table can name a problem, if it has no `problem_id`.
_TEXT_KEYS = ("suite", "instance", "scenario", "subgroup", "network_id", "quotas", "drains", "levels", "directions")
_NUMBER_KEYS = (
    *("sensors", "targets", "families", "range", "alpha", "min_covered", "min_target_time", "angle"),
    *("comm_range", "max_hops", "relay_drain", "idle_drain", "slot", "redundancy"),
)
_KEYS = (*_TEXT_KEYS, *_NUMBER_KEYS, "fair")
_DELIMITERS = ",;\t"

Key = tuple[str | float | bool | None, ...]


class UsersTable(NamedTuple):
    columns: list[str]  # the columns that identify a problem; they have the same names as in runs.parquet
    rows: dict[Key, tuple[int, Values]]  # maps a line's cells in `columns` to (its line number, its best known values)
    ignored: list[str]  # the headings that may have been meant to name a problem, and do not

    def key_of(self, run: Mapping[str, Any]) -> Key:
        """The key of the row that would hold this run's problem. The run's empty cells must be None."""
        cells = dict(run)
        if "min_target_time=auto" in run["scenario"]:  # the run's own cell has the number that "auto" stood for
            cells["min_target_time"] = "auto"
        return tuple(_none_if_default(name, cells[name]) for name in self.columns)


def shipped(problem_id: str) -> Values | None:
    """What the shipped table says about a problem, or None if it is not one of the papers' suites."""
    row = _shipped_rows().get(problem_id)
    return None if row is None else Values(*(float(row[name]) if row[name] else None for name in Values._fields))


@cache
def _shipped_rows() -> dict[str, dict[str, str]]:
    with SHIPPED.open(newline="") as file:
        return {row["problem_id"]: row for row in csv.DictReader(file)}


def read_users_table(path: PathLike) -> UsersTable:
    """Read a CSV file of best known values. Raises InputError, naming the line, for anything doubtful in it."""
    with located(path):
        headings, lines = _cells(read_text(path))
        keys = _key_columns(headings)
        others = [name for name in headings if name and name not in (*keys, *Values._fields)]
        table = UsersTable(keys, {}, [] if "problem_id" in keys else others)
        numeric = [name for name in headings if name in (*_NUMBER_KEYS, *Values._fields)]
        mark = decimal_mark(cells[name] for cells in lines.values() for name in numeric)
        for line, cells in lines.items():
            with located(f"line {line}"):
                key = tuple(_none_if_default(name, _key_cell(name, cells[name], mark)) for name in table.columns)
                values = _values(cells, mark)
                earlier, known = table.rows.setdefault(key, (line, values))
                if known != values:
                    raise InputError(f"it names the same problem as line {earlier}, with other values")
    return table


def _cells(text: str) -> tuple[list[str], dict[int, dict[str, str]]]:
    """The headings, and each line's cells by their headings."""
    limits.at_most("lines", text.count("\n"), limits.RUNS)
    delimiter = max(_DELIMITERS, key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None
    if len(rows) < 2:
        raise InputError("it needs a line of headings, and a line for each problem")
    headings = [heading.lower() for heading in rows[0][1]]
    if repeated := [heading for heading in headings if heading and headings.count(heading) > 1]:
        raise InputError(f"two columns have the heading {quote(repeated[0])}")
    for line, cells in rows[1:]:
        if len(cells) != len(headings):
            raise InputError(f"line {line}: expected {counted(len(headings), 'cell')}, found {len(cells)}")
    return headings, {line: dict(zip(headings, cells, strict=True)) for line, cells in rows[1:]}


def _key_columns(headings: list[str]) -> list[str]:
    if not {"lifetime", "upper_bound"} & set(headings):
        raise InputError(f"it needs a column lifetime or upper_bound, and has {listing(headings)}")
    if "problem_id" in headings:
        return ["problem_id"]
    keys = [name for name in headings if name in _KEYS]
    if not {"instance", "network_id"} & set(keys):
        raise InputError("it needs a column problem_id, or a column instance and any that tell its problems apart")
    return keys


def _key_cell(name: str, cell: str, mark: str) -> str | float | bool | None:
    if not cell:
        return None
    if name == "fair":
        if cell.lower() not in ("true", "false"):
            raise InputError(f"fair must be true or false, not {quote(cell)}")
        return cell.lower() == "true"
    if name in _NUMBER_KEYS and (name, cell) != ("min_target_time", "auto"):
        return parse_number(name, cell, mark)
    return cell


def _none_if_default(name: str, value: str | float | bool | None) -> str | float | bool | None:
    """A rule at its default is the same as a rule that is not set."""
    defaults = {"alpha": 1, "redundancy": 1, "relay_drain": 1, "idle_drain": 0, "fair": False}
    return None if value == defaults.get(name) else value


def _values(cells: Mapping[str, str], mark: str) -> Values:
    given = [name for name in Values._fields if cells.get(name)]
    numbers = {name: number(name, parse_number(name, cells[name], mark), 0) for name in given}
    for value, bound in (("lifetime", "upper_bound"), ("w_min", "w_min_bound")):
        if exceeds(numbers.get(value), numbers.get(bound)):
            raise InputError(f"its {value} {cells[value]} is above its {bound} {cells[bound]}")
    return Values(*map(numbers.get, Values._fields))
