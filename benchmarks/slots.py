"""Whole slots:  python benchmarks/slots.py [proved] [compact] [wide]

`compact` compares `auto` with the sensor × slot model in HiGHS. A run of that which reaches its limit counts as the
limit, so its ratios are lower bounds.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import highspy
import numpy as np
from common import chosen, solve, wide
from scipy import sparse

import instances
import solver
from instances import Network, Rules
from instances.settings import usable_batteries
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

    For each slot: a binary for each mode, which is a sensor at one power level, one for each target unless all are
    needed, and one for using the slot. Slots are used in order, and there are as many as the cheap bound allows.
    """
    model = model_of(network, rules)
    slots = math.floor(best_cheap_bound(model).value / rules.slot + 1e-9)
    if not slots:
        return 0.0, 0.0
    started = time.perf_counter()
    modes = model.source_count
    targets = len(network.targets)
    need = rules.needed(network)
    watched = model.items_of
    reach = sparse.csr_array((np.ones(len(watched.values)), watched.values, watched.starts))[:modes]
    reach.resize((modes, targets))
    whole = [1] * modes
    each = rules.redundancy
    if need == targets:
        cover = sparse.hstack([-reach.T, np.full((targets, 1), each)])
    else:  # without redundancy, a target's variable need not be whole
        whole += [int(each > 1)] * targets
        cover = sparse.bmat([[-reach.T, each * sparse.eye(targets), None], [None, -np.ones((1, targets)), [[need]]]])
    used = np.eye(1, cover.shape[1], cover.shape[1] - 1)
    order = sparse.kron(sparse.eye(slots - 1, slots, 1) - sparse.eye(slots - 1, slots), used)
    shape = len(network.sensors), cover.shape[1]
    drains = sparse.csr_array((model.extra_drain[:modes], (model.sensor_of[:modes], np.arange(modes))), shape)
    has_levels = np.flatnonzero(np.diff(drains.indptr) > 1)
    one_level = sparse.kron(sparse.eye(slots), drains[has_levels] > 0)
    batteries = sparse.kron(np.ones((1, slots)), drains)
    rows = sparse.vstack([sparse.kron(sparse.eye(slots), cover), order, one_level, batteries]).tocsr()
    rows.eliminate_zeros()
    positive_limits = np.append(np.ones(one_level.shape[0]), usable_batteries(network, rules) / rules.slot + 1e-9)
    limits = np.append(np.zeros(rows.shape[0] - len(positive_limits)), positive_limits)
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


def with_levels(sensors: int, seed: int) -> Network:
    """Like the networks of kovasz/neO: few sensors and targets, and six power levels with similar drains."""
    chance = np.random.RandomState(seed)
    ranges_and_drains = (15, 0.525), (30, 0.575), (45, 0.675), (60, 0.775), (75, 0.875)
    levels = [{"range": radius, "drain": drain} for radius, drain in ranges_and_drains]
    points = [{"x": x, "y": y} for x, y in chance.randint(100, size=(sensors + 5, 2)).tolist()]
    listed = [point | {"range": 95, "battery": 6.025, "levels": levels} for point in points[:sensors]]
    return instances.from_dict({"format": 2, "sensors": listed, "targets": points[sensors:]})


def samples() -> Iterator[tuple[str, dict, list[tuple[Network, Rules]]]]:
    for name, cases in (("deschinkel", find_suite("deschinkel").cases[::10]), ("group2, K = 85", group2(85)[::6])):
        for more in ({"slot": 1}, {"slot": 0.5, "redundancy": 2}):
            yield name, more, [(case.instance.load(), replace(case.rules, **more)) for case in cases]
    networks = [with_levels(sensors, seed=100 + sensors) for sensors in range(8, 21)]
    for more in ({"slot": 1}, {"slot": 1, "redundancy": 2}):
        yield "8 to 20 sensors, six levels", more, [(network, Rules(**more)) for network in networks]


def against_compact() -> None:
    print("| Sample | Rules | Runs | `auto` proved | HiGHS proved | `auto` median | HiGHS median | Median ratio |")
    for name, more, problems in samples():
        pairs = []
        for network, rules in problems:
            ours = solver.solve(network, rules, time_limit=LIMIT)
            seconds, lifetime = compact(network, rules)
            assert lifetime is None or ours.lifetime <= lifetime <= ours.upper_bound, (network, rules)
            if ours.status != "infeasible":
                pairs.append((not ours.stopped_by, lifetime is not None, ours.seconds, seconds, seconds / ours.seconds))
        ours, theirs, *medians = zip(*pairs, strict=True)
        first, second, ratio = map(median, medians)
        counts = f"{len(pairs)} | {sum(ours)} | {sum(theirs)}"
        print(f"| {name} | {more} | {counts} | {first:.4f} s | {second:.3f} s | {ratio:.0f} |", flush=True)


if __name__ == "__main__":
    big = lambda: solve(wide(), "--alpha=0.9", "--slot=0.25", "--time-limit=30s")  # noqa: E731
    for part in chosen({"proved": proved, "compact": against_compact, "wide": big}):
        part()
