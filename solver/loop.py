"""The one column-generation loop."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from solver.master.pool import LOCAL
from solver.pricing.source import Plan, Source
from solver.search import CLOSED, Search

_MANY_BINDING = 120  # covers in use, from which the simplex method is slower than an estimate


def generate_columns(search: Search, plan: Plan) -> None:
    """Run until the stage is settled or every source is dry. Raises Stopped if it must end before that."""

    def settled() -> bool:
        trusted = plan.shortcuts or search.wanted_gap > CLOSED or search.bound.value == 0
        return search.reached(search.bound.value if trusted else search.priced_bound)

    if settled():
        return
    with _timed(search, "heuristic"):
        search.statistics.columns += search.pool.add(plan.start(search)).length
    search.pool.add(search.best.covers)
    search.pool.seat(*search.best)
    many = min(max(search.model.sensors // 4, _MANY_BINDING), 400)
    may_estimate = plan.shortcuts and search.goal.is_lifetime and not search.goal.has_floors
    master = search.master
    history: list[float] = []
    while not settled():
        search.pause()
        patience = 3 + search.binding // 200  # the dearer the simplex method, the longer it can wait
        progress = 1 - history[-patience] / search.value if len(history) >= patience and search.value > 0 else 1.0
        if may_estimate and search.binding > many:
            master.estimating = True
        if master.estimating and min(search.gap, progress) < 5e-5:
            master.estimating = may_estimate = False
        history.append(search.value)
        _solve_master(search, accuracy=max(min(search.gap, progress) / 5, 2e-5))
        for source in plan.sources:
            if settled() or _draw(search, source):
                break
        else:
            if not master.estimating:
                return
            master.estimating = may_estimate = False


def _solve_master(search: Search, accuracy: float) -> None:
    with _timed(search, "master"):
        search.offer(search.master.solve(accuracy))
    search.statistics.iterations += 1
    if team := search.context.team:
        pool = search.pool
        credited = (pool.durations > 0) & (pool.origins != LOCAL)
        team.useful += np.bincount(pool.origins[credited], minlength=team.size)
        pool.origins[credited] = LOCAL


def _draw(search: Search, source: Source) -> bool:
    """Whether the source had new attractive covers."""
    search.pause()
    statistics = search.statistics
    with _timed(search, "exact" if source.kind in ("exact", "bound") else "heuristic"):
        new = search.pool.add(*source.price(search))
        added = search.attractive(new).length if new.length else 0
    statistics.columns += new.length
    if source.kind == "ga":
        statistics.ga_calls += 1
        statistics.ga_columns += added
        statistics.ga_failures += not added
    return added > 0


@contextmanager
def _timed(search: Search, phase: str) -> Iterator[None]:
    started = search.stop.elapsed
    try:
        yield
    finally:
        vars(search.statistics)[f"{phase}_seconds"] += search.stop.elapsed - started
