"""What the benchmark scripts share."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import instances
import results

ROOT = Path(__file__).resolve().parent.parent
BENCH = [sys.executable, os.environ.get("BENCH") or str(ROOT / "cli.py")]
_FOLDER = tempfile.TemporaryDirectory()


def bench(*arguments: object, cpus: int | None = None) -> tuple[float, int]:
    """Run the command on the first `cpus` CPUs. Returns its wall time, and the peak memory of all its processes."""
    started, peak, looks = time.monotonic(), 0, 0
    allowed = sorted(os.sched_getaffinity(0))[:cpus]
    command = [*BENCH, *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, allowed))
    while True:
        try:
            code = process.wait(0.1)
        except psutil.TimeoutExpired:
            looks += 1
            peak = max(peak, memory(process)) if looks % 5 == 0 else peak
        else:
            if code not in (0, 1):
                sys.exit(f"bench exited with {code}")
            return time.monotonic() - started, peak


def memory(process: psutil.Process) -> int:
    try:
        return sum(member.memory_info().rss for member in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def wide(sensors: int = 10_000, kind: str = "uniform", **options: float) -> instances.Network:
    """More sensors mean more ground."""
    side = round(2236.07 * (sensors / 10_000) ** 0.5)
    return instances.generate(kind, sensors=sensors, targets=sensors // 5, side=side, range=60, **options)


def dense(sensors: int = 4000, targets: int = 400) -> instances.Network:
    return instances.generate("uniform", sensors=sensors, targets=targets, range=100)


def solve(network: instances.Network, *flags: str, check: bool = True) -> tuple[instances.Solution, float]:
    """Solve it with the command, and print a line. Returns the solution and the wall time."""
    folder = tempfile.mkdtemp(dir=_FOLDER.name)
    given, out = Path(folder, "network.json"), Path(folder, "solution.json")
    instances.write(network, given)
    wall, peak = bench("solve", given, *flags, "--out", out)
    solution = instances.read_solution(out)
    shutil.rmtree(folder)
    firsts = {
        f"{gap:.0%}": next(
            (f"{p.seconds:.1f} s" for p in solution.trace if p.lifetime > (1 - gap) * p.upper_bound), "-"
        )
        for gap in (1, 0.02, 0.01)
    }
    print(
        f"{network} {' '.join(flags)}: lifetime {solution.lifetime:.3f}, gap {solution.gap:.2%}, "
        f"{len(solution.schedule)} covers, {solution.seconds:.1f} s of {wall:.1f} s, {peak / 2**20:.0f} MiB, "
        f"first within {firsts}, {results.verify(network, solution, time_limit=30) if check else 'unchecked'}",
        file=sys.stdout if check else sys.stderr,
        flush=True,
    )
    return solution, wall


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
