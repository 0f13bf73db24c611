"""Islands on big networks:  python benchmarks/islands.py [gaps] [scaling] [growth]"""

import statistics
import tempfile
from pathlib import Path

from common import bench, chosen

import instances
import results
from instances import Solution

FOLDER = Path(tempfile.mkdtemp())


def solve(sizes: tuple[int, int, float], *flags: str, cpus: int | None = None) -> tuple[Solution, float, int]:
    """Solve a uniform network of (sensors, targets, range), and verify the result."""
    network = instances.generate("uniform", sensors=sizes[0], targets=sizes[1], range=sizes[2], seed=2026)
    instances.write(network, FOLDER / "network.json")
    wall, peak = bench("solve", FOLDER / "network.json", *flags, "--out", FOLDER / "solution.json", cpus=cpus)
    solution = instances.read_solution(FOLDER / "solution.json")
    verdict = results.verify(network, solution)
    print(
        f"{sizes} {' '.join(flags)}: {solution.status}, lifetime {solution.lifetime:.4f}, gap {solution.gap:.4%}, "
        f"{solution.seconds:.2f} s of {wall:.1f} s, {peak / 2**20:.0f} MiB, {verdict}",
        flush=True,
    )
    return solution, wall, peak


def gaps() -> None:
    ours = solve((1000, 100, 125), "--min-covered=85", "--islands=2", "--time-limit=40s")[0]
    theirs = solve((1000, 100, 125), "--min-covered=85", "--algorithm=gcg", "--time-limit=40s")[0]
    print(f"gcg ends {1 - theirs.lifetime / (ours.upper_bound or 0):.3%} below the same bound")
    solve((2000, 200, 100), "--min-covered=180", "--islands=2", "--time-limit=120s")
    solve((50_000, 5000, 20), "--islands=2", "--time-limit=120s")


def scaling() -> None:
    medians = []
    for count in (1, 2):
        flags = "--min-covered=180", "--gap=0.001", f"--islands={count}"
        runs = [solve((2000, 200, 100), *flags, f"--seed={seed}", cpus=count) for seed in range(5)]
        seconds = sum(solution.seconds for solution, *_ in runs)
        medians.append(statistics.median(solution.seconds for solution, *_ in runs))
        start_up = statistics.median(wall - solution.seconds for solution, wall, _ in runs)
        master = sum(solution.statistics.master_seconds for solution, *_ in runs) / seconds
        traffic = sum(solution.statistics.island_bytes for solution, *_ in runs) / seconds / count
        print(
            f"{count} islands on {count} CPUs: median {medians[-1]:.2f} s, start-up and exit {start_up:.1f} s, "
            f"master {master:.0%} of the time, {traffic / 1000:.0f} kB/s for each island"
        )
    print(f"speed-up {medians[0] / medians[1]:.2f}")


def growth() -> None:
    """How time and memory grow with size, in one process."""
    for sensors in (500, 1000, 2000, 4000):
        solve((sensors, sensors // 10, 100), "--alpha=0.9", "--gap=0.01", "--time-limit=60s")
    for sensors, radius in ((5000, 63), (50_000, 20)):
        solve((sensors, sensors // 10, radius), "--time-limit=60s")


if __name__ == "__main__":
    for part in chosen({"gaps": gaps, "scaling": scaling, "growth": growth}):
        part()
