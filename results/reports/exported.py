"""What `bench export` prints about its files, and the note that leads there from `bench solve`."""

from collections.abc import Iterable
from pathlib import Path

from instances.errors import counted

NOTHING_WRITTEN = "No schedule was found, so there is no master, and nothing was written."


def file_line(what: str, path: Path, variables: int, rows: int, optimum: float | None) -> str:
    text = f"Wrote the {what} to {path}: {counted(variables, 'variable')} and {counted(rows, 'row')}."
    return text if optimum is None else f"{text} Its optimum is {optimum:.7g}."


def advice_on_outputs(outputs: Iterable[Path]) -> list[str]:
    """A note for each file of `bench solve` whose name promises a linear program."""
    return [
        f"Note: {path} will hold the solution as JSON. For a program that Gurobi or CPLEX can read, "
        f"use `bench export` with --master {path} or --pricing {path}."
        for path in outputs
        if path.suffix.lower() in (".lp", ".mps")
    ]
