"""The optimum of a tiny problem by listing every cover. It shares no code with the product."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog


def distance(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def views(sensor, reach, targets, rules):
    """Every set of targets that the sensor can watch at once."""
    near = [i for i, target in enumerate(targets) if distance(sensor, target) <= reach]
    if not (angle := sensor.get("angle", rules.get("angle"))):
        return {frozenset(near)}
    here = {i for i in near if distance(sensor, targets[i]) == 0}
    bearing = {
        i: round(math.degrees(math.atan2(targets[i]["y"] - sensor["y"], targets[i]["x"] - sensor["x"])), 7) % 360
        for i in set(near) - here
    }
    starts = range(0, 360, angle) if rules.get("directions") == "fixed" else [0, *bearing.values()]
    if "heading" in sensor:
        starts = [90 - sensor["heading"] - angle / 2]
    return {frozenset(here | {i for i in bearing if round(bearing[i] - start, 6) % 360 < angle}) for start in starts}


def modes_of(sensor, targets, rules, routed):
    """Each as whether it is on, its drain and what it watches; but none that another makes needless."""
    shares = [{"range": share * sensor["range"], "drain": drain} for share, drain in rules.get("levels", {}).items()]
    modes = {(False, rules.get("idle_drain", 0), frozenset())}
    if routed:
        modes.add((True, rules.get("relay_drain", 1), frozenset()))
    for level in [{"range": sensor["range"], "drain": 1}, *sensor.get("levels", shares)]:
        seen = views(sensor, level["range"], targets, rules)
        modes |= {(True, level["drain"], view) for view in seen if not any(view < other for other in seen)}
    return sorted(modes, key=str)


def is_linked(a, b, network, rules):
    if "links" in network and not any({a["id"], b["id"]} == set(link) for link in network["links"]):
        return False
    return "comm_range" not in rules or distance(a, b) <= rules["comm_range"]


def all_reach_a_base(on, network, rules):
    """Spread out from the bases, one hop at a time, through the sensors that are `on`."""
    frontier, rest = network.get("bases") or [network["base"]], on
    for _ in range(int(rules.get("max_hops", len(on)))):
        frontier = [sensor for sensor in rest if any(is_linked(sensor, node, network, rules) for node in frontier)]
        rest = [sensor for sensor in rest if not any(sensor is reached for reached in frontier)]
    return not rest


def all_covers(network, rules):
    """Each as its drains, what it watches, and what each family watches."""
    sensors, targets = network["sensors"], network["targets"]
    families = sorted({sensor["family"] for sensor in sensors})
    routed = "comm_range" in rules or "links" in network
    for choice in itertools.product(*(modes_of(sensor, targets, rules, routed) for sensor in sensors)):
        pairs = list(zip(sensors, choice, strict=True))
        seen = {f: frozenset().union(*(view for s, (*_, view) in pairs if s["family"] == f)) for f in families}
        depths = [target.get("redundancy", rules.get("redundancy", 1)) for target in targets]
        watched = {t for t, depth in enumerate(depths) if sum(t in view for *_, view in choice) >= depth}
        if len(watched) < rules.get("min_covered", len(targets)):
            continue
        if any(target.get("required") and t not in watched for t, target in enumerate(targets)):
            continue
        if any(len(seen[family]) < quota for family, quota in rules.get("quotas", {}).items()):
            continue
        if not routed or all_reach_a_base([sensor for sensor, (active, *_) in pairs if active], network, rules):
            drains = [rate * rules.get("drains", {}).get(sensor["family"], 1) for sensor, (_, rate, _) in pairs]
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
    slot, free, w_min = rules.get("slot"), [(0, None)] * len(covers), 0.0
    options = {"options": {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}}
    if slot:
        limits = np.array(limits) / slot
        limits[limits < 0] = np.floor(limits[limits < 0])  # a watch time is whole slots
        limits, options = limits + 1e-9 * (limits > 0), {"integrality": 1, "options": {"mip_rel_gap": 0}}
    if rules.get("fair") and (first := linprog([0] * len(covers) + [-1], rows, limits, **options)).success:
        w_min = round(-first.fun) if slot else -first.fun
    result = linprog([-1] * len(covers) + [0], rows, limits, bounds=[*free, (w_min * (1 - 1e-10), None)], **options)
    lifetime = 0.0 if not result.success else round(-result.fun) * slot if slot else -result.fun
    return lifetime, w_min * (slot or 1) if rules.get("fair") else None


def problems(**options):
    return st.integers(0, 2**31).map(lambda seed: draw_problem(seed, **options))


def draw_problem(seed, spans=False, field=False, routes=False):
    """Points on a small lattice, so that equal bearings, shared positions and exact ranges are common.

    With `spans`, batteries are up to a million times apart. With `field`, the rules of format 2 are drawn too.
    With `routes`, the problem is a connected one with several bases, measured links, a hop limit, or a mix of them.
    """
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
    if field:
        add_field_rules(chance, pick, sensors, targets, rules)
    network = {"format": 1 + field, "base": point(), "sensors": sensors, "targets": targets}
    if routes:
        add_route_rules(chance, pick, point, network, rules)
    return network, rules


def add_field_rules(chance, pick, sensors, targets, rules):
    weakest = rules.get("idle_drain", 0)
    for rule in ({"slot": pick(0.1, 0.25, 0.5, 1)}, {"levels": {pick(0.1, 0.5, 0.75): max(weakest, pick(0.25, 0.6))}}):
        rules.update(rule if chance.rand() < 0.5 else {})
    if chance.rand() < 0.25:
        rules.update(redundancy=2, min_covered=pick(1, 2))
    own = chance.rand(5) < 0.3
    for target in targets:
        for key, value, drawn in (("redundancy", pick(1, 2, 2, 3), own[0]), ("required", True, own[1])):
            target.update({key: value} if drawn and chance.rand() < 0.3 else {})
    for sensor in sensors:
        if own[2] and chance.rand() < 0.4:
            sensor["levels"] = pick([], [{"range": pick(1, 2), "drain": max(weakest, pick(0.05, 0.3, 1))}])
        if own[3] and chance.rand() < 0.4:
            sensor["angle"] = pick(90, 200, 360)
        if own[4] and chance.rand() < 0.6 and ("angle" in sensor or "angle" in rules):
            sensor["heading"] = pick(0, 45, 135, 270)


def add_route_rules(chance, pick, point, network, rules):
    """A hop limit matters most where a short route runs through a weak sensor, and a detour through strong ones."""
    sensors = network["sensors"]
    few_modes = "angle" not in rules and "levels" not in rules
    while len(sensors) < (7 if few_modes else 4):
        sensors.append({**point(), "range": pick(1, 2, 3), "battery": pick(0.3, 1, 2.5, 4), "family": pick("a", "b")})
    for number, sensor in enumerate(sensors):
        sensor["id"] = f"s{number}"
    network["format"] = 3
    several, measured, limited = pick(*list(itertools.product((False, True), repeat=3))[1:], (False, True, True))
    if several or measured:
        del network["base"]
        network["bases"] = [{"id": f"gw{number}", **point()} for number in range(pick(2, 3) if several else 1)]
    rules["comm_range"] = pick(2, 2.5, 3)
    rules["relay_drain"] = max(rules.get("idle_drain", 0), pick(rules.get("relay_drain", 1), 0.1, 0.5))
    if limited:
        rules["max_hops"] = pick(1, 2, 2, 2, 2, 3, 3)
    if measured:
        # A ring through the first base, on which every sensor is within the limit one way round, but not the other.
        ids = [node["id"] for node in network["bases"][:1] + sensors[::-1] + network["bases"][1:]]
        ring = ids[: min(2 * rules.get("max_hops", 2), len(sensors)) + 1]
        pairs = [*itertools.pairwise(ring + ring[:1]), *((pick(*ids), pick(*ids)) for _ in range(pick(0, 0, 1, 3)))]
        pairs += [(other, pick(*ring[1:])) for other in ids[len(ring) :]]
        network["links"] = [list(pair) for pair in pairs if pair[0] != pair[1]]
        rules["comm_range"] = pick(4, 5)
        if chance.rand() < 0.7:
            del rules["comm_range"]
            for base in network["bases"] if chance.rand() < 0.3 else ():
                del base["x"], base["y"]
    if limited and chance.rand() < 0.8:  # the bases' neighbours watch little, so the others depend on their routes
        stations = network.get("bases") or [network["base"]]
        near = [sensor for sensor in sensors if any(is_linked(sensor, base, network, rules) for base in stations)]
        for sensor, battery in zip(near, itertools.cycle((0.05, 4))):
            sensor.update(battery=battery, **({} if "levels" in sensor else {"range": 1}))
        rules.setdefault("min_covered", pick(1, 2))
