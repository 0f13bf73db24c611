"""Whole slots:  python benchmarks/slots.py [proved] [compact] [wide]

`compact` compares `auto` with the sensor × slot model in HiGHS. A run of that which reaches its limit counts as the
limit, so its ratios are lower bounds.
"""

import math
import time
from dataclasses import replace
from statistics import median

import highspy
import numpy as np
from common import chosen, solve, wide
from scipy import sparse

import solver
from instances import Network, Rules
from instances.suites.lookup import find_suite
from solver.model.building import best_cheap_bound, model_of

LIMIT, COMPACT_LIMIT = 10, 5


def group2(need: int) -> list:
    return [case for case in find_suite("group2").cases if case.rules.min_covered == need]


def proved() -> None:
    for need in (75, 95):
        runs = [solver.solve(c.instance.load(), replace(c.rules, slot=0.25), time_limit=LIMIT) for c in group2(need)]
        short = max(round((run.upper_bound - run.lifetime) / 0.25) for run in runs)
        cost = np.mean([1 - run.lifetime / run.fractional_bound for run in runs])
        print(
            f"K = {need}: {sum(run.status == 'optimal' for run in runs)} of {len(runs)} proved, at most {short} slots "
            f"short, median {median(run.seconds for run in runs):.3f} s, {cost:.1%} below the fractional bound"
        )


def compact(network: Network, rules: Rules) -> tuple[float, float | None]:
    """Its seconds, and its lifetime if that is proved.

    For each slot: a binary for each sensor, one for each target unless all are needed, and one for using the slot.
    Slots are used in order, and there are as many as the cheap bound allows.
    """
    slots = math.floor(best_cheap_bound(model_of(network, rules)).value / rules.slot + 1e-9)
    if not slots:
        return 0.0, 0.0
    started, sensors, targets, need = (
        time.perf_counter(),
        len(network.sensors),
        len(network.targets),
        rules.needed(network),
    )
    reach = sparse.csr_array(
        (np.ones(len(network.reach.values)), network.reach.values, network.reach.starts), (sensors, targets)
    )
    whole, each = [1] * sensors, rules.redundancy
    if need == targets:
        cover = sparse.hstack([-reach.T, np.full((targets, 1), each)])
    else:  # without redundancy, a target's variable need not be whole
        whole += [int(each > 1)] * targets
        cover = sparse.bmat([[-reach.T, each * sparse.eye(targets), None], [None, -np.ones((1, targets)), [[need]]]])
    used = np.eye(1, cover.shape[1], cover.shape[1] - 1)
    order = sparse.kron(sparse.eye(slots - 1, slots, 1) - sparse.eye(slots - 1, slots), used)
    batteries = sparse.kron(np.ones((1, slots)), sparse.eye(sensors, cover.shape[1]))
    rows = sparse.vstack([sparse.kron(sparse.eye(slots), cover), order, batteries]).tocsr()
    rows.eliminate_zeros()
    limits = np.append(np.zeros(rows.shape[0] - sensors), np.floor(network.batteries / rules.slot + 1e-9))
    highs, columns = highspy.Highs(), np.arange(rows.shape[1], dtype=np.int32)
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", float(COMPACT_LIMIT))
    highs.addVars(len(columns), 0.0 * columns, np.ones(len(columns)))
    highs.changeColsCost(len(columns), columns, -np.tile(used[0], slots))
    highs.changeColsIntegrality(len(columns), columns, np.tile([*whole, 1], slots).astype(np.uint8))
    highs.addRows(
        len(limits), np.full(len(limits), -np.inf), limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
    )
    highs.run()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - started, round(-highs.getObjectiveValue()) * rules.slot if optimal else None


def against_compact() -> None:
    print("| Sample | Rules | Runs | `auto` proved | HiGHS proved | `auto` median | HiGHS median | Median ratio |")
    for name, cases in (("deschinkel", find_suite("deschinkel").cases[::10]), ("group2, K = 85", group2(85)[::6])):
        for more in ({"slot": 1}, {"slot": 0.5, "redundancy": 2}):
            pairs = []
            for case in cases:
                network, rules = case.instance.load(), replace(case.rules, **more)
                ours, (seconds, lifetime) = solver.solve(network, rules, time_limit=LIMIT), compact(network, rules)
                assert lifetime is None or ours.lifetime <= lifetime <= ours.upper_bound, case.instance.name
                if ours.status != "infeasible":
                    pairs.append(
                        (not ours.stopped_by, lifetime is not None, ours.seconds, seconds, seconds / ours.seconds)
                    )
            ours, theirs, *medians = zip(*pairs, strict=True)
            first, second, ratio = map(median, medians)
            counts = f"{len(pairs)} | {sum(ours)} | {sum(theirs)}"
            print(f"| {name} | {more} | {counts} | {first:.4f} s | {second:.3f} s | {ratio:.0f} |", flush=True)


if __name__ == "__main__":
    big = lambda: solve(wide(), "--alpha=0.9", "--slot=0.25", "--time-limit=30s")  # noqa: E731
    for part in chosen({"proved": proved, "compact": against_compact, "wide": big}):
        part()
