"""Make or improve the table of best known values:  python benchmarks/best_known.py [SUITE]...

It solves the problems of the papers' suites with `auto`, one at a time, and checks each solution with `verify`. A
problem is solved if the table lacks it, if it is unproved and `--time-limit` is higher than before, or if its bound is
unconfirmed and `--check-limit` is higher than before. So the same command resumes, and higher limits improve the table.
A row keeps the better schedule and the better bound. All limits are in processor time.
"""

import argparse
import csv
import io
import math
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import results
from instances.formats import network_json
from instances.formats.files import replace_file
from instances.formats.numbers import parse_amount
from instances.identity import digest, problem_id
from instances.suites.builtin import SUITES
from instances.suites.suite import Case, show
from results.best_known.values import Values, exceeds
from solver import solve
from solver.stop import Stop

TABLE = Path(__file__).resolve().parent.parent / "results/best_known/table.csv"
PAPERS_SUITES = [name for name in SUITES if name != "combinations"]
NAMES = ["suite", "instance", "case", "problem_id"]
COLUMNS = [*NAMES, *Values._fields, "bound_confirmed", "time_limit", "check_limit"]
SAVE_SECONDS = 20  # between two writes of the table; a kill loses no more than this much work
PACE_SECONDS = 5  # of wall time, over which this process's share of a processor is measured
DIGITS = 12  # far finer than any tolerance, and coarse enough to print 4.9999999999998 as 5


class Entry(NamedTuple):
    """What the table says about one problem."""

    values: Values
    bound_confirmed: bool
    time_limit: float  # the highest limits that the problem has had
    check_limit: float

    def may_improve(self, time_limit: float, check_limit: float) -> bool:
        if not self.values.is_proved and time_limit > self.time_limit:
            return True
        return not self.bound_confirmed and check_limit > self.check_limit


class Contradiction(Exception):
    """A solution fails its check, or disagrees with the table."""


class Pace:
    """Turns processor time into the wall time in which the solver's limits are given, for a machine that is shared."""

    def __init__(self) -> None:
        self.share = 1.0
        self.since = time.monotonic(), time.process_time()

    def wall_seconds(self, processor_seconds: float) -> float:
        wall, used = time.monotonic() - self.since[0], time.process_time() - self.since[1]
        if wall >= PACE_SECONDS:
            self.share = min(1.0, used / wall)
            self.since = time.monotonic(), time.process_time()
        return processor_seconds / self.share


def merged(old: Entry, new: Entry) -> Entry:
    """The better schedule and the better bound of the two. Raises Contradiction if one refutes the other."""
    if objective := old.values.refutes(new.values) or new.values.refutes(old.values):
        raise Contradiction(f"{new.values} and the table's {old.values} disagree on the {objective}")
    limits = max(old.time_limit, new.time_limit), max(old.check_limit, new.check_limit)
    if old.values.is_easier_than(new.values) or new.values.is_easier_than(old.values):
        # A lifetime and its bound belong to their minimum watch times, so they are taken together.
        harder = new if old.values.is_easier_than(new.values) else old
        return Entry(harder.values, harder.bound_confirmed, *limits)
    longer = max(old, new, key=lambda entry: entry.values.lifetime)
    tighter, looser = sorted((old, new), key=lambda entry: entry.values.upper_bound)
    if looser.bound_confirmed and not exceeds(looser.values.upper_bound, tighter.values.upper_bound):
        tighter = max(tighter, looser, key=lambda entry: entry.bound_confirmed)
    bound = max(tighter.values.upper_bound, longer.values.lifetime)
    values = longer.values._replace(upper_bound=bound, w_min_bound=tighter.values.w_min_bound)
    return Entry(values, tighter.bound_confirmed, *limits)


def attempt(case: Case, options: argparse.Namespace, pace: Pace) -> Entry | None:
    """Solve and check one problem. Returns None if the time was too short for a result that the table can hold."""
    network = case.instance.load()
    Stop().wait_for_abandoned_calls()
    solution = solve(network, case.rules, seed=options.seed, time_limit=pace.wall_seconds(options.time_limit))
    if solution.stopped_by == "interrupt":
        raise KeyboardInterrupt
    # With an unproved threshold, the schedule may be that of an easier problem.
    if solution.status == "unknown" or solution.threshold_proved is False:
        return None
    verdict = results.verify(network, solution, time_limit=pace.wall_seconds(options.check_limit), rules=case.rules)
    if verdict.faults:
        raise Contradiction(verdict.faults[0])
    threshold = solution.rules.min_target_time if case.rules.min_target_time == "auto" else None
    values = Values(solution.lifetime, solution.upper_bound, solution.w_min, solution.w_min_bound, threshold)
    return Entry(values, verdict.bound == "confirmed", options.time_limit, options.check_limit)


