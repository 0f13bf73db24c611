"""`auto` beside each suite's published algorithm:  python benchmarks/suites.py [SUITE]...

Both go through `bench run` together, one run at a time. Results and reports are kept in runs/benchmark, so a
second call resumes. A run that the time limit stops counts as the limit, which understates the speed-up.
"""

import argparse

from common import bench

import results
from instances.suites.builtin import SUITES

FIRST = "instance.str.endswith('-01')"  # one network of every scenario
# Each suite's sample, and its time limit in seconds.
SAMPLES = {
    "deschinkel": ("seed == 0", 10),
    "group1": ("seed == 0", 10),
    "group2": ("instance.str.contains('-0[12]')", 60),
    "group1-regular": (FIRST, 10),
    "group2-regular": (FIRST, 10),
    "families": (f"{FIRST} and targets == 60", 10),
    "families-fair": (f"{FIRST} and targets == 60 and subgroup == 'uniform'", 20),
    "directional": (f"{FIRST} and sensors <= 100", 120),
    "roles": (FIRST, 10),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", default=list(SAMPLES))
    parser.add_argument("--time-limit", help="default: 10s to 2m, by suite")
    parser.add_argument("--workers", default="1")
    options = parser.parse_args()
    print("| Suite | Baseline | Runs | `auto` proved | Baseline proved | `auto` s | Baseline s | Ratio | Slower in |")
    print("|:--|:--|--:|--:|--:|--:|--:|--:|--:|")
    for suite in options.suites:
        baseline, out = SUITES[suite].baseline, f"runs/benchmark/{suite}"
        sample, seconds = SAMPLES[suite]
        limits = "--time-limit", options.time_limit or seconds, "--workers", options.workers
        bench("run", suite, "--algorithm=auto", "--algorithm", baseline, "--where", sample, *limits, "--out", out)
        bench("report", out, "--out", f"{out}/report.html", "--figures", f"{out}/figures")
        runs = results.load(out).runs
        runs = runs[runs.time_limit == runs.time_limit.iloc[-1]]
        proved = runs.status.isin(["optimal", "infeasible"]).groupby(runs.algorithm).sum()
        times = runs.pivot_table("seconds", "scenario", "algorithm", "sum")
        ours, theirs = times["auto"], times[baseline]
        print(
            f"| `{suite}` | `{baseline}` | {len(runs) // 2} | {proved['auto']} | {proved[baseline]} | {ours.sum():.2f} "
            f"| {theirs.sum():.1f} | {theirs.sum() / ours.sum():.1f} | {(ours > theirs).sum()} of {len(times)} |",
            flush=True,
        )
