"""The `bench` command: parse, call, print. Each command imports only what it needs, so that it starts fast."""

import functools
import gc
import inspect
import logging
import os
import shutil
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

try:
    import typer
    from typer.core import TyperCommand

    import instances
    from instances import InputError, Rules, Solution
    from instances.errors import InternalError, counted, located, unknown
    from instances.formats import network_json, solution_json
    from instances.formats.files import check_outputs, write_file
    from instances.formats.flags import reading_keywords, rule_keywords, unused_rules
    from instances.formats.numbers import parse_amount
    from instances.formats.options import named_files
    from instances.formats.reader import read_again, recalled, to_remember
    from instances.formats.writer import is_timetable, write_or_rescue
    from instances.generators import KINDS
    from instances.plans import rules_of
    from instances.rules import flag
    from instances.solution import Progress
    from instances.suites.builtin import SUITES
    from instances.suites.export import write_networks
    from instances.suites.lookup import find_suite
    from results.holding import holding
    from results.reports import exported, live, summaries, terminal
    from results.reports.table import Column, Table
    from results.verification.deadline import highs_is_busy
except KeyboardInterrupt:  # before `main` can catch it
    raise SystemExit(130) from None

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


Command = Callable[..., None]
_UNLIMITED_WIDTH = 10**6  # characters in a line, for output that goes to a file or a pipe


class _CommandWithHeadings(TyperCommand):
    """Lists the options under their headings. Typer does that only in its boxed layout, which is slow to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "rich_help_panel", None) or f"{parameter.param_type_name.capitalize()}s"
            if record := parameter.get_help_record(ctx):
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _command(example: str, name: str | None = None) -> Callable[[Command], Command]:
    """A decorator that registers a command. Its help ends with `example`, which the mark \\b keeps on one line."""
    return app.command(name, cls=_CommandWithHeadings, epilog=f"\b\nExample:\n  bench {example}")


def _help(metavar: str | None, text: str, *names: str, heading: str | None = None) -> Any:
    """An option with its help `text`. Without `names`, its flag is named after the command's argument."""
    return typer.Option(*names, metavar=metavar, help=text, show_default=False, rich_help_panel=heading)


_deploying = functools.partial(_help, heading="Order and re-planning")
_output = functools.partial(_help, heading="Output")


def _say(text: str) -> None:
    """Print a note or an error on standard error."""
    terminal.say(live.errors, text)