def problems(suite: str) -> Iterator[tuple[tuple[str, ...], Case]]:
    """Each case of a suite, with its cells in the columns NAMES."""
    networks = {}
    for case in SUITES[suite].cases():
        if case.instance not in networks:
            network = case.instance.load()
            networks[case.instance] = digest(network_json.dumps(network)), network
        rules = " ".join(f"{name}={show(value)}" for name, value in case.rules.to_dict().items())
        yield (
            (suite, case.instance.name, case.subgroup or rules, problem_id(*networks[case.instance], case.rules)),
            case,
        )


def read(path: Path) -> dict[tuple[str, ...], Entry]:
    entries = {}
    for row in csv.DictReader(io.StringIO(path.read_text() if path.exists() else "")):
        values = Values(*(float(row[name]) if row[name] else None for name in Values._fields))
        limits = float(row["time_limit"]), float(row["check_limit"])
        entries[tuple(row[name] for name in NAMES)] = Entry(values, row["bound_confirmed"] == "true", *limits)
    return entries


def write(path: Path, entries: dict[tuple[str, ...], Entry]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for names, entry in sorted(entries.items()):
        numbers = ["" if value is None else f"{value:.{DIGITS}g}" for value in entry.values]
        limits = f"{entry.time_limit:g}", f"{entry.check_limit:g}"
        writer.writerow([*names, *numbers, str(entry.bound_confirmed).lower(), *limits])
    replace_file(path, text.getvalue().encode())


def improve(entries: dict[tuple[str, ...], Entry], options: argparse.Namespace) -> int:
    """Work on the entries in place until the budget is spent. Returns the number of contradictions."""
    pace, contradictions, saved_at = Pace(), 0, time.monotonic()
    limits = (math.inf, math.inf) if options.again else (options.time_limit, options.check_limit)
    for names, case in (problem for suite in options.suites for problem in problems(suite)):
        old = entries.get(names)
        if old and not old.may_improve(*limits):
            continue
        if time.process_time() >= options.budget:
            print("The budget is spent. The same command resumes.")
            break
        try:
            if new := attempt(case, options, pace):
                entries[names] = merged(old, new) if old else new
            else:
                print(f"{' '.join(names)}: no result within the time limit", flush=True)
        except Contradiction as error:
            print(f"{' '.join(names)}: left as it was, because {error}", file=sys.stderr, flush=True)
            contradictions += 1
        if time.monotonic() >= saved_at + SAVE_SECONDS:
            write(options.table, entries)
            saved_at = time.monotonic()
    return contradictions


def parse_options() -> argparse.Namespace:
    def duration(text: str) -> float:
        return parse_amount("a limit", text, "duration")

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", default=PAPERS_SUITES)
    parser.add_argument("--time-limit", type=duration, default=60.0, help="for each solve; default 60s")
    parser.add_argument("--check-limit", type=duration, default=60.0, help="for each check; default 60s")
    parser.add_argument("--budget", type=duration, default=math.inf, help="start no solve after so much time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--again", action="store_true", help="try every open problem, as with new code or a new seed")
    parser.add_argument("--table", type=Path, default=TABLE, help="default: the table that wsn-bench ships")
    options = parser.parse_args()
    if unknown := [suite for suite in options.suites if suite not in PAPERS_SUITES]:
        parser.error(f"unknown suite {unknown[0]}; choose from {', '.join(PAPERS_SUITES)}")
    return options


def main() -> int:
    options = parse_options()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    entries = read(options.table)
    try:
        contradictions = improve(entries, options)
    except KeyboardInterrupt:
        return 130
    finally:
        write(options.table, entries)
        for suite in options.suites:
            own = [entry for names, entry in entries.items() if names[0] == suite]
            proved = sum(entry.values.is_proved for entry in own)
            confirmed = sum(entry.bound_confirmed for entry in own)
            print(f"{suite}: {len(own)} in the table, {proved} proved, {confirmed} with a confirmed bound")
        print(f"Processor time: {time.process_time():.0f} s")
    return 1 if contradictions else 0


if __name__ == "__main__":
    sys.exit(main())
