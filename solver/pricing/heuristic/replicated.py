"""Runs a copy of a pricing heuristic on every island, each with its own population and random stream."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from instances.ragged import EMPTY, Array, Ragged
from solver.model.model import Model
from solver.model.objective import Objective, Schedule
from solver.pricing.contract import Pricer, PricingRequest, PricingResult
from solver.stop import Stop
from solver.tasks.contract import DRIVER
from solver.tasks.team import Team
from solver.workspace import Workspace

# Builds a heuristic for a workspace. It is sent to the islands, so it must be picklable, and equal to its own copies.
HeuristicMaker = Callable[[Workspace], Pricer]


class Replicated:
    """A pricer that runs a heuristic once on each island in every call, and returns the covers of all of them.

    While no island has finished starting up, the main process runs the heuristic itself.
    """

    def __init__(self, make: HeuristicMaker, model: Model, team: Team, migration: bool) -> None:
        self.make = make
        self.team = team
        self.migration = migration
        self.local = team.workspace(model).resident(make)
        self.name = self.local.name
        self.kind = self.local.kind
        self.last_result = PricingResult()

    def supports(self, model: Model, objective: Objective) -> bool:
        return self.local.supports(model, objective)

    def price(self, request: PricingRequest) -> PricingResult:
        self.team.poll()
        if not self.team.ready:
            return self.local.price(request)
        task = HeuristicRun(
            method=self.name,
            make=self.make,
            request=request._replace(stop=Stop(), columns=EMPTY),
            migrants=self.last_result.covers,
            migrants_found_by=self.last_result.finders,
            migration=self.migration,
        )
        runs = list(self.team.share(task, [None] * self.team.ready, request.stop))
        islands = [DRIVER if run.island is None else run.island for run in runs]
        self.last_result = PricingResult(
            covers=Ragged.join([run.result.covers for run in runs]),
            found_by=np.repeat(islands, [run.result.covers.length for run in runs]),
            runs=len(runs),
            failed_runs=sum(not request.attractive(run.result.covers).length for run in runs),
            notes=tuple(note for run in runs for note in run.result.notes),
        )
        return self.last_result


@dataclass(frozen=True, eq=False)
class HeuristicRun:
    """The task that is sent to the islands, each of which runs the pricing heuristic once at the same prices."""

    method: str
    make: HeuristicMaker
    request: PricingRequest
    migrants: Ragged  # the covers that all islands returned in the last round
    migrants_found_by: Array  # [migrant]: the island that returned it
    migration: bool

    @property
    def model(self) -> Model:
        return self.request.prices.model

    def run(self, part: None, workspace: Workspace, stop: Stop) -> PricingResult:
        request = self.request._replace(stop=stop)
        if self.migration:
            from_others = np.flatnonzero(self.migrants_found_by != workspace.island)
            request = request._replace(migrants=self.migrants.take(from_others))
        else:
            own = np.flatnonzero(request.found_by == workspace.island)
            solution = Schedule(request.solution.covers.take(own), request.solution.durations[own])
            request = request._replace(solution=solution, found_by=request.found_by[own])
        return workspace.resident(self.make).price(request)