class Flag(NamedTuple):
    """One flag of a group that `_group` gives to a command."""

    keyword: str  # its name in the Python API; `min_covered` becomes the flag --min-covered
    kind: Any  # the type of its value
    metavar: str | None
    help: str

    def parameter(self, heading: str) -> inspect.Parameter:
        kind, default = (bool, False) if self.kind is bool else (self.kind | None, None)
        option = _help(self.metavar, self.help, flag(self.keyword), heading=heading)
        annotation = Annotated[kind, option]  # type: ignore[valid-type]
        return inspect.Parameter(self.keyword, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _group(
    name: str, parse: Callable[[dict[str, Any]], dict[str, Any]], sections: dict[str, list[Flag]]
) -> Callable[[Command], Command]:
    """A decorator that gives a command the flags of `sections`, which maps headings of its help to lists of flags.

    The flags that the user gave are collected in a dict by keyword, and passed through `parse`. The command gets the
    result as its argument `name`.
    """
    flags = [each for section in sections.values() for each in section]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            ours = {each.keyword: values.pop(each.keyword) for each in flags}
            given = {keyword: value for keyword, value in ours.items() if value is not None and value is not False}
            command(**values, **{name: parse(given)})

        # Typer reads a command's options from its signature.
        own = [p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(command).parameters.values() if p.name != name]
        parameters = [*own, *(each.parameter(heading) for heading in sections for each in sections[heading])]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


rule_flags = _group(
    "rules",
    rule_keywords,
    {
        "Rules of coverage": [
            Flag("alpha", float, "A", "Each cover watches at least this share of the targets. Default 1."),
            Flag("min_covered", int, "K", "Each cover watches at least K targets."),
            Flag("min_target_time", str, "W|auto", "Each target is watched for W in all."),
            Flag("redundancy", int, "Q", "A target counts only while Q sensors watch it. Default 1."),
        ],
        "Rules of sensors": [
            Flag("angle", float, "DEG", "Sensors watch a sector this wide."),
            Flag("directions", str, "free|fixed", "Any direction (default), or multiples of DEG."),
            Flag(
                "levels",
                list[str],
                "SHARE=DRAIN",
                "Sources may use that share of their range, at that drain. Repeatable.",
            ),
            Flag("idle_drain", float, "R", "The drain of an idle sensor. Default 0."),
            Flag("slot", float, "D", "Every cover lasts a whole multiple of D."),
        ],
        "Rules of families": [
            Flag("quotas", list[str], "FAMILY=K", "That family watches K targets. Repeatable."),
            Flag("drains", list[str], "FAMILY=R", "That family drains R times as fast. Repeatable."),
            Flag("fair", bool, None, "First maximise the least time a family watches a target."),
        ],
        "Rules of routes": [
            Flag("comm_range", float, "R", "Active sensors reach a base by links up to R."),
            Flag("max_hops", int, "H", "Active sensors reach a base over at most H links."),
            Flag("relay_drain", float, "R", "The drain of a relay. Default 1."),
        ],
    },
)
reading_flags = _group(
    "reading",
    reading_keywords,
    {
        "Completing the network": [
            Flag("range", float, "R", "For sensors without a range; metres with lat, lon."),
            Flag("battery", float, "B", "For sensors without a battery. Default 1."),
            Flag("base", list[str], "X,Y", "A base station: X,Y or LAT,LON, or ID=X,Y, or a node's ID. Repeatable."),
            Flag("links", Path, "FILE", "Measured radio links, as a table of two ids a row."),
            Flag("without", list[str], "IDS", "Leave out these nodes, as a,b; their targets stay. Repeatable."),
            Flag("targets", Path, "FILE", "The targets. Default: one at each sensor."),
            Flag("grid", float, "SPACING", "Targets on a grid over the sensors' area."),
            Flag("area", Path, "FILE", "Polygons; --grid then fills only those."),
        ],
        "Reading the file": [
            Flag("columns", str, "NAMES", "A table's columns in order, as id,lat,lon; - skips one."),
            Flag("column", list[str], "FIELD=HEADING", "The column of a field, as angle=FOV. Repeatable."),
            Flag(
                "layer",
                list[str],
                "ROLE=NAME",
                "The sheet, layer or key of sensors, targets, base or area. Repeatable.",
            ),
            Flag("skip_unplaced", bool, None, "Leave out entries without a position."),
            Flag("encoding", str, "NAME", "The code page of a text file, such as cp1250."),
        ],
    },
)
recipe_flags = _group(
    "recipe",
    dict,
    {
        "The random network": [
            Flag("sensors", int, "N", "For uniform, clustered and roads."),
            Flag("targets", int, "N", "Default 100."),
            Flag("range", float, "R", "The sensing range. Default 125."),
            Flag("side", float, "L", "Of the square. Default 500."),
            Flag("families", int, "N", "With --sensors: the families f1 to fN."),
            Flag("depth", int, "N", "For scattering and design: sensors for each target. Default 3."),
            Flag("battery", float, "B", "Default 1."),
            Flag("max_battery", float, "B", "Draw each battery between --battery and this."),
            Flag("seed", int, "S", "Default 0."),
        ]
    },
)


def _amount(option: str, text: str | None, kind: str = "duration") -> float | None:
    return None if text is None else parse_amount(option, text, kind)


def _read(file: Path, reading: dict[str, Any], solution: Solution | None = None) -> instances.Network:
    """Read a network with the options that `solution` remembers, except where `reading` replaces them."""
    return read_again(file, solution.reading if solution else {}, note=_say, **reading)


def _read_problem(
    file: Path, reading: dict[str, Any], rule_values: dict[str, Any], previous: Solution | None = None
) -> tuple[instances.Network, Rules]:
    """The network, and the rules after checking that they suit it. Without rule flags, they are those of `previous`."""
    rules = rules_of(previous) if previous and not rule_values else Rules(**rule_values)
    network = _read(file, reading, previous)
    with located(file):
        rules.check(network)
    for note in unused_rules(rule_values, rules.connected(network)):
        _say(note)
    return network, rules


def _show_summary(network: instances.Network, solution: Solution, stderr: bool = False) -> None:
    shown = terminal.console(stderr=stderr)
    terminal.say(shown, summaries.describe(network, solution, shown.width if shown.is_terminal else _UNLIMITED_WIDTH))


File = Annotated[Path, typer.Argument(metavar="FILE", help="A network: JSON, a table, a workbook, a map or text.")]
TimeLimit = Annotated[str | None, _help("TIME", "Return the best schedule and bound after this: 90s, 10m, 2h.")]
Address = Annotated[str | None, _help("HOST:PORT", "Join this Ray cluster. Default: RAY_ADDRESS, or start one.")]
AlgorithmName = Annotated[str, _help("A", "NAME[,KEY=VALUE]; see `bench list`. Default auto.")]
Gap = Annotated[float, _help("G", "Stop once within this share of the bound, such as 0.001.")]
Seed = Annotated[int, _help("S", "The random seed. Default 0.")]
Workers = Annotated[int | None, _help("N", "Runs at a time. Default: one for each CPU.")]
BestKnown = Annotated[Path | None, _help("FILE", "Your own best known lifetimes and bounds, as CSV.")]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wsn-bench {version('wsn-bench')}", flush=True)  # scripts parse this, so it is alone on stdout
        # Every kind of stored file has the same newest format.
        print(f"This release reads stored files of formats 1 to {network_json.FORMAT}.", file=sys.stderr)
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Longest schedules for battery-powered sensor networks, proved, and benchmarks of their solvers."""


@_command("run group2 --workers 32")
@reading_flags
@rule_flags
def run(
    suite: Annotated[
        str,
        typer.Argument(
            metavar="SUITE", help="A name from `bench list`, a TOML file, a folder of networks, or one network."
        ),
    ],
    rules: dict[str, Any],
    reading: dict[str, Any],
    workers: Workers = None,
    algorithm: Annotated[list[str] | None, _help("A", "NAME[,KEY=VALUE] or FILE.py:FUNCTION. Repeatable.")] = None,
    where: Annotated[str | None, _help("EXPR", 'Only the runs that match, as in "min_covered == 85".')] = None,
    seeds: Annotated[int | None, _help("N", "Run each with the seeds 0 to N-1.")] = None,
    time_limit: TimeLimit = None,
    memory_limit: Annotated[str | None, _help("SIZE", "Kill a run that needs more, such as 4G.")] = None,
    gap: Annotated[float | None, _help("G", "Stop each run once within this share of its bound.")] = None,
    islands: Annotated[int | None, _help("N", "Give each run N islands and N CPUs.")] = None,
    address: Address = None,
    retry_failed: Annotated[bool, _help(None, "Do the failed runs again.", "--retry-failed")] = False,
    dry_run: Annotated[bool, _help(None, "List the runs, and solve nothing.", "--dry-run")] = False,
    out: Annotated[Path | None, _help("DIR", "The result folder. Default: runs/SUITE.")] = None,
    best_known: BestKnown = None,
) -> None:
    """Run a suite and write Parquet. The same command again resumes it."""
    import runner

    with live.watching(live.suite_line) as update:
        runs = runner.run(
            suite,
            out=out,
            workers=workers,
            algorithms=algorithm or (),
            rules=rules,
            where=where,
            seeds=seeds,
            time_limit=_amount("--time-limit", time_limit),
            memory_limit=_amount("--memory-limit", memory_limit, "size"),
            islands=islands,
            gap=gap,
            address=address,
            retry_failed=retry_failed,
            dry_run=dry_run,
            reading=reading,
            on_progress=update,
            best_known=best_known,
        )
    from results.best_known import findings  # only now, since pandas would delay the workers' start
    from results.reports import ending

    if dry_run:
        print(ending.listing(runs))
        return
    shown = terminal.console()
    found = findings(runs, best_known)
    terminal.show(shown, [*ending.summary(runs, shown.width), *ending.announcements(found)])
    raise typer.Exit(0 if runs.verified.all() and found.contradictions.empty else 1)


@_command("rerun runs/group2 --out runs/again")
def rerun(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder, of any release.")],
    out: Annotated[Path, _help("DIR", "The result folder for the new runs.")],
    trust_code: Annotated[bool, _help(None, "Run the users' code that DIR holds.", "--trust-code")] = False,
    where: Annotated[str | None, _help("EXPR", 'Only the runs that match, as in "seconds < 10".')] = None,
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Repeat a folder's runs from the folder alone, and compare the two. The same command resumes."""
    import runner
    from results.reports import compare, ending

    with live.watching(live.suite_line) as update:
        again = runner.rerun(
            folder, out=out, trust_code=trust_code, where=where, workers=workers, address=address, on_progress=update
        )
    closing = ending.repetition(again.runs, again.left_out)
    terminal.show(terminal.console(), [*compare.blocks(again.differences), closing])
    raise typer.Exit(0 if again.ok else 1)


@_command("solve sensors.csv --range 400 --alpha 0.9 --slot 7 --out plan.json --out plan.csv")
@reading_flags
@rule_flags
def solve(
    file: File,
    rules: dict[str, Any],
    reading: dict[str, Any],
    algorithm: AlgorithmName = "auto",
    islands: Annotated[int | None, _help("N", "Search with N islands on Ray.")] = None,
    address: Address = None,
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
    checkpoint: Annotated[Path | None, _help("DIR", "Save the search there, and resume from it.")] = None,
    order: Annotated[str, _deploying("switches|outage", "Few switches (default), or short outages.")] = "switches",
    plan: Annotated[Path | None, _deploying("FILE", "Re-plan, keeping much of this JSON solution.", "--from")] = None,
    at: Annotated[float | None, _deploying("T", "The time of that plan at which the new one begins.")] = None,
    max_loss: Annotated[float | None, _deploying("S", "The share of lifetime that it may cost. Default 0.02.")] = None,
    out: Annotated[list[Path] | None, _output("FILE", "A JSON solution, or a .csv timetable. Repeatable.")] = None,
    as_json: Annotated[bool, _output(None, "Print the solution document, and nothing else.", "--json")] = False,
    verbose: Annotated[bool, _output(None, "Print a line for each round of the search.", "--verbose", "-v")] = False,
) -> None:
    """Find the longest schedule of one network, and prove it."""
    from results.verification.schedule import Replay

    if verbose:
        logging.getLogger("wsn_bench.rounds").setLevel(logging.DEBUG)
    previous = instances.read_solution(plan) if plan else None
    all_reading = recalled(file, previous.reading if previous else {}, reading) | reading
    check_outputs(out or [], [".json", ".csv"], inputs=[file, plan, *named_files(all_reading)])
    for note in exported.advice_on_outputs(out or []):
        _say(note)
    options = {"algorithm": algorithm, "seed": seed, "gap": gap, "checkpoint": checkpoint}
    options |= {"order": order, "previous": previous, "at": at, "max_loss": max_loss}
    options["time_limit"] = _amount("--time-limit", time_limit)
    if address and islands is None:
        raise InputError("--address spreads islands over a cluster, so it needs --islands")
    network, checked = _read_problem(file, reading, rules, previous)
    if islands is None:
        from solver import solve
        from solver.algorithms.compiling_ahead import compiling_ahead

        method = compiling_ahead(algorithm, network, checked)(solve)
    else:
        import runner

        method = functools.partial(runner.solve, islands=islands, address=address)
    # Once there is a schedule to lose, Ctrl-C and SIGTERM are held back until it has been written.
    with holding() as hold:
        with live.watching(live.search_line, shown=not verbose) as update:

            def on_progress(point: Progress) -> None:
                hold.active |= point.lifetime > 0
                update(point)

            solution = method(network, checked, on_progress=on_progress, **options)  # type: ignore[arg-type]
        solution = replace(solution, reading=to_remember(file, all_reading))
        faults = []
        with suppress(KeyboardInterrupt):  # a signal ends the check, and the schedule is still written
            hold.active = hold.signalled
            faults = [] if hold.signalled else Replay(network, solution).faults()
            hold.active = True
        _show_summary(network, solution, stderr=as_json)
        if as_json:
            print(solution_json.dumps(solution), end="")
        write_or_rescue(solution, [path for path in out or [] if not (faults and is_timetable(path))])
    if faults:
        raise InternalError(f"no timetable is written, because the schedule fails its own check ({faults[0]})")
    interrupted = hold.signalled or solution.stopped_by == "interrupt"
    raise typer.Exit(130 if interrupted else 0 if solution.schedule else 1)


@_command("export network.json --alpha 0.9 --master m.lp --pricing p.mps")
@reading_flags
@rule_flags
def export(
    file: File,
    rules: dict[str, Any],
    reading: dict[str, Any],
    master: Annotated[Path | None, _help("FILE", "Write the last master there, as .lp or .mps.")] = None,
    pricing: Annotated[Path | None, _help("FILE", "Write the pricing problem at its duals, as .lp or .mps.")] = None,
    algorithm: AlgorithmName = "auto",
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
) -> None:
    """Solve one network, and write its master and its pricing problem for Gurobi or CPLEX."""
    import solver

    check_outputs([master, pricing], inputs=[file, *named_files(reading)])
    seconds = _amount("--time-limit", time_limit)
    network, checked = _read_problem(file, reading, rules)
    options: dict[str, Any] = {"algorithm": algorithm, "seed": seed, "time_limit": seconds, "gap": gap}
    with live.watching(live.search_line) as update:
        made = solver.export(network, checked, master=master, pricing=pricing, on_progress=update, **options)
    files = {"master": made.master, "pricing problem": made.pricing}
    lines = [exported.file_line(what, *written) for what, written in files.items() if written]
    _show_summary(network, made.solution)
    terminal.say(terminal.console(), "\n".join(lines) or exported.NOTHING_WRITTEN)
    raise typer.Exit(130 if made.solution.stopped_by == "interrupt" else 0 if lines else 1)


@_command("verify sensors.csv plan.json --strict")
@reading_flags
@rule_flags
def verify(
    path: Annotated[Path, typer.Argument(metavar="FILE|DIR", help="A network, or a result folder.")],
    rules: dict[str, Any],
    reading: dict[str, Any],
    solution: Annotated[
        Path | None, typer.Argument(metavar="SOLUTION", help="Its solution, or a .csv timetable.")
    ] = None,
    time_limit: Annotated[str, _help("TIME", "For each solution; its bound is then left open. Default 60s.")] = "60s",
    strict: Annotated[bool, _help(None, "Exit 1 unless every claim is confirmed.", "--strict")] = False,
    workers: Annotated[int | None, _help("N", "Runs of a folder at a time. Default: one for each CPU.")] = None,
) -> None:
    """Check a solution, or a whole result folder, without the solver. Rule flags, if any, must be its rules.

    A .csv timetable is replayed under the rule flags and reading flags that are given.
    """
    import results

    seconds = parse_amount("--time-limit", time_limit, "duration")
    asked: dict[str, Any] = {"strict": strict, "rules": Rules(**rules) if rules else None}
    if solution is not None and is_timetable(solution):
        network = _read(path, reading)
        replayed = results.verify_timetable(network, solution, asked["rules"], strict=strict)
        terminal.say(terminal.console(), summaries.judge_timetable(network, replayed))
        raise typer.Exit(0 if replayed.ok else 1)
    if solution is not None:
        deadline = time.monotonic() + seconds
        claimed = instances.read_solution(solution)
        network = _read(path, reading, claimed)
        with located(solution):
            verdict = results.verify(network, claimed, time_limit=deadline - time.monotonic(), **asked)
        terminal.say(terminal.console(), summaries.judge(network, claimed, verdict))
        raise typer.Exit(0 if verdict.ok else 1)
    if path.is_file():
        raise InputError(f"{path}: give its SOLUTION too, or name a result folder")
    from runner.machine import usable_cpus

    loaded = results.load(path)
    workers = usable_cpus() if workers is None else workers
    with live.watching(live.suite_line) as update:
        tally = results.verify_folder(loaded, time_limit=seconds, workers=workers, on_progress=update, **asked)
    terminal.say(terminal.console(), summaries.tally(tally, len(loaded.runs), strict))
    raise typer.Exit(0 if tally.ok else 1)


@_command("report runs/group2 --baseline gcg --tables tables --out report.html")
def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR", help="Result folders.")],
    form: Annotated[
        str | None, _help("NAME", "table, markdown, latex, csv or html. Default: by --out.", "--format")
    ] = None,
    out: Annotated[Path | None, _help("FILE", "Write there, and not to stdout.")] = None,
    figures: Annotated[Path | None, _help("DIR", "Also save each figure there as PDF, SVG and PNG.")] = None,
    tables: Annotated[Path | None, _help("DIR", "Also save each table there, for LaTeX's \\input.")] = None,
    where: Annotated[str | None, _help("EXPR", 'Only the runs that match, as in "sensors <= 100".')] = None,
    baseline: Annotated[str | None, _help("A", "The algorithm that ratios and tests are against.")] = None,
    label: Annotated[list[str] | None, _help("A=NAME", "Call that algorithm NAME everywhere. Repeatable.")] = None,
    gap: Annotated[float | None, _help("G", "Compare the times to this proved gap, such as 0.01.")] = None,
    best_known: BestKnown = None,
) -> None:
    """Turn result folders into a paper's tables and figures."""
    import results
    from results.reports.report import Report, chosen_format

    form = chosen_format(form, out)
    check_outputs([out], inputs=[best_known])
    loaded = results.load(*folders)
    made = Report(loaded, where=where, baseline=baseline, labels=label or (), gap=gap, best_known=best_known)
    if out:
        write_file(out, made.text(form))
    elif form == "table":
        shown = terminal.console()
        terminal.show(shown, made.terminal_blocks(shown.width))
    else:
        print(made.text(form), end="")
    if form == "csv":  # it has no place for text
        for comparison in made.comparisons:
            for note in comparison.notes:
                _say(note)
    if out or form == "csv":
        for line in made.announcements():
            _say(line)
    if figures:
        _say(f"Saved {counted(made.save_figures(figures), 'figure')} in {figures}.")
    if tables:
        _say(f"Saved {counted(made.save_tables(tables), 'table')} in {tables}.")


