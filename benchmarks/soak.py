"""Kill the driver, workers and solvers at random, resume, and compare with an undisturbed run.

python benchmarks/soak.py [KILLS]
"""

import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
from common import BENCH

from results.parts import part_paths, read_part

VICTIMS = {"driver": 2, "worker": 3, "solver": 5}  # weights; a driver takes longest to come back
EARLY = 0.3  # the share of kills that do not wait for work to go on, and so hit start-up and recovery
HANG = 120  # seconds without a result or an end


def start(out: Path) -> psutil.Popen:
    command = [*BENCH, "run", "group2", "--seeds", "2", "--retry-failed", "--out", str(out)]
    with (out.parent / "log").open("a") as log:
        return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)


def saved(out: Path) -> set[str]:
    parts = (read_part(path, "runs", ["run_id", "verified"]).to_pylist() for path in part_paths(out, "runs"))
    return {run["run_id"] for part in parts for run in part if run["verified"]}


def members(driver: psutil.Popen, victim: str) -> list[psutil.Process]:
    """Only descendants of the command that this script started."""
    found: list[psutil.Process] = []
    with suppress(psutil.Error):
        for process in driver.children(recursive=True):
            with suppress(psutil.Error):
                if {"worker": "ray::Vetted", "solver": "runner.execution"}[victim] in " ".join(process.cmdline()):
                    found.append(process)
    return found


def strike(driver: psutil.Popen, out: Path, victim: str, number: signal.Signals, early: bool, pause: float) -> bool:
    """Whether the signal was sent before the command ended."""
    deadline, had = time.monotonic() + HANG, saved(out)
    while not early and driver.poll() is None and saved(out) == had:
        assert time.monotonic() < deadline, "the command hangs"
        time.sleep(0.1)
    time.sleep(pause)
    while driver.poll() is None:
        assert time.monotonic() < deadline, "the command hangs"
        if targets := [driver] if victim == "driver" else members(driver, victim):
            with suppress(psutil.NoSuchProcess):
                random.choice(targets).send_signal(number)
                return True
        time.sleep(0.05)
    return False


def outcome(out: Path) -> pd.DataFrame:
    """As pandas alone reads the folder, so that nothing hides a run that is there twice."""
    runs, covers = (pd.read_parquet(out / f"{name}.parquet") for name in ("runs", "schedules"))
    assert covers.groupby("run_id").size().to_dict() == dict(zip(runs.run_id, runs.covers, strict=True))
    return runs[["run_id", "status", "lifetime"]].sort_values("run_id", ignore_index=True)


def soak(folder: Path, wanted: int) -> None:
    assert start(folder / "calm").wait() == 0
    expected, chance, started = outcome(folder / "calm"), random.Random(0), time.monotonic()
    kills: Counter[tuple[str, str]] = Counter()
    rounds = commands = 0
    while kills.total() < wanted:  # a suite that ends is compared, and the next starts in a new folder
        out, code, seen = folder / f"round{(rounds := rounds + 1)}", None, set()
        while code != 0:
            driver, victim, commands = start(out), None, commands + 1
            try:
                while kills.total() < wanted and victim != "driver":
                    (victim,) = chance.choices([*VICTIMS], [*VICTIMS.values()])
                    number, early = chance.choice([signal.SIGKILL, signal.SIGTERM]), chance.random() < EARLY
                    if not strike(driver, out, victim, number, early, chance.uniform(0, 2 if early else 0.3)):
                        break
                    kills[victim, number.name] += 1
                code = driver.wait(HANG)
            finally:
                with suppress(psutil.NoSuchProcess):
                    driver.kill()
            assert code in (0, 1, 130, -signal.SIGKILL, -signal.SIGTERM), f"the command exited with {code}"
            assert seen <= (seen := saved(out)), "a saved run is gone"
        pd.testing.assert_frame_equal(outcome(out), expected, check_exact=True)
        print(f"suite {rounds} is equal, after {kills.total()} kills in all", flush=True)
    print(
        f"{kills.total()} kills in {time.monotonic() - started:.0f} s, over {commands} commands: "
        f"{', '.join(f'{count} {victim} {name}' for (victim, name), count in sorted(kills.items()))}.\n"
        f"{rounds} suites of {len(expected)} runs equal the undisturbed one: none lost, none twice. "
        f"{(folder / 'log').read_text().count('Traceback')} tracebacks."
    )


if __name__ == "__main__":
    print(f"The results and the log are in {(work := Path(tempfile.mkdtemp(prefix='soak')))}.", flush=True)
    soak(work, int(sys.argv[1]) if sys.argv[1:] else 200)
