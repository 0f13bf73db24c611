"""The runner's own cost and endurance:  python benchmarks/throughput.py [workers] [tiny] [kills]"""

import random
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd
from common import BENCH, bench, chosen

import runner

FOLDER = Path(tempfile.mkdtemp())


def span(runs: pd.DataFrame) -> float:
    """From the start of the first run to the end of the last, which leaves start-up out."""
    return (runs.finished_at.max() - (runs.finished_at - pd.to_timedelta(runs.seconds, "s")).min()).total_seconds()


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
    (FOLDER / "tiny.txt").write_text("2\n1\n1 1\n1\n1\n")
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
    for part in chosen({"workers": workers, "tiny": tiny, "kills": kills}):
        part()
