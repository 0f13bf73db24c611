"""`auto` with one change at a time:  python benchmarks/ablation.py [methods] [settings] [islands]

`methods` leaves out each method. `settings` halves and doubles each setting. `islands` does that for the settings of
islands, on the virtual clock of simulation.py. KINDS may name some kinds of network, with commas. DRAW (default 1)
chooses the networks, none of which is in a built-in suite.

A cell is the time of the changed `auto` divided by that of `auto` itself, as a geometric mean over a sample. A run that
takes more than SLOWEST times as long counts as that, and the cell then begins with ">". A cell is empty if the change
does not alter the search on any problem of the sample. The column "all" is the mean over every altered search.
"""

import math
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from common import chosen, wide, without_geometry
from simulation import simulate

import instances
import solver
from instances import Network, Rules, Solution
from instances.suites.lookup import find_suite
from solver.algorithms.auto_settings import METHODS, Auto
from solver.algorithms.registry import ALGORITHMS
from solver.algorithms.warm_up import warm_up

DRAW = int(os.environ.get("DRAW", "1"))
SLOWEST = 4
LIMIT = 10  # seconds for `auto` itself; a problem that it does not finish in that time is left out
LEAST_LIMIT = 0.2  # seconds for a changed `auto`, so that one slow moment of the machine does not stop a tiny run
ISLANDS = 8
ISLAND_SETTINGS = "spread", "island_effort"
OF_THE_MASTER = "estimates", "polishing", "catching-up"  # their calls are recorded under "master"


class Problem(NamedTuple):
    network: Network
    rules: Rules
    gap: float = 0.0


def like(
    suite: str, count: int, slot: float | None = None, gap: float = 0.0, sensors: range | None = None
) -> list[Problem]:
    """Some of the suite's scenarios, each on a new network from its recipe."""
    cases = [case for case in find_suite(suite).cases if not sensors or case.parameters["sensors"] in sensors]
    picked = [cases[index] for index in np.random.RandomState(DRAW).choice(len(cases), count, replace=False)]
    # A drawn instance's `load` is its recipe's `draw`, with the suite's seed as the argument.
    networks = [case.instance.load.func(1000 * DRAW + number) for number, case in enumerate(picked)]
    return [Problem(n, replace(case.rules, slot=slot), gap) for n, case in zip(networks, picked, strict=True)]


def drawn(make: Callable[..., Network], count: int, rules: Rules, gap: float = 0.0) -> list[Problem]:
    return [Problem(make(seed=1000 * DRAW + number), rules, gap) for number in range(count)]


def placed(sensors: int, targets: int, radius: float, layout: str = "uniform") -> Callable[..., Network]:
    return partial(instances.generate, layout, sensors=sensors, targets=targets, range=radius)


KINDS: dict[str, Callable[[], list[Problem]]] = {
    "tiny": lambda: drawn(placed(16, 8, 250), 40, Rules(alpha=0.8)),
    "full": lambda: like("deschinkel", 60),
    "partial": lambda: like("group1", 15) + like("group2", 45),
    "regular": lambda: like("group1-regular", 10) + like("group2-regular", 20),
    "families": lambda: like("families", 24),
    "fair": lambda: like("families-fair", 10, sensors=range(1800, 2401)),
    "directions": lambda: like("directional", 8, gap=0.04, sensors=range(201)),
    "roles": lambda: like("roles", 14),
    "roads": lambda: drawn(placed(400, 40, 80, "roads"), 6, Rules(comm_range=60)),
    "relays": lambda: drawn(placed(300, 120, 70), 4, Rules(alpha=0.8, comm_range=80), 0.22),
    "slots": lambda: like("group2", 12, slot=0.5) + like("group1-regular", 6, slot=0.25),
    "wide": lambda: drawn(partial(wide, 10_000), 1, Rules(alpha=0.9), 0.01),
    "dense": lambda: (
        drawn(placed(1000, 100, 125), 4, Rules(alpha=0.85), 0.001)
        + drawn(placed(700, 70, 125), 1, Rules(alpha=0.85, min_target_time="auto"), 0.02)
    ),
    "random": lambda: drawn(partial(without_geometry, 230, 115), 1, Rules()),
}
GA_KINDS = "partial", "regular", "families", "directions", "roles", "relays", "dense"  # where the GA does much work
CHOSEN_KINDS = os.environ.get("KINDS", ",".join(KINDS)).split(",")


def in_one_process(problem: Problem, algorithm: str, limit: float, seed: int) -> Solution:
    network = replace(problem.network)  # a copy has none of the geometry that an earlier run worked out
    return solver.solve(network, problem.rules, algorithm=algorithm, gap=problem.gap, time_limit=limit, seed=seed)