@_command('paper roles --where "sensors == 100"')
def paper(
    name: Annotated[str, typer.Argument(metavar="NAME", help="gcg, alpha-coverage, families, directional or roles.")],
    where: Annotated[str | None, _help("EXPR", 'Only the runs that match, as in "sensors <= 100".')] = None,
    time_limit: Annotated[str, _help("TIME", "For each run. Default 1h.")] = "1h",
    workers: Workers = None,
    form: Annotated[str, _help("NAME", "table, markdown, latex, csv or html.", "--format")] = "table",
    out: Annotated[Path | None, _help("DIR", "The result folder. Default: runs/paper-NAME.")] = None,
) -> None:
    """Run a paper's experiments, and print its tables with ours beside theirs. The same command resumes."""
    from results.reports.paper import PaperReport
    from results.reports.report import chosen_format
    from runner.papers import run_paper

    form = chosen_format(form, None)
    seconds = _amount("--time-limit", time_limit)
    with live.watching(live.suite_line) as update:
        loaded = run_paper(name, out, where, time_limit=seconds, workers=workers, on_progress=update)
    if form == "table":
        terminal.show(terminal.console(), PaperReport(loaded, name).blocks())
    else:
        print(PaperReport(loaded, name).text(form), end="")
    raise typer.Exit(0 if loaded.runs.verified.all() else 1)


