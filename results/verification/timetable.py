"""Replays a CSV timetable, the file that is deployed, under given rules. It holds no proof, so it claims no bound."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from instances import Activity, Cover, InputError, Network, Rules, Solution, limits
from instances.formats.files import PathLike
from instances.formats.timetable_reader import Timetable, read_timetable
from instances.geometry import DEGREE, TURN
from instances.ragged import Array, Ragged, runs
from results.verification.drains import at_levels
from results.verification.proof import MOST_FAULTS, Verdict
from results.verification.schedule import Replay
from results.verification.sight import Sight

_RANGE_ROUNDING = 5e-6  # relative; the most by which a range is off if it is written with six significant digits


@dataclass(frozen=True, kw_only=True)
class TimetableVerdict(Verdict):
    """The verdict on a timetable. Its `bound` is always "absent"."""

    solution: Solution = field(repr=False)  # with a cover for each period between two switches, in the order of time
    notes: tuple[str, ...] = ()  # for the user, on how the file was read and on fairness


def verify_timetable(
    network: Network, path: PathLike, rules: Rules | None = None, *, strict: bool = False
) -> TimetableVerdict:
    """Check that the CSV timetable at `path` keeps `rules`, by default full coverage, from time 0 to its last end.

    The file may have been saved again by a spreadsheet. Its numbers are allowed the error of their last digit, if they
    have six or more. Returns a verdict whose `faults` name the periods that break a rule, and whose `solution` is the
    timetable as a schedule. Raises InputError if the file cannot be read, names a sensor that the network lacks, or if
    `min_target_time` is "auto", which only a solve can turn into a number.

    Routes or directions that `rules` do not ask for cannot be checked. They are the verdict's `doubts`, and with
    `strict` it is then not `ok`.
    """
    rules = rules or Rules()
    rules.check(network)
    if rules.min_target_time == "auto":
        raise InputError("a timetable cannot show what --min-target-time auto stands for; give the number instead")
    timetable = read_timetable(path, network)
    replay = _TimetableReplay(network, rules, timetable)
    faults = (
        replay.faults(MOST_FAULTS) if replay.solution.schedule else ["the timetable has no row that lasts any time"]
    )
    notes = tuple(timetable.notes)
    if rules.fair and not faults:
        notes += (f"Its w_min is {replay.w_min:.10g}. A timetable cannot show that no schedule is fairer.",)
    doubts = tuple(_unchecked(replay))
    return TimetableVerdict(
        tuple(faults), "absent", doubts=doubts, strict=strict, solution=replay.solution, notes=notes
    )


class _TimetableReplay(Replay):
    """The replay of a timetable. It names covers by their times, and allows for the rounding of those."""

    def __init__(self, network: Network, rules: Rules, timetable: Timetable) -> None:
        times = np.stack([timetable.starts, timetable.ends])
        self.time_error = timetable.time_error
        if rules.slot:
            whole = np.rint(times / rules.slot) * rules.slot
            times = np.where(abs(times - whole) <= 2 * self.time_error, whole, times)
            # The times that were meant are now known exactly, unless slots are too short for the file's digits.
            self.time_error = 0.0 if rules.slot > 2 * self.time_error else 2 * self.time_error
        self.moments = np.unique(np.append(times, 0.0))
        firsts, lasts = np.searchsorted(self.moments, times)
        limits.at_most("pairs of a row and a period in the timetable", int((lasts - firsts).sum()), limits.PAIRS)
        rows = np.arange(len(firsts)).repeat(lasts - firsts)
        periods = Ragged.from_pairs(runs(firsts, lasts - firsts), rows, len(self.moments) - 1)
        durations = np.diff(self.moments)
        if rules.slot:  # the difference of two late times is less exact than the check of slots asks
            whole = np.rint(durations / rules.slot) * rules.slot
            durations = np.where(abs(durations - whole) <= 2 * np.spacing(self.moments[1:]), whole, durations)
        activities = _as_meant(network, rules, timetable)
        schedule = tuple(
            Cover(duration, tuple(activities[row] for row in periods.row(period).tolist()))
            for period, duration in enumerate(durations.tolist())
        )
        lifetime = float(self.moments[-1])
        solution = Solution(
            status="feasible" if schedule else "unknown", lifetime=lifetime, schedule=schedule, rules=rules
        )
        super().__init__(network, solution)
        self.must_state_routes = timetable.has_parents
        sensors = np.array([network.sensor_index[activity.sensor] for activity in activities], int)
        self.row_counts = np.bincount(sensors, minlength=len(network.sensors))

    def name(self, number: int | np.integer) -> str:
        return f"the period from {self.moments[number]:.10g} to {self.moments[number + 1]:.10g}"

    def battery_allowance(self) -> Array:
        """[sensor]: the battery that `time_error` may add, at both ends of each of its rows and at the very end."""
        return (2 * self.row_counts + self.rules.idle_drain) * self.time_error * self.rules.rates(self.network)

    def watch_allowance(self) -> Array:
        """[target]: the watch time that `time_error` may take, at both ends of each stretch in which it is watched."""
        stretches = np.zeros(len(self.network.targets))
        before = np.zeros(len(self.network.targets), bool)
        for number in range(self.covers.length):
            now = self.watched(slice(number, number + 1))[0]
            stretches += now & ~before
            before = now
        return 2 * stretches * self.time_error


def _as_meant(network: Network, rules: Rules, timetable: Timetable) -> list[Activity]:
    """The activity of each row, with the direction and the range that its rounded ones stand for."""
    distinct = list(dict.fromkeys(timetable.activities))
    sensors = np.array([network.sensor_index[activity.sensor] for activity in distinct], int)
    stated_directions = np.array([activity.direction for activity in distinct], float)
    directions = _exact_directions(Sight(network, rules), sensors, stated_directions, timetable.direction_error)
    stated_ranges = np.array([activity.range for activity in distinct], float)
    ranges = at_levels(network, rules, sensors, stated_ranges, _RANGE_ROUNDING)[0]
    meant = {activity: activity for activity in distinct}
    for name, values in (("direction", directions), ("range", ranges)):
        for index in np.flatnonzero(~np.isnan(values)):
            meant[distinct[index]] = meant[distinct[index]]._replace(**{name: float(values[index])})
    return [meant[activity] for activity in timetable.activities]


def _exact_directions(sight: Sight, sensors: Array, directions: Array, error: float) -> Array:
    """For each direction, the first within `error` degrees that starts a sector of the sensor's modes; else NaN.

    A sector often starts exactly at a target, which it would lose if its direction were rounded up.
    """
    exact = np.full(len(sensors), np.nan)
    aimed = np.flatnonzero(np.isfinite(directions) & sight.directed[sensors])
    modes = sight.modes(np.bincount(sensors[aimed], minlength=len(sight.directed)) > 0)
    # Each sensor has two turns of keys to itself, so that a search can run past 360 degrees.
    starts = modes.sensors * 2 * TURN + np.rint(modes.directions * DEGREE).astype(np.int64)
    keys = np.sort(np.concatenate([starts, starts + TURN, [np.iinfo(np.int64).max]]))
    margin = int(np.ceil(error * DEGREE)) + 1
    lowest = sensors[aimed] * 2 * TURN + (np.rint(directions[aimed] % 360 * DEGREE).astype(np.int64) - margin) % TURN
    found = keys[np.searchsorted(keys, lowest)]
    is_near = found - lowest <= 2 * margin
    exact[aimed[is_near]] = found[is_near] % TURN / DEGREE
    return exact


def _unchecked(replay: Replay) -> Iterator[str]:
    """A timetable does not hold its rules, so a flag that the user has left out would silently pass."""
    routed = any(activity.parent is not None or activity.role == "relay" for activity in replay.activities)
    if not replay.rules.connected(replay.network) and (routed or replay.must_state_routes):
        yield "its routes, which need --comm-range or --links"
    if (np.isfinite(replay.directions) & (replay.sight.widths[replay.sensors] == 0)).any():
        yield "its directions, which need --angle"
