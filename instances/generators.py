"""Random networks on a square, drawn as the papers describe."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from instances import geometry, layouts, limits
from instances.errors import InputError, number, unknown, whole
from instances.network import Network
from instances.ragged import EMPTY, Array, Ragged

_REDRAWS = 1000
_REDRAWN_PAIRS = 10**8  # big networks are given up on sooner
_POINT_WORK = 20  # pairs that take as long as placing one point
_LEAST_DRAWN = 100  # targets in a redraw, so that the last few do not take a round each
_COUNTED = ("uniform", "clustered", "roads")  # the kinds that are told the number of sensors
_STEPS = 1e6  # along each side; they keep the files short
Random = np.random.RandomState  # unlike Generator, its streams are the same in every NumPy version


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The arguments of `generate`."""

    kind: str
    targets: int = 100
    range: float = 125.0
    sensors: int | None = None
    families: int = 0
    depth: int = 3
    side: float = 500.0
    battery: float = 1.0
    max_battery: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in KINDS:
            raise unknown("generator", self.kind, KINDS)
        if (self.sensors is None) == (self.kind in _COUNTED):
            need = "needs a number of sensors (--sensors)" if self.sensors is None else "chooses the number of sensors"
            raise InputError(f"the {self.kind} generator {need}")
        if self.families and self.kind not in _COUNTED:
            raise InputError("only the uniform, clustered and roads generators draw families")
        for name, least in (("targets", 1), ("sensors", 1), ("families", 0), ("depth", 1)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(name, getattr(self, name), least, limits.POINTS))
        for name in ("range", "side", "battery"):
            number(name, getattr(self, name), limits.SMALLEST, limits.LARGEST)
        if self.max_battery is not None:
            number("max_battery", self.max_battery, self.battery, limits.LARGEST)

    def draw(self, seed: int) -> Network:
        random = Random(whole("seed", seed, 0, 2**32 - 1))
        network = KINDS[self.kind](self, random)
        if self.max_battery is None:
            return network
        return replace(network, batteries=random.uniform(self.battery, self.max_battery, len(network.sensors)))


def generate(kind: str, *, seed: int = 0, **parameters: float | None) -> Network:
    """Draw a `uniform`, `clustered`, `roads`, `scattering` or `design` network. The base station is at the centre."""
    return Recipe(kind=kind, **parameters).draw(seed)  # type: ignore[arg-type]


def _uniform(recipe: Recipe, random: Random) -> Network:
    """Sensors and targets anywhere, redrawn until each family reaches every target."""
    assert recipe.sensors is not None
    groups, work = max(recipe.families, 1), 0
    for _ in range(_REDRAWS if groups <= recipe.sensors else 0):
        targets, sensors = _scatter(recipe, random, recipe.targets), _scatter(recipe, random, recipe.sensors)
        family = random.randint(groups, size=recipe.sensors)
        network = _network(recipe, sensors, targets, family)
        reach = network.reach
        if _reached(reach, family, groups, recipe.targets).all():
            return network
        work += len(reach.values) + _POINT_WORK * (recipe.sensors + recipe.targets)
        if work > _REDRAWN_PAIRS:
            break
    raise InputError("every draw left a target out of range; add sensors, or raise the range")


def _reached(reach: Ragged, family: Array, groups: int, targets: int) -> Array:
    """[target]: whether every family reaches it."""
    pairs = np.sort(reach.values.astype(np.int64) * groups + family[reach.owners])
    return np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // groups, minlength=targets) == groups


def _laid_out(layout: Callable[[int, Random], layouts.Layout], recipe: Recipe, random: Random) -> Network:
    """Sensors and targets from one layout. A target is redrawn until each family reaches it."""
    assert recipe.sensors is not None
    draw, groups = layout(recipe.sensors, random), max(recipe.families, 1)
    sensors, family = _placed(recipe, draw(recipe.sensors)), random.randint(groups, size=recipe.sensors)
    targets, lost, work = np.zeros((recipe.targets, 3)), np.arange(recipe.targets), 0
    for _ in range(_REDRAWS):
        drawn = _placed(recipe, draw(max(len(lost), _LEAST_DRAWN)))
        reach = _reach(recipe, sensors, drawn)
        found = drawn[_reached(reach, family, groups, len(drawn))][: len(lost)]
        targets[lost[: len(found)]], lost = found, lost[len(found) :]
        if not len(lost):
            return _network(recipe, sensors, targets, family)
        work += len(reach.values) + _POINT_WORK * (len(sensors) + len(drawn))
        if work > _REDRAWN_PAIRS:
            break
    raise InputError("every draw left a target out of range; add sensors, or raise the range")


def _scattering(recipe: Recipe, random: Random) -> Network:
    """Sensors added at random until every target has `depth` of them."""
    targets = _scatter(recipe, random, recipe.targets)
    sensors = np.zeros((0, 3))
    while True:
        limits.at_most("sensors needed to reach every target", len(sensors) + 1, limits.POINTS // 2)
        sensors = np.vstack([sensors, _scatter(recipe, random, max(64, len(sensors)))])
        watchers = _reach(recipe, sensors, targets).transposed(recipe.targets)
        if watchers.sizes.min() >= recipe.depth:
            last = watchers.values[watchers.starts[:-1] + recipe.depth - 1].max()
            return _network(recipe, sensors[: last + 1], targets)


def _design(recipe: Recipe, random: Random) -> Network:
    """As scattering, less the sensors that no target needs for its `depth`."""
    network = _scattering(recipe, random)
    watchers = np.bincount(network.reach.values)
    kept = np.ones(len(network.sensors), bool)
    for sensor in random.permutation(len(kept)):
        watched = network.reach.row(sensor)
        if (watchers[watched] > recipe.depth).all():
            watchers[watched] -= 1
            kept[sensor] = False
    return _network(recipe, network.sensor_positions[kept], network.target_positions)


def _scatter(recipe: Recipe, random: Random, count: int) -> Array:
    return _placed(recipe, random.random_sample((count, 2)))


def _placed(recipe: Recipe, points: Array) -> Array:
    """From the unit square to the recipe's."""
    return np.column_stack([np.rint(points * _STEPS) * recipe.side / _STEPS, np.zeros(len(points))])


def _reach(recipe: Recipe, sensors: Array, targets: Array) -> Ragged:
    return geometry.within(sensors, np.full(len(sensors), recipe.range), targets, False, "coverage pairs")


def _network(recipe: Recipe, sensors: Array, targets: Array, family: Iterable[int] = ()) -> Network:
    count = len(sensors)
    return Network(
        sensors=tuple(f"s{i + 1}" for i in range(count)),
        targets=tuple(f"t{i + 1}" for i in range(len(targets))),
        batteries=np.full(count, float(recipe.battery)),
        families=tuple(f"f{i + 1}" for i in family) if recipe.families else ("",) * count,
        ranges=np.full(count, float(recipe.range)),
        listed=Ragged.from_sizes(np.zeros(count, int), EMPTY.values),
        sensor_positions=sensors,
        target_positions=targets,
        base=np.array([recipe.side / 2, recipe.side / 2, 0.0]),
    )


KINDS: dict[str, Callable[[Recipe, Random], Network]] = {
    "uniform": _uniform,
    "clustered": partial(_laid_out, layouts.clusters),
    "roads": partial(_laid_out, layouts.roads),
    "scattering": _scattering,
    "design": _design,
}
