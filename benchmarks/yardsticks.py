"""Other readings of how the papers drew `design` and `roles`, beside their means:  python benchmarks/yardsticks.py"""

from dataclasses import replace
from itertools import product

import numpy as np
from common import chosen

import instances
import solver
from instances import Network, Rules
from instances.suites.published import published

LEVELS = 50, 75, 85, 93, 95, 97, 99, 100
SIZES = 100, 200, 300


def mean(networks: list[Network], rules: Rules) -> float:
    return float(np.mean([solver.solve(network, rules, gap=1e-3, time_limit=2).lifetime for network in networks]))


def show(name: str, values: list[float]) -> None:
    print(f"| {name} | {' | '.join(f'{value:.2f}' for value in values)} |", flush=True)


def only(network: Network, kept: np.ndarray) -> Network:
    def points(positions: np.ndarray, **more: float) -> list[dict]:
        return [{"x": x, "y": y, **more} for x, y, _ in positions.tolist()]

    sensors = points(network.sensor_positions[kept], range=125)
    return instances.from_dict({"sensors": sensors, "targets": points(network.target_positions)})


def pruned(seed: int) -> Network:
    return instances.generate("design", seed=seed)


def added_where_needed(seed: int) -> Network:
    """A random sensor is placed only if some target of its has fewer than three."""
    network = instances.generate("scattering", seed=seed)
    return only(network, np.unique([row[:3] for row in network.reach.transposed(100).rows()]))


def three_covers(seed: int) -> Network:
    """Three disjoint covers, each of random sensors less those that it can spare."""
    network = instances.generate("scattering", seed=seed, depth=30)
    stream, kept = iter(range(len(network.sensors))), []
    for _ in range(3):
        cover, watchers = [], np.zeros(100, int)
        while not watchers.all():
            cover.append(next(stream))
            watchers[network.reach.row(cover[-1])] += 1
        for sensor in np.random.RandomState(seed).permutation(cover):
            if (watchers[network.reach.row(sensor)] > 1).all():
                watchers[network.reach.row(sensor)] -= 1
            else:
                kept.append(sensor)
    return only(network, np.array(kept))


def design() -> None:
    print(f"| K | {' | '.join(map(str, LEVELS))} |")
    scenarios = (f"subgroup=design range=125 min_covered={level}" for level in LEVELS)
    show("published", [published()["group2", scenario]["gcg"].lifetime for scenario in scenarios])
    for draw in (pruned, added_where_needed, three_covers):
        networks = list(map(draw, range(30)))
        show(draw.__name__, [mean(networks, Rules(min_covered=level)) for level in LEVELS])


def weakest() -> None:
    """The weakest target's sensors bound the lifetime. Their mean over 400 networks, and its error over four."""
    for radius, sensors, targets in product((100, 125), (100, 200, 300, 400, 500), (15, 30)):
        shape = {"sensors": sensors, "targets": targets, "range": radius}
        counts = [np.bincount(instances.generate("uniform", **shape, seed=s).reach.values).min() for s in range(400)]
        scenario = " ".join(f"{key}={value}" for key, value in shape.items())
        theirs = published()["roles", f"{scenario} comm_range=125"]["ecg-mr"].lifetime
        show(scenario, [theirs, np.mean(counts), error := np.std(counts) / 2, (theirs - np.mean(counts)) / error])


def base() -> None:
    """At range 125 with 15 targets: each size with a relay drain of 1, and of 0.8."""
    scenario, endings = "sensors={} targets=15 range=125 comm_range=125{}", ("", " relay_drain=0.8")
    show("published", [published()["roles", scenario.format(n, e)]["ecg-mr"].lifetime for n in SIZES for e in endings])
    drawn = [[instances.generate("uniform", sensors=n, targets=15, seed=seed) for seed in range(8)] for n in SIZES]
    random = np.random.RandomState(0)
    places = {"centre": lambda: (250, 250), "anywhere": lambda: random.uniform(0, 500, 2)}
    for name, place in (places | {"edge": lambda: (250, 0), "corner": lambda: (0, 0)}).items():
        moved = [[replace(network, base=np.array([*place(), 0.0])) for network in networks] for networks in drawn]
        show(name, [mean(own, Rules(comm_range=125, relay_drain=drain)) for own in moved for drain in (1, 0.8)])


if __name__ == "__main__":
    for part in chosen({"design": design, "weakest": weakest, "base": base}):
        part()
