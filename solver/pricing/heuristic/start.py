"""The first covers of `auto`, and a schedule of them that often meets the bound already."""

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.goal import Prices, Schedule
from solver.kernels.drain import Reserves, drain
from solver.kernels.evolve import Effort
from solver.pricing.workbench import STILL, Workbench
from solver.search import Search

_SLICE = 2 * 10**7  # entries of the coverage matrix read between looks at the clock


def drained(search: Search, bench: Workbench) -> Ragged:
    """Run one cover after another until the batteries allow no more."""
    model, goal = search.model, search.goal
    owed = np.zeros(model.items)
    model.by_layer(owed)[:] = goal.floors[:, None]
    # To raise a layer's watch times, ask every cover to watch all of it.
    coverage = model.coverage._replace(need=np.where(goal.raised, model.targets, model.coverage.need))
    guide = search.bound.prices.tariff.cost
    drains = model.extra + model.idle[model.sensor]
    reserves = Reserves(
        model.batteries.copy(),
        drains,
        guide / max(guide.max(), 1e-300),
        model.first_modes,
        owed,
        np.array([search.cap.value]),
        np.zeros(model.items),
        np.zeros(model.sensors + 1),
    )
    tariff = Prices.of_batteries(model, np.zeros(model.sensors)).tariff._replace(has_rewards=goal.has_floors)
    shelf = bench.shelf(EMPTY, model.sensors + 1)
    effort = Effort(1, children=min(max(model.targets // 4, 4), 10), entrants=0, noise=0.3, heat=0.0, bar=-np.inf)
    count = 1 + _SLICE // len(model.watchers.values)
    more = True
    while more:
        arguments = bench.draft, bench.router, shelf, bench.kept, effort, STILL, reserves, count, bench.random
        more = drain(coverage, tariff, *arguments)
        durations = reserves.durations[: shelf.length[0]]
        covers = shelf.since(0).take(np.flatnonzero(durations))
        search.offer(Schedule(covers, model.fit(covers, durations[durations > 0])))
        search.pause()
    return shelf.since(0)
