"""A timetable that grows by the covers of a given schedule, each mended where today's network cannot run it.

An *item* is a target within one coverage requirement. Its *debt* is the watch time that it still lacks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances import Cover, Solution, tolerances
from instances.ragged import Array
from instances.settings import slots_within
from solver.model.model import Model
from solver.replanning.choices import Choices, Draft
from solver.replanning.mending import Terms, is_intact, mended
from solver.stop import Stop

# A cover is mended again whenever a battery runs out. So that this makes no slivers, a sensor is replaced once it
# cannot last for the goal divided by this number.
_MOST_CUTS = 200
# The costs by which a cover is mended. One more sensor with a new timetable costs 1, and so does the battery that the
# average sensor of a fresh cover drains, at the prices of the fresh solve.
_WAKING_COST = 0.2  # of any further sensor that is on at full power
_OVERDRAFT_COST = 1.0  # of taking battery that a later cover needs, since that cover must then be mended too
_FURTHER_CHANGE_COST = 0.1  # of a change to a sensor that needs a new timetable anyway
# A debt below this share of the required watch time is a rounding error.
_PAID = tolerances.WATCH_TIME / 1000
# A battery may be overdrawn by this share, so that a rounding error in the user's figure does not change a timetable.
_OVERDRAW = tolerances.BATTERY / 2


@dataclass(frozen=True, eq=False)
class Brief:
    """What the new plan starts from, and what it must reach."""

    model: Model  # of today's problem
    previous: list[Cover]  # what is left of the previous plan; with slots, each cover lasts whole ones
    fresh: Solution  # of today's problem, without regard to the previous plan
    goal: float  # the least lifetime; with slots, a whole number of them
    floors: Array  # [item]: the least time for which it must be watched

    @cached_property
    def choices(self) -> Choices:
        """Its covers are those of `previous`, and then those of the fresh schedule if there are watch times to meet."""
        return Choices(self.model, [*self.previous, *(self.fresh.schedule if self.floors.any() else ())])

    @cached_property
    def prices(self) -> Array:
        """[sensor]: the price of its battery in the fresh solve's proof."""
        prices = self.fresh.proof.prices if self.fresh.proof else {}
        return np.array([prices.get(sensor, 0.0) for sensor in self.model.network.sensors])

    @cached_property
    def energy_costs(self) -> Array:
        """[choice]: the cost of the battery that it drains, in a mended cover."""
        choices, fresh = self.choices, self.fresh
        sensor_time = sum(cover.duration * len(cover.active) for cover in fresh.schedule)
        average_cost = self.prices @ self.model.batteries / sensor_time
        worth = self.prices[choices.sensor_of] * choices.extra_drain / (average_cost or 1.0)
        power = (choices.extra_drain + self.model.idle_drain[choices.sensor_of]) / self.model.rates[choices.sensor_of]
        return worth + _WAKING_COST * (1 + power) / 2

    @cached_property
    def grain(self) -> float:
        """The shortest time for which a cover is mended, unless the whole cover is shorter."""
        slot = self.model.rules.slot
        return max(1, round(self.goal / _MOST_CUTS / slot)) * slot if slot else self.goal / _MOST_CUTS


class Step(NamedTuple):
    """A cover of the timetable."""

    cover: Cover
    choices: Array  # one for each sensor that is on


