"""What passes between the driver and a worker. It imports no library, so that a worker's actor starts fast."""

from typing import Any, Literal, NamedTuple

# Brief runs go to a worker in batches of about this many seconds. That hides the cost of the call, and little work is
# lost if the worker dies.
BATCH_SECONDS = 0.25
# Seconds beyond the time limit for importing a user's file, or for a heuristic's warm-up call. Either may compile.
LOADING_SECONDS = 30.0

# A built-in algorithm's run is one step, "solve". That of a user's solver has all three, in this order.
Step = Literal["prepare", "solve", "check"]
Phase = Literal["starting", "preparing", "importing", "warming up", "warming up on islands", "solving", "checking"]


class Errand(NamedTuple):
    """A job as its worker sees it."""

    job: bytes  # pickled, for the child to open
    process: str  # runs with equal keys here may share a child process; empty if they run no code of a user's
    is_users_solver: bool
    time_limit: float | None
    memory_limit: int | None


class Outcome(NamedTuple):
    columns: dict[str, Any]  # of the run's row
    tables: dict[str, Any]  # its rows in the other tables, perhaps packed
    # Whether the run was ended from outside, and is to be done again. `columns` are stored if that keeps happening.
    lost: bool = False
    product: bytes | None = None  # pickled, for the run's next step; None if the run ends here
    warnings: tuple[str, ...] = ()  # for the user


def failure(status: str, error: str, **columns: Any) -> Outcome:
    """The outcome of a run that gave no valid solution."""
    text = error[-4000:].encode(errors="backslashreplace").decode()
    return Outcome({"status": status, "error": text, "verified": False, **columns}, {})


def lost(cause: str) -> Outcome:
    return failure("crashed", f"the solver's process {cause}")._replace(lost=True)
