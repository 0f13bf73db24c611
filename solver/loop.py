"""The one column-generation loop."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from solver.master.pace import Pace
from solver.master.pool import LOCAL
from solver.pricing.source import Plan, Source
from solver.search import CLOSED, Search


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
    pace = Pace(search, plan.shortcuts)
    for source in plan.openers:
        if not settled():
            _draw(search, source)
    while not settled():
        search.pause()
        if search.goal.has_floors:  # an estimate may have retired the only covers that meet them
            search.pool.add(search.best.covers)
        _solve_master(search, pace.next_accuracy())
        if pace.is_lagging():
            with _timed(search, "master"):
                search.offer(search.master.firm_up(search.best.covers))
        for source in () if pace.is_spent() else plan.sources:
            if settled() or _draw(search, source):
                break
        else:
            if not pace.sharpen():
                return


def _solve_master(search: Search, accuracy: float) -> None:
    with _timed(search, "master"):
        search.offer(search.master.solve(accuracy))
    search.statistics.iterations += 1
    search.rounds += 1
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
