"""What passes between the driver and a worker. It imports no library, so that a worker's actor starts fast."""

from typing import Any, NamedTuple

BATCH_SECONDS = 0.25  # of runs in one call: enough to hide the call's cost, and little to lose with a worker


class Errand(NamedTuple):
    """A job as its worker sees it."""

    job: bytes  # pickled, for the child to open
    solver: str  # runs with the same may share a process; empty for built-in algorithms
    time_limit: float | None
    memory_limit: int | None


class Outcome(NamedTuple):
    columns: dict[str, Any]  # of the run's row
    tables: dict[str, Any]  # its rows in the other tables, perhaps packed
    lost: bool = False  # ended from outside, so it is to be done again; the columns are for when that keeps happening


def failure(status: str, error: str, **columns: Any) -> Outcome:
    """Of a run that gave no valid solution."""
    text = error[-4000:].encode(errors="backslashreplace").decode()
    return Outcome({"status": status, "error": text, "verified": False, **columns}, {})


def lost(cause: str) -> Outcome:
    return failure("crashed", f"the solver's process {cause}")._replace(lost=True)