def on_islands(problem: Problem, algorithm: str, limit: float, seed: int) -> Solution:
    return simulate(problem.network, problem.rules, ISLANDS, limit, seed, algorithm=algorithm, gap=problem.gap)


def has_ended(solution: Solution) -> bool:
    return solution.stopped_by in (None, "gap")


def is_unused(algorithm: str, usual: Solution) -> bool:
    """Whether `algorithm` leaves out a method that the run of `auto` did not call, so that it would do the same."""
    method = algorithm.partition("without=")[2]
    called = {row.method for row in usual.methods}
    return bool(method) and ("master" if method in OF_THE_MASTER else method) not in called


def search_of(solution: Solution) -> tuple:
    return solution.lifetime, [(row.method, row.calls, row.covers, row.used) for row in solution.methods]


def ratios_on(problem: Problem, algorithms: list[str], run: Callable[..., Solution]) -> dict[str, float]:
    """The ratio of times for each algorithm that alters the search. "auto" stands for `auto` with another seed.

    The algorithms take turns on one problem, so that a slow minute of the machine slows them all.
    """
    warm_up("auto", ALGORITHMS["auto"].defaults, problem.network, problem.rules)
    usual = run(problem, "auto", LIMIT, 0)
    if not has_ended(usual):
        print(f"left out, as `auto` does not finish: {problem}", file=sys.stderr)
        return {}
    limit = max(SLOWEST * usual.seconds, LEAST_LIMIT)
    seconds = {}
    for algorithm in algorithms:
        if not is_unused(algorithm, usual):
            solution = run(problem, algorithm, limit, int(algorithm == "auto"))
            if not has_ended(solution):
                seconds[algorithm] = math.inf
            elif search_of(solution) != search_of(usual):
                seconds[algorithm] = solution.seconds
    usual_seconds = (usual.seconds + run(problem, "auto", LIMIT, 0).seconds) / 2
    return {algorithm: min(each / usual_seconds, SLOWEST) for algorithm, each in seconds.items()}


def cell(algorithm: str, sample: list[dict[str, float]], digits: int = 1) -> str:
    if not any(algorithm in ratios for ratios in sample):
        return ""
    values = [ratios.get(algorithm, 1.0) for ratios in sample]
    return f"{'>' if SLOWEST in values else ''}{geometric_mean(values):.{digits}f}"


def table(heading: str, rows: dict[str, list[str]], kinds: list[str], run: Callable[..., Solution]) -> None:
    """Print a table whose rows each have the cells of one or two algorithms."""
    rows = {"Another seed": ["auto"]} | rows
    algorithms = [algorithm for row in rows.values() for algorithm in row]
    samples = [[ratios_on(problem, algorithms, run) for problem in KINDS[kind]()] for kind in kinds]
    everything = [ratios for sample in samples for ratios in sample]
    print(f"| {heading} | {' | '.join(kinds)} | all |\n|:--|{'--:|' * (len(kinds) + 1)}")
    for name, row in rows.items():
        cells = [[cell(algorithm, sample) for algorithm in row] for sample in samples]
        cells.append([cell(each, [ratios for ratios in everything if each in ratios], digits=2) for each in row])
        print(f"| {name} | {' | '.join('/'.join(pair) if any(pair) else '' for pair in cells)} |", flush=True)


def halved_and_doubled(name: str) -> list[str]:
    """`auto` with the setting at half and at twice its value, or at its limit where that is nearer."""
    value = Auto().settings()[name].value
    limits = {"smoothing": (0, 1), "island_effort": (0, 1), "spread": (1, 10)}
    least, most = limits.get(name, (0, np.inf))
    return [f"auto,{name}={type(value)(min(max(value * factor, least), most))}" for factor in (0.5, 2)]


def methods() -> None:
    table("Without", {f"`{name}`": [f"auto,without={name}"] for name in METHODS}, CHOSEN_KINDS, in_one_process)


def settings() -> None:
    numbers = [name for name, setting in Auto().settings().items() if type(setting.value) in (int, float)]
    rows = {f"`{name}`": halved_and_doubled(name) for name in numbers if name not in ISLAND_SETTINGS}
    kinds = [kind for kind in CHOSEN_KINDS if kind in GA_KINDS]
    table("Half/double", rows, kinds, in_one_process)


def islands() -> None:
    rows = {f"`{name}`": halved_and_doubled(name) for name in ISLAND_SETTINGS}
    kinds = [kind for kind in CHOSEN_KINDS if kind in ("directions", "relays", "dense")]
    table("Half/double", rows | {"`migration=false`": ["auto,migration=false"]}, kinds, on_islands)


if __name__ == "__main__":
    for part in chosen({"methods": methods, "settings": settings, "islands": islands}):
        part()