@_command("compare runs/before runs/after")
def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="The result folder from before.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="The result folder from after.")],
) -> None:
    """Compare two result folders. Shows speed-ups, regressions and contradictions."""
    import results
    from results.reports.compare import blocks

    differences = results.compare(results.load(first), results.load(second))
    terminal.show(terminal.console(), blocks(differences))
    raise typer.Exit(1 if len(differences.contradictions) else 0)


@_command("plot sensors.csv plan.json --out plan.png")
@reading_flags
def plot(
    file: File,
    out: Annotated[Path, _help("FILE", "A .png, .pdf or .svg file.")],
    reading: dict[str, Any],
    solution: Annotated[Path | None, typer.Argument(metavar="SOLUTION", help="Its solution, as JSON.")] = None,
    comm_range: Annotated[
        float | None, _help("R", "Without a solution: draw the links up to R, and the groups.")
    ] = None,
    max_hops: Annotated[int | None, _help("H", "Without a solution: mark the sensors beyond H hops.")] = None,
) -> None:
    """Draw a network and its schedule. Shows the map, timeline, batteries and weakest targets."""
    import results

    solved = instances.read_solution(solution) if solution else None
    remembered = recalled(file, solved.reading if solved else {}, reading)
    check_outputs([out], inputs=[file, solution, *named_files(remembered | reading)])
    rules = None if comm_range is None and max_hops is None else Rules(comm_range=comm_range, max_hops=max_hops)
    results.plot(_read(file, reading, solved), solved, out, rules)


