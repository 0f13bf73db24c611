"""The GA of `auto`.

It is a steady-state GA whose individuals are covers. To breed one cover, it selects a parent by tournament, and then
breeds a chain of children from it, each from the last one that was accepted. The cheapest child is improved by swaps,
and joins the population. solver/kernels/genetic.py has the operators.

`GeneticAlgorithm` runs it. Two pricers use that class: `GeneticPricer` below at the master's own prices, and
`SmoothedGa` in smoothing.py at smoothed prices that move from cover to cover.
"""

from dataclasses import dataclass
from typing import TypeVar

from instances.ragged import EMPTY, Ragged
from solver.kernels import genetic
from solver.kernels.connected_swaps import ConnectedSwaps
from solver.kernels.genetic import Breeding, WeightUpdate
from solver.kernels.structures import Costs
from solver.kernels.swaps import Swaps
from solver.model.breeding_work import steps_per_child, steps_per_cover, steps_per_swap
from solver.model.model import Model
from solver.model.objective import Objective
from solver.parameters import Parameters, parameter
from solver.pricing.contract import Kind, PricingRequest, PricingResult
from solver.stop import Stop
from solver.workspace import STEPS_BETWEEN_POLLS, Workspace

LocalSearch = TypeVar("LocalSearch", Swaps, ConnectedSwaps)

# The most work for breeding one cover, in steps of a nanosecond or two. The kernel cannot return in the middle of a
# cover, so this limits how late a solve can notice its time limit.
_STEPS_PER_COVER = 10 * STEPS_BETWEEN_POLLS
# To breed one cover, the GA makes a chain of children, each from the last accepted one. When it also keeps the chain's
# intermediate improvements that have a negative reduced cost, a chain yields at most this many covers.
_COVERS_PER_CHAIN = 8
# One run of the GA at the master's unsmoothed prices breeds this many covers, from at least this many children each.
# That is about a millisecond of work on a small network, well below one call of exact pricing.
_CHAINS = 16
_LEAST_CHILDREN = 40


@dataclass(frozen=True)
class GaParameters(Parameters):
    population: int = parameter(
        30,
        "How many of the GA's latest covers are parents, beside the covers of the master's solution. If that solution "
        "has n covers and n is larger than this, the latest n are used.",
        1,
        10**6,
    )
    children: float = parameter(
        24.0,
        "How many children the GA tries for each cover that it returns, when it runs at smoothed dual prices. It tries "
        "fewer on a small network.",
        1,
        10**6,
    )
    tournament: float = parameter(10.0, "How many random parents are compared to select the cheapest.", 1, 10**6)
    crossover: float = parameter(0.3, "The share of the children that come from crossover, not mutation.", 0, 1)
    noise: float = parameter(
        0.3, "The largest relative noise on the costs by which a child is repaired. It keeps children diverse.", 0, 100
    )
    temperature: float = parameter(
        0.05,
        "The starting temperature of the annealing rule that accepts a dearer child, as a share of the mean cost of "
        "switching a sensor on. At the master's unsmoothed prices it is doubled.",
        0,
        100,
    )
    swaps: float = parameter(
        6.0,
        "Most children are replaced by a local search that swaps one sensor for another. It gets this many moves for "
        "each child that would have been bred without it. With 0, the GA only breeds.",
        0,
        10**4,
    )
    swap_temperature: float = parameter(
        0.5, "The temperature of the local search that swaps sensors, in units of a cover's cost per target.", 0, 100
    )
    swap_weighting: float = parameter(
        0.002,
        "The swap search penalises unwatched targets. A target's weight in that penalty grows by this after each move "
        "that leaves it unwatched. It is small, so that the weights average over many covers.",
        0,
        1,
    )
    swap_validity: float = parameter(
        0.2,
        "The swap search adapts its penalty for unwatched targets so that this share of its moves ends on a valid "
        "cover. It is low because cheap covers are only just valid.",
        0.01,
        1,
    )


DEFAULT = GaParameters()


def affordable_swaps(model: Model, swaps: int) -> int:
    """Return `swaps`, or fewer if that many for one cover would delay the next check of the time limit too long."""
    return min(swaps, int(STEPS_BETWEEN_POLLS / steps_per_swap(model)))


def affordable_children(model: Model, parents: Ragged, children: int) -> int:
    """Return `children`, or fewer if that many for one cover would delay the next check of the time limit too long."""
    return max(1, min(children, int(_STEPS_PER_COVER / steps_per_child(model, parents))))


