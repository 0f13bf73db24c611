"""What a result folder records about each command that wrote to it."""

import json
import shlex
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

from instances.formats.files import PathLike, read_text
from runner import machine, naming
from runner.planning import Plan


def describe(source: PathLike, plan: Plan, folder: Path) -> dict[str, Any]:
    suite, methods = plan.suite, {job.method.label: job.method for job in plan.jobs}.values()
    codes = {method.user_code.name: method.user_code for method in methods if method.user_code}
    is_file = str(source).lower().endswith(".toml") and not Path(source).is_dir()
    return {
        "command": shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]]),
        "started_at": now(),
        "finished_at": None,
        "suite": {
            "name": suite.name,
            "source": str(source),
            "text": read_text(source) if is_file else None,
            "runs": len(plan.jobs),
            "algorithms": {method.label: method.code for method in methods},
            "time_limit": suite.time_limit,
            "memory_limit": suite.memory_limit,
            "islands": suite.islands,
            "gaps": suite.gaps,
        },
        "solvers": {name: code.source for name, code in codes.items()},
        "solver_modules": {name: dict(code.modules) for name, code in codes.items()},
        "solver_paths": {name: naming.places(code, folder) for name, code in codes.items()},
        "git_commit": _own_commit(),
        "user_git_commit": _commit(Path.cwd()),
        **machine.description(),
        "cpus": machine.usable_cpus(),
        "nodes": [],
    }


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _own_commit() -> str | None:
    """Of the checkout that this runs from, or that pip installed it from."""
    if (machine.ROOT / ".git").exists():
        return _commit(machine.ROOT)
    with suppress(PackageNotFoundError):
        origin = json.loads(distribution("wsn-bench").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def _commit(folder: Path) -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=5, check=True).stdout.strip()
    return None