@_command("convert sensors.csv --range 400 --grid 150 --out network.json")
@reading_flags
def convert(
    file: File, reading: dict[str, Any], out: Annotated[Path | None, _help("FILE", "Default: stdout.")] = None
) -> None:
    """Write any network that `solve` reads as JSON."""
    check_outputs([out], [".json"], inputs=[file, *named_files(reading)])
    _emit(_read(file, reading), out)


def _emit(network: instances.Network, out: Path | None) -> None:
    if out:
        instances.write(network, out)
    else:
        print(network_json.dumps(network), end="")


@_command("generate uniform --sensors 500 --targets 100 --out network.json")
@recipe_flags
def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND|SUITE", help="A generator or a suite; see `bench list`.")],
    recipe: dict[str, Any],
    out: Annotated[Path | None, _help("PATH", "A JSON file (default stdout), or a suite's folder.")] = None,
) -> None:
    """Draw a random network, or write out a suite's networks."""
    if kind.lower() in KINDS:
        check_outputs([out], [".json"])
        _emit(instances.generate(kind.lower(), **recipe), out)
        return
    if kind not in SUITES and not kind.endswith(".toml"):
        raise unknown("generator or suite", kind, [*KINDS, *SUITES])
    if recipe or not out:
        raise InputError(f"the networks of {kind} are fixed, so give --out DIR and no other option")
    _say(f"Wrote {counted(write_networks(find_suite(kind), out), 'network')} to {out}.")


