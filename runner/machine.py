"""Facts about the machine and the code that this process runs on."""

import hashlib
import math
import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_SOLVING_PACKAGES = ("numpy", "numba", "scipy", "mip", "cbcbox")


def usable_cpus(system: Path = Path("/")) -> int:
    """The CPUs that affinity, cgroup quotas and SLURM leave to this process."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    counts += [int(slurm)] if slurm.isdigit() else []
    return max(1, min([*counts, *(math.floor(quota) for quota in _cgroup_quotas(system))]))


def _cgroup_quotas(system: Path) -> Iterator[float]:
    """Those of this process's groups and of the groups above them, in cgroups 1 and 2."""
    for line in read(system / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            folder = system / "sys/fs/cgroup" / ("cpu" if controllers else "") / level
            words = " ".join(
                read(folder / name) for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
            ).split()
            if len(words) == 2 and words[0].isdigit():
                yield int(words[0]) / int(words[1])


def read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


@cache
def description() -> dict[str, str]:
    """The columns `host`, `cpu` and `versions`."""
    names = [line.split(":")[1] for line in read(Path("/proc/cpuinfo")).splitlines() if line.startswith("model name")]
    cpu = names[0].strip() if names else platform.processor() or platform.machine()
    packages = versions("wsn-bench", *_SOLVING_PACKAGES, "highspy", "ray")
    return {"host": platform.node(), "cpu": cpu, "versions": f"python={platform.python_version()} {packages}"}


def versions(*packages: str) -> str:
    found = []
    for package in packages:
        with suppress(PackageNotFoundError):
            found.append(f"{package}={version(package)}")
    return " ".join(found)


@cache
def code_digest() -> str:
    """Changes with whatever could change a built-in algorithm's result or time."""
    return _digest(versions(*_SOLVING_PACKAGES), "instances/*.py", "solver/**/*.py", "runner/islands/*.py")


def runner_digest() -> str:
    """Changes with whatever a driver and its workers must agree on."""
    return _digest(code_digest(), "runner/*.py", "results/schema.py", "results/packing.py")


def _digest(text: str, *patterns: str) -> str:
    digest = hashlib.sha256(text.encode())
    for pattern in patterns:
        for source in sorted(ROOT.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:12]
