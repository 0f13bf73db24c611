"""Islands against one process:  python benchmarks/islands.py [real] [simulated] [waiting] [start] [calls]

One process solves each network for LIMIT seconds (default 25). The goal is the median gap that it reaches, or with
radio links the median lifetime. The tables give the median time to that goal. SEEDS (default 5) is the number of seeds,
and NETWORKS may name some of the networks, with commas. `real` needs two free cores, and draws docs/islands.png.
"""

import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median, median_low

from common import ROOT, chosen, dense, solve, wide
from simulation import simulate

import instances
import runner
import solver
from instances import Rules, Solution
from instances.solution import Progress
from instances.suites.suite import Algorithm
from runner import cluster
from runner.islands.actors import Actors
from runner.islands.messages import Load
from runner.islands.team import Islands
from solver.algorithms import configure

SEEDS = range(int(os.environ.get("SEEDS", "5")))
SECONDS = float(os.environ.get("LIMIT", "25"))
# The simulated numbers of islands, each with its time limit as a share of SECONDS.
SIZES = {2: 1.0, 32: 0.3}
# No setting was chosen on networks of this seed.
DRAW = 11
PROBLEMS = {
    "wide": (lambda: wide(100_000, seed=DRAW), {"alpha": 0.9}),
    "wide-unequal": (lambda: wide(50_000, max_battery=5, seed=DRAW), {"alpha": 0.9}),
    "dense": (lambda: instances.generate("uniform", sensors=10_000, targets=800, range=100, seed=DRAW), {"alpha": 0.9}),
    "directional": (
        lambda: instances.generate("uniform", sensors=400, targets=240, range=150, seed=DRAW),
        {"angle": 90},
    ),
    "multi-hop": (
        lambda: instances.generate("uniform", sensors=500, targets=200, range=60, seed=DRAW),
        {"alpha": 0.8, "comm_range": 70},
    ),
}
# The networks of docs/islands.png.
DRAWN = "wide", "dense", "directional", "multi-hop"
NETWORKS = os.environ.get("NETWORKS", ",".join(PROBLEMS)).split(",")


def merit(point: Progress, rules: dict) -> float:
    """With radio links the bound says little, so there the lifetime itself is compared."""
    return point.lifetime if "comm_range" in rules else point.lifetime / point.upper_bound


def goal_of(solutions: list[Solution], rules: dict) -> float:
    return median_low(merit(solution.trace[-1], rules) for solution in solutions)


def time_to(goal: float, solution: Solution, rules: dict) -> float:
    return next((point.seconds for point in solution.trace if merit(point, rules) >= goal), math.inf)


def described(goal: float, rules: dict) -> str:
    return f"lifetime {goal:.3f}" if "comm_range" in rules else f"gap {1 - goal:.3%}"


def waiting_share(solutions: list[Solution]) -> float:
    rows = [row for solution in solutions for row in solution.methods if row.island is not None]
    return sum(row.seconds for row in rows if row.method == "waiting") / sum(row.seconds for row in rows)


