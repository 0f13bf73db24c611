"""Finds the longest head with which a new plan still reaches its goal. The package's docstring has the terms."""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from instances import Cover, Network, Rules, Solution, limits, settings, tolerances
from instances.plans import covers_after
from solver.model.building import model_of
from solver.model.model import Model
from solver.replanning.claims import with_schedule
from solver.replanning.following import Brief, Timetable, in_nearest_slots
from solver.stop import Stop, Stopped

# Solves a problem within a number of seconds. It may give up once the lifetime is proved to be below the last argument.
RestSolver = Callable[[Network, Rules, float, float], Solution]

# The bisection solves the rest at most this often. The head's length is then known to within about 2% of the lifetime.
_MOST_SOLVES = 7
# Following the previous plan, and each solve of the rest, may take this share of the time that is left.
_TIME_SHARE = 0.4
# A solve of the rest is smaller than the fresh one, and needs no proof. So it gets only as long as the fresh one took,
# even without a time limit, but at least this many seconds.
_LEAST_SECONDS = 2.0


class NewPlan(NamedTuple):
    solution: Solution
    head_length: int  # how many of its covers follow the previous plan, and so must stay in their order


def replan(
    network: Network, fresh: Solution, previous: Solution, at: float, max_loss: float, solve: RestSolver, stop: Stop
) -> NewPlan:
    """Return a plan that follows `previous` from its moment `at` on, for as long as `max_loss` allows.

    `fresh` is a solution of today's network. The plan lasts at least 1 - `max_loss` times as long, and under fairness
    its `w_min` is at least that share of the fresh one. The plan is `fresh` itself if nothing better is found by the
    time that `stop` is due.
    """
    if not fresh.schedule:
        return NewPlan(fresh, 0)
    try:
        model = model_of(network, fresh.rules, stop.raise_if_due)
    except Stopped:
        return NewPlan(fresh, 0)
    brief = _brief(model, fresh, covers_after(previous, at), max_loss)
    followed = Timetable(brief)
    followed.follow_previous(stop.after_share(_TIME_SHARE))

    best = NewPlan(fresh, 0)
    reached, missed = 0.0, followed.now  # lengths of the head with which the goal was reached, and missed
    length = followed.now
    solves = 0
    while length > reached and solves < _MOST_SOLVES:
        head = followed.until(length)
        plan = None
        if _may_reach_goal(head):
            plan = _completed(head, solve, stop)
            solves += 1
        if plan is None:
            missed = length
        else:
            best, reached = plan, length
        if missed - reached < 1.5 * brief.grain or stop.is_due:
            break
        length = in_nearest_slots((reached + missed) / 2, model.rules.slot)
    return best


def _brief(model: Model, fresh: Solution, previous: list[Cover], max_loss: float) -> Brief:
    slot = model.rules.slot

    def lowered(time: float) -> float:
        time *= 1 - max_loss
        return settings.slots_for(time, slot) * slot if slot else time

    floors = np.zeros((len(model.layers), model.target_count))
    floors[0] = settings.watch_time(model.rules)
    floors[model.is_family_layer] = lowered(fresh.w_min or 0.0)
    if slot:  # the previous plan may have had other slots, or none
        moments = accumulate((cover.duration for cover in previous), initial=0.0)
        counts = [round(end / slot) - round(start / slot) for start, end in pairwise(moments)]
        in_slots = zip(counts, previous, strict=True)
        previous = [Cover(in_nearest_slots(count * slot, slot), cover.active) for count, cover in in_slots if count]
    goal = lowered(fresh.lifetime)
    if not slot:  # two optimal schedules may differ by this much
        goal = min(goal, fresh.lifetime * (1 - tolerances.FIGURE))
    return Brief(model, previous, fresh, goal, model.over_items(floors))


def _may_reach_goal(head: Timetable) -> bool:
    """False if the prices of the fresh solve prove that no plan with this head reaches the goal."""
    brief = head.brief
    model, proof = brief.model, brief.fresh.proof
    if proof is None or proof.least_price <= 0:
        return True
    rewards_by_layer = [proof.rewards]
    for layer in model.layers[1:]:
        rewards_by_layer.append({} if layer.family is None else proof.family_rewards.get(layer.family, {}))
    earnings = sum(
        reward * max(0.0, debts[model.network.target_index[target]])
        for rewards, debts in zip(rewards_by_layer, model.by_layer(head.debts), strict=True)
        for target, reward in rewards.items()
    )
    longest_rest = (brief.prices @ head.batteries - earnings) / proof.least_price
    return bool(head.now + longest_rest >= brief.goal * (1 - tolerances.GAP))


def _completed(timetable: Timetable, solve: RestSolver, stop: Stop) -> NewPlan | None:
    """Extend a head to a plan that meets the watch times and reaches the goal, or return None if that fails."""
    brief = timetable.brief
    network, rules = brief.model.network, brief.model.rules
    head = _joined([step.cover for step in timetable.steps], rules.slot)
    head_steps = len(timetable.steps)
    if not timetable.pay_debts(stop):
        return None
    tail = _joined([step.cover for step in timetable.steps[head_steps:]], rules.slot)
    if not timetable.has_reached_goal:
        if stop.is_due:
            return None
        is_empty = timetable.batteries < np.maximum(tolerances.BATTERY * network.batteries, limits.SMALLEST)
        left = network.with_batteries(np.where(is_empty, 0.0, timetable.batteries))
        seconds = min(_TIME_SHARE * stop.remaining, max(brief.fresh.seconds, _LEAST_SECONDS))
        needed = (brief.goal - timetable.now) * (1 - tolerances.SLOT)
        rest = solve(left, replace(rules, min_target_time=None, fair=False), seconds, needed)
        if rest.lifetime < needed:
            return None
        tail += rest.schedule
    return NewPlan(with_schedule(network, brief.fresh, head + tail), len(head))


def _joined(covers: list[Cover], slot: float | None) -> tuple[Cover, ...]:
    """Make one cover of each run of equal ones."""
    runs = groupby(covers, key=lambda cover: cover.active)
    return tuple(Cover(in_nearest_slots(sum(cover.duration for cover in run), slot), active) for active, run in runs)