class Timetable:
    """The covers of the new plan so far, with the batteries and the debts that they leave."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.choices = brief.choices
        self.steps: list[Step] = []
        self.now = 0.0
        self.batteries = brief.model.network.batteries.copy()  # [sensor]: what is left
        self.debts = brief.floors.copy()  # [item]
        self.is_changed = np.zeros(brief.model.sensor_count, bool)  # [sensor]: whether it needs a new timetable

    @property
    def owed(self) -> Array:
        """[item]: whether it has a debt."""
        return self.debts > _PAID * self.brief.floors

    @property
    def has_reached_goal(self) -> bool:
        return self.now >= self.brief.goal * (1 - tolerances.SLOT)

    def until(self, moment: float) -> "Timetable":
        """A new timetable, with this one's covers up to that moment."""
        shorter = Timetable(self.brief)
        shorter.is_changed = self.is_changed.copy()
        for cover, choices in self.steps:
            duration = self._rounded(min(cover.duration, moment - shorter.now))
            if duration < cover.duration and duration < self.brief.grain * (1 - tolerances.SLOT):
                break
            shorter._append(Step(cover._replace(duration=duration), choices))
        return shorter

    def follow_previous(self, stop: Stop) -> None:
        """Append the covers of the previous plan, until one cannot be mended or `stop` is due.

        Once the goal is reached, it also ends at a cover that would give one more sensor a new timetable.
        """
        brief = self.brief
        durations = np.array([cover.duration for cover in brief.previous])
        # The durations, as far as they lie before the goal
        early = (brief.goal - durations.cumsum() + durations).clip(0, durations)
        reserved = np.zeros(brief.model.sensor_count)  # [sensor]: the battery that the covers still to come drain
        for index in np.flatnonzero(early).tolist():
            reserved += early[index] * self._extra_drains(self.choices.draft(index))
        for index, cover in enumerate(brief.previous):
            draft = self.choices.draft(index)
            reserved -= early[index] * self._extra_drains(draft)
            # A draft lacks the activities that today's problem does not allow, such as those of dead sensors.
            is_whole = len(draft.on) == len(cover.active)
            rest = cover.duration
            while rest > 0:
                terms = self._terms(rest, reserved)
                if not (is_whole and is_intact(self.choices, draft, terms.affordable)):
                    repaired = None if stop.is_due else mended(self.choices, draft, terms)
                    if repaired is None:
                        return
                    differs = (repaired.choices != draft.choices) | (repaired.parents != draft.parents)
                    if self.has_reached_goal and (differs & ~self.is_changed).any():
                        return
                    self.is_changed |= differs
                    draft, is_whole = repaired, True
                if not (duration := self._run(draft, rest)):
                    return
                rest = self._rounded(rest - duration)

    def pay_debts(self, stop: Stop) -> bool:
        """Append mended covers of the fresh schedule until no item has a debt, and return whether that succeeded.

        The next cover is always the one that watches the most debt. None runs longer than in the fresh schedule, since
        that meets every watch time.
        """
        if not self.owed.any():
            return True
        brief = self.brief
        first = len(brief.previous)
        drafts = map(self.choices.draft, range(first, first + len(brief.fresh.schedule)))
        indebted = np.flatnonzero(self.owed)
        watches = np.array([self.choices.watched(draft.choices[draft.on])[indebted] for draft in drafts])
        rests = np.array([cover.duration for cover in brief.fresh.schedule])
        while self.owed.any():
            debts = np.where(self.owed, self.debts, 0.0)
            paid = np.where(rests > 0, watches @ debts[indebted], 0.0)
            if not paid.any() or stop.is_due:
                return False
            best = int(paid.argmax())
            wanted = np.zeros(len(debts), bool)
            wanted[indebted[watches[best]]] = True
            wanted &= self.owed
            rest = self._rounded(min(rests[best], debts[wanted].max(), max(debts[wanted].min(), brief.grain)))
            draft = mended(self.choices, self.choices.draft(first + best), self._terms(rest, 0.0), wanted)
            is_useful = draft is not None and (self.choices.watched(draft.choices[draft.on]) & wanted).any()
            duration = self._run(draft, rest) if draft and is_useful else 0.0
            rests[best] = self._rounded(rests[best] - duration) if duration else 0.0
        return True

    def _terms(self, rest: float, reserved: Array | float) -> Terms:
        """The terms for mending a cover that is to last for `rest`, if later covers need the `reserved` batteries."""
        sensors = self.choices.sensor_of
        affordable = self._endurances(slice(None), _OVERDRAW) >= min(rest, self.brief.grain)
        overdraws = rest * self.choices.extra_drain > (self._spendable() - reserved)[sensors]
        energy_costs = self.brief.energy_costs + _OVERDRAFT_COST * overdraws
        return Terms(affordable, energy_costs, np.where(self.is_changed, _FURTHER_CHANGE_COST, 1.0), self.owed)

    def _spendable(self) -> Array:
        """[sensor]: its battery, less what it drains while off until the goal is reached."""
        return self.batteries - self.brief.model.idle_drain * max(0.0, self.brief.goal - self.now)

    def _endurances(self, choices: Array | slice, overdraw: float) -> Array:
        """For how long each of `choices` can run, if a battery may be overdrawn by the share `overdraw`."""
        model = self.brief.model
        sensors = self.choices.sensor_of[choices]
        allowance = overdraw * model.network.batteries
        extra_drains = self.choices.extra_drain[choices]
        until_empty = _times((self.batteries + allowance)[sensors], extra_drains + model.idle_drain[sensors])
        return np.minimum(until_empty, _times((self._spendable() + allowance)[sensors], extra_drains))

    def _run(self, draft: Draft, rest: float) -> float:
        """Append the cover for `rest`, or until a battery runs out. Returns its duration, or 0 if it cannot run."""
        model, slot = self.brief.model, self.brief.model.rules.slot
        choices = draft.choices[draft.on]

        def endurance(overdraw: float) -> float:
            idling = _times(self.batteries + overdraw * model.network.batteries, model.idle_drain)
            return float(min(self._endurances(choices, overdraw).min(), idling.min()))

        duration = rest
        if (longest := endurance(_OVERDRAW)) < rest:
            duration = self._rounded(slots_within(longest, slot) * slot) if slot else endurance(0.0)
            if duration < min(rest, self.brief.grain) / 2:
                return 0.0
        self._append(Step(Cover(duration, self.choices.activities(draft)), choices))
        return duration

    def _append(self, step: Step) -> None:
        duration = step.cover.duration
        self.steps.append(step)
        self.now += duration
        self.batteries -= duration * self.brief.model.idle_drain
        self.batteries[self.choices.sensor_of[step.choices]] -= duration * self.choices.extra_drain[step.choices]
        if self.brief.floors.any():
            self.debts -= duration * self.choices.watched(step.choices)

    def _extra_drains(self, draft: Draft) -> Array:
        """[sensor]: what it drains in the draft, on top of its idle drain."""
        drains = np.zeros(len(draft.choices))
        drains[draft.on] = self.choices.extra_drain[draft.choices[draft.on]]
        return drains

    def _rounded(self, duration: float) -> float:
        return in_nearest_slots(duration, self.brief.model.rules.slot)


def in_nearest_slots(duration: float, slot: float | None) -> float:
    """The nearest whole number of slots, if there are slots. Three of 0.1 last 0.3, and not 0.30000000000000004."""
    return float(f"{round(duration / slot) * slot:.15g}") if slot else float(duration)


def _times(batteries: Array, drains: Array) -> Array:
    """How long each battery lasts at its drain."""
    return np.divide(batteries, drains, out=np.full(len(drains), np.inf), where=drains > 0)
