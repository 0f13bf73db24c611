"""Islands against one process:  python benchmarks/islands.py [real] [simulated] [start] [calls]

`real` needs two free cores. It also draws docs/islands.png.
"""

import os
import time
from statistics import median

from common import ROOT, chosen, dense, solve, wide
from simulation import simulate

import instances
import solver
from instances import Rules
from instances.suites.suite import Algorithm
from runner import cluster
from runner.islands.actors import Actors
from runner.islands.messages import Load
from runner.islands.team import Islands
from solver.algorithms import configure
from solver.solving import SolveSettings, solve_with

SEEDS = range(int(os.environ.get("SEEDS", "5")))
SIZES = 0, 2, 8, 32  # islands in simulation; 0 is one process
# Each network, its rules, and a gap that one process takes about 20 s to reach.
PROBLEMS = {
    "wide": (wide(100_000), {"alpha": 0.9}, 0.007),
    "dense": (dense(8000, 700), {"alpha": 0.9}, 0.002),
    "directional": (instances.generate("uniform", sensors=400, targets=240, range=150), {"angle": 90}, 0.037),
}


def compared(alone: float, together: float) -> str:
    return f"{alone:.1f} s | {together:.1f} s | {alone / together:.2f}"


def real() -> None:
    """By the wall, the whole command. In solver time, islands that are up already, as in `bench run`."""
    traces = {}
    for name, (network, rules, gap) in PROBLEMS.items():
        flags = [f"--{key}={value}" for key, value in (rules | {"gap": gap, "time-limit": 60}).items()]
        runs = [
            [solve(network, *flags, f"--seed={seed}", *more, check=False) for more in ([], ["--islands=2"])]
            for seed in SEEDS
        ]
        with cluster.connected(None, 2):
            team, ready = Islands(Actors(2), 2), []
            for seed in SEEDS:
                settings = SolveSettings(Algorithm("auto"), seed, 60, gap)
                team.begin(network, Rules(**rules), seed, settings.configured)
                team.wait()
                ready.append(solve_with(network, Rules(**rules), settings, team))
                team.end()
        alone, both = median(one[0].seconds for one, _ in runs), median(run.seconds for run in ready)
        walls = [median(run[side][1] for run in runs) for side in (0, 1)]
        print(f"| {name} | {compared(alone, both)} | {compared(*walls)} |", flush=True)
        traces[name] = runs[0][0][0].trace, runs[0][1][0].trace
    draw(traces)


def draw(traces: dict) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 2.8), layout="constrained")
    for axes, (name, pair) in zip(figure.subplots(1, len(traces)), traces.items(), strict=True):
        for label, trace in zip(("one process", "2 islands, Ray's start included"), pair, strict=True):
            points = [(p.seconds, 100 * (1 - p.lifetime / p.upper_bound)) for p in trace if p.lifetime]
            axes.step(*zip(*points, strict=True), where="post", label=label)
        last = points[-1][1]
        axes.set(title=name, xlabel="seconds", ylabel="proved gap, %", ylim=(0.8 * last, last + min(2, 8 * last)))
    figure.axes[0].legend(fontsize="small")
    figure.savefig(ROOT / "docs/islands.png", dpi=100)


def simulated() -> None:
    """The sizes take turns, so that a change in the machine's pace affects all alike."""
    for name, (network, rules, gap) in PROBLEMS.items():
        solver.solve(network, Rules(**rules), time_limit=1)  # loads the kernels
        turns = [[simulate(network, Rules(**rules), size, gap, seed) for size in SIZES] for seed in SEEDS]
        alone = median(turn[0][0].seconds for turn in turns)
        for islands, runs in [*zip(SIZES, zip(*turns, strict=True), strict=True)][1:]:
            seconds, serial = median(run.seconds for run, _ in runs), median(serial for _, serial in runs)
            print(f"| {name} | {islands} | {compared(alone, seconds)} | {serial / alone:.0%} |", flush=True)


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
    for part in chosen({"real": real, "simulated": simulated, "start": start, "calls": calls}):
        part()
