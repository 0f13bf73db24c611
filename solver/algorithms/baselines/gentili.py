"""α-Greedy and its column generation: Gentili and Raiconi (2013), sections 5 and 6."""

from dataclasses import dataclass

import numpy as np

from instances.ragged import EMPTY, Ragged
from solver.algorithms.base import BuiltIn
from solver.algorithms.baselines.genetic import LEAST_SHARE
from solver.algorithms.baselines.integer_program import MipPricer
from solver.algorithms.baselines.strategy import Proving, PublishedStrategy
from solver.generation.loop import Strategy
from solver.kernels.published.greedy import AlphaGreedyState, alpha_greedy
from solver.model.model import Model
from solver.model.objective import Objective
from solver.parameters import parameter
from solver.pricing.contract import Kind, Pricer, PricingRequest, PricingResult
from solver.pricing.exact.mip import Extension, Formulation, Mip
from solver.tasks.team import Team
from solver.workspace import Workspace


@dataclass(frozen=True)
class AlphaGreedy(BuiltIn):
    granularity: float = parameter(
        0.25, "The longest time for which α-Greedy runs one cover, as a share of the mean battery.", LEAST_SHARE, 1
    )

    def strategy(self, model: Model, team: Team) -> Strategy:
        return PublishedStrategy(model, team, first_columns=GreedyCovers(team.workspace(model), self.granularity))


@dataclass(frozen=True)
class Gr(AlphaGreedy, Proving):
    inequalities: bool = parameter(
        True,
        "Whether the integer program has the paper's optional rows (11), (13) and (14), which exclude the covers that "
        "the master already has.",
    )

    def strategy(self, model: Model, team: Team) -> Strategy:
        greedy = GreedyCovers(team.workspace(model), self.granularity, only_for_empty_master=True)
        return PublishedStrategy(model, team, first_columns=greedy, exact=self.exact_pricer(model, team))

    def integer_program(self, workspace: Workspace) -> Pricer:
        return NewCoverPricer(workspace) if self.inequalities else MipPricer(workspace)


@dataclass
class GreedyCovers:
    """The covers of α-Greedy's schedule. It ignores the request's prices."""

    workspace: Workspace
    granularity: float
    # Whether to return nothing if the master already has columns. With regularity (a minimum watch time for every
    # target), the paper starts the master from the optimum at full coverage, and does not run α-Greedy again.
    only_for_empty_master: bool = False
    name = "alpha-greedy"
    kind: Kind = "heuristic"

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def price(self, request: PricingRequest) -> PricingResult:
        if self.only_for_empty_master and request.columns.length:
            return PricingResult()
        model = self.workspace.model
        batteries = model.batteries[model.sensor_of]
        per_target = np.zeros((2, model.target_count))
        state = AlphaGreedyState(batteries / batteries.mean(), per_target[0], per_target[1], self.granularity)
        # Each cover either empties a battery or runs for the longest time allowed, `granularity` * the mean battery.
        most_covers = int(model.source_count * (1 + 1 / self.granularity)) + 1
        buffer = self.workspace.buffer(EMPTY, most_covers)
        while alpha_greedy(model.coverage, self.workspace.partial, state, buffer):
            request.stop.poll()
        return PricingResult(buffer.since(0))


@dataclass
class _NoKnownCover(Extension):
    """Adds the paper's rows (11), by which the new cover must not contain a cover that the master already has.

    If every target has a minimum total watch time, rows (13) and (14) allow such a superset, provided that it watches
    more targets than the master's cover does.
    """

    known: Ragged

    def extend(self, formulation: Formulation) -> None:
        model = formulation.model
        known = self.known
        modes_in_common = (known.owners, known.values, 1)
        if not model.rules.min_target_time:
            formulation.add_rows(known.sizes - 1, modes_in_common)
            return
        rows = np.arange(known.length)
        watches_more = formulation.program.add_columns(np.zeros(known.length), upper=1, integer=True)
        formulation.add_rows(known.sizes - 1, modes_in_common, (rows, watches_more, -1))
        has_column = formulation.watched >= 0
        columns = formulation.watched[has_column]
        targets_watched = (np.repeat(rows, len(columns)), np.tile(columns, known.length), -1)
        missed_by_known = model.target_count - model.watched(known)[:, has_column].sum(axis=1)
        formulation.add_rows(missed_by_known, (rows, watches_more, model.target_count + 1), targets_watched)


class NewCoverPricer(MipPricer):
    """The integer program with the rows that exclude the master's covers."""

    def solve(self, request: PricingRequest) -> PricingResult:
        mip = Mip([_NoKnownCover(request.columns), *self.extensions])
        result = mip.solve(request.prices, request.cutoff, request.stop)
        # The added rows hide covers that contain a known one, but those cost no less than that known cover. So the
        # least cost of any cover is the lesser of the program's optimum and the cheapest known cover's cost.
        return result._replace(least_cost=request.prices.cost_of(request.columns).min(initial=result.least_cost))
