"""CG+GA for sensor families, with the parameters of the thesis' section 5.5.2."""

import math
from dataclasses import dataclass

import numpy as np

from instances.ragged import Ragged
from solver.baselines.common import MipPricing, PublishedGa
from solver.goal import Prices
from solver.kernels.published.families import Kin, breed
from solver.kernels.published.population import Limits
from solver.parameters import Parameters
from solver.pricing.source import Plan
from solver.search import Search


@dataclass(frozen=True)
class FamilyGa(Parameters):
    population: int | None = None  # 50 and the root of the number of sensors
    max_initial_duplicates: int = 100
    max_duplicates: int = 100
    max_iterations: int = 1500
    threshold: float | None = None  # 0.9, or 0.5 with fairness
    redundancy_probability: float = 0.5

    def plan(self, search: Search) -> Plan:
        model = search.model
        family = np.unique(model.network.family_of[model.sensor], return_inverse=True)[1]
        members = Ragged.from_pairs(family, np.arange(model.sources), int(family.max()) + 1)
        kin = Kin(family, *members, self.redundancy_probability)
        ga = PublishedGa(
            breed,
            self.population or 50 + math.ceil(math.sqrt(model.sensors)),
            Limits(self.max_initial_duplicates, True, self.max_iterations, self.max_duplicates, False),
            lambda search, prices: (kin,),
            self.threshold or (0.5 if model.rules.fair else 0.9),
        )
        equal = Prices.of_batteries(model, 1 / model.rates)
        return Plan(lambda search: ga.run(search, equal), [ga, MipPricing(search)])
