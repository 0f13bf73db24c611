"""Measures re-planning against a fresh solve, and the order "outage" against the simple bound, on random networks.

Usage: python benchmarks/replanning.py [replanning] [outages]

The environment variable SEEDS, such as 0:10, chooses the draws. KINDS, such as slots,relays, chooses the kinds.
ERROR is the share by which batteries may be off, and is 0.05 by default.
"""

import os
from dataclasses import replace
from functools import cache

import numpy as np
from common import chosen

import instances
import solver
from instances import Network, Rules, Solution
from instances.outages import longest_outage
from instances.plans import changes_between
from results.verification.schedule import Replay
from solver.stages.order import in_order
from solver.stop import Stop

SEEDS = range(*map(int, os.environ.get("SEEDS", "200:204").split(":")))
ERROR = float(os.environ.get("ERROR", "0.05"))
# Every solve stops at this gap, or after this many seconds. A re-plan gets three times as long, since it gives a
# third of its time to a fresh solve.
GAP = 0.002
SECONDS = 4.0

FIELD = {"sensors": 150, "targets": 60, "range": 100, "battery": 8, "max_battery": 16}
SMALLER = FIELD | {"sensors": 100, "targets": 40, "range": 125}
# Each kind has a generator with its options, and rules.
KINDS = {
    "slots": ("uniform", FIELD, Rules(alpha=0.8, slot=1)),
    "no slots": ("uniform", FIELD, Rules(alpha=0.8)),
    "full coverage": ("uniform", FIELD | {"range": 150}, Rules(slot=1)),
    "clustered": ("clustered", FIELD | {"range": 150}, Rules(alpha=0.7, slot=1)),
    "watch times": ("uniform", FIELD, Rules(alpha=0.8, slot=1, min_target_time=4)),
    "long watch times": ("uniform", FIELD, Rules(alpha=0.8, min_target_time="auto")),
    "redundancy": ("uniform", FIELD | {"range": 125}, Rules(alpha=0.8, slot=1, redundancy=2)),
    "idle drain": ("uniform", FIELD, Rules(alpha=0.8, idle_drain=0.01)),
    "directions": ("uniform", SMALLER, Rules(alpha=0.8, slot=1, angle=120)),
    "levels": ("uniform", SMALLER, Rules(alpha=0.9, slot=1, levels={0.5: 0.25})),
    "fairness": ("uniform", FIELD | {"range": 175, "families": 2}, Rules(alpha=0.9, fair=True)),
    "relays": ("uniform", SMALLER, Rules(alpha=0.8, slot=1, comm_range=125, relay_drain=0.5)),
    "hop limit": ("uniform", SMALLER, Rules(alpha=0.8, slot=1, comm_range=125, relay_drain=0.5, max_hops=4)),
    "wide": ("uniform", FIELD | {"sensors": 2000, "targets": 400, "side": 1000, "range": 60}, Rules(alpha=0.9, slot=1)),
}
CHOSEN_KINDS = os.environ["KINDS"].split(",") if "KINDS" in os.environ else list(KINDS)


@cache
def planned(kind: str, seed: int) -> tuple[Network, Solution]:
    generator, recipe, rules = KINDS[kind]
    network = instances.generate(generator, seed=seed, **recipe)
    return network, solver.solve(network, rules, gap=GAP, time_limit=SECONDS)


def later(network: Network, plan: Solution, at: float, seed: int) -> Network:
    """The network at the plan's moment `at`. Two sensors with work to come are dead, and the batteries are off."""
    random = np.random.RandomState(seed)
    durations = np.array([cover.duration for cover in plan.schedule])
    elapsed = (at - durations.cumsum() + durations).clip(0, durations)
    past = tuple(cover._replace(duration=time) for cover, time in zip(plan.schedule, elapsed, strict=True))
    used = Replay(network, replace(plan, schedule=past)).used
    batteries = (network.batteries - used).clip(0) * random.uniform(1 - ERROR, 1 + ERROR, len(used))
    to_come = (cover for cover, time in zip(plan.schedule, elapsed, strict=True) if time < cover.duration)
    dead = random.choice(sorted({activity.sensor for cover in to_come for activity in cover.active}), 2, replace=False)
    document = instances.to_dict(network.with_batteries(np.where(batteries > 1e-9, batteries, 0)))
    document["sensors"] = [sensor for sensor in document["sensors"] if sensor["id"] not in dead]
    return instances.from_dict(document)


def replanning() -> None:
    print("| Kind | Meet the target | Lifetime, least | First quarter kept: mean, least | Fresh | All kept | Changed |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for kind in CHOSEN_KINDS:
        rows = []
        for seed in SEEDS:
            network, plan = planned(kind, seed)
            at = round(plan.lifetime / 10)
            today = later(network, plan, at, seed) if plan.schedule else network
            fresh = solver.solve(today, KINDS[kind][2], gap=GAP, time_limit=SECONDS)
            if not fresh.schedule:
                continue
            new = solver.solve(today, previous=plan, at=at, gap=GAP, time_limit=3 * SECONDS)
            assert not Replay(today, new).faults()
            ours, theirs = (changes_between(today, plan, at, solution) for solution in (new, fresh))
            changed = len(ours.sensors) / len(theirs.sensors)
            lifetime = new.lifetime / fresh.lifetime
            rows.append((lifetime, ours.kept_in_first_quarter, theirs.kept_in_first_quarter, ours.kept, changed))
        lifetimes, early, early_if_fresh, kept, changed = np.array(rows).reshape(-1, 5).T
        met = ((lifetimes >= 0.98 - 1e-9) & (early >= 0.9)).sum()
        print(
            f"| {kind} | {met} of {len(rows)} | {lifetimes.min():.1%} | {early.mean():.0%}, {early.min():.0%} "
            f"| {early_if_fresh.mean():.0%} | {kept.mean():.0%} | {changed.mean():.0%} |",
            flush=True,
        )


def outages() -> None:
    """A target that is watched in k of T slots waits for at least ceil((T - k) / (k + 1)): the simple bound."""
    print("| Kind | Simple bound | Order switches | Order outage | Worst ratio to the bound |")
    print("|---|--:|--:|--:|--:|")
    for kind in CHOSEN_KINDS:
        slot = KINDS[kind][2].slot
        rows = []
        for seed in SEEDS if slot else ():
            network, plan = planned(kind, seed)
            watched = (Replay(network, plan).watch_times / slot).round()
            watched = watched[watched > 0]
            bound = np.ceil((round(plan.lifetime / slot) - watched) / (watched + 1)).max(initial=0)
            if bound:
                both = plan, in_order(network, plan, "outage", Stop())
                rows.append((bound, *(longest_outage(network, each).duration / slot for each in both)))
        if rows:
            bounds, calms, ours = np.array(rows).T
            means = " | ".join(f"{values.mean():.1f}" for values in (bounds, calms, ours))
            print(f"| {kind} | {means} | {(ours / bounds).max():.2f} |", flush=True)


if __name__ == "__main__":
    for part in chosen({"replanning": replanning, "outages": outages}):
        part()