def real() -> None:
    """The whole command: the solver's time to the goal, plus starting, reading, checking and writing."""
    print("| Network | Goal | Beside a twin | Alone | 2 islands | Ratio to the twin | To one alone |")
    traces = {}
    for name in NETWORKS:
        network, rules = PROBLEMS[name][0](), PROBLEMS[name][1]
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in rules.items()]

        def command(seed: int, *more: str, share: float = 1, network=network, flags=flags) -> tuple[Solution, float]:
            return solve(network, *flags, f"--time-limit={share * SECONDS}", f"--seed={seed}", *more, check=False)

        command(0, share=0.05)  # compiles the kernels
        with ThreadPoolExecutor(2) as pairs:  # each run is another's twin, so there must be an even number
            twins = list(pairs.map(command, range(len(SEEDS) + len(SEEDS) % 2)))[: len(SEEDS)]
        goal = goal_of([solution for solution, _ in twins], rules)

        def whole(run: tuple[Solution, float], goal=goal, rules=rules) -> float:
            return time_to(goal, run[0], rules) + run[1] - run[0].seconds

        # One process repeats its search closely, so only the median seed is run again without a twin.
        middle = sorted(SEEDS, key=lambda seed: whole(twins[seed]))[len(SEEDS) // 2]
        alone = command(middle)
        islands = sorted((command(seed, "--islands=2", share=0.85) for seed in SEEDS), key=whole)[len(SEEDS) // 2]
        times = whole(twins[middle]), whole(alone), whole(islands)
        cells = [f"{each:.1f} s" for each in times] + [f"{each / times[2]:.2f}" for each in times[:2]]
        print(f"| {name} | {described(goal, rules)} | {' | '.join(cells)} |", flush=True)
        traces[name] = alone[0].trace, islands[0].trace
    if set(DRAWN) <= set(traces):
        draw({name: traces[name] for name in DRAWN})


def draw(traces: dict) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.1), layout="constrained")
    for axes, (name, pair) in zip(figure.subplots(1, len(traces)), traces.items(), strict=True):
        for label, trace in zip(("one process", "2 islands, Ray's start included"), pair, strict=True):
            points = [(p.seconds, 100 * (1 - p.lifetime / p.upper_bound)) for p in trace if p.lifetime]
            axes.step(*zip(*points, strict=True), where="post", label=label)
        last = points[-1][1]
        axes.set(title=name, xlabel="seconds", ylabel="proved gap, %", ylim=(max(last - 0.3, 0), last + 1.2))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(ROOT / "docs/islands.png", dpi=100)


def simulated() -> None:
    print("| Network | Goal | One process | Islands | Their time | Ratio | Waiting |")
    for name in NETWORKS:
        network, rules = PROBLEMS[name][0](), PROBLEMS[name][1]
        solver.solve(network, Rules(**rules), time_limit=2)  # loads the kernels
        alone = [simulate(network, Rules(**rules), 0, SECONDS, seed) for seed in SEEDS]
        goal = goal_of(alone, rules)
        seconds_alone = median(time_to(goal, solution, rules) for solution in alone)

        def suffices(point: Progress, goal=goal, rules=rules) -> bool:
            return merit(point, rules) >= goal

        for size, share in SIZES.items():
            runs = [simulate(network, Rules(**rules), size, share * SECONDS, seed, suffices) for seed in SEEDS]
            seconds = median(time_to(goal, solution, rules) for solution in runs)
            cells = f"{size} | {seconds:.2f} s | {seconds_alone / seconds:.1f} | {waiting_share(runs):.0%}"
            print(f"| {name} | {described(goal, rules)} | {seconds_alone:.1f} s | {cells} |", flush=True)


def waiting() -> None:
    """The share of their time for which two real islands wait, from the rows that `methods.parquet` would get."""
    for name in NETWORKS:
        network, rules = PROBLEMS[name][0](), Rules(**PROBLEMS[name][1])
        solution = runner.solve(network, rules, islands=2, time_limit=0.8 * SECONDS)
        print(f"| {name} | {waiting_share([solution]):.1%} |", flush=True)


def start() -> None:
    """What islands cost a solve that does not need them."""
    for more in ([], ["--islands=8"]):
        print(more, median(solve(dense(), "--alpha=0.9", "--gap=0.01", *more, check=False)[1] for _ in SEEDS))


def calls() -> None:
    """The driver's processor time for a call and its reply, which the simulation charges."""
    with cluster.connected(None, 2):
        team = Islands(Actors(1), 1)
        team.begin(dense(100, 10), Rules(), 0, configure(Algorithm("auto")))
        team.wait()
        started, count = time.process_time(), 2000
        for _ in range(count):
            team.members.send(team.members.master, Load(0, 0))
            team.members.receive(1)
        print(f"{(time.process_time() - started) / count * 1000:.2f} ms for a call")


if __name__ == "__main__":
    for part in chosen({"real": real, "simulated": simulated, "waiting": waiting, "start": start, "calls": calls}):
        part()
