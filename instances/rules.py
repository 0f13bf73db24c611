"""What makes a cover, and a schedule, acceptable. Every rule combines with every other."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from instances import limits
from instances.errors import InputError, listing, located, number, quote, unknown, whole
from instances.network import Network
from instances.ragged import Array


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The rule flags of `bench solve`. The default is full coverage."""

    alpha: float | None = None
    min_covered: int | None = None
    min_target_time: float | Literal["auto"] | None = None
    quotas: Mapping[str, int] = field(default_factory=dict)
    drains: Mapping[str, float] = field(default_factory=dict)
    fair: bool = False
    angle: float | None = None
    directions: Literal["free", "fixed"] = "free"
    comm_range: float | None = None
    relay_drain: float = 1.0
    idle_drain: float = 0.0
    slot: float | None = None
    redundancy: int = 1
    levels: Mapping[float, float] = field(default_factory=dict)  # from a share of the range to its drain
    max_hops: int | None = None

    def __post_init__(self) -> None:
        store = partial(object.__setattr__, self)
        for name, check in _OPTIONAL.items():
            value = getattr(self, name)
            if value is not None and (name, value) != ("min_target_time", "auto"):
                store(name, check(flag(name), value))
        for name in ("relay_drain", "idle_drain"):
            store(name, number(flag(name), getattr(self, name), 0, 1))
        store("quotas", _by_family("--quota", self.quotas, whole))
        store("drains", _by_family("--drain", self.drains, partial(number, low=1e-6, high=1e6)))
        store("redundancy", whole("--redundancy", self.redundancy, 1, limits.REDUNDANCY))
        store("levels", _levels(self.levels, self.idle_drain))
        if not isinstance(self.fair, bool):
            raise InputError(f"fair must be true or false, not {quote(self.fair)}")
        if self.alpha is not None and self.min_covered is not None:
            raise InputError("--alpha and --min-covered say the same thing; give one of them")
        if self.directions not in ("free", "fixed"):
            raise unknown("--directions", self.directions, ["free", "fixed"])
        if self.idle_drain > self.relay_drain:
            raise InputError(f"--idle-drain {self.idle_drain:g} is above --relay-drain {self.relay_drain:g}")

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Rules":
        for name in values:
            if name not in RULE_NAMES:
                raise unknown("rule", name, RULE_NAMES)
        return Rules(**values)

    def to_dict(self) -> dict[str, Any]:
        """The rules that differ from the default."""
        return {name: value for name, value in vars(self).items() if value != getattr(_DEFAULT, name)}

    @property
    def format(self) -> int:
        """The oldest file format that can hold them."""
        if self.max_hops is not None:
            return 3
        return 2 if self.slot is not None or self.redundancy > 1 or self.levels else 1

    def connected(self, network: Network) -> bool:
        """Whether every sensor that is on needs a route to a base station."""
        return self.comm_range is not None or network.measured_links is not None

    def overridden(self, changes: Mapping[str, Any]) -> "Rules":
        kept = self.to_dict()
        if "alpha" in changes or "min_covered" in changes:
            kept = {name: value for name, value in kept.items() if name not in ("alpha", "min_covered")}
        return Rules.from_dict({**kept, **changes})

    def at_full_coverage(self) -> "Rules":
        """The rules whose optimal lifetime is the `min_target_time` that "auto" stands for."""
        return replace(self, alpha=None, min_covered=None, min_target_time=None)

    def needed(self, network: Network) -> int:
        """How many targets each cover must watch."""
        if self.alpha is not None:  # 0.07 * 100 is 7.000000000000001
            return math.ceil(self.alpha * len(network.targets) * (1 - 1e-12))
        return self.min_covered or len(network.targets)

    def rates(self, network: Network) -> Array:
        """How fast each sensor drains as a source."""
        if not self.drains:
            return np.ones(len(network.sensors))
        return np.array([self.drains.get(name, 1.0) for name in network.family_names])[network.family_of]

    def check(self, network: Network) -> None:
        """Raise InputError if these rules contradict the network."""
        targets = len(network.targets)
        if self.needed(network) > targets:
            raise InputError(f"--min-covered {self.min_covered} is above the number of targets, {targets}")
        for option, names in (("--quota", self.quotas), ("--drain", self.drains)):
            for name in names:
                if name not in network.family_names:
                    with located(option):
                        raise unknown("family", name, filter(None, network.family_names), "no sensor has a family")
        for name, quota in self.quotas.items():
            if quota > targets:
                raise InputError(f"--quota {name}={quota} is above the number of targets, {targets}")
        if self.directions == "fixed" and self.angle is None and network.angles is None:
            raise InputError("--directions fixed needs --angle")
        self._check_sectors(network)
        self._check_levels(network)
        self._check_routes(network)

    def _check_routes(self, network: Network) -> None:
        if self.max_hops is not None and not self.connected(network):
            raise InputError("--max-hops needs radio links; give --comm-range or --links")
        if self.comm_range is not None:
            if network.base is None:
                raise InputError("--comm-range needs a base station; add one to the file, or give --base")
            _need_positions("--comm-range", "sensors", network.sensors, network.sensor_positions)
            if network.bases is not None:
                _need_positions("--comm-range", "bases", *network.bases)

    def _check_sectors(self, network: Network) -> None:
        if self.angle is not None:
            _need_positions("--angle", "sensors", network.sensors, network.sensor_positions)
            _need_positions("--angle", "targets", network.targets, network.target_positions)
            return
        angled = np.zeros(len(network.sensors), bool) if network.angles is None else ~np.isnan(network.angles)
        if network.headings is not None and len(bare := np.flatnonzero(~np.isnan(network.headings) & ~angled)):
            names = listing([network.sensors[i] for i in bare])
            raise InputError(f"a heading needs an angle; give --angle, or one to each of these sensors: {names}")
        if network.angles is not None:
            _need_positions(
                "an angle", "sensors", network.sensors, np.where(angled[:, None], network.sensor_positions, 0)
            )
            _need_positions("an angle", "targets", network.targets, network.target_positions)

    def _check_levels(self, network: Network) -> None:
        if self.levels and np.isnan(network.ranges).all():
            raise InputError("--level needs sensors with a range, and these all have lists of covers")
        for name, levels in zip(network.sensors, network.levels or (), strict=False):
            for radius, drain in levels or ():
                if drain < self.idle_drain:
                    raise InputError(
                        f"sensor {name}: its level of range {radius:g} drains {drain:g}, "
                        f"less than --idle-drain {self.idle_drain:g}"
                    )


