"""CG+GA and CGonly for sensor families, with the parameters of the thesis' section 5.5.2."""

import math
from dataclasses import dataclass

import numpy as np

from instances.ragged import Ragged
from solver.algorithms.baselines.common import FirstPopulation, MipPricer, PublishedGa
from solver.algorithms.parameters import Proving
from solver.generation.context import Plan
from solver.kernels.published.families import Kin, breed
from solver.kernels.published.population import Limits
from solver.pricing.exact.mip import Extension, Formulation
from solver.workspace import Workspace

_POPULATION, _THRESHOLD, _FAIR_THRESHOLD = 50, 0.9, 0.5  # the thesis' values


@dataclass(frozen=True)
class FamilyGa(Proving):
    population: int | None = None  # 50 and the root of the number of sensors
    max_initial_duplicates: int = 100
    max_duplicates: int = 100
    max_iterations: int = 1500
    threshold: float | None = None  # 0.9, or 0.5 with fairness
    redundancy_probability: float = 0.5
    inequalities: bool = True  # (5.10) and (5.17), which the optimum does not need

    def own_plan(self, workspace: Workspace) -> Plan:
        model = workspace.model
        family = np.unique(model.network.family_of[model.sensor_of], return_inverse=True)[1]
        members = Ragged.from_pairs(family, np.arange(model.source_count), int(family.max()) + 1)
        kin = Kin(family, *members, self.redundancy_probability)
        ga = PublishedGa(
            workspace,
            breed,
            self.population or _POPULATION + math.ceil(math.sqrt(model.sensor_count)),
            Limits(self.max_initial_duplicates, True, self.max_iterations, self.max_duplicates, False),
            lambda request: (kin,),
            self.threshold or (_FAIR_THRESHOLD if model.rules.fair else _THRESHOLD),
        )
        exact = MipPricer(workspace, [_Inequalities(kin)] * self.inequalities)
        return Plan([FirstPopulation(ga, 1 / model.rates)], [ga, exact])


@dataclass(frozen=True)
class CgOnly(FamilyGa):
    """The GA runs once, for the first columns."""

    def own_plan(self, workspace: Workspace) -> Plan:
        plan = super().own_plan(workspace)
        return plan._replace(pricers=plan.pricers[-1:])


@dataclass
class _Inequalities(Extension):
    """A source watches all its targets for its family (5.10), which has no more sources than targets (5.17)."""

    kin: Kin

    def extend(self, formulation: Formulation) -> None:
        model = formulation.model
        items = np.flatnonzero(formulation.watched >= 0)
        items = items[items >= model.item_count // len(model.layers)]  # the first layer is no family's
        watchers = model.watchers.take(items)
        rows, watched = np.arange(len(watchers.values)), formulation.watched[items][watchers.owners]
        formulation.add(np.zeros(len(rows)), (rows, watchers.values, 1), (rows, watched, -1))
        formulation.add(np.full(len(self.kin.starts) - 1, model.target_count), (self.kin.family, formulation.modes, 1))
