"""The runner's own cost and endurance:  python benchmarks/throughput.py [start] [driver] [workers] [tiny] [kills]

For `start`, BEFORE may name another version's folder, which then takes turns with this one.
"""

import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd
from common import BENCH, ROOT, bench, chosen

import runner
from results import store
from runner.backlog import Backlog

FOLDER = Path(tempfile.mkdtemp())
(FOLDER / "tiny.txt").write_text("2\n1\n1 1\n1\n1\n")


def span(runs: pd.DataFrame) -> float:
    """From the start of the first run to the end of the last, which leaves start-up out."""
    return (runs.finished_at.max() - (runs.finished_at - pd.to_timedelta(runs.seconds, "s")).min()).total_seconds()


def start() -> None:
    """Five tiny runs, from the command's start to its exit. The first turn compiles, and is not counted."""
    times: dict[Path, list[float]] = {Path(root): [] for root in (os.environ.get("BEFORE"), ROOT) if root}
    for turn in range(8):
        for number, root in enumerate(times):
            out, started = FOLDER / f"start{turn}-{number}", time.monotonic()
            command = [sys.executable, root / "cli.py", "run", FOLDER / "tiny.txt", "--seeds=5", "--out", out]
            subprocess.run(command, env=os.environ | {"PYTHONPATH": str(root)}, capture_output=True, check=True)
            times[root] += [time.monotonic() - started] if turn else []
    for root, seconds in times.items():
        print(f"{root}: median {statistics.median(seconds):.2f} s of", *(f"{each:.2f}" for each in seconds))
    if len(times) > 1:
        print(f"median ratio {statistics.median(new / old for old, new in zip(*times.values(), strict=True)):.2f}")


def driver() -> None:
    """The processor time of all the driver's threads for a run of group2, from the first result to the last save.

    The driver does what it would with 64 workers: its batches are as small, and it saves as many runs at a time.
    """
    marks, calls, take, flush = [], [], Backlog.take, store.Store.flush

    def take_as_one_of_64(backlog: Backlog, most: int) -> list:
        calls.append(len(jobs := take(backlog, 1 if len(calls) < 64 else -(-480 // 64))))  # the first go alone
        return jobs

    def timed_flush(self: store.Store, publish: bool = True) -> None:
        saved = len(self._runs)
        flush(self, publish)
        marks.extend([(saved, time.process_time(), time.monotonic())] if saved else [])

    with (
        patch.object(Backlog, "take", take_as_one_of_64),
        patch.object(store.Store, "flush", timed_flush),
        patch.object(store, "_SAVE_EVERY", store._SAVE_EVERY * 64 / 2),
    ):
        runs = runner.run("group2", out=FOLDER / "driver", workers=2)
    count, used, wall = sum(mark[0] for mark in marks[1:]), marks[-1][1] - marks[0][1], marks[-1][2] - marks[0][2]
    idle = idle_share()
    cost = (used - idle * wall) / count
    print(
        f"{len(runs)} runs in {len(calls)} calls: a run takes {runs.seconds.mean() * 1000:.1f} ms and costs the driver "
        f"{used / count * 1000:.2f} ms. Less its idle {idle:.1%} of a core, that is {cost * 1000:.2f} ms, "
        f"so it can feed {runs.seconds.mean() * (1 - idle) / cost:.0f} workers"
    )


def idle_share() -> float:
    """Of a core, that the driver uses while no result arrives."""
    (solver := FOLDER / "sleeps.py").write_text("import time\ndef solve(network, rules): time.sleep(3.5); return []")
    marks = []

    def note(tally: Any) -> None:
        marks.extend([(time.process_time(), time.monotonic())] if tally.done == 1 else [])

    runner.run(FOLDER / "tiny.txt", algorithms=[str(solver)], seeds=2, workers=1, out=FOLDER / "idle", on_progress=note)
    return (marks[-1][0] - marks[1][0]) / (marks[-1][1] - marks[1][1])


def workers() -> None:
    spans = []
    for count in (1, 2):
        wall, _ = bench("run", "group2", "--workers", count, "--out", FOLDER / f"workers{count}")
        runs = pd.read_parquet(FOLDER / f"workers{count}/runs.parquet")
        spans.append(span(runs))
        print(f"{count} workers: {spans[-1]:.1f} s, {wall:.1f} s with start-up, {runs.status.value_counts().to_dict()}")
    print(f"speed-up {spans[0] / spans[1]:.2f}")


def tiny() -> None:
    """The driver runs in this process, so that its processor time and memory can be read."""
    for count, workers in ((3000, 1), (10_000, 2), (100_000, 2)):
        out, started, used = FOLDER / f"tiny{count}", time.monotonic(), time.process_time()
        runs = runner.run(FOLDER / "tiny.txt", seeds=count, workers=workers, out=out)
        print(
            f"{count} runs, {workers} workers: {span(runs):.1f} s ({time.monotonic() - started:.1f} s in all), "
            f"{(span(runs) * workers - runs.seconds.sum()) / count * 1000:.2f} ms added to a run, "
            f"driver {(time.process_time() - used) / count * 1000:.2f} ms a run and "
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB, {len(list(out.rglob('*.*')))} files",
            flush=True,
        )
    for form in ("table", "html"):
        print(f"report as {form}: {bench('report', out, '--format', form)[0]:.1f} s")


def kills() -> None:
    """Kill the command at 20 random moments, reading the folder all the while."""
    table, chance, reads = FOLDER / "killed/runs.parquet", random.Random(0), 0
    command = ["run", "group2", "--seeds", "2", "--out", table.parent]
    seen: set[str] = set()
    for _ in range(20):
        process = subprocess.Popen([*BENCH, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        # A quarter of the kills come during start-up, and the others once results are arriving.
        early, had = chance.random() < 0.25, len(seen)
        moment = time.monotonic() + chance.uniform(0.5, 6) if early else float("inf")
        while time.monotonic() < moment and process.poll() is None:
            if table.exists():
                ids = pd.read_parquet(table).run_id
                assert ids.is_unique and seen <= set(ids)
                seen, reads = set(ids), reads + 1
            if len(seen) > had:
                moment = min(moment, time.monotonic() + chance.uniform(0, 2))
            time.sleep(0.1)
        process.kill()
        process.wait()
    bench(*command)
    runs, covers = pd.read_parquet(table), pd.read_parquet(table.with_name("schedules.parquet"))
    assert len(runs) == runs.run_id.nunique() == runs.verified.sum() == 960 and len(covers) == runs.covers.sum()
    print(f"20 kills, {len(seen)} runs done by then, {reads} clean reads; each of the 960 runs is there once")


if __name__ == "__main__":
    for part in chosen({"start": start, "driver": driver, "workers": workers, "tiny": tiny, "kills": kills}):
        part()
