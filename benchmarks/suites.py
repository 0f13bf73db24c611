"""`auto` beside each suite's published algorithm:  python benchmarks/suites.py [SUITE]...

The baseline runs twice: pricing on CBC, and with our exact pricer. All go through `bench run` together, one run at a
time. Results are kept in runs/benchmark/SUITE, for `bench report` and so that a second call resumes.
"""

import argparse
import sys

from common import bench

import results
from instances.formats.numbers import parse_amount
from instances.suites.builtin import SUITES
from results.comparison import Comparison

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
FASTER = {"gr": ",inequalities=False", "family-ga": ",inequalities=False"}  # their papers' extra rows slow CBC
RATIOS = "median", "geo. mean", "total"
HEADINGS = ["Suite", "Baseline", "Runs", "Limit", "`auto` proved", "`auto` s"]
HEADINGS += [f"{pricer}: {name}" for pricer in ("CBC", "Our pricer") for name in ("proved", *RATIOS)]
HEADINGS += ["Scenarios slower than CBC"]


def line(cells: list) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def measure(suite: str, limit: float, workers: str, out: str) -> list:
    baseline = SUITES[suite].baseline
    algorithms = "auto", baseline + FASTER.get(baseline, ""), f"{baseline},pricer=portfolio"
    flags = "--where", SAMPLES[suite][0], "--time-limit", limit, "--workers", workers, "--out", out
    bench("run", suite, *(f"--algorithm={name}" for name in algorithms), *flags)
    runs = results.load(out).runs
    comparison = Comparison(suite, runs[(runs.time_limit == limit) & runs.algorithm.isin(algorithms)])
    if failed := comparison.all.failed.sum():
        print(f"{suite}: {failed} runs failed, and count as the limit; see `bench report {out}`", file=sys.stderr)
    proved, times = comparison.proved.sum(), comparison.shared.pivot_table("charged", "scenario", "label", "sum")
    cells = [f"`{suite}`", f"`{algorithms[1]}`", len(comparison.times), f"{limit:g} s"]
    cells += [proved["auto"], f"{times['auto'].sum():.2f}"]
    for name in algorithms[1:]:
        cells += [proved[name], *comparison.speed_ups("auto", name)]
    return [*cells, f"{(times['auto'] > times[algorithms[1]]).sum()} of {len(times)}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", default=list(SAMPLES))
    parser.add_argument("--time-limit", help="default: 10s to 2m, by suite")
    parser.add_argument("--workers", default="1")
    options = parser.parse_args()
    if unknown := [suite for suite in options.suites if suite not in SAMPLES]:
        parser.error(f"unknown suite {unknown[0]}; choose from {', '.join(SAMPLES)}")
    line(HEADINGS)
    line([":--", ":--", *["--:"] * (len(HEADINGS) - 2)])
    for suite in options.suites:
        limit = parse_amount("--time-limit", options.time_limit or str(SAMPLES[suite][1]), "duration")
        line(measure(suite, limit, options.workers, f"runs/benchmark/{suite}"))
    print("\nA stopped run counts as the limit. So ≥ marks a lower bound, ≤ an upper one, and ≈ stops on both sides.")
