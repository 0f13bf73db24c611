"""What the benchmark scripts share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import instances

ROOT = Path(__file__).resolve().parent.parent
BENCH = [sys.executable, str(ROOT / "cli.py")]


def bench(*arguments: object, cpus: int | None = None) -> tuple[float, int]:
    """Run the command on the first `cpus` CPUs. Returns its wall time, and the peak memory of all its processes."""
    started, peak = time.monotonic(), 0
    allowed = sorted(os.sched_getaffinity(0))[:cpus]
    command = [*BENCH, *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, allowed))
    while True:
        try:
            code = process.wait(0.5)
        except psutil.TimeoutExpired:
            peak = max(peak, memory(process))
        else:
            if code not in (0, 1):
                sys.exit(f"bench exited with {code}")
            return time.monotonic() - started, peak


def memory(process: psutil.Process) -> int:
    try:
        return sum(member.memory_info().rss for member in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def without_geometry(sensors: int, targets: int, seed: int) -> instances.Network:
    """Like the Belfort course's networks: each sensor watches a random share of the targets."""
    chance = np.random.RandomState(seed)
    rows = [chance.choice(targets, chance.randint(2, targets * 3 // 5), replace=False) for _ in range(sensors)]
    listed = [{"covers": [f"t{t}" for t in row], "battery": int(chance.randint(1, 200))} for row in rows]
    return instances.from_dict({"sensors": listed, "targets": [{"id": f"t{t}"} for t in range(targets)]})


def chosen(parts: dict) -> list:
    """The parts named on the command line, or all of them."""
    if unknown := [name for name in sys.argv[1:] if name not in parts]:
        sys.exit(f"unknown part {unknown[0]}; choose from {', '.join(parts)}")
    return [parts[name] for name in sys.argv[1:] or parts]
