"""A schedule, with the proof of how good it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from instances.changes import Changes
from instances.roster import Roster, roster_of
from instances.rules import Rules

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
OPTIMAL_GAP = 1e-6


class _Activity(NamedTuple):
    sensor: str
    role: Literal["source", "relay"] = "source"
    direction: float | None = None  # where its sector starts, in degrees anticlockwise from east
    parent: str | None = None  # the next hop; with connectivity, None is a base station that has no id


class Activity(_Activity):
    """What one sensor does during a cover. Sensors that a cover does not name are idle.

    It unpacks into these four fields. A source at a lower power level has its `range` as a fifth.
    """

    __slots__ = ()

    def __new__(
        cls,
        sensor: str,
        role: Literal["source", "relay"] = "source",
        direction: float | None = None,
        parent: str | None = None,
        range: float | None = None,
    ) -> "Activity":
        values = sensor, role, direction, parent
        return tuple.__new__(cls, values if range is None else (*values, range))

    @property
    def range(self) -> float | None:
        return next(iter(self[4:]), None)

    def _asdict(self) -> dict[str, Any]:
        return dict(zip((*self._fields, "range"), self, strict=False))

    def _replace(self, /, **changes: Any) -> "Activity":
        return Activity(**self._asdict() | changes)

    def __repr__(self) -> str:
        return f"Activity({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"


class Cover(NamedTuple):
    duration: float
    active: tuple[Activity, ...]


@dataclass(frozen=True)
class Proof:
    """Prices under which every cover costs at least `least_price` for each unit of time.

    A cover pays `prices` for the battery that it drains, and earns the rewards of the targets that it
    watches. docs/formats.md derives the bound from that.
    """

    least_price: float
    prices: Mapping[str, float] = field(default_factory=dict)
    rewards: Mapping[str, float] = field(default_factory=dict)
    family_rewards: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


class _Progress(NamedTuple):
    seconds: float
    lifetime: float
    upper_bound: float
    columns: int
    island_columns: tuple[int, ...] = ()  # [island]: how many of its covers have been used so far


class Progress(_Progress):
    """One moment of a search. It unpacks into the five fields above.

    A point that a user's heuristic added with `request.log` also has the `logged` values, and the `island` it ran on.
    """

    logged: Mapping[str, float] = MappingProxyType({})
    island: int | None = None

    def with_note(self, note: "Note") -> "Progress":
        point = Progress(*self)
        point.logged = note.values
        point.island = note.island
        return point


class Note(NamedTuple):
    """The values of one call of `request.log` in a user's heuristic."""

    values: Mapping[str, float]
    island: int | None  # None in the driver


class MethodStatistics(NamedTuple):
    """What one method did in one process: the driver, or an island."""

    method: str
    island: int | None  # None for the driver
    calls: int
    seconds: float
    covers: int  # that it returned
    attractive: int  # of those: how many were new to the master, and had a negative reduced cost
    used: int  # of those: how many were ever part of the master's solution, or of the best schedule
    settings: Mapping[str, Any]


@dataclass
class Statistics:
    """Where the time went, and the counters that the papers report."""

    setup_seconds: float = 0.0
    master_seconds: float = 0.0
    heuristic_seconds: float = 0.0
    exact_seconds: float = 0.0
    iterations: int = 0
    columns: int = 0
    ga_calls: int = 0
    ga_columns: int = 0
    ga_failures: int = 0
    exact_calls: int = 0
    island_bytes: int = 0
    restarts: int = 0


@dataclass(frozen=True, kw_only=True)
class Solution:
    status: Status
    lifetime: float
    upper_bound: float | None = None
    seconds: float = 0.0
    schedule: tuple[Cover, ...] = field(default=(), repr=False)
    rules: Rules = field(default_factory=Rules)  # `min_target_time` is the number that "auto" stood for
    proof: Proof | None = field(default=None, repr=False)
    w_min: float | None = None
    w_min_bound: float | None = None
    w_min_proof: Proof | None = field(default=None, repr=False)
    least_watched: float | None = None  # the least and the most time that any target is watched
    most_watched: float | None = None
    threshold_proved: bool | None = None  # if not, `min_target_time` is the best value found for "auto"
    threshold: "Solution | None" = field(default=None, repr=False)  # at full coverage; "auto" stood for its lifetime
    fractional_bound: float | None = None  # with slots: the bound that `proof` gives without them
    network_digest: str | None = field(default=None, repr=False)
    format: int = field(default=1, repr=False, compare=False)  # the oldest that can hold it and its network
    misstated_gap: float | None = field(default=None, repr=False)  # a file's `gap`, if that is not the true one
    stopped_by: str | None = None  # "time limit", "gap", "interrupt", "heuristic", "precision" or "max loss"
    reason: str | None = None  # why there is no schedule
    changes: Changes | None = field(default=None, repr=False)  # of a re-plan: what it keeps of the previous plan
    algorithm: str | None = None
    seed: int | None = None
    reading: Mapping[str, Any] = field(default_factory=dict, repr=False)  # how the network file was read
    statistics: Statistics = field(default_factory=Statistics, repr=False)
    trace: tuple[Progress, ...] = field(default=(), repr=False)
    methods: tuple[MethodStatistics, ...] = field(default=(), repr=False, compare=False)

    @cached_property
    def roster(self) -> Roster[Activity]:
        return roster_of([cover.active for cover in self.schedule])

    @property
    def is_routed(self) -> bool:
        """Whether its activities have routes. With measured links the rules do not tell, but the parents do."""
        if self.rules.comm_range is not None:
            return True
        return any(activity.parent is not None for cover in self.schedule[:1] for activity in cover.active)

    @property
    def gap(self) -> float | None:
        return None if self.upper_bound is None else relative_gap(self.lifetime, self.upper_bound)


def relative_gap(value: float, bound: float) -> float:
    return max(0.0, 1 - value / bound) if bound > 0 else 0.0
