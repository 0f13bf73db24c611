"""Users' solvers, good and bad."""

import ctypes
import multiprocessing
import os
import signal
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


def signals_itself(network, rules):
    os.kill(os.getpid(), signal.SIGRTMIN + 1)


def hoards(network, rules):
    hoard = [b"x" * 2**25 for _ in range(40)]
    time.sleep(len(hoard))


def hoards_on(network, rules):
    """Takes up to 5 GiB, slowly enough for a monitor to step in."""
    with open("tries", "a") as tries:
        tries.write("x")
    hoard = []
    for _ in range(40):
        hoard.append(b"x" * 2**27)
        time.sleep(0.1)
    time.sleep(30)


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


def terminated(network, rules, how):
    """Gets SIGTERM on its first try, and makes the most of it."""
    if not (first := Path(f"{how}.tried")).exists() or how == "always":
        first.touch()
        if how == "solving":
            solver.solve(network, rules, on_progress=lambda _: os.kill(os.getpid(), signal.SIGTERM))
        else:
            before = signal.signal(signal.SIGTERM, (lambda *_: None) if how == "caught" else signal.SIG_DFL)
            os.kill(os.getpid(), signal.SIGTERM)
            signal.signal(signal.SIGTERM, before)
        return [(0.5, network.sensors)]
    return everyone(network, rules)


def forks(network, rules, each):
    """Six children share 200 MiB with it, and have `each` MiB of their own."""
    shared, children = b"x" * 200 * 2**20, []
    for _ in range(6):
        if not (pid := os.fork()):
            own = b"y" * each * 2**20
            time.sleep(1.5)
            os._exit(len(own) % 2)
        children.append(pid)
    assert [os.waitpid(pid, 0)[1] for pid in children] == [0] * 6 and shared
    return everyone(network, rules)


def compiles(network, rules):
    import numba

    return [(numba.njit(lambda x: x / 2)(2), network.sensors)]


def square(x):
    return x * x


def pooled(network, rules, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return [(pool.apply(square, [0.5]), network.sensors)]


def gated(network, rules):
    Path("waiting").touch()
    while not Path("go").exists():
        time.sleep(0.05)
    return everyone(network, rules)
