"""A timetable that grows by the covers of a given schedule, each mended where today's network cannot run it.

An *item* is a target within one coverage requirement. Its *debt* is the watch time that it still lacks. A *choice* is
a way for one sensor to be on, and a *draft* is a cover that may still break the rules. The *fresh* solve is that of
today's problem without regard to the previous plan, and the *goal* is the least lifetime that the new plan may have.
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
from solver.replanning.mending import Tariff, Terms, cheapened, is_intact, mended
from solver.stop import Stop

# A cover is mended again whenever a battery runs out. So that this makes no very short covers, a sensor is replaced as
# soon as it cannot last for goal / _MOST_CUTS.
_MOST_CUTS = 200
# The costs by which a cover is mended. One more sensor with a new timetable costs 1, and so does the battery that the
# average sensor of a fresh cover drains, at the prices of the fresh solve.
_WAKING_COST = 0.2  # of any further sensor that is on at full power
_OVERDRAFT_COST = 1.0  # of taking battery that a later cover needs, since that cover must then be mended too
_FURTHER_CHANGE_COST = 0.1  # of a change to a sensor that needs a new timetable anyway
# A thrifty timetable weighs the prices of the fresh solve this many times as heavily.
_THRIFT = 5.0
# An item's spare time is the time for which its sensors could still watch it, less its debt. The item is *scarce* if
# that is below _SCARCITY_MARGIN * the present cover's duration. The cover then pays up to _SCARCITY_COST for each of
# those sensors that it uses beyond the number that watching the item takes.
_SCARCITY_MARGIN = 8.0
_SCARCITY_COST = 100.0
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
    def rewards(self) -> Array:
        """[item]: its reward in the fresh solve's proof."""
        model, proof = self.model, self.fresh.proof
        rewards = np.zeros((len(model.layers), model.target_count))
        if proof is not None:
            rewards[0] = [proof.rewards.get(target, 0.0) for target in model.network.targets]
            for index, layer in enumerate(model.layers):
                if layer.family is not None and (by_id := proof.family_rewards.get(layer.family)):
                    rewards[index] = [by_id.get(target, 0.0) for target in model.network.targets]
        return model.over_items(rewards)

    @cached_property
    def cost_per_price(self) -> float:
        """The factor that makes the battery which the average sensor of a fresh cover drains cost 1."""
        sensor_time = sum(cover.duration * len(cover.active) for cover in self.fresh.schedule)
        return float(sensor_time / (self.prices @ self.model.batteries or 1.0))

    @cached_property
    def energy_costs(self) -> Array:
        """[choice]: its cost in a mended cover, which is that of the battery that it drains and of being on."""
        choices = self.choices
        worth = self.cost_per_price * self.prices[choices.sensor_of] * choices.extra_drain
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
    """The covers of the new plan so far, with the batteries and the debts that they leave.

    A *thrifty* timetable also changes covers that could run as they are, if they waste batteries that have become dear.
    """

    def __init__(self, brief: Brief, is_thrifty: bool) -> None:
        self.is_thrifty = is_thrifty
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

    @property
    def bound(self) -> float:
        """An upper bound on the lifetime of any plan that begins like this one, by the duals of the fresh solve."""
        brief, proof = self.brief, self.brief.fresh.proof
        if proof is None or proof.least_price <= 0:
            return np.inf
        return self.now + float(brief.prices @ self.batteries - brief.rewards @ self.debts.clip(0)) / proof.least_price

    def until(self, moment: float) -> "Timetable":
        """A new timetable, with this one's covers up to that moment."""
        shorter = Timetable(self.brief, self.is_thrifty)
        shorter.is_changed = self.is_changed.copy()
        for cover, choices in self.steps:
            if shorter.now + cover.duration > moment:
                duration = self._rounded(moment - shorter.now)
                if duration > self.brief.grain / 2:
                    shorter._append(Step(cover._replace(duration=duration), choices))
                break
            shorter._append(Step(cover, choices))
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
            time_left = cover.duration
            while time_left > 0:
                shortest = min(time_left, brief.grain)
                terms = self._terms(time_left, shortest, reserved)
                can_run = is_whole and is_intact(self.choices, draft, terms.affordable)
                repaired = draft if can_run else mended(self.choices, draft, terms)
                if repaired is None or stop.is_due:
                    return
                repaired = cheapened(self.choices, repaired, terms)
                differs = (repaired.choices != draft.choices) | (repaired.parents != draft.parents)
                if self.has_reached_goal and (differs & ~self.is_changed).any():
                    return
                self.is_changed |= differs
                draft = repaired
                is_whole = True
                duration = self._run(draft, time_left, shortest)
                if not duration:
                    return
                time_left = self._rounded(time_left - duration)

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
        times_left = np.array([cover.duration for cover in brief.fresh.schedule])
        while self.owed.any():
            debts = np.where(self.owed, self.debts, 0.0)
            paid = np.where(times_left > 0, watches @ debts[indebted], 0.0)
            if not paid.any() or stop.is_due:
                return False
            best = int(paid.argmax())
            wanted = np.zeros(len(debts), bool)
            wanted[indebted[watches[best]]] = True
            wanted &= self.owed
            time_left = self._rounded(min(times_left[best], debts[wanted].max(), max(debts[wanted].min(), brief.grain)))
            # A debt may need all that its sensors have left, however little that is.
            shortest = brief.model.rules.slot or min(time_left, _PAID * brief.floors.max())
            terms = self._terms(time_left, shortest, 0.0)
            draft = mended(self.choices, self.choices.draft(first + best), terms, wanted)
            duration = 0.0
            if draft is not None:
                draft = cheapened(self.choices, draft, terms, wanted)
                if (self.choices.watched(draft.choices[draft.on]) & wanted).any():
                    duration = self._run(draft, time_left, shortest)
            # A cover that could not run, or pays no debt once it is mended, is not tried again.
            times_left[best] = self._rounded(times_left[best] - duration) if duration else 0.0
        return True

    def _terms(self, time_left: float, shortest: float, reserved: Array | float) -> Terms:
        """The terms for mending a cover that is to last for `time_left`, and at least for `shortest`.

        `reserved` has the battery of each sensor that later covers need.
        """
        sensors = self.choices.sensor_of
        affordable = self._endurances(slice(None), _OVERDRAW) >= shortest
        overdraws = time_left * self.choices.extra_drain > (self._spendable() - reserved)[sensors]
        energy_costs = self.brief.energy_costs + _OVERDRAFT_COST * overdraws
        change_costs = np.where(self.is_changed, _FURTHER_CHANGE_COST, 1.0)
        return Terms(affordable, energy_costs, change_costs, self.owed, self._tariff(time_left))

    def _tariff(self, time_left: float) -> Tariff | None:
        """Prices on the batteries that a cover of duration `time_left` should not waste, or None if there are none.

        A thrifty timetable prices them by the duals of the fresh solve. Any timetable prices those of scarce items.
        """
        brief, model = self.brief, self.brief.model
        prices = np.zeros(model.sensor_count)
        rewards = np.zeros(model.item_count)
        allowance = 0.0
        if self.is_thrifty and not self.has_reached_goal and (proof := brief.fresh.proof) and self.bound < np.inf:
            # Every cover until the goal may waste the same share, and together they use half of the allowed loss.
            share = max(0.0, brief.fresh.lifetime - brief.goal) / brief.goal / 2
            factor = _THRIFT * brief.cost_per_price
            prices = factor * brief.prices
            rewards = factor * brief.rewards * self.owed
            allowed_price = factor * proof.least_price * (1 + share + (brief.fresh.gap or 0.0))
            allowance = allowed_price - float(prices @ model.idle_drain)
        if self.owed.any():
            lives = _times(self._spendable().clip(0), model.full_extra_drain)
            spare = model.over_items(model.supply_of(lives)) - self.debts
            for item in np.flatnonzero(self.owed & (spare < _SCARCITY_MARGIN * time_left)).tolist():
                modes = model.watchers.row(item)
                if not model.extra_drain[modes].all():  # a sensor watches it for no more than it drains while off
                    continue
                unit_prices = np.zeros(model.sensor_count)
                np.maximum.at(unit_prices, model.sensor_of[modes], 1 / model.extra_drain[modes])
                weight = _SCARCITY_COST * time_left / (time_left + max(0.0, spare[item]))
                prices += weight * unit_prices
                rewards[item] += weight * model.redundancy[item]
        if not prices.any():
            return None
        return Tariff(prices[self.choices.sensor_of] * self.choices.extra_drain, rewards, allowance)

    def _spendable(self) -> Array:
        """[sensor]: its battery, less what it drains while off until the goal is reached."""
        return self.batteries - self.brief.model.idle_drain * max(0.0, self.brief.goal - self.now)

    def _endurances(self, choices: Array | slice, overdraw: float) -> Array:
        """For how long each of `choices` can run, if a battery may be overdrawn by the share `overdraw`."""
        model = self.brief.model
        sensors = self.choices.sensor_of[choices]
        slack = overdraw * model.network.batteries
        extra_drains = self.choices.extra_drain[choices]
        until_empty = _times((self.batteries + slack)[sensors], extra_drains + model.idle_drain[sensors])
        return np.minimum(until_empty, _times((self._spendable() + slack)[sensors], extra_drains))

    def _run(self, draft: Draft, time_left: float, shortest: float) -> float:
        """Append the cover for `time_left`, or until a battery runs out. Return its duration, or 0 if it cannot run."""
        model = self.brief.model
        slot = model.rules.slot
        choices = draft.choices[draft.on]

        def endurance(overdraw: float) -> float:
            idling = _times(self.batteries + overdraw * model.network.batteries, model.idle_drain)
            return float(min(self._endurances(choices, overdraw).min(), idling.min()))

        duration = time_left
        if (longest := endurance(_OVERDRAW)) < time_left:
            duration = self._rounded(slots_within(longest, slot) * slot) if slot else endurance(0.0)
            if duration < shortest / 2:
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