@_command("list gcg", name="list")
def list_all(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="An algorithm, to list its parameters.")] = None,
) -> None:
    """List the built-in suites, algorithms and generators, or the parameters of one algorithm."""
    from solver.algorithms import ALGORITHMS, describe

    if name is not None:
        print(describe(name, min(shutil.get_terminal_size().columns, 120)))
        return
    columns = [
        Column("runs", [sum(1 for _ in suite.cases()) for suite in SUITES.values()], "d"),
        Column("baseline", [suite.baseline for suite in SUITES.values()]),
        Column("about", [suite.about for suite in SUITES.values()]),
    ]
    algorithms = [Column("about", [entry.about for entry in ALGORITHMS.values()])]
    tables = (
        Table("Suites", [Column("name", [*SUITES])], columns),
        Table("Algorithms", [Column("name", [*ALGORITHMS])], algorithms),
    )
    terminal.show(terminal.console(), [*tables, f"Generators: {', '.join(KINDS)}"])


def main() -> None:
    gc.set_threshold(100_000)  # the libraries' imports would set off several full collections
    live.show_notes()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")  # type: ignore[union-attr]
    code: Any = 0
    try:
        app(prog_name="bench")
    except SystemExit as ending:
        code = ending.code
    except KeyboardInterrupt:
        code = 130
    except (InputError, InternalError, OSError, MemoryError) as error:
        _say(f"Error: {str(error) or 'out of memory'}")
        code = 2 if isinstance(error, InputError) else 1
    if highs_is_busy() or ("solver.stop" in sys.modules and sys.modules["solver.stop"].cbc_is_busy()):
        sys.stdout.flush()
        os._exit(code)  # an orderly exit would wait for HiGHS, or free memory that CBC's thread is still using
    gc.freeze()  # or the exit would search all the libraries' objects for garbage, which is slow
    sys.exit(code)


if __name__ == "__main__":
    main()
