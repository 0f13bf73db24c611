"""`auto` with one method left out at a time:  python benchmarks/ablation.py [METHOD|SETTING=VALUE]...

A cell is the solver time on a sample. Runs that reach their limit are counted in brackets, with their worst gap.
`bench list auto` names the methods and the settings. The column `nothing` is `auto` itself.
"""

import sys
from dataclasses import replace

import numpy as np
from common import without_geometry

import instances
from instances import Rules
from instances.suites.lookup import find_suite
from solver import solve

# Without its exact pricer `auto` proves little, and the samples have no slots. So those methods are not listed here.
METHODS = (
    "all-covers greedy timetable least-cuts lp-relaxation smoothed-ga ga enumeration narrowed-enumeration cover-list "
    "estimates polishing catching-up"
)


def sample(suite: str, count: int, **most: int) -> list:
    cases = [case for case in find_suite(suite).cases if all(case.parameters[k] <= v for k, v in most.items())]
    picked = np.random.RandomState(1).choice(len(cases), count, replace=False)
    return [(cases[index].instance.load(), cases[index].rules, 0, 5) for index in picked]


def uniform(sensors: int, radius: float, seed: int) -> instances.Network:
    return instances.generate("uniform", sensors=sensors, targets=sensors // 10, range=radius, seed=seed)


def samples() -> dict[str, list]:
    """Each run is a network, its rules, the gap to reach and the time limit."""
    counts = {"deschinkel": 16, "group1": 16, "group2": 32, "group1-regular": 12, "group2-regular": 14, "roles": 12}
    return {suite: sample(suite, count) for suite, count in counts.items()} | {
        "families": sample("families", 12, targets=60),
        "families-fair": sample("families-fair", 8, targets=60),
        "directional": sample("directional", 6, sensors=100),
        "small": [(uniform(20, 300, seed), Rules(), 0, 5) for seed in range(20)],
        "big": [
            (uniform(1000, 125, 5), Rules(alpha=0.85), 0, 10),
            (uniform(1500, 100, 5), Rules(alpha=0.9), 0.002, 10),
            (uniform(700, 125, 5), Rules(alpha=0.85, min_target_time="auto"), 0.02, 10),
        ],
        "no geometry": [(without_geometry(260, 130, 1), Rules(), 0, 15)],
    }


def solved(part: str, network: instances.Network, rules: Rules, gap: float, limit: float) -> instances.Solution:
    algorithm = "auto" if part == "nothing" else f"auto,{part}" if "=" in part else f"auto,without={part}"
    return solve(replace(network), rules, algorithm=algorithm, gap=gap, time_limit=limit)


def cell(solutions: tuple) -> str:
    gaps = [solution.gap for solution in solutions if solution.stopped_by not in (None, "gap")]
    return f"{sum(s.seconds for s in solutions):.2f}" + (f" ({len(gaps)}, {max(gaps):.1%})" if gaps else "")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["nothing", *METHODS.split()]
    print(f"| Without | {' | '.join(parts)} |\n|:--|{'--:|' * len(parts)}")
    for name, runs in samples().items():
        solved("nothing", *runs[0][:3], 0.3)  # loads the kernels
        # The parts take turns on each run, so that a slow minute of the machine slows them all.
        columns = zip(*([solved(part, *run) for part in parts] for run in runs), strict=True)
        print(f"| {name} | {' | '.join(map(cell, columns))} |", flush=True)
