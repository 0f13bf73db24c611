"""CG+GA and CGonly for sensor families, with the parameters of the thesis' section 5.5.2."""

import math
from dataclasses import dataclass

import numpy as np

from instances.ragged import Array, Ragged
from solver.algorithms.baselines import genetic
from solver.algorithms.baselines.genetic import LEAST_SHARE, MOST_COUNT, PublishedGa, WholePopulation
from solver.algorithms.baselines.integer_program import MipPricer
from solver.algorithms.baselines.strategy import PublishedStrategy, WithGa
from solver.generation.loop import Strategy
from solver.kernels.published.families import FamilyMembers, breed
from solver.kernels.published.population import GaLimits
from solver.model.model import Model
from solver.parameters import parameter
from solver.pricing.contract import Pricer
from solver.pricing.exact.mip import Extension, Formulation
from solver.tasks.team import Team
from solver.workspace import Workspace


@dataclass(frozen=True)
class FamilyGa(WithGa):
    population: int | None = parameter(
        None, "The number of chromosomes. By default it is 50 + sqrt(number of sensors), rounded up.", 1, MOST_COUNT
    )
    max_initial_duplicates: int = genetic.max_initial_duplicates(100)
    max_duplicates: int = genetic.max_duplicates(100)
    max_iterations: int = genetic.max_iterations(1500)
    threshold: float | None = parameter(
        None,
        "The GA returns the covers whose cost at the dual prices is below this. By default it is 0.9, or 0.5 with "
        "fairness.",
        LEAST_SHARE,
        1,
    )
    redundancy_probability: float = parameter(
        0.5,
        "With fairness, the probability that the GA removes from a child every sensor that the cover can do without. "
        "Otherwise it keeps those whose dual rewards for watching targets exceed their cost.",
        LEAST_SHARE,
        1,
    )
    inequalities: bool = parameter(
        True, "Whether the integer program has the thesis' optional valid inequalities (5.10) and (5.17)."
    )

    def strategy(self, model: Model, team: Team) -> Strategy:
        return PublishedStrategy(
            model,
            team,
            first_columns=self.first_columns(model, team, battery_prices=1 / model.rates),
            heuristic=self.pricing_heuristic(model, team),
            exact=self.exact_pricer(model, team),
        )

    def new_ga(self, workspace: Workspace) -> PublishedGa:
        model = workspace.model
        family = _family_of_sources(model)
        members = Ragged.from_pairs(family, np.arange(model.source_count), int(family.max()) + 1)
        kin = FamilyMembers(family, *members, self.redundancy_probability)
        size = self.population or 50 + math.ceil(math.sqrt(model.sensor_count))
        limits = GaLimits(self.max_initial_duplicates, True, self.max_iterations, self.max_duplicates, False)
        threshold = self.threshold or (0.5 if model.rules.fair else 0.9)
        return PublishedGa(workspace, breed, size, limits, lambda request: (kin,), threshold)

    def first_population(self, workspace: Workspace) -> Pricer:
        return WholePopulation.of(self.new_ga(workspace))

    def integer_program(self, workspace: Workspace) -> Pricer:
        # With a user's heuristic, the problem may have other rules than the thesis', such as radio links. The
        # thesis' valid inequalities would then cut off valid covers or be undefined, so they are left out.
        model = workspace.model
        is_as_in_thesis = model.links is None and model.max_redundancy == 1 and model.is_family_layer[1:].all()
        return MipPricer(workspace, [_Inequalities()] if self.inequalities and is_as_in_thesis else None)


@dataclass(frozen=True)
class CgOnly(FamilyGa):
    """CGonly: the GA runs once, for the first columns, and all later pricing is exact."""

    @property
    def uses_islands(self) -> bool:
        return False

    @property
    def replaced_settings(self) -> frozenset[str]:
        """The settings that have no effect with a user's heuristic.

        They include migration between islands, since the heuristic runs only for the first columns, and on no island.
        """
        return super().replaced_settings | {"migration"}

    def strategy(self, model: Model, team: Team) -> Strategy:
        first_columns = self.first_columns(model, team, battery_prices=1 / model.rates)
        return PublishedStrategy(model, team, first_columns=first_columns, exact=self.exact_pricer(model, team))


def _family_of_sources(model: Model) -> Array:
    """For each sensing choice (sensor, direction, power level), the index of its sensor's family.

    Families are numbered from 0, skipping those in which no sensor has a sensing choice.
    """
    return np.unique(model.network.family_of[model.sensor_of[: model.source_count]], return_inverse=True)[1]


class _Inequalities(Extension):
    """Adds the thesis' two kinds of valid inequalities to the pricing program.

    (5.10): if a sensor is on, each target in its range counts as watched by the sensor's family.
    (5.17): no family has more sensors on than there are targets.
    """

    def extend(self, formulation: Formulation) -> None:
        model = formulation.model
        items = np.flatnonzero(formulation.watched >= 0)
        family_items = items[items >= model.items_per_layer]
        watchers = model.watchers.take(family_items)
        rows = np.arange(len(watchers.values))
        watched = formulation.watched[family_items][watchers.owners]
        formulation.add_rows(np.zeros(len(rows)), (rows, watchers.values, 1), (rows, watched, -1))
        family = _family_of_sources(model)
        formulation.add_rows(np.full(family.max() + 1, model.target_count), (family, formulation.modes, 1))
