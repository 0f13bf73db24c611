"""The optimum of a tiny problem by listing every cover. It shares no code with the product."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog


def distance(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def views(sensor, targets, rules):
    """Every set of targets that the sensor can watch at once."""
    near = [i for i, target in enumerate(targets) if distance(sensor, target) <= sensor["range"]]
    if not (angle := rules.get("angle")):
        return {frozenset(near)}
    here = {i for i in near if distance(sensor, targets[i]) == 0}
    bearing = {
        i: round(math.degrees(math.atan2(targets[i]["y"] - sensor["y"], targets[i]["x"] - sensor["x"])), 7) % 360
        for i in set(near) - here
    }
    starts = range(0, 360, angle) if rules.get("directions") == "fixed" else [0, *bearing.values()]
    return {frozenset(here | {i for i in bearing if round(bearing[i] - start, 6) % 360 < angle}) for start in starts}


def is_connected(nodes, comm_range):
    reached, rest = nodes[:1], nodes[1:]
    for node in reached:
        reached += [other for other in rest if distance(node, other) <= comm_range]
        rest = [other for other in rest if distance(node, other) > comm_range]
    return not rest


def all_covers(network, rules):
    """Each as its drains, what it watches, and what each family watches."""
    sensors, targets = network["sensors"], network["targets"]
    families = sorted({sensor["family"] for sensor in sensors})
    relay = [("relay", frozenset())] if "comm_range" in rules else []
    modes = [[("idle", frozenset()), *relay, *(("source", v) for v in views(s, targets, rules) if v)] for s in sensors]
    rate = {"idle": rules.get("idle_drain", 0), "relay": rules.get("relay_drain", 1), "source": 1}
    for choice in itertools.product(*modes):
        pairs = list(zip(sensors, choice, strict=True))
        seen = {f: frozenset().union(*(view for s, (_, view) in pairs if s["family"] == f)) for f in families}
        watched = frozenset().union(*seen.values())
        if len(watched) < rules.get("min_covered", len(targets)):
            continue
        if any(len(seen[family]) < quota for family, quota in rules.get("quotas", {}).items()):
            continue
        on = [network["base"], *(sensor for sensor, (role, _) in pairs if role != "idle")]
        if "comm_range" not in rules or is_connected(on, rules["comm_range"]):
            drains = [rate[role] * rules.get("drains", {}).get(sensor["family"], 1) for sensor, (role, _) in pairs]
            everyone = range(len(targets))
            yield drains, [t in watched for t in everyone], [t in seen[f] for f in families for t in everyone]


def optimum(network, rules):
    """The lifetime, which is 0 if there is no schedule, and w_min."""
    floor = rules.get("min_target_time", 0)
    if floor == "auto":
        floor = optimum(network, {k: v for k, v in rules.items() if k not in ("min_covered", "min_target_time")})[0]
    if not (covers := list(all_covers(network, rules))):
        return 0.0, None
    drains, watched, by_family = (np.array(part, float).T for part in zip(*covers, strict=True))
    rows = np.block(
        [
            [drains, np.zeros((len(drains), 1))],
            [-watched, np.zeros((len(watched), 1))],
            [-by_family, np.ones((len(by_family), 1))],
        ]
    )
    limits = [s["battery"] for s in network["sensors"]] + [-floor * (1 - 1e-10)] * len(watched) + [0] * len(by_family)
    free, w_min = [(0, None)] * len(covers), 0.0
    if rules.get("fair") and (first := linprog([0] * len(covers) + [-1], rows, limits)).success:
        w_min = -first.fun
    result = linprog([-1] * len(covers) + [0], rows, limits, bounds=[*free, (w_min * (1 - 1e-10), None)])
    return (-result.fun if result.success else 0.0), w_min if rules.get("fair") else None


def problems():
    return st.integers(0, 2**31).map(draw_problem)


def draw_problem(seed, spans=False):
    """Points on a small lattice, so that equal bearings, shared positions and exact ranges are common."""
    chance = np.random.RandomState(seed)

    def pick(*options):
        return options[chance.randint(len(options))]

    def point():
        return {"x": int(chance.randint(6)), "y": int(chance.randint(6))}

    targets = [point() for _ in range(pick(2, 3, 4, 5))]
    sensors = [
        {**point(), "range": pick(3, 4, 5), "battery": pick(0, 0.3, 1, 1, 1, 1.7, 2, 2.5), "family": "ab"[i % 2]}
        for i in range(pick(3, 4, 5, 5))
    ]
    for sensor in sensors if spans else ():
        sensor["battery"] *= pick(1, 1, 1e-3, 1e3)
    options = [
        {"min_covered": int(chance.randint(1, len(targets) + 1))},
        {"min_target_time": pick("auto", 0.2, 1.1)},
        {"quotas": {"a": 1, "b": pick(0, 1, 2)}},
        {"drains": {"b": pick(0.5, 1.25)}},
        {"fair": True},
        {"angle": pick(45, 90, 100, 180, 270, 360), "directions": pick("free", "fixed")},
        {"comm_range": pick(2, 3, 4), "relay_drain": pick(1, 0.8, 0.1)},
        pick({"idle_drain": 0.05}, {"relay_drain": 0.0}, {"relay_drain": 1, "idle_drain": 1}, {}, {}),
    ]
    rules = {key: value for option in options if chance.rand() < 0.45 for key, value in option.items()}
    return {"base": point(), "sensors": sensors, "targets": targets}, rules
