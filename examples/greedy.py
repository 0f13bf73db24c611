"""A solver of your own, for full or partial coverage:  bench run group1 --algorithm examples/greedy.py:solve"""

import random


def solve(network, rules, seed, step=0.25):
    """Run random covers for `step` each, until the batteries allow no more."""
    chance = random.Random(seed)
    left = dict(enumerate(network.batteries.tolist()))
    schedule = []
    while True:
        cover, watched = [], set()
        for sensor in sorted(left, key=lambda sensor: -left[sensor] * chance.random()):
            targets = set(network.reach.row(sensor).tolist())
            if left[sensor] >= step and len(watched) < rules.needed(network) and not targets <= watched:
                cover.append(sensor)
                watched |= targets
        if len(watched) < rules.needed(network):
            return schedule
        for sensor in cover:
            left[sensor] -= step
        schedule.append((step, [network.sensors[sensor] for sensor in cover]))
