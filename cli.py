"""The `bench` command: parse, call, print. Each command imports only what it needs, so that it starts fast."""

import functools
import gc
import inspect
import os
import signal
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

try:
    import typer

    import instances
    from instances import InputError, Rules, Solution
    from instances.errors import located, unknown
    from instances.formats import network_json, solution_json
    from instances.formats.files import check_writable, refuse_foreign, write_file
    from instances.formats.numbers import parse_amount, parse_number
    from instances.formats.reader import read_again
    from instances.generators import KINDS
    from instances.suites.builtin import SUITES
    from instances.suites.lookup import find_suite
    from results.reports import live, summaries, terminal
    from results.reports.table import Column, Table
except KeyboardInterrupt:  # before `main` can catch it
    raise SystemExit(130) from None

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _help(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def _flags(name: str, collect: Callable[..., dict[str, Any]]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of `collect`, and pass it the result as its argument `name`."""
    shared = inspect.signature(collect).parameters

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            collected = collect(**{key: values.pop(key) for key in shared})
            command(**values, **{name: {key: value for key, value in collected.items() if value is not None}})

        own = [p for p in inspect.signature(command).parameters.values() if p.name != name]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _rules(
    alpha: Annotated[
        float | None, _help("A", "Each cover watches at least this share of the targets. Default 1.")
    ] = None,
    min_covered: Annotated[int | None, _help("K", "Each cover watches at least K targets.")] = None,
    min_target_time: Annotated[str | None, _help("W|auto", "Each target is watched for W in all.")] = None,
    quota: Annotated[list[str] | None, _help("FAMILY=K", "That family watches K targets. Repeatable.")] = None,
    drain: Annotated[list[str] | None, _help("FAMILY=R", "That family drains R times as fast. Repeatable.")] = None,
    fair: Annotated[bool, _help(None, "First maximise the least time a family watches a target.", "--fair")] = False,
    angle: Annotated[float | None, _help("DEG", "Sensors watch a sector this wide.")] = None,
    directions: Annotated[str | None, _help("free|fixed", "Any direction (default), or multiples of DEG.")] = None,
    comm_range: Annotated[float | None, _help("R", "Active sensors reach the base by links up to R.")] = None,
    relay_drain: Annotated[float | None, _help("R", "The drain of a relay. Default 1.")] = None,
    idle_drain: Annotated[float | None, _help("R", "The drain of an idle sensor. Default 0.")] = None,
) -> dict[str, Any]:
    values = {name: value for name, value in locals().items() if name not in ("quota", "drain")}
    if relay_drain is not None and comm_range is None:
        _say("--relay-drain matters only with --comm-range, since no sensor relays without it.")
    if min_target_time not in (None, "auto"):
        values["min_target_time"] = parse_number("--min-target-time", min_target_time or "", ".")
    return values | {
        "fair": fair or None,
        "quotas": _by_family("--quota", quota),
        "drains": _by_family("--drain", drain),
    }


def _by_family(option: str, settings: list[str] | None) -> dict[str, float] | None:
    values: dict[str, float] = {}
    for setting in settings or ():
        family, _, amount = (part.strip() for part in setting.rpartition("="))
        if not family or family in values:
            raise InputError(f"{option} takes FAMILY=NUMBER, once for each family, not {setting!r}")
        values[family] = parse_number(f"{option} {family}", amount, ".")
    return values or None


def _reading(
    radius: Annotated[float | None, _help("R", "For sensors without a range; metres with lat, lon.", "--range")] = None,
    battery: Annotated[float | None, _help("B", "For sensors without a battery. Default 1.")] = None,
    base: Annotated[str | None, _help("X,Y", "The base station, if the file has none; or LAT,LON.")] = None,
    targets: Annotated[Path | None, _help("FILE", "The targets. Default: one at each sensor.")] = None,
    grid: Annotated[float | None, _help("SPACING", "Targets on a grid over the sensors' area.")] = None,
    columns: Annotated[str | None, _help("NAMES", "A table's columns in order, as id,lat,lon; - skips one.")] = None,
    encoding: Annotated[str | None, _help("NAME", "The code page of a text file, such as cp1250.")] = None,
) -> dict[str, Any]:
    return {
        "range": radius,
        "battery": battery,
        "base": None if base is None else [parse_number("--base", word.strip(), ".") for word in base.split(",")],
        "targets": targets and str(targets),
        "grid": grid,
        "columns": columns,
        "encoding": encoding,
    }


def _amount(option: str, text: str | None, kind: str = "duration") -> float | None:
    return None if text is None else parse_amount(option, text, kind)


def _read(file: Path, reading: dict[str, Any], solution: Solution | None = None) -> instances.Network:
    return read_again(file, solution.reading if solution else {}, note=_say, **reading)


def _check_outputs(outputs: Iterable[Path | None], suffixes: list[str], *inputs: Path | str | None) -> None:
    for out in filter(None, outputs):
        check_writable(out)
        refuse_foreign(out if suffixes else None, suffixes)
        if any(out.resolve() == Path(file).resolve() for file in inputs if file):
            raise InputError(f"--out {out} would overwrite the input")


def _say(text: str) -> None:
    terminal.say(live.errors, text)


File = Annotated[Path, typer.Argument(metavar="FILE", help="A network: JSON, CSV, xlsx, Parquet, GeoJSON or text.")]
TimeLimit = Annotated[str | None, _help("TIME", "Return the best schedule and bound after this: 90s, 10m, 2h.")]
Address = Annotated[str | None, _help("HOST:PORT", "Join this Ray cluster. Default: RAY_ADDRESS, or start one.")]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wsn-bench {version('wsn-bench')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Longest schedules for battery-powered sensor networks, proved, and benchmarks of their solvers."""


@app.command()
@_flags("reading", _reading)
@_flags("rules", _rules)
def run(
    suite: Annotated[
        str,
        typer.Argument(
            metavar="SUITE", help="A name from `bench list`, a TOML file, a folder of networks, or one network."
        ),
    ],
    rules: dict[str, Any],
    reading: dict[str, Any],
    workers: Annotated[int | None, _help("N", "Runs at a time. Default: one for each CPU.")] = None,
    algorithm: Annotated[list[str] | None, _help("A", "NAME[,KEY=VALUE] or FILE.py:FUNCTION. Repeatable.")] = None,
    where: Annotated[str | None, _help("EXPR", 'Only the runs that match, as in "min_covered == 85".')] = None,
    seeds: Annotated[int | None, _help("N", "Run each with the seeds 0 to N-1.")] = None,
    time_limit: TimeLimit = None,
    memory_limit: Annotated[str | None, _help("SIZE", "Kill a run that needs more, such as 4G.")] = None,
    islands: Annotated[int | None, _help("N", "Give each run N islands and N CPUs.")] = None,
    address: Address = None,
    retry_failed: Annotated[bool, _help(None, "Do the failed runs again.", "--retry-failed")] = False,
    dry_run: Annotated[bool, _help(None, "List the runs, and solve nothing.", "--dry-run")] = False,
    out: Annotated[Path | None, _help("DIR", "The result folder. Default: runs/SUITE.")] = None,
) -> None:
    """Run a suite and write Parquet. The same command again resumes it."""
    import runner
    from results.reports import ending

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
            address=address,
            retry_failed=retry_failed,
            dry_run=dry_run,
            reading=reading,
            on_progress=update,
        )
    if dry_run:
        print(ending.listing(runs))
        return
    terminal.show(terminal.console(), ending.summary(runs))
    raise typer.Exit(0 if runs.verified.all() else 1)


@app.command()
@_flags("reading", _reading)
@_flags("rules", _rules)
def solve(
    file: File,
    rules: dict[str, Any],
    reading: dict[str, Any],
    algorithm: Annotated[str, _help("A", "NAME[,KEY=VALUE]; see `bench list`. Default auto.")] = "auto",
    islands: Annotated[int | None, _help("N", "Search with N islands on Ray.")] = None,
    address: Address = None,
    time_limit: TimeLimit = None,
    gap: Annotated[float, _help("G", "Stop once within this share of the bound, such as 0.001.")] = 0.0,
    seed: Annotated[int, _help("S", "The random seed. Default 0.")] = 0,
    checkpoint: Annotated[Path | None, _help("DIR", "Save the search there, and resume from it.")] = None,
    out: Annotated[list[Path] | None, _help("FILE", "The solution as JSON, or a .csv timetable. Repeatable.")] = None,
    as_json: Annotated[bool, _help(None, "Print the solution document, and nothing else.", "--json")] = False,
) -> None:
    """Find the longest schedule of one network, and prove it."""
    from results.verification.schedule import Replay

    _check_outputs(out or [], [".json", ".csv"], file, reading.get("targets"))
    options = {"algorithm": algorithm, "seed": seed, "gap": gap, "checkpoint": checkpoint}
    options["time_limit"] = _amount("--time-limit", time_limit)
    if address and islands is None:
        raise InputError("--address spreads islands over a cluster, so it needs --islands")
    checked, network = Rules(**rules), _read(file, reading)
    with located(file):
        checked.check(network)
    if islands is None:
        from solver import solve as method
    else:
        import runner

        method = functools.partial(runner.solve, islands=islands, address=address)
    with live.watching(live.search_line) as update:
        solution = method(network, checked, on_progress=update, **options)  # type: ignore[arg-type]
    if "targets" in reading:
        reading["targets"] = os.path.relpath(reading["targets"], file.parent)
    solution = replace(solution, reading=reading)
    faults = Replay(network, solution).faults()
    shown = terminal.console(stderr=as_json)
    terminal.say(shown, summaries.describe(network, solution, shown.width if shown.is_terminal else 10**6))
    if as_json:
        print(solution_json.dumps(solution), end="")
    _save(solution, out or [])
    if faults:
        _say(f"Error: the schedule fails its own check, which is a bug in wsn-bench: {faults[0]}")
    raise typer.Exit(130 if solution.stopped_by == "interrupt" else 1 if faults or not solution.schedule else 0)


def _save(solution: Solution, paths: list[Path]) -> None:
    try:
        for path in paths:
            instances.write(solution, path)
    except (InputError, OSError) as error:
        instances.write(solution, spare := Path(tempfile.mkdtemp(prefix="wsn-bench-"), "solution.json"))
        raise type(error)(f"{error}. The solution is in {spare}") from None


@app.command()
@_flags("reading", _reading)
def verify(
    path: Annotated[Path, typer.Argument(metavar="FILE|DIR", help="A network, or a result folder.")],
    reading: dict[str, Any],
    solution: Annotated[Path | None, typer.Argument(metavar="SOLUTION", help="The network's solution.")] = None,
    time_limit: Annotated[str, _help("TIME", "For proving each bound again. Default 60s.")] = "60s",
) -> None:
    """Check a solution, or a whole result folder, without the solver."""
    import results

    seconds = parse_amount("--time-limit", time_limit, "duration")
    if solution is not None:
        claimed = instances.read_solution(solution)
        network = _read(path, reading, claimed)
        with located(solution):
            verdict = results.verify(network, claimed, time_limit=seconds)
        terminal.say(terminal.console(), summaries.judge(claimed, verdict))
        raise typer.Exit(0 if verdict.ok else 1)
    if path.is_file():
        raise InputError(f"{path}: give its SOLUTION too, or name a result folder")
    from results.verification.folder import verify_runs

    loaded, counts, rejections = results.load(path), Counter[str](), []
    with live.watching(lambda done: f"{done}/{len(loaded.runs)} runs checked") as update:
        for row, verdict in verify_runs(loaded, seconds):
            counts[verdict.bound if verdict.ok else "rejected"] += 1
            rejections += [
                f"Rejected {row.run_id} ({row.instance}, {row.algorithm}): {f}\n" for f in verdict.faults[:1]
            ]
            update(counts.total())
    print(*rejections, sep="", end="")
    terminal.say(terminal.console(), summaries.tally(counts, len(loaded.runs)))
    raise typer.Exit(1 if counts["rejected"] or loaded.warnings else 0)


@app.command()
def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR", help="Result folders.")],
    form: Annotated[
        str | None, _help("NAME", "table, markdown, latex, csv or html. Default: by --out.", "--format")
    ] = None,
    out: Annotated[Path | None, _help("FILE", "Write there, and not to stdout.")] = None,
    figures: Annotated[Path | None, _help("DIR", "Also save each figure there as PDF, SVG and PNG.")] = None,
) -> None:
    """Turn result folders into a paper's tables and figures."""
    import results
    from results.reports.report import Report, chosen_format

    form = chosen_format(form, out)
    _check_outputs([out], [])
    made = Report(results.load(*folders))
    if out:
        write_file(out, made.text(form))
    elif form == "table":
        terminal.show(terminal.console(), made.blocks())
    else:
        print(made.text(form), end="")
    for note in (note for comparison in made.comparisons for note in comparison.notes if form == "csv"):
        _say(note)
    if figures:
        _say(f"Saved {made.save_figures(figures)} figures in {figures}.")


