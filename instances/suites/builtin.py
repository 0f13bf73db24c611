"""The papers' suites, drawn afresh from fixed seeds because the authors' files are not public."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from instances.generators import Recipe
from instances.network import Network
from instances.rules import Rules
from instances.suites.suite import Case, Instance

# Each family's quota as a fraction of the targets, in 48ths (thesis, table 5.2).
_VARIABLE_QUOTAS = {2: (36, 0), 4: (18, 9, 9, 0), 6: (12, 12, 6, 6, 0, 0)}


class Builtin(NamedTuple):
    cases: Callable[[], Iterator[Case]]
    baseline: str
    about: str


def _draws(stream: str, stem: str, count: int, recipe: Recipe, **parameters: Any) -> list[Instance]:
    return [Instance.drawn(f"{stem}-{i:02}", recipe, stream, parameters) for i in range(1, count + 1)]


def _uniform(stream: str, count: int, radius: float, tag: str = "", **sizes: int) -> list[Instance]:
    stem = "x".join(map(str, sizes.values())) + tag
    return _draws(stream, stem, count, Recipe(kind="uniform", range=radius, **sizes), **sizes, range=radius)


def _partial(instances: list[Instance], levels: tuple[int, ...], regular: bool) -> Iterator[Case]:
    for level, instance in product(levels[:-1] if regular else levels, instances):
        yield Case(instance, Rules(min_covered=level, min_target_time="auto" if regular else None))


def _deschinkel() -> Iterator[Case]:
    for sensors, targets in product((50, 100, 150, 200), (30, 60, 90, 120)):
        for instance in _uniform("deschinkel", 10, 150, sensors=sensors, targets=targets):
            yield Case(instance, Rules())


def _group1(regular: bool) -> Iterator[Case]:
    for sensors in (25, 50, 100, 150):
        yield from _partial(_uniform("group1", 5, 200, sensors=sensors, targets=15), (8, 11, 13, 15), regular)


def _group2(regular: bool) -> Iterator[Case]:
    for kind in ("design", "scattering"):
        instances = _draws("group2", kind, 30, Recipe(kind=kind, targets=100, range=125), subgroup=kind, range=125)
        yield from _partial(instances, (50, 75, 85, 93, 95, 97, 99, 100), regular)


def _families(fair: bool) -> Iterator[Case]:
    for count, each, targets in product((2, 4, 6), (50, 100, 150, 200, 300, 400), (30, 60, 90, 120)):
        instances = _uniform("families", 5, 150, sensors=count * each, targets=targets, families=count)
        names = [f"f{i + 1}" for i in range(count)]
        drains = {name: (10 + i) / 10 for i, name in enumerate(names)}
        for subgroup, shares in (("uniform", [48 // count] * count), ("variable", _VARIABLE_QUOTAS[count])):
            quotas = {name: share * targets // 48 for name, share in zip(names, shares, strict=True)}
            rules = Rules(quotas=quotas, drains=drains, fair=fair)
            yield from (Case(instance, rules, subgroup) for instance in instances)


def _directional() -> Iterator[Case]:
    for sensors, angle in product((50, 100, 200, 400), (120, 90, 60)):
        instances = _uniform("directional", 5, 150, f"-a{angle}", sensors=sensors, targets=sensors * 3 // 5)
        for rules in (Rules(angle=angle, directions="fixed"), Rules(angle=angle)):
            yield from (Case(instance, rules) for instance in instances)


def _roles() -> Iterator[Case]:
    for radius, sensors, targets in product((100, 125), (100, 200, 300, 400, 500), (15, 30)):
        instances = _uniform("roles", 4, radius, f"-r{radius}", sensors=sensors, targets=targets)
        for relay, instance in product((1.0, 0.8), instances):
            yield Case(instance, Rules(comm_range=125, relay_drain=relay))


def _combinations() -> Iterator[Case]:
    for sensors, radius in ((50, 200), (200, 150), (500, 100)):
        targets = sensors * 2 // 5
        (instance,) = _uniform("combinations", 1, radius, sensors=sensors, targets=targets, families=2)
        variants = {own: _with_own(instance, *own) for own in product((False, True), repeat=2)}
        rules: dict[str, dict[str, Any]] = {  # regularity and required targets mean nothing at full coverage
            "alpha": {"alpha": 0.9},
            "regular": {"alpha": 0.8, "min_target_time": "auto"},
            "quota": {"quotas": {"f1": targets // 2}},
            "drain": {"drains": {"f2": 1.25}},
            "fair": {"fair": True},
            "angle": {"angle": 90},
            "links": {"comm_range": radius, "relay_drain": 0.8},
            "idle": {"idle_drain": 0.01},
            "slot": {"slot": 0.25},
            "redundancy": {"redundancy": 2},
            "levels": {"levels": {0.6: 0.4}},
            "required": {"alpha": 0.8},
            "own": {},
        }
        for names in (*combinations(rules, 1), *combinations(rules, 2)):
            chosen = Rules(**{key: value for name in names[::-1] for key, value in rules[name].items()})
            yield Case(variants["required" in names, "own" in names], chosen, "+".join(names))


def _with_own(instance: Instance, required: bool, sectors: bool) -> Instance:
    """Every tenth target is required; every third sensor watches half a turn, and half of those cannot turn."""

    def load() -> Network:
        network = instance.load()
        sensors, targets = np.arange(len(network.sensors)), np.arange(len(network.targets))
        if sectors:
            headings = np.where(sensors % 6, np.nan, sensors * 25 % 360)
            network = replace(network, angles=np.where(sensors % 3, np.nan, 180.0), headings=headings)
        return replace(network, required=targets % 10 == 0) if required else network

    return Instance(instance.name + "-required" * required + "-sectors" * sectors, load, instance.parameters)


SUITES = {
    "deschinkel": Builtin(_deschinkel, "gcg", "full coverage, 50 to 200 sensors"),
    "group1": Builtin(partial(_group1, False), "gcg", "partial coverage of 15 targets"),
    "group2": Builtin(partial(_group2, False), "gcg", "partial coverage of 100 targets"),
    "group1-regular": Builtin(partial(_group1, True), "gr", "group1, and every target gets its share of time"),
    "group2-regular": Builtin(partial(_group2, True), "gr", "group2, and every target gets its share of time"),
    "families": Builtin(partial(_families, False), "family-ga", "family quotas, 100 to 2400 sensors"),
    "families-fair": Builtin(partial(_families, True), "family-ga", "families, with fairness first"),
    "directional": Builtin(_directional, "directional-ga", "fixed and free directions, 50 to 400 sensors"),
    "roles": Builtin(_roles, "ecg-mr", "connectivity with relays, 100 to 500 sensors"),
    "combinations": Builtin(_combinations, "exact", "each rule and each pair of rules, 50 to 500 sensors"),
}