def flag(name: str) -> str:
    return "--" + {"quotas": "quota", "drains": "drain", "levels": "level"}.get(name, name).replace("_", "-")


def _by_family(option: str, values: object, check: Any) -> dict[str, Any]:
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f"{option} must map family names to numbers, not {quote(values)}")
    return {name: check(f"{option} {name}", values[name]) for name in sorted(values)}


def _levels(levels: object, idle_drain: float) -> dict[float, float]:
    """JSON and TOML have the shares as text."""
    if not isinstance(levels, Mapping):
        raise InputError(f"--level must map shares of the range to drains, not {quote(levels)}")
    limits.at_most("levels", len(levels), limits.LEVELS)
    checked = {}
    for given, drain in levels.items():
        if isinstance(drain, Mapping):
            raise InputError('put the share of a level in quotes, as in levels = { "0.5" = 0.25 }')
        with suppress(ValueError):
            given = float(given) if isinstance(given, str) else given
        share = number("the share of a --level", given, 0, above=True)
        if share >= 1 or share in checked:
            raise InputError(f"each --level needs a share of its own below 1, not {share:g}")
        checked[share] = number(f"the drain of --level {share:g}", drain, limits.LEAST_DRAIN, 1)
        if checked[share] < idle_drain:
            raise InputError(f"--level {share:g}={drain:g} drains less than --idle-drain {idle_drain:g}")
    return dict(sorted(checked.items()))


def _need_positions(option: str, kind: str, names: tuple[str, ...], positions: Array) -> None:
    missing = [names[i] for i in np.flatnonzero(np.isnan(positions[:, 0]))]
    if missing:
        raise InputError(f"{option} needs positions, and these {kind} have none: {listing(missing)}")


_OPTIONAL: dict[str, Any] = {
    "alpha": partial(number, low=0, high=1, above=True),
    "min_covered": partial(whole, low=1),
    "min_target_time": partial(number, low=0, high=limits.LARGEST),
    "angle": partial(number, low=limits.LEAST_ANGLE, high=360),
    "comm_range": partial(number, low=0, high=limits.LARGEST),
    "max_hops": partial(whole, low=1, high=limits.POINTS),
    "slot": partial(number, low=limits.SMALLEST, high=limits.LARGEST),
}
RULE_NAMES = tuple(rule.name for rule in fields(Rules))
_DEFAULT = Rules()
