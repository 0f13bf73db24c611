"""Everything that uses Ray: whole suites over many workers, and islands on one network."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runner.islands.solving import solve
    from runner.rerunning import rerun
    from runner.running import run

__all__ = ["rerun", "run", "solve"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a worker loads only what its own job needs."""
    if name == "run":
        from runner.running import run

        return run
    if name == "rerun":
        from runner.rerunning import rerun

        return rerun
    if name == "solve":
        from runner.islands.solving import solve

        return solve
    raise AttributeError(f"module 'runner' has no attribute {name!r}")
