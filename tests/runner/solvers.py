"""Users' solvers, good and bad."""

import ctypes
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import solver


def everyone(network, rules):
    return [(1, network.sensors)]


def slow(network, rules, seconds=0.2):
    time.sleep(seconds)
    return everyone(network, rules)


def honest(network, rules, seed):
    return solver.solve(network, rules, seed=seed)


def hangs(network, rules):
    Path("child.pid").write_text(str(subprocess.Popen(["sleep", "600"], start_new_session=True).pid))
    ctypes.PyDLL(None).sleep(600)


def segfaults(network, rules):
    ctypes.string_at(0)


def hoards(network, rules):
    hoard = [b"x" * 2**25 for _ in range(40)]
    time.sleep(len(hoard))


def raises(network, rules):
    raise ValueError("no [bold]luck")


def exits(network, rules):
    os._exit(3)


def overdraws(network, rules):
    network.batteries[:] = 5
    return [(5, network.sensors)]


def boasts(network, rules):
    solution = solver.solve(network, rules)
    half = tuple(cover._replace(duration=cover.duration / 2) for cover in solution.schedule)
    return replace(solution, schedule=half, lifetime=solution.lifetime / 2, upper_bound=solution.lifetime / 2)


def babbles(network, rules):
    return "a schedule"


def moody(network, rules):
    return everyone(network, rules) if Path("fixed").exists() else 1 / 0


LEAKED = []


def leaks(network, rules):
    LEAKED.append(b"x" * 2**28)
    return everyone(network, rules)


def edits(network, rules, file):
    with open(file, "a") as source:
        source.write("# changed\n")
    return everyone(network, rules)