@app.command()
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


@app.command()
@_flags("reading", _reading)
def plot(
    file: File,
    out: Annotated[Path, _help("FILE", "A .png, .pdf or .svg file.")],
    reading: dict[str, Any],
    solution: Annotated[Path | None, typer.Argument(metavar="SOLUTION", help="Its solution, as JSON.")] = None,
) -> None:
    """Draw a network and its schedule. Shows the map, timeline, batteries and weakest targets."""
    import results

    _check_outputs([out], [], file, solution)
    solved = instances.read_solution(solution) if solution else None
    results.plot(_read(file, reading, solved), solved, out)


@app.command()
@_flags("reading", _reading)
def convert(
    file: File, reading: dict[str, Any], out: Annotated[Path | None, _help("FILE", "Default: stdout.")] = None
) -> None:
    """Write any network that `solve` reads as JSON."""
    _check_outputs([out], [".json"], file, reading.get("targets"))
    _emit(_read(file, reading), out)


def _emit(network: instances.Network, out: Path | None) -> None:
    instances.write(network, out) if out else print(network_json.dumps(network), end="")


@app.command()
def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND|SUITE", help="uniform, scattering, design, or a suite.")],
    out: Annotated[Path | None, _help("PATH", "A JSON file (default stdout), or a suite's folder.")] = None,
    sensors: Annotated[int | None, _help("N", "For uniform.")] = None,
    targets: Annotated[int | None, _help("N", "Default 100.")] = None,
    radius: Annotated[float | None, _help("R", "The sensing range. Default 125.", "--range")] = None,
    side: Annotated[float | None, _help("L", "Of the square. Default 500.")] = None,
    families: Annotated[int | None, _help("N", "For uniform: the families f1 to fN.")] = None,
    depth: Annotated[int | None, _help("N", "For scattering and design: sensors for each target. Default 3.")] = None,
    battery: Annotated[float | None, _help("B", "Default 1.")] = None,
    max_battery: Annotated[float | None, _help("B", "Draw each battery between --battery and this.")] = None,
    seed: Annotated[int | None, _help("S", "Default 0.")] = None,
) -> None:
    """Draw a random network, or write out a suite's networks."""
    given = {name: value for name, value in (locals() | {"range": radius}).items() if value is not None}
    parameters: dict[str, Any] = {name: value for name, value in given.items() if name not in ("kind", "out", "radius")}
    if kind in KINDS:
        _check_outputs([out], [".json"])
        _emit(instances.generate(kind, **parameters), out)
        return
    if kind not in SUITES and not kind.endswith(".toml"):
        raise unknown("generator or suite", kind, [*KINDS, *SUITES])
    if parameters or not out:
        raise InputError(f"the networks of {kind} are fixed, so give --out DIR and no other option")
    distinct = dict.fromkeys(case.instance for case in find_suite(kind).cases)
    for instance in distinct:
        instances.write(instance.load(), out / f"{instance.name.replace('/', '-')}.json")
    _say(f"Wrote {len(distinct)} networks to {out}.")


@app.command("list")
def list_all() -> None:
    """List the built-in suites, algorithms and generators."""
    from solver.algorithms import ALGORITHMS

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
    except (InputError, OSError, MemoryError) as error:
        _say(f"Error: {error or 'out of memory'}")
        code = 2 if isinstance(error, InputError) else 1
    if "solver.stop" in sys.modules and sys.modules["solver.stop"].cbc_is_busy():
        sys.stdout.flush()
        os._exit(code)  # an orderly exit would pull CBC's memory from under its thread
    gc.freeze()  # or the exit would search all their objects for garbage
    sys.exit(code)


if __name__ == "__main__":
    main()
