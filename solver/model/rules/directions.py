"""Directional sensors: one source mode for each useful direction."""

from collections.abc import Iterator

import numpy as np

from instances import Rules
from instances.geometry import DEGREE
from solver.cbc import Matrix, Program, SolverFailure
from solver.model import bounds
from solver.model.model import Blueprint, Model
from solver.model.prices import Bound
from solver.model.rules.rule import Rule
from solver.model.rules.sectors import sectors
from solver.stop import Stop

_LARGEST_RELAXATION = 10**6  # entries; beyond this the simplex method takes longer than the search


class Directions(Rule):
    def applies(self, rules: Rules) -> bool:
        return rules.angle is not None

    def shape(self, plan: Blueprint) -> None:
        assert plan.rules.angle is not None
        width = round(plan.rules.angle * DEGREE)
        plan.sensor, starts, plan.watches = sectors(plan.network, width, plan.rules.directions == "fixed")
        plan.direction = starts / DEGREE

    def strong_bounds(self, model: Model, cap: float, stop: Stop) -> Iterator[Bound]:
        """Let each sensor split its battery among its directions, and forget that covers are whole."""
        watchers, items = model.watchers, np.arange(model.items)
        if len(watchers.values) > _LARGEST_RELAXATION:
            return
        program = Program.linear()
        needs = model.coverage.need
        layer_of = items // (64 * model.words)
        items = items[(needs[layer_of] > 0) & (watchers.sizes > 0)]
        watchers, rows = watchers.take(items), np.arange(len(items))
        try:
            lifetime = program.add_columns(np.array([-1.0]))
            times = program.add_columns(np.zeros(model.sources))
            watched = program.add_columns(np.zeros(len(items)))
            sensors = model.sensor[: model.sources]
            for limit, blocks in (
                (np.zeros(len(items)), [(watchers.owners, times[watchers.values], -1), (rows, watched, 1)]),
                (np.zeros(len(items)), [(rows, watched, 1), (rows, lifetime, -1)]),
                (np.zeros(len(needs)), [(layer_of[items], watched, -1), (np.arange(len(needs)), lifetime, needs)]),
                (np.minimum(model.batteries / model.rates / cap, 1e9), [(sensors, times, 1)]),
            ):
                program.add_rows(limit, Matrix.of(len(limit), *blocks))
            result = stop.wait_for(lambda: program.resolve(stop.remaining / 2))
        except SolverFailure:
            return
        if result is None:
            return
        weights = np.zeros(model.items)
        weights[items] = result[1][: len(items)]
        yield bounds.from_weights(model, weights)
