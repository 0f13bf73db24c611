"""Finds the longest head with which a new plan still reaches its goal.

The *head* is the first part of the new plan, which follows the previous one. The *rest* is the problem of the batteries
that it leaves, which is solved afresh. The *goal* is the lifetime of a fresh solve of today's whole problem, less the
loss that the user allows. A *thrifty* head also changes covers that could run as they are, if they waste batteries.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from instances import Cover, Network, Rules, Solution, limits, settings, tolerances
from instances.plans import changes_between, covers_after
from solver.model.building import model_of
from solver.model.model import Model
from solver.replanning.claims import with_schedule
from solver.replanning.following import Brief, Timetable, in_nearest_slots
from solver.stop import Stop, Stopped

log = logging.getLogger("wsn_bench")

# The search for the longest head solves the rest at most this often.
_MOST_SOLVES = 7
# If the whole head misses the goal, the next try cuts off this share of it. That leaves a rest which is quick to solve.
_FIRST_CUT = 0.1
# If that misses too, the head is cut to this share of the lifetime, so that the nearest future is kept before time
# runs out. Bisection follows.
_NEAR_FUTURE = 0.25
# A thrifty head is tried too if the first is shorter than this share of min(goal, what is left of the previous plan).
_LONG_HEAD = 0.75
# Following the previous plan may take this share of the time that is left.
_FOLLOWING_TIME_SHARE = 0.5
# A solve of the rest may take the share (lifetime still needed / goal) of the seconds left, clipped to these limits.
_REST_TIME_SHARES = (0.2, 0.9)
# That solve is smaller than the fresh one, and needs no proof. So even without a time limit, it gets no more than
# max(_LONGER_THAN_FRESH * the seconds of the fresh solve, _LEAST_SECONDS).
_LONGER_THAN_FRESH = 2.0
_LEAST_SECONDS = 2.0
# A solve that is ended early may drop its shortest covers, and so lose up to this share of its lifetime. It is also the
# share of the fresh lifetime that is not worth a longer solve.
_CLOSE_ENOUGH = 1e-3


class Rest(NamedTuple):
    """The problem that is left after the first parts of a plan."""

    network: Network  # with the batteries that are left
    rules: Rules
    seconds: float  # the time limit of its solve
    needed: float  # a shorter lifetime is of no use, so the solve may end once its bound is below this
    enough: float  # the solve may also end once it has this lifetime


RestSolver = Callable[[Rest], Solution]


class NewPlan(NamedTuple):
    solution: Solution
    head_length: int  # how many of its covers follow the previous plan, and so must stay in their order

    @property
    def head_duration(self) -> float:
        return sum(cover.duration for cover in self.solution.schedule[: self.head_length])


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
    plans = []
    longest_head = 0.0
    for is_thrifty in (False, True):
        followed = Timetable(brief, is_thrifty)
        followed.follow_previous(stop.after_share(_FOLLOWING_TIME_SHARE))
        if plan := _with_longest_head(followed, longest_head, solve, stop):
            plans.append(plan)
            longest_head = plan.head_duration
        if longest_head >= _LONG_HEAD * min(brief.goal, previous.lifetime - at) or stop.is_due:
            break

    if not plans and stop.reason() != "interrupt":
        log.warning(
            "No plan was found that keeps the previous one and loses at most %g of the lifetime, so this is a fresh "
            "one. A larger --max-loss%s may help.",
            max_loss,
            " or a longer --time-limit" if fresh.stopped_by == "time limit" else "",
        )

    def kept(plan: NewPlan) -> float:
        changes = changes_between(network, previous, at, plan.solution)
        return changes.kept_in_first_quarter + changes.kept

    return max(plans, key=kept, default=NewPlan(fresh, 0))


def _with_longest_head(followed: Timetable, shortest: float, solve: RestSolver, stop: Stop) -> NewPlan | None:
    """The plan whose head is the longest beginning of `followed` with which the goal is reached.

    Only heads that last longer than `shortest` are tried. Returns None if none of those succeeds.
    """
    brief = followed.brief
    best = None
    reached = shortest  # the longest head with which the goal was reached
    missed = followed.now  # the shortest head with which it was missed
    length = followed.now
    cuts = [(1 - _FIRST_CUT) * followed.now, _NEAR_FUTURE * brief.fresh.lifetime]  # to try before any bisection
    solves = 0
    while length > reached and solves < _MOST_SOLVES:
        head = followed.until(length)
        plan = None
        if head.bound >= brief.goal * (1 - tolerances.GAP):
            plan = _completed(head, solve, stop, is_whole=length == followed.now)
            solves += 1
        if plan is None:
            missed = length
        else:
            best = plan
            reached = length
        if missed - reached < 1.5 * brief.grain or stop.is_due:
            break
        lengths = (in_nearest_slots(time, brief.model.rules.slot) for time in [*cuts, (reached + missed) / 2])
        length = next((time for time in lengths if reached < time < missed), reached)
    return best


def _brief(model: Model, fresh: Solution, previous: list[Cover], max_loss: float) -> Brief:
    slot = model.rules.slot

    def lowered(time: float) -> float:
        """The time less the allowed loss, rounded up to whole slots if there are slots."""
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


def _completed(timetable: Timetable, solve: RestSolver, stop: Stop, is_whole: bool) -> NewPlan | None:
    """Extend a head to a plan that meets the watch times and reaches the goal, or return None if that fails.

    After a head that `is_whole`, the rest is made as long as it can be. After a head that was cut, it need only reach
    the goal, since the search goes on to trade any further lifetime for a longer head.
    """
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
        needed = (brief.goal - timetable.now) * (1 - tolerances.SLOT)
        time_share = float(np.clip(needed / brief.goal, *_REST_TIME_SHARES))
        seconds = min(time_share * stop.remaining, max(_LONGER_THAN_FRESH * brief.fresh.seconds, _LEAST_SECONDS))
        enough = brief.fresh.lifetime * (1 - _CLOSE_ENOUGH) - timetable.now if is_whole else 0.0
        enough = max(enough, needed if rules.slot else needed * (1 + _CLOSE_ENOUGH))
        rest = solve(Rest(left, replace(rules, min_target_time=None, fair=False), seconds, needed, enough))
        if rest.lifetime < needed:
            return None
        tail += rest.schedule
    return NewPlan(with_schedule(network, brief.fresh, head + tail), len(head))


def _joined(covers: list[Cover], slot: float | None) -> tuple[Cover, ...]:
    """Merge consecutive covers that have the same activities."""
    runs = groupby(covers, key=lambda cover: cover.active)
    return tuple(Cover(in_nearest_slots(sum(cover.duration for cover in run), slot), active) for active, run in runs)