def covers_between_polls(model: Model, parents: Ragged, breeding: Breeding) -> int:
    """How many covers the kernel can breed before it must return, so that the time limit is looked at."""
    return max(1, int(STEPS_BETWEEN_POLLS / steps_per_cover(model, parents, breeding)))


@dataclass
class GeneticAlgorithm:
    """One run of the GA. Its population is the `elites`, which stay, and the covers that it has bred most recently."""

    workspace: Workspace
    parameters: GaParameters
    costs: Costs  # each bred cover raises its sensors' costs here, in place, unless `update.learning_rate` is 0
    elites: Ragged
    breeding: Breeding
    update: WeightUpdate
    recent: Ragged = EMPTY

    def breed(self, count: int, stop: Stop) -> Ragged:
        """Breed `count` more covers. Fewer are returned if the GA cannot build a valid cover."""
        bred = []
        while count > 0:
            parents = Ragged.join([self.elites, self.recent]) if self.recent.length else self.elites
            size = min(count, covers_between_polls(self.workspace.model, parents, self.breeding))
            bred.append(self._evolve(parents, size))
            stop.poll()
            if not bred[-1].length:
                break
            count -= min(size, bred[-1].length)
        return bred[0] if len(bred) == 1 else Ragged.join(bred)

    def _evolve(self, parents: Ragged, count: int) -> Ragged:
        workspace = self.workspace
        parameters = self.parameters
        keeps_improvements = self.breeding.keep_below > -float("inf")
        population = workspace.buffer(parents, count * _COVERS_PER_CHAIN if keeps_improvements else count)
        if workspace.swaps is not None:
            workspace.swaps.allowance[0] = _STEPS_PER_COVER
        recent_count = max(parameters.population, self.elites.length)
        genetic.evolve(
            workspace.model.coverage,
            self.costs,
            workspace.partial,
            workspace.router,
            self._with_settings(workspace.swaps),
            self._with_settings(workspace.connected_swaps),
            population,
            workspace.parent_and_best,
            self.breeding._replace(covers=count, elites=self.elites.length, recent=recent_count),
            self.update,
            workspace.random,
        )
        first_recent = population.length[0] - recent_count
        self.recent = population.since(max(self.elites.length, first_recent))
        return population.since(parents.length)

    def _with_settings(self, search: LocalSearch | None) -> LocalSearch | None:
        """The arrays of a local search, with this run's temperature and its settings for the penalties."""
        if search is None or not self.breeding.swaps:
            return search
        parameters = self.parameters
        penalties = search.penalties._replace(weighting=parameters.swap_weighting, valid=parameters.swap_validity)
        return search._replace(temperature=parameters.swap_temperature, penalties=penalties)


class GeneticPricer:
    """The GA at the master's own prices, started from the covers of the master's solution.

    After a run that finds no cover with a negative reduced cost, it runs again with twice as many children, until the
    budget is spent. The next call starts with the last run's number of children, or half if that run found many covers.
    """

    name = "ga"
    kind: Kind = "ga"

    def __init__(self, workspace: Workspace, parameters: GaParameters = DEFAULT) -> None:
        self.workspace = workspace
        self.parameters = parameters
        self.children = _LEAST_CHILDREN

    def supports(self, model: Model, objective: Objective) -> bool:
        return model.fits_bitsets

    def price(self, request: PricingRequest) -> PricingResult:
        model = self.workspace.model
        parents = request.solution.covers
        work = 0.0
        while True:
            self.children = affordable_children(model, parents, self.children)
            covers = request.attractive(self._new_run(request).breed(_CHAINS, request.stop))
            steps = _CHAINS * self.children * steps_per_child(model, parents)
            work += steps
            if covers.length >= _CHAINS:
                self.children = max(_LEAST_CHILDREN, self.children // 2)
            if covers.length or work + 2 * steps > request.budget.steps:
                return PricingResult(covers, work=int(work))
            self.children *= 2

    def _new_run(self, request: PricingRequest) -> GeneticAlgorithm:
        # The parents are the covers of the master's solution. All have a reduced cost of 0, so a tournament has nothing
        # to choose by. They are also local optima already, and it takes a higher temperature to leave them.
        breeding = Breeding(
            covers=0,
            children=self.children,
            tournament=1,
            noise=self.parameters.noise,
            temperature=2 * self.parameters.temperature,
            keep_below=request.cutoff - request.prices.idle_cost,
            crossover=self.parameters.crossover,
        )
        elites = request.solution.covers
        costs = request.prices.costs
        return GeneticAlgorithm(self.workspace, self.parameters, costs, elites, breeding, WeightUpdate.none())
